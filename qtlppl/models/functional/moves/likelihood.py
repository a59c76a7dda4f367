"""Each individual's curve, log likelihood and score. Every loop runs over the individuals, and vectorises."""

import math

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.fast_math import power_of_two, vector_log
from qtlppl.compiled.intrinsics import call_address, copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, add_product, fill
from qtlppl.inference.conjugate import factorise
from qtlppl.models.functional.moves.deviations import allow_for_deviations, integrate_out
from qtlppl.models.functional.moves.state import (
    BASIS,
    DEVIATION,
    ERROR,
    GOMPERTZ,
    LOGISTIC,
    OWN,
    UNSTRUCTURED,
    Data,
    Fit,
    State,
    Work,
)

_PER_LOG_2 = 1 / math.log(2)


@kernel
def evaluate(fit: Fit, state: State, data: Data) -> None:
    """From its θ. It leaves the posterior means of any deviations in `white`."""
    if data.own_curves and data.kind == BASIS:
        integrate_out(fit, state)
    else:
        evaluate_fully(fit, state, data)


@kernel
def fill_residuals(theta: Floats, state: State, data: Data) -> None:
    """It leaves the curve's slopes in the work space too."""
    work, seen = state.work, data.schedule.seen
    if data.kind == BASIS:
        for v in range(len(seen)):
            fill(work.residual[v], 0.0)
            for p in range(len(theta)):
                add_product(work.residual[v], theta[p], work.slopes[p, v])
    elif data.kind == OWN:
        _own_curve(theta, work, data)
    else:
        _growth_curve(theta, work, data)
    for v in range(len(seen)):
        residual, values, counted = work.residual[v], state.values[v], seen[v]
        for i in range(len(residual)):
            residual[i] = values[i] - residual[i] if counted[i] > 0 else 0.0


@kernel
def evaluate_fully(fit: Fit, state: State, data: Data) -> None:
    """From the residuals. The deviations of a basis are held at 0, for `integrate_out` to start from."""
    work, seen, density = state.work, data.schedule.seen, fit.log_likelihood
    fill_residuals(fit.theta, state, data)
    weigh(work.residual, state, data)
    if data.own_curves and data.kind != BASIS:
        allow_for_deviations(work.residual, state)
    fill(density, 0.0)
    for p in range(len(fit.score)):
        fill(fit.score[p], 0.0)
    for v in range(len(seen)):
        add_product(density, work.residual[v], work.weighted[v])
        for p in range(len(fit.score)):
            add_product(fit.score[p], work.slopes[p, v], work.weighted[v])
    for i in range(len(density)):
        density[i] = -0.5 * density[i] if density[i] < np.inf else -np.inf


@kernel
def _exp(x: float) -> float:
    return power_of_two(min(max(x, -300.0), 300.0) * _PER_LOG_2)


@kernel
def _growth_curve(theta: Floats, work: Work, data: Data) -> None:
    """The curve is exp(log_alpha + shape(u)), with u = γ (t - midpoint)."""
    log_alpha, midpoint, kind, logged = theta[0], theta[1], data.kind, data.logged
    alpha, gamma, nu, u, decay = work.rows[0], work.rows[1], work.rows[2], work.rows[3], work.rows[4]
    for row, p in ((0, 0), (1, 2), (2, len(theta) - 1)):
        target, source = work.rows[row], theta[p]
        for i in range(len(target)):
            target[i] = _exp(source[i])
    for v in range(len(work.residual)):
        times, curve = data.schedule.times[v], work.residual[v]
        by_alpha, by_midpoint, by_gamma = work.slopes[0, v], work.slopes[1, v], work.slopes[2, v]
        by_nu = work.slopes[-1, v]
        for i in range(len(u)):
            u[i] = gamma[i] * (times[i] - midpoint[i])
            decay[i] = _exp(-u[i])
        # Next, `decay` becomes the slope of the shape.
        if kind == LOGISTIC and not logged:
            for i in range(len(u)):
                share = 1 / (1 + decay[i])
                curve[i], decay[i] = alpha[i] * share, decay[i] * share
        else:
            if kind == GOMPERTZ:
                for i in range(len(u)):
                    curve[i] = log_alpha[i] - decay[i]
            else:
                if kind == LOGISTIC:
                    fill(nu, 1.0)
                for i in range(len(u)):
                    x = nu[i] * decay[i]
                    drop = (vector_log(1 + x) if x > 1e-4 else x * (1 - x * (0.5 - x / 3))) / nu[i]
                    curve[i], decay[i] = log_alpha[i] - drop, decay[i] / (1 + x)
                    by_nu[i] = drop - decay[i]
            for i in range(0 if logged else len(u)):
                curve[i] = _exp(curve[i])
        if logged:
            fill(by_alpha, 1.0)
        else:
            copy_into(by_alpha, curve)
        for i in range(len(u) * (len(theta) == 4)):
            by_nu[i] *= by_alpha[i]
        for i in range(len(u)):
            by_midpoint[i] = -by_alpha[i] * decay[i] * gamma[i]
        for i in range(len(u)):
            by_gamma[i] = by_alpha[i] * decay[i] * u[i]


@kernel
def _own_curve(theta: Floats, work: Work, data: Data) -> None:
    """Its slopes are finite differences, which only shape proposals."""
    table, steps, n = work.table, work.rows[0], theta.shape[1]
    for moved in range(-1, len(theta)):
        for p in range(len(theta)):
            copy_into(table[p * n :], theta[p])
        for i in range(n * (moved >= 0)):
            steps[i] = 1e-7 * max(abs(theta[moved, i]), 1e-3)
            table[moved * n + i] += steps[i]
        if call_address(data.address, table) == 0:
            fill(table, np.nan)
        for v in range(len(work.residual)):
            values, curve, slopes = table[v * n : (v + 1) * n], work.residual[v], work.slopes[moved, v]
            if moved < 0:
                copy_into(curve, values)
            for i in range(n * (moved >= 0)):
                slope = (values[i] - curve[i]) / steps[i]
                slopes[i] = slope if abs(slope) < np.inf else 0.0


@kernel
def weigh(vectors: Floats, state: State, data: Data) -> None:
    """Put Σ⁻¹ × each individual's vector, over the visits that it has, into `weighted`."""
    work, visits = state.work, len(vectors)
    if data.schedule.structure == UNSTRUCTURED:
        _weigh_unstructured(vectors, state, data)
        return
    for v in range(visits):
        own, now, before, carry = work.weighted[v], vectors[v], vectors[max(v - 1, 0)], work.carry[v]
        weight = work.weight[v]
        for i in range(len(own)):
            own[i] = (now[i] - carry[i] * before[i]) * weight[i]
        earlier = work.weighted[v - 1]
        for i in range(len(own) * (v > 0)):
            earlier[i] -= carry[i] * own[i]


@kernel
def times_precision(vectors: Floats, state: State) -> None:
    """Into `weighted`, by each individual's unstructured precision over all the visits."""
    weighted, product = state.work.weighted, state.work.rows[4]
    for v in range(len(vectors)):
        fill(weighted[v], 0.0)
        for part in range(1 + (len(state.own_precision) > 0)):
            row = state.precision[v] if part == ERROR else state.own_precision[v]
            fill(product, 0.0)
            for w in range(len(vectors)):
                add_multiple(product, row[w], vectors[w])
            add_product(weighted[v], state.weights[part], product)


@kernel
def _precision_of(i: int, v: int, w: int, state: State) -> float:
    own = state.weights[DEVIATION, i] * state.own_precision[v, w] if len(state.own_precision) else 0.0
    return state.weights[ERROR, i] * state.precision[v, w] + own


@kernel
def _weigh_unstructured(vectors: Floats, state: State, data: Data) -> None:
    """With a gap at its conditional mean, the full precision gives the marginal answer."""
    work, weighted = state.work, state.work.weighted
    times_precision(vectors, state)
    for i in range(vectors.shape[1]):
        gaps = factorise_gaps(i, state, data)
        means = work.table[:gaps]
        for j in range(gaps - 1, -1, -1):
            for k in range(j + 1, gaps):
                means[j] -= work.scatter[k, j] * means[k]
            means[j] /= work.scatter[j, j]
            for v in range(len(vectors)):
                weighted[v, i] += _precision_of(i, work.missing[j], v, state) * means[j]


@kernel
def factorise_gaps(i: int, state: State, data: Data) -> int:
    """Factorise the Normal of one individual's missing residuals, given `weighted` with them at 0. Returns how many.

    The factor lies in `scatter`, the vector in `table`, and their visits in `missing`.
    """
    work, seen, gaps = state.work, data.schedule.seen, 0
    for v in range(len(seen)):
        if seen[v, i] == 0:
            work.missing[gaps], work.table[gaps] = v, -work.weighted[v, i]
            for k in range(gaps + 1):
                work.scatter[gaps, k] = _precision_of(i, v, work.missing[k], state)
            gaps += 1
    if gaps:
        factorise(work.scatter, work.table[:gaps])
    return gaps
