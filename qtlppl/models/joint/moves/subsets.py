"""Which groups of a block act, with their effects integrated out under the guide.

`work.matrix` holds the equations of all the entries, and is *swept* on those that act. Its rows and columns of any
entries then say what they would add to the likelihood, or do add. A group is drawn for both QTL at once, so that it can
pass from one to the other.
"""

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.draws import below, choose, shuffle
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_bool, as_int, kernel
from qtlppl.compiled.vectors import add_multiple, dot
from qtlppl.models.joint.moves.effects import set_equations
from qtlppl.models.joint.moves.state import Block, Data, State

# What a move does with the groups that act: it draws them afresh; or keeps each QTL's; or, in a split, shares out the
# one QTL's between the two, and in a merge unites them.
AFRESH, KEPT, SHARED_OUT = range(3)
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
def propose_acts(rng: np.random.Generator, block: Block, is_given: bool, how: int, state: State, data: Data) -> float:
    """Gibbs scans from a random start. Returns the log chance of the last, as in Jain and Neal.

    If the block's groups are given, that scan is made to end in them. It may end in a QTL that acts on nothing.
    """
    work, size, total = state.work, block.size[0], 0.0
    trial, order, chances, united = work.trial, work.order, work.chances[: 2**size], work.old.acts[: work.old.size[0]]
    if how == KEPT:
        return 0.0
    if how == SHARED_OUT and size == 1:
        for group in range(trial.shape[1]):
            block.acts[0, group] = united[0, group] | united[-1, group]
        return 0.0
    for k in range(size):
        is_full = len(order) > 1 and rng.random() < _FULL_START
        for group in range(trial.shape[1]):
            trial[k, group] = is_full or group < data.layout.always
    for group in order[: len(order) * (how == SHARED_OUT)]:
        is_there, heir = united[0, group] | united[-1, group], below(rng, 2)
        trial[heir, group], trial[1 - heir, group] = is_there, is_there & trial[1 - heir, group]
    _begin(size, state, data)
    for to_come in range(data.layout.scans - 1, -1, -1):
        shuffle(rng, order)
        for group in order:
            if how == SHARED_OUT and trial[0, group] + trial[1, group] == 0:
                continue
            _set_chances(group, size, how, state, data)
            if to_come == 0 and is_given:
                flips = (trial[0, group] != block.acts[0, group]) + 2 * (
                    size == 2 and trial[1, group] != block.acts[1, group]
                )
            else:
                flips = choose(rng, chances)
            if to_come == 0:
                total += np.log(work.shares[flips] / chances[-1])
            _flip(group, flips, size, to_come > 0 or group != order[-1], state, data)
    copy_into(block.acts, trial)
    return total


@kernel
def flip_acts(rng: np.random.Generator, block: Block, state: State, data: Data) -> None:
    """Gibbs draws of groups picked at random, so that the whole is reversible."""
    work, size = state.work, block.size[0]
    copy_into(work.trial, block.acts)
    if len(work.order) == 1:  # its draw does not depend on where it starts
        work.trial[0, -1] = work.trial[1, -1] = 0
    _begin(size, state, data)
    for to_come in range(data.layout.scans * len(work.order) - 1, -1, -1):
        group = work.order[below(rng, len(work.order))]
        _set_chances(group, size, as_int(KEPT), state, data)
        _flip(group, choose(rng, work.chances[: 2**size]), size, to_come > 0, state, data)
    copy_into(block.acts, work.trial)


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
            flips, work.trial[k, group] = work.trial[k, group] << k, 0
            _flip(group, flips, size, as_bool(True), state, data)


@kernel
def _set_chances(group: int, size: int, how: int, state: State, data: Data) -> None:
    """Given the other groups: that it stays as it is, or flips in the first QTL, in the second, or in both.

    They are left in `work.shares`, and their running sums in `work.chances`. In a proposal, a QTL without a
    group has the prior of one with one.
    """
    work, priors, shares = state.work, data.priors, state.work.shares
    shares[0] = shares[3] = 0.0
    for k in range(size):
        shares[1 + k], further = _log_changes(group, k, size - k, state, data)
        shares[3] += further
    for k in range(size):
        count, sign = _count(work.trial[k]), 1 - 2 * work.trial[k, group]
        log_odds = (
            sign * priors.log_odds[group]
            + priors.log_size[max(count + sign, int(how != KEPT))]
            - priors.log_size[max(count, 1)]
        )
        shares[1 + k] += log_odds
        shares[3] += log_odds
    if how == SHARED_OUT:
        shares[work.trial[0, group] + 2 * work.trial[1, group]] = -np.inf
    largest, total = max(shares[0], shares[1], max(shares[2], shares[3]) if size == 2 else -np.inf), 0.0
    for flips in range(2**size):
        shares[flips] = np.exp(shares[flips] - largest)
        total += shares[flips]
        work.chances[flips] = total


@kernel
def _log_changes(group: int, k: int, size: int, state: State, data: Data) -> tuple[float, float]:
    """In the log likelihood, if the group flips in QTL k; and if there are two, if it flips in the next as well."""
    work, starts = state.work, data.layout.group_start
    matrix, vector, big, length = work.small_matrix, work.small_vector, work.matrix, starts[group + 1] - starts[group]
    first, gap, total, alone = k * starts[-1] + starts[group], starts[-1] - length, 0.0, 0.0
    for a in range(size * length):  # a row of L D Lᵀ, whose D may be negative
        entry, row = first + a + gap * (a >= length), matrix[a]
        pivot, score = big[entry, entry], work.vector[entry]
        for b in range(a):
            rest = big[entry, first + b + gap * (b >= length)] - dot(matrix[-1, :b], matrix[b])
            matrix[-1, b], row[b] = rest, rest / matrix[b, b]
            pivot, score = pivot - rest * row[b], score - row[b] * vector[b]
        row[a], vector[a], precision = pivot, score, work.precision[entry]
        total += (score**2 / pivot + np.log(precision / pivot if pivot > 0 else -1 / (precision * pivot))) / 2
        alone = total if a < length else alone
    return alone, total if size == 2 else 0.0


@kernel
def _flip(group: int, flips: int, size: int, goes_on: bool, state: State, data: Data) -> None:
    """In each QTL whose bit is set. The last flip of a proposal leaves the matrix alone."""
    work, starts = state.work, data.layout.group_start
    for k in range(size):
        if flips >> k & 1:
            work.trial[k, group] = 1 - work.trial[k, group]
            for entry in range(starts[group], starts[group + 1] if goes_on else 0):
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
