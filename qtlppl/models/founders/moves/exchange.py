"""Take up to two QTL out, and put up to two in. Every move of the QTL is such an exchange, accepted in two stages.

The first judges the loci and their kinds, with the effects integrated out under the guide, by `weigh`. The second,
in `put_in`, draws the effects, and corrects for the true prior and for the shift of the fixed effects.
"""

import math

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import accept
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.products import cross_products
from qtlppl.compiled.vectors import add_multiple, dot
from qtlppl.inference.conjugate import draw_normal, factorise
from qtlppl.inference.densities import log_density
from qtlppl.models.founders.moves.kinds import keep_kind, squares
from qtlppl.models.founders.moves.state import Block, Data, State


@kernel
def take_out(size: int, state: State, data: Data) -> float:
    """The QTL in the first `size` of `work.slots` become the old block. Returns its weight. The state is unchanged."""
    work = state.work
    partial, pull, weight = work.partial, work.pull, state.weight
    copy_into(partial, state.residual)
    work.old.size[0] = size
    for k in range(size):
        slot = work.slots[k]
        work.old.loci[k] = state.locus[slot]
        keep_kind(work.old, k, slot, state)
        add_qtl(partial, 1.0, slot, state, data)
    for i in range(len(pull)):
        pull[i] = weight[i] * partial[i]
    return weigh(work.old, state, data)


@kernel
def add_qtl(values: Floats, sign: float, slot: int, state: State, data: Data) -> None:
    for founder in range(state.effect.shape[1]):
        if state.acts[slot, founder]:
            add_multiple(values, sign * state.effect[slot, founder], data.columns[state.locus[slot], founder])


@kernel
def weigh(block: Block, state: State, data: Data) -> float:
    """The log likelihood of the partial residual with the block's QTL, over that without any."""
    work, prior, founders = state.work, data.priors.effect, data.columns.shape[1]
    factor, vector, total = block.factor, block.vector[: block.size[0] * founders], 0.0
    for k in range(block.size[0]):
        _refresh_gram(block.loci[k], state, data)
        columns, gram, start = data.columns[block.loci[k]], work.grams[block.loci[k]], k * founders
        acts = block.acts[k]
        for f in range(founders):
            precision = 1 / (block.spreads[k] * prior.variance[f])
            for g in range(f + 1):
                factor[start + f, start + g] = gram[f, g] * state.weight[0] * acts[f] * acts[g]
            factor[start + f, start + f] += precision
            vector[start + f] = (dot(columns[f], work.pull) if acts[f] else 0.0) + precision * prior.mean[f]
            total -= 0.5 * precision * prior.mean[f] ** 2
    if block.size[0] == 2:
        first, second = data.columns[block.loci[0]], data.columns[block.loci[1]]
        cross_products(factor[founders:], second, first, state.weight, work.weighted, False)
        for f in range(founders):
            for g in range(founders):
                factor[founders + f, g] *= block.acts[1, f] * block.acts[0, g]
    if not factorise(factor, vector):
        return np.nan
    shrinkage = 1.0
    for k in range(block.size[0]):
        for f in range(founders):
            j = k * founders + f
            total += 0.5 * vector[j] ** 2
            shrinkage *= factor[j, j] ** 2 * block.spreads[k] * prior.variance[f]
            if shrinkage > 1e200:
                total, shrinkage = total - 0.5 * np.log(shrinkage), 1.0
    return total - 0.5 * np.log(shrinkage)


@kernel
def _refresh_gram(locus: int, state: State, data: Data) -> None:
    work = state.work
    if work.stamps[locus] != state.clock[0]:
        gram = work.grams[locus]
        cross_products(gram, data.columns[locus], data.columns[locus], state.weight, work.weighted, True)
        for f in range(len(gram)):
            for g in range(f + 1):
                gram[f, g] /= state.weight[0]
        work.stamps[locus] = state.clock[0]


@kernel
def put_in(rng: np.random.Generator, state: State, data: Data) -> bool:
    """The new block, once weighed, takes the old one's slots. `work.slots` also names any slot that comes or goes.

    A slot that comes sends its present QTL to the end, and one that goes gets the last QTL, so each undoes the other.
    """
    work, founders = state.work, data.columns.shape[1]
    old, new, fixed = work.old.size[0], work.new.size[0], work.fixed
    drawn = work.new.vector[: new * founders]
    draw_normal(rng, work.new.factor, drawn)
    copy_into(fixed, state.fixed)
    log_ratio = -_log_fixed_prior(fixed, data)
    for k in range(old):
        log_ratio -= _shift(fixed, 1.0, work.old, k, state.effect[work.slots[k]], data)
    for k in range(new):
        log_ratio += _shift(fixed, -1.0, work.new, k, drawn[k * founders : (k + 1) * founders], data)
    if not accept(rng, log_ratio + _log_fixed_prior(fixed, data)):
        return False
    copy_into(state.fixed, fixed)
    copy_into(state.residual, work.partial)
    count = state.n_qtl[0]
    for k in range(new):
        slot = work.slots[k] if k < old else count
        state.locus[slot], state.spread[slot] = work.new.loci[k], work.new.spreads[k]
        copy_into(state.effect[slot], drawn[k * founders : (k + 1) * founders])
        copy_into(state.acts[slot], work.new.acts[k])
        add_qtl(state.residual, -1.0, slot, state, data)
    if new != old:
        _swap(work.slots[min(old, new)], count if new > old else count - 1, state)
    state.n_qtl[0] = count + new - old
    return True


@kernel
def _shift(fixed: Floats, sign: float, block: Block, k: int, effects: Floats, data: Data) -> float:
    """Returns the log of the effects' true prior over their guide."""
    for founder in range(len(effects)):
        add_multiple(fixed, sign * effects[founder] * block.acts[k, founder], data.shifts[block.loci[k], founder])
    prior = data.priors.effect
    if prior.is_guide:
        return 0.0
    nu, size = prior.nu, len(effects)
    log_guide = (
        math.lgamma((nu + size) / 2) - math.lgamma(nu / 2) - (nu + size) / 2 * np.log1p(squares(effects, prior) / nu)
    )
    for variance in prior.variance:
        log_guide -= 0.5 * np.log(np.pi * nu * variance)
    return log_density(prior.true, effects) - log_guide


@kernel
def _log_fixed_prior(fixed: Floats, data: Data) -> float:
    intercept, covariates = data.priors.fixed
    return log_density(intercept, fixed[:1]) + log_density(covariates, fixed[1:])


@kernel
def _swap(one: int, other: int, state: State) -> None:
    locus, spread, effect = state.locus, state.spread, state.effect
    locus[one], locus[other], spread[one], spread[other] = locus[other], locus[one], spread[other], spread[one]
    for f in range(effect.shape[1]):
        effect[one, f], effect[other, f] = effect[other, f], effect[one, f]
        state.acts[one, f], state.acts[other, f] = state.acts[other, f], state.acts[one, f]
