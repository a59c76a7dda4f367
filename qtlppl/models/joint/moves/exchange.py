"""Take up to two QTL out, and put up to two in.

A new block draws the groups that act, and then their effects, from the regression on its expected genotypes. Its
weight is its prior × its likelihood, with the genotypes summed out, over the chance of those draws. The ratio of a move
is that of its proposal in `locus/moves/relocations`, times the new weight over the old.
"""

import numpy as np

from qtlppl.compiled.draws import accept
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_bool, kernel
from qtlppl.compiled.vectors import fill
from qtlppl.inference.conjugate import draw_normal, factorise, log_normal_density
from qtlppl.models.joint.moves.effects import draw_spreads, list_acting, log_true_over_guide, set_equations, set_scores
from qtlppl.models.joint.moves.genotypes import draw_block_genotypes, log_gain, set_expected_columns
from qtlppl.models.joint.moves.scatter import add_block, log_correction, log_likelihood, set_proposed
from qtlppl.models.joint.moves.state import Block, Data, State
from qtlppl.models.joint.moves.subsets import flip_acts, log_prior_of_acts, propose_acts
from qtlppl.models.joint.moves.terms import (
    add_qtl,
    has_background,
    has_genotypes,
    regress,
    set_columns,
    set_founder_columns,
)


@kernel
def exchange(rng: np.random.Generator, log_ratio: float, how: int, state: State, data: Data) -> bool:
    """A QTL that was there keeps its spreads. A further one has them from their prior, which cancels."""
    if not log_ratio > -np.inf:
        return False
    work, scatter = state.work, state.scatter
    take_out(state, data)
    if work.new.size[0] > work.old.size[0]:
        k = work.old.size[0]
        fill(work.new.effects, 0.0)
        draw_spreads(rng, work.new.spreads[k], work.new.effects, state, data)
    log_ratio -= weigh(rng, work.old, as_bool(True), how, state, data) + log_correction(scatter.whole, state, data)
    log_ratio += weigh(rng, work.new, as_bool(False), how, state, data)
    if not log_ratio > -np.inf:
        return False
    has_new_columns = has_genotypes(data) and work.new.size[0] > 0
    if has_new_columns:
        draw_block_genotypes(rng, work.new.size[0], state, data)
        for k in range(work.new.size[0]):
            set_columns(k, work.new.loci[k], work.linkage.genotypes[k], state, data)
    set_proposed(has_new_columns, state, data)
    if not accept(rng, log_ratio + log_correction(scatter.proposed, state, data)):
        return False
    put_in(state, data)
    return True


@kernel
def refit(rng: np.random.Generator, state: State, data: Data) -> bool:
    """New groups and effects for the old block, given its genotypes. They are proposed by a Gibbs draw."""
    work, scatter = state.work, state.scatter
    take_out(state, data)
    set_scores(work.new, state, data)
    flip_acts(rng, work.new, state, data)
    if np.isnan(_fit_effects(rng, work.new, as_bool(False), as_bool(False), state, data)):
        return False
    set_proposed(as_bool(False), state, data)
    log_ratio = log_true_over_guide(work.new, state, data) + log_correction(scatter.proposed, state, data)
    if not accept(
        rng, log_ratio - log_true_over_guide(work.old, state, data) - log_correction(scatter.whole, state, data)
    ):
        return False
    put_in(state, data)
    return True


@kernel
def resize(rng: np.random.Generator, state: State, data: Data) -> bool:
    """Multiply the n effects of the old block by k, where log k is symmetric and the Jacobian is kⁿ.

    With Σ integrated out, the likelihood has heavier tails than the other moves' proposals. So they could not leave
    effects that are far too large, as a start may be.
    """
    work, scatter, log_k = state.work, state.scatter, 2 * 0.05 ** rng.random() * rng.standard_normal()
    if has_background(data):
        return False
    take_out(state, data)
    set_scores(work.new, state, data)
    log_ratio, effects = 0.0, work.new.effects
    for entry in work.chosen[: list_acting(work.new, state, data)]:
        log_ratio += log_k - work.precision[entry] * effects[entry] ** 2 * np.expm1(2 * log_k) / 2
        effects[entry] *= np.exp(log_k)
    set_proposed(as_bool(False), state, data)
    log_ratio += log_true_over_guide(work.new, state, data) + log_likelihood(scatter.proposed, state, data)
    log_ratio -= log_true_over_guide(work.old, state, data) + log_likelihood(scatter.whole, state, data)
    if not accept(rng, log_ratio):
        return False
    put_in(state, data)
    return True


@kernel
def take_out(state: State, data: Data) -> None:
    """Fill the old block, the partial residual and the columns. The new block begins as a copy, but for its loci."""
    work, entries = state.work, state.effect.shape[1]
    for axis in range(len(work.partial)):
        copy_into(work.partial[axis], state.frame.white[axis])
    for k in range(work.old.size[0]):
        slot = work.slots[k]
        work.old.loci[k] = state.locus[slot]
        for block in (work.old, work.new):
            copy_into(block.spreads[k], state.spread[slot])
            copy_into(block.acts[k], state.acts[slot])
            copy_into(block.effects[k * entries : (k + 1) * entries], state.effect[slot])
        copy_into(work.linkage.genotypes[k], state.genotype[slot])
        add_qtl(work.partial, 1.0, k, slot, state, data)
    if not has_background(data):
        regress(work.columns[: work.old.size[0] * len(data.codes)], work.partial, state)
        add_block(state.scatter.partial, state.scatter.whole, 1.0, work.old, state, data)


@kernel
def weigh(rng: np.random.Generator, block: Block, is_given: bool, how: int, state: State, data: Data) -> float:
    if block.size[0] == 0:
        return 0.0
    if has_genotypes(data):
        set_expected_columns(block, state, data)
    for k in range(0 if has_genotypes(data) else block.size[0]):
        set_founder_columns(k, block.loci[k], state, data)
    set_scores(block, state, data)
    total = -propose_acts(rng, block, is_given, how, state, data)
    total += log_prior_of_acts(block, data)
    if not np.isfinite(total):
        return total
    total += _fit_effects(rng, block, is_given, has_genotypes(data), state, data)
    return total + log_true_over_guide(block, state, data)


@kernel
def _fit_effects(
    rng: np.random.Generator, block: Block, is_given: bool, sums_out: bool, state: State, data: Data
) -> float:
    """Draw them, unless they are given. Returns the log of guide × likelihood / the chance of that draw."""
    work, chosen = state.work, state.work.chosen[: list_acting(block, state, data)]
    factor, vector, point, total = work.matrix, work.vector[: len(chosen)], work.small_vector[: len(chosen)], 0.0
    set_equations(chosen, state, data)
    if not factorise(factor, vector):
        return np.nan
    for a in range(len(chosen)):
        point[a] = block.effects[chosen[a]] if is_given else vector[a]
        total += 0.5 * np.log(work.precision[chosen[a]])
    if not is_given:
        draw_normal(rng, factor, point)
        fill(block.effects, 0.0)
    for a in range(len(chosen)):
        block.effects[chosen[a]] = point[a]
        # Without genotypes to sum out, the regression is the likelihood, and the effects cancel.
        total += (
            -0.5 * work.precision[chosen[a]] * point[a] ** 2
            if sums_out
            else 0.5 * vector[a] ** 2 - np.log(factor[a, a])
        )
    return total - log_normal_density(factor, vector, point) + log_gain(block, state, data) if sums_out else total


@kernel
def put_in(state: State, data: Data) -> None:
    """The new block, with the genotypes in `linkage`, takes the old one's slots.

    A slot that comes sends its present QTL to the end, and one that goes gets the last QTL, so each undoes the other.
    """
    work, count, entries = state.work, state.n_qtl[0], state.effect.shape[1]
    old, new, white = work.old.size[0], work.new.size[0], state.frame.white
    for axis in range(len(white)):
        copy_into(white[axis], work.partial[axis])
    for k in range(new):
        slot = work.slots[k] if k < old else count
        state.locus[slot] = work.new.loci[k]
        copy_into(state.spread[slot], work.new.spreads[k])
        copy_into(state.acts[slot], work.new.acts[k])
        copy_into(state.effect[slot], work.new.effects[k * entries : (k + 1) * entries])
        copy_into(state.genotype[slot], work.linkage.genotypes[k])
        add_qtl(white, -1.0, k, slot, state, data)
    if new != old:
        one, other = work.slots[min(old, new)], count if new > old else count - 1
        state.locus[one], state.locus[other] = state.locus[other], state.locus[one]
        _swap(state.spread, one, other)
        _swap(state.acts, one, other)
        _swap(state.effect, one, other)
        _swap(state.genotype, one, other)
    copy_into(state.scatter.whole, state.scatter.proposed)
    state.n_qtl[0], state.scatter.is_stale[0] = count + new - old, not has_background(data)


@kernel
def _swap(rows: np.ndarray, one: int, other: int) -> None:
    for i in range(rows.shape[1]):
        rows[one, i], rows[other, i] = rows[other, i], rows[one, i]
