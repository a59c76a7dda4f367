"""The effects of a block: their prior, and their Normal posterior under the guide and given `work.columns`."""

import math

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import dot, fill
from qtlppl.inference.densities import log_density
from qtlppl.models.joint.moves.scatter import set_metric
from qtlppl.models.joint.moves.state import Block, Data, State
from qtlppl.models.joint.moves.terms import has_background, regress
from qtlppl.special import draw_gamma


@kernel
def set_scores(block: Block, state: State, data: Data) -> None:
    """Each entry's score against the partial residual, and the precision of its guide."""
    work, layout, entries = state.work, data.layout, state.effect.shape[1]
    regress(work.columns[: block.size[0] * len(data.codes)], work.partial, state)
    if not has_background(data):
        set_metric(block.size[0] * len(data.codes), state, data)
    patterns = state.frame.patterns if has_background(data) else state.scatter.bent
    for entry in range(block.size[0] * entries):
        work.score[entry] = dot(work.pulls[layout.column[entry]], patterns[layout.pattern[entry]])
    for k in range(block.size[0]):
        for part in range(len(layout.part_start) - 1):
            own = work.precision[k * entries + layout.part_start[part] : k * entries + layout.part_start[part + 1]]
            fill(own, 1 / (block.spreads[k, part] * data.priors.effect.variance[part]))


@kernel
def list_acting(block: Block, state: State, data: Data) -> int:
    """Put their entries in `work.chosen`. Returns how many they are."""
    chosen, starts, found = state.work.chosen, data.layout.group_start, 0
    for k in range(block.size[0]):
        for group in range(len(starts) - 1):
            for entry in range(starts[group], starts[group + 1] if block.acts[k, group] else 0):
                chosen[found], found = k * starts[-1] + entry, found + 1
    return found


@kernel
def set_equations(chosen: Integers, state: State, data: Data) -> None:
    """The posterior of these entries is N(A⁻¹b, A⁻¹). Put A in `work.matrix`, and b in `work.vector`."""
    work, pattern, column, products = state.work, data.layout.pattern, data.layout.column, state.frame.products
    matrix, grams = work.matrix, work.grams
    for a in range(len(chosen)):
        fill(matrix[a, : a + 1], 0.0)
        for row in range(len(grams)):
            gram, product = grams[row, column[chosen[a]]], products[row, pattern[chosen[a]]]
            for b in range(a + 1):
                matrix[a, b] += gram[column[chosen[b]]] * product[pattern[chosen[b]]]
        for b in range(a):
            matrix[b, a] = matrix[a, b]
        matrix[a, a] += work.precision[chosen[a]]
        work.vector[a] = work.score[chosen[a]]


@kernel
def _nonzero(effects: Floats, part: int, state: State, data: Data) -> int:
    """Put those of one QTL in one part in `work.small_vector`. Returns how many they are."""
    values, starts, found = state.work.small_vector, data.layout.part_start, 0
    for effect in effects[starts[part] : starts[part + 1]]:
        if effect != 0:
            values[found], found = effect, found + 1
    return found


@kernel
def draw_spreads(rng: np.random.Generator, spreads: Floats, effects: Floats, state: State, data: Data) -> None:
    """Of one QTL, given its effects. Where it has none, that is from the guide's prior."""
    priors = data.priors.effect
    for part in range(len(spreads)):
        values, nu = state.work.small_vector[: _nonzero(effects, part, state, data)], priors.nu[part]
        squares = dot(values, values) / priors.variance[part]
        spreads[part] = (nu + squares) / (2 * draw_gamma(rng, (nu + len(values)) / 2)) if nu > 0 else 1.0


@kernel
def log_true_over_guide(block: Block, state: State, data: Data) -> float:
    """The log ratio of the two priors of the block's effects, with the spreads integrated out."""
    priors, entries, total = data.priors.effect, state.effect.shape[1], 0.0
    for part in range(block.spreads.shape[1]):
        for k in range(0 if priors.is_guide[part] else block.size[0]):
            size = _nonzero(block.effects[k * entries : (k + 1) * entries], part, state, data)
            nu, variance, values = priors.nu[part], priors.variance[part], state.work.small_vector[:size]
            total += log_density(priors.true[part], values) + size / 2 * np.log(np.pi * nu * variance)
            total += math.lgamma(nu / 2) - math.lgamma((nu + size) / 2)
            total += (nu + size) / 2 * np.log1p(dot(values, values) / (nu * variance))
    return total
