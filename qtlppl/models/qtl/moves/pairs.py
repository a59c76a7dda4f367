"""Share one QTL's effects between two close ones, or pool them, with the genotypes of both summed out.

Two close QTL with large opposite effects act on the recombinants between them alone, and can so explain
a few outliers. Moves that hold either one's genotypes fixed seldom enter or leave such a state.

Sharing maps (b, u) to (w b + u, (1 - w) b - u), where w interpolates the old locus between the new ones
and u is drawn from q. The residual variance gives up what this adds to the genetic variance. The Jacobian
is 1, and the weight is

    W = (K + 1) L(two, genotypes summed out) / (L(one, genotypes summed out) q(u))
"""

import numpy as np

from qtlppl.compiled.draws import below
from qtlppl.compiled.fast_math import vector_exp
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import fill
from qtlppl.locus.moves.genotypes import add_values, log_mixture
from qtlppl.locus.moves.linkage import condition
from qtlppl.models.qtl.moves.insertion import finish
from qtlppl.models.qtl.moves.likelihood import log_likelihood, log_summed
from qtlppl.models.qtl.moves.state import Data, Priors, State, Work, swap_labels
from qtlppl.models.qtl.moves.values import genotype_values


@kernel
def share(
    rng: np.random.Generator, state: State, slot: int, first_locus: int, second_locus: int, data: Data, work: Work
) -> float:
    """The QTL in `slot` becomes the first of the pair, in the same slot, and a second goes last. Returns log W."""
    count, part = state.used[0], _part(state.loci[slot], first_locus, second_locus)
    _lift(state, slot, data)
    log_weight = np.log(count + 1) - _log_single(state, slot, data, work)
    state.used[0], state.loci[slot], state.loci[count] = count + 1, first_locus, second_locus
    for effect in range(len(state.effects)):
        whole, spread = state.effects[effect, slot], _spread(data.priors, effect)
        contrast = spread * rng.standard_normal()
        state.effects[effect, slot] = part * whole + contrast
        state.effects[effect, count] = (1 - part) * whole - contrast
        log_weight -= _log_normal(contrast, spread)
    state.variance[0] -= _added_variance(state, slot, data)
    return log_weight + _log_pair(state, slot, data, work)


@kernel
def finish_share(rng: np.random.Generator, state: State, slot: int, data: Data, work: Work) -> None:
    """Draw both genotypes, and move the second QTL to a random slot."""
    last = state.used[0] - 1
    finish(rng, state, slot, data, work)
    _log_single(state, last, data, work)
    finish(rng, state, last, data, work)
    _swap(state, below(rng, last + 1), last)


@kernel
def pool(state: State, slot: int, other: int, locus: int, data: Data, work: Work) -> tuple[int, float]:
    """The inverse of `share`. Returns the pooled QTL's slot, for `insertion.finish`, and log W."""
    last = state.used[0] - 1
    _swap(state, other, last)
    slot = other if slot == last else slot
    _lift(state, slot, data)
    _lift(state, last, data)
    log_weight = np.log(last + 1) + _log_pair(state, slot, data, work)
    state.variance[0] += _added_variance(state, slot, data)
    part = _part(locus, state.loci[slot], state.loci[last])
    for effect in range(len(state.effects)):
        whole = state.effects[effect, slot] + state.effects[effect, last]
        log_weight -= _log_normal(state.effects[effect, slot] - part * whole, _spread(data.priors, effect))
        state.effects[effect, slot] = whole
    state.used[0], state.loci[slot] = last, locus
    return slot, log_weight - _log_single(state, slot, data, work)


@kernel
def _lift(state: State, slot: int, data: Data) -> None:
    add_values(state.residual, state.genotypes[slot], genotype_values(state, slot, data.regression), 1.0)


@kernel
def _log_single(state: State, slot: int, data: Data, work: Work) -> float:
    """The log likelihood with this QTL's genotypes summed out; the residual does not hold it."""
    loci = state.loci[: state.used[0]]
    condition(work.chances, loci[slot], loci, state.genotypes, slot, data.chain, work.columns)
    return log_summed(state, slot, data, work)


@kernel
def _log_pair(state: State, slot: int, data: Data, work: Work) -> float:
    """Likewise for this QTL and the last. It leaves the first one's chances and likelihood, the last summed out."""
    last, loci, residual = state.used[0] - 1, state.loci[: state.used[0]], state.residual
    firsts, seconds = (genotype_values(state, slot, data.regression), genotype_values(state, last, data.regression))
    given, likelihood, nearest = work.rival_chances, work.likelihood, work.best
    half_precision, total = 0.5 / state.variance[0], 0.0
    fill(nearest, np.inf)
    for g in range(len(given)):
        for h in range(len(given)):
            value = firsts[g] + seconds[h]
            for i in range(len(residual)):
                nearest[i] = min(nearest[i], (residual[i] - value) ** 2)
    for g in range(len(given)):
        fill(state.genotypes[slot], g)
        condition(given, loci[last], loci, state.genotypes, last, data.chain, work.columns)
        fill(likelihood[g], 0.0)
        for h in range(len(given)):
            value = firsts[g] + seconds[h]
            for i in range(len(residual)):
                likelihood[g, i] += given[h, i] * vector_exp(half_precision * (nearest[i] - (residual[i] - value) ** 2))
    for i in range(len(residual)):
        total += nearest[i]
    condition(work.chances, loci[slot], loci[:last], state.genotypes, slot, data.chain, work.columns)
    return log_mixture(work.chances, likelihood) + log_likelihood(total, len(residual), state.variance[0])


@kernel
def _added_variance(state: State, slot: int, data: Data) -> float:
    """The genetic variance of this QTL and the last, less that of one QTL with their summed effects."""
    last, decay, total = state.used[0] - 1, data.chain.decay, 0.0
    for effect in range(len(state.effects)):
        correlation = np.exp(-(effect + 1) * abs(decay[state.loci[slot]] - decay[state.loci[last]]))
        product = state.effects[effect, slot] * state.effects[effect, last]
        total -= 2 * (1 - correlation) * product * data.regression.code_variances[effect]
    return total if data.likelihood.variance_is_free else 0.0


@kernel
def _part(locus: int, first: int, second: int) -> float:
    return (second - locus) / (second - first)


@kernel
def _spread(priors: Priors, effect: int) -> float:
    if effect == 0:
        return 2 / np.sqrt(priors.additive.precision[0])
    return 0.7 / np.sqrt(priors.dominance.precision[0])


@kernel
def _log_normal(value: float, sd: float) -> float:
    return -0.5 * (value / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))


@kernel
def _swap(state: State, one: int, other: int) -> None:
    state.loci[one], state.loci[other] = state.loci[other], state.loci[one]
    swap_labels(state, one, other)
    effects, genotypes = state.effects, state.genotypes
    for effect in range(len(effects)):
        effects[effect, one], effects[effect, other] = effects[effect, other], effects[effect, one]
    for i in range(genotypes.shape[1]):
        genotypes[one, i], genotypes[other, i] = genotypes[other, i], genotypes[one, i]
