"""Where two linked QTL are proposed together: where a scan of the residuals favours such a pair."""

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics.genome import Genome
from qtlppl.locus.proposals import loci_in, widest_step
from qtlppl.models.qtl.moves.pair_births import PairProposal
from qtlppl.models.qtl.moves.state import Data

_BLOCK_CM = 3.0
_PRIOR_SHARE = 0.05
_IDLE = 0.1  # the weight of trying no death, as a share of that of a pair that births typically propose
_MOST_LOG_FACTOR = 50.0


def pair_proposal(genome: Genome, data: Data, scores: Floats | None = None) -> PairProposal:
    """From the prior, and from each individual's slope of the log likelihood if that is known yet."""
    loci, span = len(genome.loci), max(round(loci_in(genome.loci, _BLOCK_CM)), 1)
    gaps, starts = max(widest_step(genome.loci) // span, 1), np.arange(0, loci, span)
    middles = np.minimum(starts + span // 2, loci - 1)
    partners = np.arange(len(starts))[:, None] + np.arange(1, gaps + 1)
    exists, partners = partners < len(starts), np.minimum(partners, len(starts) - 1)
    single, chromosome = np.add.reduceat(np.exp(data.priors.log_locus), starts), genome.chain.chromosome[middles]
    prior = single[:, None] * single[partners] * exists * (chromosome[:, None] == chromosome[partners])
    chances = _PRIOR_SHARE * _normalised(prior)
    if scores is not None:
        alone, both = _scan(genome, data, middles, partners, scores)
        odds = prior * np.exp(np.minimum(both, _MOST_LOG_FACTOR))
        # Single births find a pair that is no better than one of its QTL, so half of the chances go to the others.
        gain = 1 - np.exp(np.minimum(np.maximum(alone[:, None], alone[partners]) - both, 0))
        chances = chances + (_normalised(odds) + _normalised(odds * gain)) / 2
    chances = _normalised(chances).ravel()
    return PairProposal(span, gaps, chances.cumsum(), np.array([_IDLE * (chances @ chances) / span**2]))


def _scan(genome: Genome, data: Data, middles: Integers, partners: Integers, scores: Floats) -> tuple[Floats, Floats]:
    """Log Bayes factors of a QTL, by block, and of a pair, by (block, gap).

    Squared scores measure the information, which suits any likelihood.
    """
    alone, added, probabilities = np.zeros(len(middles)), np.zeros(partners.shape), genome.chain.probabilities[middles]
    priors = (data.priors.additive, data.priors.dominance)[: data.regression.overlap.shape[1]]
    for code, prior in zip(genome.cross_type.codes, priors, strict=False):
        codes, precision = code @ probabilities, prior.precision[0]
        terms = (codes - codes.mean(axis=1, keepdims=True)) * (scores - scores.mean())
        slope, own, shared = terms.sum(axis=1), (terms**2).sum(axis=1) + precision, np.zeros(partners.shape)
        for gap in range(1, min(partners.shape[1] + 1, len(terms))):
            shared[:-gap, gap - 1] = np.einsum("bi,bi->b", terms[:-gap], terms[gap:])
        rest, left = slope[partners] - shared * (slope / own)[:, None], own[partners] - shared**2 / own[:, None]
        alone += _log_bayes_factor(slope, own, precision)
        added += _log_bayes_factor(rest, np.maximum(left, precision), precision)
    return alone, alone[:, None] + added


def _log_bayes_factor(slope: Floats, posterior_precision: Floats, prior_precision: float) -> Floats:
    return 0.5 * (slope**2 / posterior_precision + np.log(prior_precision / posterior_precision))


def _normalised(weights: Floats) -> Floats:
    weights = np.nan_to_num(weights)
    return weights / max(weights.sum(), 1e-300)
