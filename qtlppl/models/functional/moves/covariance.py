"""Update the covariance of the residuals."""

import numpy as np

from qtlppl.compiled.draws import accept
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import fill
from qtlppl.inference.conjugate import draw_normal, draw_variance
from qtlppl.inference.densities import log_density, log_variance_density
from qtlppl.models.functional.moves.deviations import draw_deviations, invert_roots, subtract_product
from qtlppl.models.functional.moves.information import fill_information
from qtlppl.models.functional.moves.likelihood import (
    evaluate,
    evaluate_fully,
    factorise_gaps,
    fill_residuals,
    times_precision,
)
from qtlppl.models.functional.moves.state import AR1, BASIS, ERROR, Data, State, copy_rows

COUNT, NOW, ACROSS, BEFORE, CARRY, FRESH = range(6)  # the rows of `by_gap`


@kernel
def _recursion(state: State, data: Data) -> tuple[float, float]:
    """Fill CARRY and FRESH. Returns the sum of squared innovations, and of their log variances, for sigma2 = 1."""
    table, gaps, dependence = state.work.by_gap, data.schedule.gaps, state.dependence[0]
    squares = logs = 0.0
    log_size = 2 * np.log(max(abs(dependence), 1e-150))
    for g in range(len(gaps)):
        carry = table[CARRY, g] = dependence ** gaps[g] if gaps[g] > 0 else 0.0
        if data.schedule.structure == AR1:
            table[FRESH, g] = 1 - carry * carry
        else:
            table[FRESH, g] = np.expm1(abs(gaps[g]) * log_size) / np.expm1(log_size) if log_size else abs(gaps[g])
        squares += (table[NOW, g] - carry * (2 * table[ACROSS, g] - carry * table[BEFORE, g])) / table[FRESH, g]
        logs += table[COUNT, g] * np.log(table[FRESH, g])
    return squares, logs


@kernel
def spread_recursion(state: State, data: Data) -> None:
    """Give every cell the recursion of its gap, and bring up to date what depends on that."""
    _recursion(state, data)
    work, carries, freshes, variance = state.work, state.work.by_gap[CARRY], state.work.by_gap[FRESH], state.variance[0]
    weights = state.weights[ERROR]
    for v in range(len(work.carry)):
        carry, weight, gap, seen = work.carry[v], work.weight[v], data.schedule.gap_of[v], data.schedule.seen[v]
        for i in range(len(gap)):
            carry[i], weight[i] = carries[gap[i]], seen[i] * weights[i] / (variance * freshes[gap[i]])
    if data.own_curves and data.kind == BASIS:
        copy_rows(state.anchor.theta, state.fit.theta)
        evaluate_fully(state.anchor, state, data)
    if data.own_curves:
        fill_information(state, data)
        invert_roots(state)


@kernel
def draw_errors(rng: np.random.Generator, state: State, data: Data) -> None:
    """Draw any deviations into `white`, and leave in `residual` what they do not explain."""
    work = state.work
    evaluate(state.fit, state, data)
    if not data.own_curves:
        return
    draw_deviations(rng, state)
    if data.kind == BASIS:
        fill_residuals(state.fit.theta, state, data)
    for p, v in np.ndindex(data.own_slopes.shape[:2]):
        subtract_product(work.residual[v], data.own_slopes[p, v], work.white[p])


@kernel
def update_recursion(rng: np.random.Generator, moves: int, state: State, data: Data) -> int:
    """Random walks of the dependence, and then a draw of sigma2. Returns how many walks were accepted.

    Each walk scales sigma2 with the sum of squares Q, so the exponent of the likelihood stays as it is. The ratio is
    that of the priors and of the determinants, times the Jacobian Q' / Q.
    """
    draw_errors(rng, state, data)
    table, residual, priors, weights = state.work.by_gap, state.work.residual, data.priors, state.weights[ERROR]
    for row in range(CARRY):
        fill(table[row], 0.0)
    for v in range(len(residual)):
        now, before, gap, seen = residual[v], residual[max(v - 1, 0)], data.schedule.gap_of[v], data.schedule.seen[v]
        for i in range(len(now)):
            g = gap[i]
            table[COUNT, g] += seen[i]
            table[NOW, g] += weights[i] * now[i] * now[i]
            table[ACROSS, g] += weights[i] * now[i] * before[i]
            table[BEFORE, g] += weights[i] * before[i] * before[i] * seen[i]
    count, total = np.sum(table[COUNT]), np.sum(table[BEFORE])
    scale = np.sqrt(max(1 - np.sum(table[ACROSS]) ** 2 / total / np.sum(table[NOW]), 1e-12) / count)
    squares, logs = _recursion(state, data)
    current, accepted = log_density(priors.dependence, state.dependence) - logs / 2, 0
    for _ in range(moves):
        dependence, variance = state.dependence[0], state.variance[0]
        log_prior = log_variance_density(priors.variance, state.variance)
        state.dependence[0] += 10 * 0.03 ** rng.random() * scale * rng.standard_normal()
        if priors.bounds[0] < state.dependence[0] < priors.bounds[1]:
            new_squares, logs = _recursion(state, data)
            state.variance[0] *= new_squares / squares
            proposed = log_density(priors.dependence, state.dependence) - logs / 2
            log_ratio = log_variance_density(priors.variance, state.variance) - log_prior + proposed - current
            if accept(rng, log_ratio + (1 - count / 2) * np.log(new_squares / squares)):
                current, squares, accepted = proposed, new_squares, accepted + 1
                continue
        state.dependence[0], state.variance[0] = dependence, variance
    draw_variance(rng, state.variance, priors.variance, count, squares)
    spread_recursion(state, data)
    evaluate(state.fit, state, data)
    return accepted


@kernel
def complete_residuals(rng: np.random.Generator, state: State, data: Data) -> None:
    """Under an unstructured covariance: fill `residual`, with the missing ones drawn given the rest."""
    work, residual = state.work, state.work.residual
    fill_residuals(state.fit.theta, state, data)
    times_precision(residual, state)
    for i in range(residual.shape[1]):
        drawn = work.table[: factorise_gaps(i, state, data)]
        draw_normal(rng, work.scatter, drawn)
        for j in range(len(drawn)):
            residual[work.missing[j], i] = drawn[j]
