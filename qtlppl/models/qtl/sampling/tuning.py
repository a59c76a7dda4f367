"""The proposals of a chain: how they begin, and what they learn while tuning."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.genome import Genome
from qtlppl.inference.densities import Prior
from qtlppl.inference.turns import Turns
from qtlppl.locus import proposals
from qtlppl.locus.proposals import loci_in
from qtlppl.models.qtl.moves.interactions import Guide
from qtlppl.models.qtl.moves.proposals import Markers, Proposal
from qtlppl.models.qtl.moves.state import Data
from qtlppl.models.qtl.moves.sweep import INTERACTION, PAIR_BIRTH_DEATH, Tuned
from qtlppl.models.qtl.sampling.pair_scan import pair_proposal

PROPOSALS = ("adaptive", "uniform", "kruskal_wallis")
_BLOCK_CM, _MOST_BLOCKS = 5.0, 400
_PRIOR_SHARE = 0.15


def untuned(proposal: str, cross: Cross, genome: Genome, data: Data, noise: float) -> Tuned:
    prior = np.exp(data.priors.log_locus).cumsum()
    markers = _marker_windows(cross, genome) if proposal == "kruskal_wallis" else _no_markers()
    return Tuned(
        widest=proposals.widest_step(genome.loci),
        births=Proposal(prior.copy(), np.ones(len(prior)), markers),
        learns_births=proposal == "adaptive",
        guide=prior,
        pairs=pair_proposal(genome, data),
        interactions=interaction_guide(genome, data),
        noise=np.array([noise]),
        last_noise=np.ones(1),
        visits=np.zeros(len(prior)),
        scores=np.zeros(len(data.regression.trait)),
    )


def learn(tuned: Tuned, draws: int, turns: Turns, genome: Genome, data: Data) -> None:
    tuned.noise[0] *= float(tuned.last_noise[0] / tuned.noise[0]) ** max(1 / draws, 0.1)
    if draws % proposals.LEARNS_EVERY:
        return
    intensity = tuned.visits / max(draws * len(turns.moves), 1)
    tuned.guide[:], *births = proposals.learned(intensity, np.exp(data.priors.log_locus), genome.loci)
    if tuned.learns_births:
        tuned.births.cumulative[:], tuned.births.death_weight[:] = births
    if draws % 50 != 25:
        return
    scores, made = tuned.scores / min(draws, 50), turns.moves[turns.moves[..., 1] > 0, 0]
    tuned.scores[:] = 0
    if (made > INTERACTION).any():
        guide = interaction_guide(genome, data, scores)
        tuned.interactions.given_partner[:], tuned.interactions.pairs[:] = guide.given_partner, guide.pairs
    if PAIR_BIRTH_DEATH in made and draws % 200 == 25:
        pairs = pair_proposal(genome, data, scores)
        tuned.pairs.cumulative[:], tuned.pairs.idle[:] = pairs.cumulative, pairs.idle


def _no_markers() -> Markers:
    empty = np.empty(0)
    return Markers(np.empty((0, 0), np.int8), np.empty((0, 3)), np.empty((0, 2), np.int64), empty, empty)


def _marker_windows(cross: Cross, genome: Genome) -> Markers:
    """For the Kruskal-Wallis proposal: each marker's calls, and its neighbours' places on the grid."""
    windows, flanks = [], []
    cells_of = genome.loci.groupby("chromosome", sort=False).indices
    for name, markers in cross.markers.groupby("chromosome", sort=False).indices.items():
        cells = cells_of[name]
        edges = np.r_[genome.loci["start"].iloc[cells], genome.loci["end"].iloc[cells[-1]]]
        places = np.interp(cross.markers["position"].iloc[markers], edges, cells[0] + np.arange(len(edges)))
        before, after = np.r_[places[0], places[:-1]], np.r_[places[1:], places[-1]]
        # A marker whose neighbours lie on top of it proposes its own cell.
        cell, squeezed = np.minimum(np.floor(places), cells[-1]), after - before < 1e-6
        windows.append(np.c_[np.where(squeezed, cell, before), places, np.where(squeezed, cell + 1, after)])
        flanks.append(np.c_[np.r_[markers[0], markers[:-1]], np.r_[markers[1:], markers[-1]]])
    genotypes = np.ascontiguousarray(np.array([-1, 0, 1, 2, -1, -1], dtype=np.int8)[cross.calls.T])
    scratch = np.empty(genotypes.shape[0]), np.empty(genotypes.shape[1])
    return Markers(genotypes, np.vstack(windows).copy(), np.vstack(flanks).astype(np.int64, order="C"), *scratch)


def interaction_guide(genome: Genome, data: Data, scores: Floats | None = None) -> Guide:
    """Where to propose QTL that come with an interaction: from the prior, and from a scan of any scores yet.

    A pair is proposed about as often as it would hold an interaction, were that the only one between its chromosomes.
    """
    regression, loci = data.regression, len(genome.loci)
    covariates = len(regression.interactive_starts) - 1
    if not (regression.epistasis or covariates):
        return Guide(1, np.ones((1, 1)), np.ones(1))
    span = max(round(loci_in(genome.loci, _BLOCK_CM)), -(-loci // _MOST_BLOCKS), 1)
    starts = np.arange(0, loci, span)
    prior, middles = np.add.reduceat(np.exp(data.priors.log_locus), starts), np.minimum(starts + span // 2, loci - 1)
    log_factors = np.zeros((len(starts) + covariates, len(starts)))
    if scores is not None:
        chances, scores = genome.chain.probabilities[middles], scores - scores.mean()
        codes = [own @ chances for own in genome.cross_type.centred_codes[: regression.overlap.shape[1]]]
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
