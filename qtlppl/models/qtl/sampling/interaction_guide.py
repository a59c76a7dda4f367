"""Where to propose QTL that come with an interaction: a scan of all pairs, made while tuning."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.genetics.genome import Genome
from qtlppl.inference.densities import Prior
from qtlppl.locus.proposals import loci_in
from qtlppl.models.qtl.moves.interactions import Guide
from qtlppl.models.qtl.moves.state import Data

_BLOCK_CM, _MOST_BLOCKS = 5.0, 400
_PRIOR_SHARE = 0.15


def interaction_guide(genome: Genome, data: Data, scores: Floats | None = None) -> Guide:
    """From the prior, and from each individual's score if there are any yet.

    A pair is proposed about as often as it would hold an interaction, were that the only one between its chromosomes.
    """
    regression, loci = data.regression, len(genome.loci)
    covariates = len(regression.interactive_starts) - 1
    if not (regression.epistasis or covariates):
        return Guide(1, np.ones((1, 1)), np.ones(1))
    span = max(round(loci_in(genome, _BLOCK_CM)), -(-loci // _MOST_BLOCKS), 1)
    starts = np.arange(0, loci, span)
    prior, middles = np.add.reduceat(np.exp(data.priors.log_locus), starts), np.minimum(starts + span // 2, loci - 1)
    log_factors = np.zeros((len(starts) + covariates, len(starts)))
    if scores is not None:
        chances, scores = genome.chain.probabilities[middles], scores - scores.mean()
        codes = [np.array(genome.cross_type.additive) @ chances, chances[:, 1] - 0.5][: regression.overlap.shape[1]]
        for own in codes:
            for other in codes * regression.epistasis:
                log_factors[: len(starts)] += _log_bayes_factors(other, own, scores, data.priors.epistatic)
            if covariates:
                by_column = _log_bayes_factors(regression.interactive, own, scores, data.priors.by_covariate)
                log_factors[len(starts) :] += np.add.reduceat(by_column, regression.interactive_starts[:-1])[::-1]
    expected = prior * max(np.exp(data.priors.log_count) @ np.arange(len(data.priors.log_count)), 1)
    log_presence = np.repeat(data.priors.log_presence[:, 1], [len(starts), covariates])[:, None]
    odds = expected * np.exp(np.minimum(log_factors + log_presence, 600))
    edges = np.flatnonzero(np.diff(genome.chain.chromosome[middles], prepend=-1))
    sizes = np.diff(edges, append=len(starts))

    def by_chromosome(table: Floats, axis: int) -> Floats:
        return np.add.reduceat(table, edges, axis).repeat(sizes, axis)

    given_partner, pairs = odds / (1 + by_chromosome(odds, 1)), expected[:, None] * odds[: len(starts)]
    pairs = (pairs / (1 + by_chromosome(by_chromosome(pairs, 0), 1))).ravel()
    return Guide(span, _mixed(given_partner, prior), _mixed(pairs, np.outer(prior, prior).ravel()))


def _log_bayes_factors(partners: Floats, codes: Floats, scores: Floats, prior: Prior) -> Floats:
    """By (partner, block), for one effect. Squared scores measure the information, which suits any likelihood."""
    slope, information = (partners * scores) @ codes.T, (partners * scores) ** 2 @ (codes**2).T
    precision = information + prior.precision[0]
    return 0.5 * (slope**2 / precision + np.log(prior.precision[0] / precision))


def _mixed(weights: Floats, prior: Floats) -> Floats:
    shares = weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
    return (_PRIOR_SHARE * prior + (1 - _PRIOR_SHARE) * shares).cumsum(axis=-1)
