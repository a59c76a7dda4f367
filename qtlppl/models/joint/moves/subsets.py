"""Which groups of a block act, with their effects integrated out under the guide.

`work.matrix` holds the equations of all the entries, and is *swept* on those that act. Its diagonal block of any
group then says what that group would add to the likelihood, or does add.
"""

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.draws import below, shuffle
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_bool, kernel
from qtlppl.compiled.vectors import add_multiple
from qtlppl.inference.conjugate import factorise
from qtlppl.models.joint.moves.effects import set_equations
from qtlppl.models.joint.moves.state import Block, Data, State

_FULL_START = 0.3


@kernel
def log_prior_of_acts(block: Block, data: Data) -> float:
    priors, total = data.priors, 0.0
    for acts in block.acts[: block.size[0]]:
        total += priors.log_size[_count(acts)]
        for group in range(len(acts)):
            total += acts[group] * priors.log_odds[group]
    return total


@kernel
def propose_acts(rng: np.random.Generator, block: Block, is_given: bool, state: State, data: Data) -> float:
    """Two Gibbs scans from a start with all groups or none. Returns the log chance of the second, as in Jain and Neal.

    If the block's groups are given, that scan is made to end in them. It may end in a QTL that acts on nothing.
    """
    work, groups, total = state.work, block.acts.shape[1], 0.0
    trial, order, is_full = work.trial, work.order[: block.size[0] * groups], rng.random() < _FULL_START
    for k in range(block.size[0]):
        for group in range(groups):
            trial[k, group], order[k * groups + group] = is_full or group < data.layout.always, k * groups + group
    _begin(block.size[0], state, data)
    for is_last in (False, True):
        shuffle(rng, order)
        for number in order:
            k, group = number // groups, number % groups
            if group < data.layout.always:
                block.acts[k, group] = 1
                continue
            chance = _chance_to_act(k, group, state, data)
            acts = block.acts[k, group] == 1 if is_given and is_last else rng.random() < chance
            _set(k, group, acts, block.size[0], state, data)
            if is_last:
                block.acts[k, group], total = acts, total + np.log(chance if acts else 1 - chance)
    return total


@kernel
def flip_acts(rng: np.random.Generator, block: Block, state: State, data: Data) -> None:
    """Gibbs draws of groups picked at random, so that the whole is reversible."""
    trial, size, always = state.work.trial, block.size[0], data.layout.always
    optional = trial.shape[1] - always
    for k in range(size):
        copy_into(trial[k], block.acts[k])
    _begin(size, state, data)
    for _ in range(2 * size * optional):
        k, group = below(rng, size), always + below(rng, optional)
        if _count(trial[k]) > trial[k, group]:
            _set(k, group, as_bool(rng.random() < _chance_to_act(k, group, state, data)), size, state, data)
    for k in range(size):
        copy_into(block.acts[k], trial[k])


@kernel
def _count(acts: Integers) -> int:
    total = 0
    for own in acts:
        total += own
    return total


@kernel
def _begin(size: int, state: State, data: Data) -> None:
    work = state.work
    every = work.chosen[: size * state.effect.shape[1]]
    for entry in range(len(every)):
        every[entry] = entry
    set_equations(every, state, data)
    for k in range(size):
        for group in range(work.trial.shape[1]):
            acts, work.trial[k, group] = work.trial[k, group] == 1, 0
            _set(k, group, acts, size, state, data)


@kernel
def _chance_to_act(k: int, group: int, state: State, data: Data) -> float:
    """Given the other groups. For this, to act on nothing has the prior of acting on one."""
    work, priors, starts = state.work, data.priors, data.layout.group_start
    first, length = k * starts[-1] + starts[group], starts[group + 1] - starts[group]
    matrix, vector, sign = work.small_matrix, work.small_vector[:length], 1 - 2 * work.trial[k, group]
    for a in range(length):
        vector[a] = work.vector[first + a]
        for b in range(a + 1):
            matrix[a, b] = sign * work.matrix[first + a, first + b]
    if not factorise(matrix, vector):
        return np.nan
    others = _count(work.trial[k]) - work.trial[k, group]
    log_odds = priors.log_odds[group] + priors.log_size[others + 1] - priors.log_size[max(others, 1)]
    for a in range(length):
        shrinkage = work.precision[first + a] * (matrix[a, a] ** 2 if sign < 0 else 1 / matrix[a, a] ** 2)
        log_odds += 0.5 * (vector[a] ** 2 + np.log(shrinkage))
    return 1 / (1 + np.exp(-log_odds))


@kernel
def _set(k: int, group: int, acts: bool, size: int, state: State, data: Data) -> None:
    work, starts = state.work, data.layout.group_start
    if work.trial[k, group] != acts:
        work.trial[k, group] = acts
        for entry in range(starts[group], starts[group + 1]):
            _sweep(work.matrix, work.vector[: size * starts[-1]], k * starts[-1] + entry)


@kernel
def _sweep(matrix: Floats, vector: Floats, pivot: int) -> None:
    """The symmetric sweep operator. A swept entry has a negative diagonal, and sweeping it again undoes that."""
    size, diagonal = len(vector), matrix[pivot, pivot]
    row, inverse = matrix[pivot, :size], 1 / diagonal
    for a in range(size):
        if a != pivot:
            factor = row[a] * inverse
            add_multiple(matrix[a, :size], -factor, row)
            matrix[a, pivot] = row[a] * abs(inverse)
            vector[a] -= factor * vector[pivot]
    for a in range(size):
        row[a] *= abs(inverse)
    row[pivot], vector[pivot] = -inverse, vector[pivot] * abs(inverse)
