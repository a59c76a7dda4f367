"""Each member's trait value given all the others', with its own codes summed out along the whole genome.

Everyone else's codes stay, so a change of the member's own passes down to its descendants. At each locus its two
codes are one of four *pairs*. Given the calls of that line, the pairs are a Markov chain, and a *path* has one for
each QTL. With P = V⁻¹, the residual r, and a path that adds d to the genetic values,

    log p(y | path) = d'Pr - d'Pd / 2 + constant,    p(y_i | the others, path) = √P_ii φ((P (r - d))_i / √P_ii).

The answer is the mean of p(y | path) over that of p(the others | path).
"""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.jit import entry, kernel
from qtlppl.compiled.references import by_reference
from qtlppl.compiled.vectors import dot, fill
from qtlppl.models.pedigree.moves.genotypes import inherited, value_of
from qtlppl.models.pedigree.moves.inheritance import LOG_ERROR, LOG_GAP, count_errors, inherit, lay_out
from qtlppl.models.pedigree.moves.likelihood import refresh, whiten_some
from qtlppl.models.pedigree.moves.regression import compute_residual
from qtlppl.models.pedigree.moves.state import Data, State

MOST_SUMMED = 4  # QTL; with more, paths are drawn
_DRAWN_PATHS = 64


class Paths(NamedTuple):
    """Scratch for one member. Column 4k + pair is d for that pair at the kth QTL; the next picks out the member."""

    places: Integers  # (QTL): in the table
    errors: np.ndarray  # (pair, locus)
    steps: Floats  # (QTL + 1, pair, pair): the chance of each pair given that at the QTL before
    columns: Floats  # (column, member of the line)
    whitened: Floats  # (column, effect)
    gram: Floats  # (column, column), under P
    score: Floats  # (column): against the residual
    path: Integers  # (QTL): columns


def empty_paths(state: State) -> Paths:
    slots, width = len(state.order), 4 * len(state.order) + 1
    return Paths(
        places=np.zeros(slots, np.int64),
        errors=np.zeros((4, len(state.table.source)), np.int32),
        steps=np.zeros((slots + 1, 4, 4)),
        columns=np.zeros((width, len(state.trait))),
        whitened=np.zeros((width, len(state.solver.solved))),
        gram=np.zeros((width, width)),
        score=np.zeros(width),
        path=np.zeros(slots, np.int64),
    )


@entry
def log_predictive(rng: np.random.Generator, state: State, data: Data, paths: Paths, out: Floats) -> None:
    """Fill `out`, by member, for those that have the trait."""
    now, model, own, descent = by_reference(state), by_reference(data), by_reference(paths), data.descent
    for slot in state.order[: state.n_qtl[0]]:
        for h in range(len(state.trial)):
            state.allele[slot, h] = inherited(h, state.code[slot], state.allele[slot], model)
    compute_residual(now, model)
    refresh(now.solver, model.background)
    size, found = lay_out(1.0, now, model), 0
    for locus in range(size):
        if state.table.source[locus] < len(state.order):
            paths.places[found], found = locus, found + 1
    for i in range(len(out)):
        if data.background.seen[i]:
            line = descent.line[descent.line_start[i] : descent.line_start[i + 1]]
            _try_pairs(line, size, own, now, model)
            if descent.linked[2 * i]:
                _steps_of_meioses(size, own, now)
            else:
                _steps_of_founder(i, own, now, model)
            _fill_gram(line, own, now, model)
            out[i] = _sum_paths(rng, i, own, now)


@kernel
def _try_pairs(line: Integers, size: int, paths: Paths, state: State, data: Data) -> None:
    """Count the wrong calls that each pair leaves in the line, and find what it adds to their genetic values."""
    table, i = state.table, line[0]
    for pair in range(4):
        fill(table.new_code[2 * i], pair & 1)
        fill(table.new_code[2 * i + 1], pair >> 1)
        fill(paths.errors[pair], 0)
        for place, j in enumerate(line):
            inherit(table.new_allele, table.new_code, 2 * j, size, data)
            inherit(table.new_allele, table.new_code, 2 * j + 1, size, data)
            count_errors(paths.errors[pair], 1, table.new_allele, table.calls, j, size)
            for k, locus in enumerate(paths.places[: state.n_qtl[0]]):
                slot, old, new = table.source[locus], table.allele[:, locus], table.new_allele[:, locus]
                paths.columns[4 * k + pair, place] = value_of(new[2 * j] + new[2 * j + 1], slot, state) - value_of(
                    old[2 * j] + old[2 * j + 1], slot, state
                )
    for j in line:
        for h in range(2 * j, 2 * j + 2):
            for locus in range(size):
                table.new_code[h, locus], table.new_allele[h, locus] = table.code[h, locus], table.allele[h, locus]


@kernel
def _present_pair(i: int, locus: int, state: State) -> int:
    return state.table.code[2 * i, locus] + 2 * state.table.code[2 * i + 1, locus]


@kernel
def _steps_of_founder(i: int, paths: Paths, state: State, data: Data) -> None:
    """An outbred one's alleles depend on their frequency alone, and a pure one's are known."""
    for k, locus in enumerate(paths.places[: state.n_qtl[0]]):
        share = (
            state.frequency[state.table.source[locus]] if len(data.descent.outbred) else state.table.code[2 * i, locus]
        )
        for pair in range(4):
            fill(paths.steps[k, :, pair], (share if pair & 1 else 1 - share) * (share if pair >> 1 else 1 - share))


@kernel
def _steps_of_meioses(size: int, paths: Paths, state: State) -> None:
    """Multiply out the chain between each QTL and the next, and then condition each step on all that follows."""
    numbers, errors, steps, count, k = state.table.numbers, paths.errors, paths.steps, state.n_qtl[0], 0
    for pair in range(4):
        fill(steps[0, pair], 0.25)
    for locus in range(size):
        step = steps[k]
        if locus > 0:
            _recombine(step, 1 / (1 + np.exp(-numbers[LOG_GAP, locus - 1])))
        if k < count and locus == paths.places[k]:
            k += 1
            for pair in range(4):
                fill(steps[k, pair], 0.0)
                steps[k, pair, pair] = 1.0
            continue
        fewest = min(errors[0, locus], errors[1, locus], errors[2, locus], errors[3, locus])
        for pair in range(4):
            extra = errors[pair, locus] - fewest
            _scale(step[:, pair], np.exp(extra * numbers[LOG_ERROR, locus]) if extra else 1.0)
        _rescale(step)
    for k in range(count, -1, -1):
        for pair in range(4):
            total = _sum(steps[k, pair])
            _scale(steps[k, pair], 1 / total)
            if k > 0:
                _scale(steps[k - 1, :, pair], total)
        if k > 0:
            _rescale(steps[k - 1])


@kernel
def _rescale(step: Floats) -> None:
    """Lest a long product underflow."""
    factor = 1 / _sum(step[0])
    for pair in range(4):
        _scale(step[pair], factor)


@kernel
def _sum(by_pair: Floats) -> float:
    return by_pair[0] + by_pair[1] + by_pair[2] + by_pair[3]


@kernel
def _scale(values: Floats, factor: float) -> None:
    for k in range(len(values)):
        values[k] *= factor


@kernel
def _recombine(step: Floats, fraction: float) -> None:
    for row in range(4):
        for one, other in ((0, 1), (2, 3), (0, 2), (1, 3)):
            first, second = step[row, one], step[row, other]
            step[row, one] = (1 - fraction) * first + fraction * second
            step[row, other] = (1 - fraction) * second + fraction * first


@kernel
def _fill_gram(line: Integers, paths: Paths, state: State, data: Data) -> None:
    solver, columns, last = state.solver, paths.columns, 4 * state.n_qtl[0]
    first, stop = data.background.span[line[0], 0], data.background.span[line[0], 1]
    fill(columns[last, : len(line)], 0.0)
    columns[last, 0] = 1.0
    for one in range(last + 1):
        whiten_some(line, columns[one], paths.whitened[one], solver, data.background)
        whitened = paths.whitened[one, first:stop]
        paths.score[one] = -dot(whitened, solver.solved[first:stop])
        for place, j in enumerate(line):
            paths.score[one] += columns[one, place] * solver.precision[j] * solver.residual[j]
        for other in range(one + 1):
            total = -dot(whitened, paths.whitened[other, first:stop])
            for place, j in enumerate(line):
                total += columns[one, place] * solver.precision[j] * columns[other, place]
            paths.gram[one, other] = total


@kernel
def _sum_paths(rng: np.random.Generator, i: int, paths: Paths, state: State) -> float:
    """Over every path, or over some that are drawn. With the present one among those, leaving out stays exact."""
    count, path, gram, score = state.n_qtl[0], paths.path, paths.gram, paths.score
    last, is_summed, of_all, of_others = 4 * count, count <= MOST_SUMMED, -np.inf, -np.inf
    for number in range(4**count if is_summed else _DRAWN_PATHS):
        pair, chance, log_joint, surprise = 0, 1.0, 0.0, score[last]
        for k in range(count):
            step = paths.steps[k, pair]
            if is_summed:
                pair = number >> 2 * k & 3
                chance *= step[pair]
            else:
                pair = _draw_pair(rng, step) if number else _present_pair(i, paths.places[k], state)
            path[k] = column = 4 * k + pair
            log_joint += score[column] - gram[column, column] / 2
            for other in path[:k]:
                log_joint -= gram[column, other]
            surprise -= gram[last, column]
        if chance > 0:
            log_joint += np.log(chance)
            of_all = np.logaddexp(of_all, log_joint)
            of_others = np.logaddexp(of_others, log_joint + surprise**2 / gram[last, last] / 2)
    return of_all - of_others + np.log(gram[last, last] / (2 * np.pi)) / 2


@kernel
def _draw_pair(rng: np.random.Generator, chances: Floats) -> int:
    pair, left = 0, rng.random() - chances[0]
    while pair < 3 and left >= 0:
        pair += 1
        left -= chances[pair]
    return pair
