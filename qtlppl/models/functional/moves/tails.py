"""Update the weights that give the residuals their heavy tails, and the errors' degrees of freedom ν.

A part of the residual with m dimensions, a squared Mahalanobis distance d and a Gamma(ν / 2, ν / 2) weight is
multivariate t. With the weights integrated out, log ν and the log of a factor c on the errors' covariance take random
walks, whose target is the t densities at d / c, times c^(-m / 2), the priors and the Jacobian ν c. Each weight is then
drawn from Gamma((ν + m) / 2, (ν + d) / 2).
"""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import accept
from qtlppl.compiled.fast_math import vector_log
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, add_product, dot, fill
from qtlppl.inference.densities import VariancePrior, log_variance_density
from qtlppl.models.functional.moves.covariance import complete_residuals, draw_errors
from qtlppl.models.functional.moves.likelihood import weigh
from qtlppl.models.functional.moves.state import DEVIATION, ERROR, UNSTRUCTURED, Data, State
from qtlppl.special import draw_gamma, log_gamma


@kernel
def update_tails(rng: np.random.Generator, moves: int, state: State, data: Data) -> int:
    """Returns how many walks were accepted. The caller brings up to date what depends on the weights."""
    squares, unstructured = state.work.squares, data.schedule.structure == UNSTRUCTURED
    if unstructured:
        prior = _measure_unstructured(rng, state, data)
    else:
        prior = VariancePrior(data.priors.variance.shape, data.priors.variance.scale, data.priors.variance.address)
        _measure(rng, state, data)
    start, count, accepted = state.variance[0], squares.shape[1], 0
    current = _log_target(start, prior, state, data)
    for move in range(moves):
        nu, variance = state.nu[0], state.variance[0]
        if move % 2 == 0:
            state.nu[0] *= np.exp(3 * 5 ** rng.random() * rng.standard_normal() / np.sqrt(count))
        else:
            spread = np.sqrt(2 / (count * nu) + 2 / np.sum(data.sizes))
            state.variance[0] *= np.exp(2.4 * spread * rng.standard_normal())
        proposed = _log_target(start, prior, state, data)
        if accept(rng, proposed - current):
            current, accepted = proposed, accepted + 1
        else:
            state.nu[0], state.variance[0] = nu, variance
    factor = state.variance[0] / start
    for part in range(len(data.sizes)):
        nu = state.nu[0] if part == ERROR else data.priors.deviation_nu
        scale = factor if unstructured or part == ERROR else 1.0
        for i in range(count):
            state.weights[part, i] = (
                2 * draw_gamma(rng, (nu + data.sizes[part, i]) / 2) / (nu + squares[part, i] / scale)
            )
    if unstructured:
        _scale(state.covariance, factor)
        _scale(state.precision, 1 / factor)
        _scale(state.own_precision, 1 / factor)
    return accepted


@kernel
def _measure(rng: np.random.Generator, state: State, data: Data) -> None:
    """Fill `squares`, with the deviations drawn."""
    work, squares = state.work, state.work.squares[ERROR]
    draw_errors(rng, state, data)
    weigh(work.residual, state, data)
    fill(squares, 0.0)
    for v in range(len(work.residual)):
        add_product(squares, work.residual[v], work.weighted[v])
    for i in range(len(squares)):
        squares[i] /= state.weights[ERROR, i]
    if data.own_curves:
        _quadratic_forms(work.squares[DEVIATION], state.precision, work.white, work.rows[0])


@kernel
def _measure_unstructured(rng: np.random.Generator, state: State, data: Data) -> VariancePrior:
    """Fill `squares`, with the gaps drawn. Returns the prior of c, which `variance` holds. It scales both parts."""
    work, (nu, scale), trace = state.work, data.priors.wishart, 0.0
    complete_residuals(rng, state, data)
    for part in range(len(data.sizes)):
        precision = state.precision if part == ERROR else state.own_precision
        _quadratic_forms(work.squares[part], precision, work.residual, work.rows[0])
        for v in range(len(scale)):
            trace += dot(scale[v], precision[v])
    state.variance[0] = 1.0
    return VariancePrior(nu * len(scale) / 2, trace / 2, 0)


@kernel
def _log_target(start: float, prior: VariancePrior, state: State, data: Data) -> float:
    squares, factor = state.work.squares, state.variance[0] / start
    total = log_variance_density(data.priors.nu, state.nu) + log_variance_density(prior, state.variance)
    total += np.log(state.nu[0] * factor) + _log_t(squares[ERROR], data.sizes[ERROR], state.nu[0], factor)
    if len(state.own_precision):
        total += _log_t(squares[DEVIATION], data.sizes[DEVIATION], data.priors.deviation_nu, factor)
    return total


@kernel
def _log_t(squares: Floats, sizes: Floats, nu: float, factor: float) -> float:
    total, constant = -len(sizes) * log_gamma(nu / 2), 0.0
    for i in range(len(sizes)):
        if i == 0 or sizes[i] != sizes[i - 1]:
            constant = log_gamma((nu + sizes[i]) / 2) - sizes[i] / 2 * np.log(nu * factor)
        total += constant
    for i in range(len(sizes)):
        total -= (nu + sizes[i]) / 2 * vector_log(1 + squares[i] / (nu * factor))
    return total


@kernel
def _quadratic_forms(target: Floats, matrix: Floats, vectors: Floats, product: Floats) -> None:
    fill(target, 0.0)
    for j in range(len(vectors)):
        fill(product, 0.0)
        for k in range(len(vectors)):
            add_multiple(product, matrix[j, k], vectors[k])
        add_product(target, product, vectors[j])


@kernel
def _scale(matrix: Floats, factor: float) -> None:
    for j, k in np.ndindex(matrix.shape):
        matrix[j, k] *= factor
