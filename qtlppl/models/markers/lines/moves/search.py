"""MC³: add, drop and swap columns, with the coefficients and the line means integrated out.

The ratio is the prior odds times the Bayes factor, which a new row of the Cholesky factor gives. If a prior is not
Normal, its guide stands in for it. A move that passes then draws the coefficients, and must also pass the ratio of
prior / guide at the new ones over that at the old.
"""

import numpy as np

from qtlppl.compiled.draws import accept, below, random_lag
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_int, kernel
from qtlppl.compiled.vectors import dot
from qtlppl.inference.conjugate import draw_normal
from qtlppl.inference.densities import is_normal, log_excess
from qtlppl.models.markers.lines.moves.gibbs import draw_line_means
from qtlppl.models.markers.lines.moves.state import (
    COVARIATE,
    INTERCEPT,
    MARKER,
    PAIR,
    Data,
    State,
    kind_of,
    list_members,
    model_size,
    weigh,
)

_FAR_SHARE = 0.1
NONE = as_int(-1)


@kernel
def search(rng: np.random.Generator, swaps: int, state: State, data: Data) -> tuple[int, int]:
    """Try `swaps` for each term in the model; or, with none, to add or drop each column. Returns tried, accepted."""
    _factorise(state, data)
    tries, accepted = swaps * (model_size(state) - 1) if swaps else len(state.included), 0
    for column in range(tries):
        if swaps:
            old = state.members[1 + below(rng, model_size(state) - 1)]
            new = _neighbour(rng, old, data)
            if new == NONE or state.included[new]:
                continue
        elif state.included[column]:
            old, new = column, NONE
        elif model_size(state) + len(state.covariate_effect) + 1 < len(state.members):
            old, new = NONE, column
        else:
            continue
        accepted += _exchange(rng, old, new, state, data)
    if _is_conjugate(data):
        _draw(rng, state)
        _keep_draw(state)
    draw_line_means(rng, state, data)
    return tries, accepted


@kernel
def _exchange(rng: np.random.Generator, old: int, new: int, state: State, data: Data) -> bool:
    """Either may be `NONE`."""
    conjugate, log_ratio = _is_conjugate(data), 0.0
    before = 0.0
    if not conjugate:
        for slot in range(model_size(state)):
            state.drawn[slot] = state.effect[state.members[slot]]
        before = _log_excess(state, data)
    if old != NONE:
        _remove(old, state, data)
        log_ratio -= _log_odds(old, state, data)
    if new != NONE:
        log_ratio += _log_odds(new, state, data)
    if (old == NONE) != (new == NONE):
        kind = kind_of(max(old, new), data)
        log_size, size = data.priors.log_size[kind - 1], state.sizes[kind]
        log_ratio += (log_size[size + 1] - log_size[size]) * (1 if old == NONE else -1)
    if accept(rng, log_ratio):
        if new != NONE:
            _append(new, state, data)
        if not conjugate:
            _draw(rng, state)
        if conjugate or accept(rng, _log_excess(state, data) - before):
            if not conjugate:
                _keep_draw(state)
            if old != NONE:
                state.effect[old] = 0.0
            return True
        if new != NONE:
            _remove(new, state, data)
    if old != NONE:
        _log_odds(old, state, data)
        _append(old, state, data)
    return False


@kernel
def _neighbour(rng: np.random.Generator, column: int, data: Data) -> int:
    """A symmetric proposal of the same kind. A pair keeps one of its markers."""
    blocks, ends, table = data.neighbours.blocks, data.neighbours.ends, data.neighbours.pair_column
    far, lag = rng.random() < _FAR_SHARE, random_lag(rng, data.neighbours.widest) * (2 * below(rng, as_int(2)) - 1)
    if column < len(blocks):
        new = below(rng, len(blocks)) if far else column + lag
        return new if far or (0 <= new < len(blocks) and blocks[new] == blocks[column]) else NONE
    end = below(rng, as_int(2))
    kept, moved = ends[column - len(blocks), end], ends[column - len(blocks), 1 - end]
    new = below(rng, len(table)) if far else moved + lag
    return table[kept, new] if 0 <= new < len(table) else NONE


@kernel
def _factorise(state: State, data: Data) -> None:
    list_members(state, data)
    weigh(state, data)
    # The intercept is taken as a change from this, so that a trait far from zero loses no digits.
    state.origin[0] = state.effect[-1]
    for i in range(len(state.average)):
        state.centred[i] = state.average[i] - state.effect[-1]
    size = model_size(state)
    state.sizes[INTERCEPT] = state.sizes[MARKER] = state.sizes[PAIR] = 0
    for column in state.members[:size]:
        _log_odds(column, state, data)
        state.sizes[kind_of(column, data)] += 1


@kernel
def _log_odds(column: int, state: State, data: Data) -> float:
    """Of adding a column, the prior on the size aside. It leaves the factor's next row ready for `_append`."""
    size, kind, codes, weight = model_size(state), kind_of(column, data), data.codes, state.weight
    prior, own, weighted = data.priors.coefficients[kind], codes[column], state.weighted
    mean, precision = prior.mean[0] - (state.origin[0] if kind == INTERCEPT else 0.0), prior.precision[0]
    for i in range(len(own)):
        weighted[i] = weight[i] * own[i]
    factor, row, members = state.factor, state.factor[size], state.members
    for slot in range(size):
        row[slot] = (dot(weighted, codes[members[slot]]) - dot(row[:slot], factor[slot])) / factor[slot, slot]
    rest = max(dot(weighted, own) - dot(row[:size], row), 0.0) + precision
    row[size] = np.sqrt(rest)
    state.solved[size] = (dot(weighted, state.centred) + precision * mean - dot(row[:size], state.solved)) / row[size]
    if kind == INTERCEPT:
        return 0.0
    return data.priors.log_odds[column] + (np.log(precision / rest) + state.solved[size] ** 2 - precision * mean**2) / 2


@kernel
def _append(column: int, state: State, data: Data) -> None:
    state.members[model_size(state)], state.included[column] = column, 1
    state.sizes[kind_of(column, data)] += 1


@kernel
def _remove(column: int, state: State, data: Data) -> None:
    """Delete its row of the factor, and make that triangular again by Givens rotations."""
    factor, solved, members, size, first = state.factor, state.solved, state.members, model_size(state) - 1, 1
    while members[first] != column:
        first += 1
    for slot in range(first, size):
        members[slot] = members[slot + 1]
        copy_into(factor[slot], factor[slot + 1, : slot + 2])
    for slot in range(first, size):
        length = np.sqrt(factor[slot, slot] ** 2 + factor[slot, slot + 1] ** 2)
        cos, sin = factor[slot, slot] / length, factor[slot, slot + 1] / length
        for row in range(slot, size):
            x, y = factor[row, slot], factor[row, slot + 1]
            factor[row, slot], factor[row, slot + 1] = cos * x + sin * y, cos * y - sin * x
        x, y = solved[slot], solved[slot + 1]
        solved[slot], solved[slot + 1] = cos * x + sin * y, cos * y - sin * x
    state.included[column] = 0
    state.sizes[kind_of(column, data)] -= 1


@kernel
def _draw(rng: np.random.Generator, state: State) -> None:
    """The members' coefficients, into `drawn`."""
    drawn = state.drawn[: model_size(state)]
    copy_into(drawn, state.solved[: len(drawn)])
    draw_normal(rng, state.factor, drawn)
    drawn[0] += state.origin[0]


@kernel
def _keep_draw(state: State) -> None:
    for slot in range(model_size(state)):
        state.effect[state.members[slot]] = state.drawn[slot]


@kernel
def _is_conjugate(data: Data) -> bool:
    priors = data.priors.coefficients
    return is_normal(priors[INTERCEPT]) and is_normal(priors[MARKER]) and is_normal(priors[PAIR])


@kernel
def _log_excess(state: State, data: Data) -> float:
    """Of `drawn`."""
    total = 0.0
    for kind in range(COVARIATE):
        count = 0
        for slot in range(model_size(state)):
            if kind_of(state.members[slot], data) == kind:
                state.spare[count], count = state.drawn[slot], count + 1
        total += log_excess(data.priors.coefficients[kind], state.spare[:count])
    return total
