"""The trait's likelihood, with the polygenic effects integrated out through sparse mixed model equations.

With R the members' own precisions and L L' = Z'RZ + the effects' prior precision, V⁻¹ = R - RZ (L L')⁻¹ Z'R.
"""

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.draws import accept
from qtlppl.compiled.fast_math import vector_log
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, dot, fill
from qtlppl.models.pedigree.moves.state import Background, Solver


@kernel
def factorise(solver: Solver, background: Background) -> float:
    """For the present variances. Returns log |V|, but for a constant."""
    factor, precision, seen, own = solver.factor, solver.precision, background.seen, background.own
    sigma2, additive, dominance = solver.variances[0], solver.variances[1] ** 2, solver.variances[2] ** 2
    total = 0.0
    for i in range(len(seen)):
        variance = sigma2 + additive * own[0, i] + dominance * own[1, i]
        precision[i] = seen[i] / variance
        total += seen[i] * vector_log(variance)
    fill(factor, 0.0)
    for kind, variance in enumerate((additive, dominance)):
        if background.counts[kind]:
            add_multiple(factor, 1 / variance, background.inverse[kind])
            total += background.counts[kind] * np.log(variance)
    weight, pair = background.weight, background.pair
    for i in range(len(seen)):
        for a in range(weight.shape[1]):
            for b in range(a + 1):
                factor[pair[i, a, b]] += precision[i] * weight[i, a] * weight[i, b]
    start, row = background.column_start, background.row
    for j in range(len(start) - 1):
        total += np.log(factor[start[j]])
        root = np.sqrt(factor[start[j]])
        for e in range(start[j], start[j + 1]):
            factor[e] /= root
        for e in range(start[j] + 1, start[j + 1]):
            # The rest of this column's rows are among those of the column that it updates.
            target = start[row[e]]
            for other in range(e, start[j + 1]):
                while row[target] != row[other]:
                    target += 1
                factor[target] -= factor[e] * factor[other]
    return total


@kernel
def _forward(values: Floats, first: int, stop: int, solver: Solver, background: Background) -> None:
    start, row, factor = background.column_start, background.row, solver.factor
    for j in range(first, stop):
        if values[j] != 0:
            values[j] /= factor[start[j]]
            for e in range(start[j] + 1, start[j + 1]):
                values[row[e]] -= factor[e] * values[j]


@kernel
def whiten(values: Floats, out: Floats, solver: Solver, background: Background) -> None:
    """L⁻¹ Z'R values."""
    effect, weight, precision = background.effect, background.weight, solver.precision
    fill(out, 0.0)
    for i in range(len(effect) if len(out) else 0):
        if precision[i] > 0:
            for a in range(effect.shape[1]):
                out[np.uint64(effect[i, a])] += weight[i, a] * precision[i] * values[i]
    _forward(out, 0, len(out), solver, background)


@kernel
def whiten_some(members: Integers, values: Floats, out: Floats, solver: Solver, background: Background) -> None:
    """Likewise, of values for some members of one family. It fills that family's part of `out`."""
    effect, weight, precision = background.effect, background.weight, solver.precision
    first, stop = background.span[members[0], 0], background.span[members[0], 1]
    fill(out[first:stop], 0.0)
    for k, i in enumerate(members):
        for a in range(effect.shape[1] if values[k] != 0 and precision[i] > 0 else 0):
            out[effect[i, a]] += weight[i, a] * precision[i] * values[k]
    _forward(out, first, stop, solver, background)


@kernel
def times_precision(values: Floats, out: Floats, solver: Solver, background: Background) -> None:
    """V⁻¹ values."""
    start, row, factor, effects = background.column_start, background.row, solver.factor, solver.work[0]
    whiten(values, effects, solver, background)
    for j in range(len(effects) - 1, -1, -1):
        for e in range(start[j] + 1, start[j + 1]):
            effects[j] -= factor[e] * effects[row[e]]
        effects[j] /= factor[start[j]]
    effect, weight, precision = background.effect, background.weight, solver.precision
    for i in range(len(out)):
        left = values[i]
        for a in range(effect.shape[1]):
            left -= weight[i, a] * effects[np.uint64(effect[i, a])]
        out[i] = precision[i] * left


@kernel
def weighted_dot(left: Floats, right: Floats, weights: Floats) -> float:
    total = 0.0
    for i in range(len(weights)):
        total += left[i] * right[i] * weights[i]
    return total


@kernel
def log_likelihood(solver: Solver, background: Background) -> float:
    """Without the determinant. It brings `solved` up to date."""
    whiten(solver.residual, solver.solved, solver, background)
    return (dot(solver.solved, solver.solved) - weighted_dot(solver.residual, solver.residual, solver.precision)) / 2


@kernel
def refresh(solver: Solver, background: Background) -> None:
    """After the variances have changed."""
    factorise(solver, background)
    weights = solver.mean_weight
    times_precision(background.seen, weights, solver, background)
    total = dot(weights, background.seen)
    for i in range(len(weights)):
        weights[i] /= total
    log_likelihood(solver, background)


@kernel
def try_change(
    rng: np.random.Generator, members: Integers, change: Floats, solver: Solver, background: Background
) -> bool:
    """Add to the genetic values of some members of one family, with the ratio of the likelihoods."""
    log_ratio, matters = 0.0, False
    for k, i in enumerate(members):
        log_ratio += solver.precision[i] * change[k] * (solver.residual[i] - change[k] / 2)
        matters |= solver.precision[i] * change[k] != 0
    if matters:
        whiten_some(members, change, solver.work[0], solver, background)
        first, stop = background.span[members[0], 0], background.span[members[0], 1]
        shift, solved = solver.work[0, first:stop], solver.solved[first:stop]
        if not accept(rng, log_ratio + dot(shift, shift) / 2 - dot(shift, solved)):
            return False
        add_multiple(solved, -1.0, shift)
    for k, i in enumerate(members):
        solver.residual[i] -= change[k]
    return True
