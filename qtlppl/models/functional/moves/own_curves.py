"""Update G, the covariance of the deviations, and the dependence of the errors that it competes with."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import accept
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, add_product, dot, fill
from qtlppl.inference.conjugate import factorise, solve_lower
from qtlppl.inference.densities import log_density
from qtlppl.models.functional.moves.covariance import COUNT, FRESH, spread_recursion
from qtlppl.models.functional.moves.deviations import draw_deviations, invert_roots
from qtlppl.models.functional.moves.likelihood import evaluate
from qtlppl.models.functional.moves.reshaping import fill_deviation_scores, reshape_deviations
from qtlppl.models.functional.moves.state import DEVIATION, Data, State, copy_rows

_GIBBS_DRAWS = 3


@kernel
def update_own_curves(rng: np.random.Generator, moves: int, state: State, data: Data) -> int:
    """After `update_recursion`: random walks of the dependence with the deviations integrated out, and draws of G.

    The data know G + D well, where D is the inverse of the average information. So a walk takes from G some fixed
    share of what it adds to D, which has a Jacobian of 1. Returns how many were accepted.
    """
    old, noise, new_noise = state.work.old_covariance, state.work.noise, state.work.new_noise
    _noise(noise, state)
    current, accepted, count = _log_target(state, data), 0, np.sum(state.work.by_gap[COUNT])
    for _ in range(moves):
        dependence, share = state.dependence[0], rng.random()
        copy_rows(old, state.covariance)
        state.dependence[0] += 2.5 * 0.15 ** rng.random() * rng.standard_normal() / np.sqrt(count)
        if data.priors.bounds[0] < state.dependence[0] < data.priors.bounds[1]:
            spread_recursion(state, data)
            _noise(new_noise, state)
            for p in range(len(old)):
                add_multiple(state.covariance[p], share, noise[p])
                add_multiple(state.covariance[p], -share, new_noise[p])
            proposed = _log_target(state, data)
            if accept(rng, proposed - current):
                copy_rows(noise, new_noise)
                current, accepted = proposed, accepted + 1
                continue
        state.dependence[0] = dependence
        copy_rows(state.covariance, old)
        _invert(state.precision, state.covariance, state)
    spread_recursion(state, data)
    for _ in range(_GIBBS_DRAWS):
        evaluate(state.fit, state, data)
        draw_deviations(rng, state)
        fill_deviation_scores(state)
        _draw_precision(rng, state, data)
        reshape_deviations(rng, state, data)
        invert_roots(state)
    _invert(state.covariance, state.precision, state)
    evaluate(state.fit, state, data)
    return accepted


@kernel
def _log_target(state: State, data: Data) -> float:
    """It brings all that depends on G up to date."""
    (nu, scale), table, roots = data.priors.wishart, state.work.by_gap, state.work.roots
    log_determinant = _invert(state.precision, state.covariance, state)
    if np.isnan(log_determinant):
        return -np.inf
    invert_roots(state)
    evaluate(state.fit, state, data)
    total = log_density(data.priors.dependence, state.dependence) + np.sum(state.fit.log_likelihood)
    total -= (roots.shape[2] + nu + len(scale) + 1) / 2 * log_determinant
    for g in range(table.shape[1]):
        total -= table[COUNT, g] * np.log(table[FRESH, g]) / 2
    for p in range(len(scale)):
        total -= dot(scale[p], state.precision[p]) / 2
        for root in roots[p, p]:
            total += np.log(root)
    return total


@kernel
def _noise(target: Floats, state: State) -> None:
    curvature, average = state.work.curvature, state.work.mean_curvature
    for p, q in np.ndindex(target.shape):
        average[p, q] = np.sum(curvature[p, q]) / curvature.shape[2]
    _invert(target, average, state)


@kernel
def _draw_precision(rng: np.random.Generator, state: State, data: Data) -> None:
    """G⁻¹ given the deviations is Wishart, by Bartlett's decomposition."""
    (nu, scale), deviations, weighted = data.priors.wishart, state.work.white, state.work.rows[0]
    factor, half, size = state.work.root, state.work.half, len(scale)
    for p in range(size):
        fill(weighted, 0.0)
        add_product(weighted, state.weights[DEVIATION], deviations[p])
        for q in range(size):
            factor[p, q] = scale[p, q] + dot(weighted, deviations[q])
    factorise(factor, half[0])
    for k in range(size):
        row = half[k]
        for p in range(size):
            row[p] = rng.standard_normal() if p > k else 0.0
        row[k] = np.sqrt(2 * rng.standard_gamma((nu + deviations.shape[1] - k) / 2))
        for p in range(size - 1, -1, -1):
            row[p] /= factor[p, p]
            add_multiple(row[:p], -row[p], factor[p])
    for p in range(size):
        fill(state.precision[p], 0.0)
        for k in range(size):
            add_multiple(state.precision[p], half[k, p], half[k])


@kernel
def _invert(target: Floats, source: Floats, state: State) -> float:
    """Returns the log determinant of the source, or NaN if it is not positive definite."""
    factor, half, total = state.work.root, state.work.half, 0.0
    copy_rows(factor, source)
    if not factorise(factor, half[0]):
        return np.nan
    for p in range(len(source)):
        fill(half[p], 0.0)
        half[p, p], total = 1.0, total + 2 * np.log(factor[p, p])
        solve_lower(factor, half[p])
        for q in range(p + 1):
            target[p, q] = target[q, p] = dot(half[p], half[q])
    return total
