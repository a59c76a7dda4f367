"""The covariance of the residuals, the weight of their tails, the polygenic covariance, and the fixed effects."""

import math

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import accept
from qtlppl.compiled.fast_math import vector_log
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.matrices import cholesky, invert_lower, multiply
from qtlppl.compiled.products import cross_products
from qtlppl.compiled.vectors import add_multiple, add_product, dot, fill
from qtlppl.inference.conjugate import draw_coefficients
from qtlppl.inference.densities import log_density, log_variance_density
from qtlppl.models.joint.moves.frame import draw_noise, set_frame
from qtlppl.models.joint.moves.scatter import freedom
from qtlppl.models.joint.moves.state import Data, State
from qtlppl.models.joint.moves.terms import has_background, regress
from qtlppl.special import draw_gamma

_TAIL_STEPS = 6


@kernel
def update_covariances(rng: np.random.Generator, with_tails: bool, state: State, data: Data) -> None:
    work, priors, count = state.work, data.priors, data.design.shape[1]
    scatter, weight = work.squares[0], work.linkage.columns[0]
    draw_noise(rng, state, data)
    copy_into(weight, state.frame.weight[0])
    if has_background(data):
        _update_polygenic_scales(rng, state, data)
        fill(weight, 1.0)
        cross_products(scatter, state.scores, state.scores, weight, work.weighted, True)
        for t in range(len(scatter)):
            scatter[t, t] += 1
        _draw_inverse_wishart(rng, state.polygenic_shape, len(scatter) + 1.0 + count, work.squares)
    elif with_tails:
        _update_tails(rng, state, data)
        copy_into(weight, state.frame.weight[0])
    cross_products(scatter, work.noise, work.noise, weight, work.weighted, True)
    for t in range(len(scatter)):
        add_multiple(scatter[t], 1.0, priors.covariance_scale[t])
    _draw_inverse_wishart(rng, state.covariance, freedom(data), work.squares)
    set_frame(state, data)
    state.scatter.is_stale[0] = False


@kernel
def _draw_inverse_wishart(rng: np.random.Generator, out: Floats, nu: float, squares: Floats) -> None:
    """By Bartlett's decomposition. The scale is the lower half of the first of the squares."""
    bartlett, root, inverse, half = squares[0], squares[1], squares[2], squares[3]
    cholesky(root, squares[0])
    for t in range(len(out)):
        for u in range(t):
            bartlett[t, u] = rng.standard_normal()
        bartlett[t, t] = np.sqrt(2 * draw_gamma(rng, (nu - t) / 2))
    invert_lower(inverse, bartlett)
    for t in range(len(out)):
        for u in range(len(out)):
            half[t, u] = dot(root[t], inverse[u])
        for u in range(t + 1):
            out[t, u] = out[u, t] = dot(half[t], half[u])


@kernel
def _update_polygenic_scales(rng: np.random.Generator, state: State, data: Data) -> None:
    """Given the scores each has a Normal likelihood, which proposes it. Its prior accepts it."""
    work, precision, prior = state.work, state.frame.precision, data.priors.polygenic_scale
    column, eigenvalues = work.columns[0], data.eigenvalues
    for t in range(len(precision)):
        scores, own, pull = state.scores[t], state.polygenic_scale[t : t + 1], 0.0
        for j in range(len(column)):
            column[j] = data.scales[t] * np.sqrt(eigenvalues[j]) * scores[j]
        for u in range(len(precision)):
            pull += precision[t, u] * dot(column, work.noise[u])
        information, old, before = precision[t, t] * dot(column, column), own[0], log_density(prior, own)
        own[0] += pull / information + rng.standard_normal() / np.sqrt(information)
        if own[0] > 0 and accept(rng, log_density(prior, own) - before):
            add_multiple(work.noise[t], old - own[0], column)
        else:
            own[0] = old


@kernel
def _update_tails(rng: np.random.Generator, state: State, data: Data) -> None:
    """Random walks of log nu and of the log of a factor on Σ, with the weights integrated out. Then new weights.

    Σ itself is left as it was, since it is drawn next.
    """
    distances, weight, nu, size = state.work.columns[0], state.frame.weight[0], state.nu, len(state.covariance)
    precision, trace, factor = state.frame.precision, 0.0, 1.0
    fill(distances, 0.0)
    multiply(state.work.partial, precision, state.work.noise)
    for t in range(size):
        add_product(distances, state.work.partial[t], state.work.noise[t])
        trace += dot(precision[t], data.priors.covariance_scale[t])
    current = _log_tails(distances, factor, trace, state, data)
    for step in range(_TAIL_STEPS):
        old, jump, precise = nu[0], rng.standard_normal(), 1 / np.sqrt(len(weight))
        nu[0] *= np.exp(step % 2 * 3 * precise ** rng.random() * jump)  # a large nu is vague, and needs long steps
        rival = factor * np.exp((1 - step % 2) * 2 * precise * jump)
        proposed = _log_tails(distances, rival, trace, state, data)
        if accept(rng, proposed - current):
            current, factor = proposed, rival
        else:
            nu[0] = old
    for i in range(len(weight)):
        weight[i] = 2 * draw_gamma(rng, (nu[0] + size) / 2) / (nu[0] + distances[i] / factor)


@kernel
def _log_tails(distances: Floats, factor: float, trace: float, state: State, data: Data) -> float:
    """The density of those two logarithms."""
    nu, size, count, logs = state.nu[0], len(state.covariance), len(distances), 0.0
    for i in range(count):
        logs += vector_log(1 + distances[i] / (factor * nu))
    total = count * (math.lgamma((nu + size) / 2) - math.lgamma(nu / 2) - size / 2 * np.log(nu * factor))
    total -= (nu + size) / 2 * logs + data.priors.covariance_nu * size / 2 * np.log(factor) + trace / (2 * factor)
    return total + log_variance_density(data.priors.nu, state.nu) + np.log(nu)


@kernel
def update_fixed(rng: np.random.Generator, state: State, data: Data) -> bool:
    work, design, whitener, white = state.work, data.design, state.frame.whitener, state.frame.white
    size, gram, score, before = len(white), work.matrix, work.vector, work.small_vector
    regress(design, white, state)
    precision = state.frame.precision
    for a in range(len(state.fixed)):
        p, t = a // size, a % size
        score[a], before[a] = 0.0, state.fixed[a]
        for axis in range(size):
            score[a] += work.pulls[p, axis] * (whitener if has_background(data) else precision)[axis, t]
        for b in range(a + 1):
            q, u = b // size, b % size
            own = 0.0 if has_background(data) else work.grams[0, p, q] * precision[t, u]
            for axis in range(size if has_background(data) else 0):
                own += work.grams[axis, p, q] * whitener[axis, t] * whitener[axis, u]
            gram[a, b] = gram[b, a] = own
    accepted = draw_coefficients(rng, state.fixed, gram, score, data.priors.fixed, work.sizes, work.regression)
    for p in range(len(design)):
        add_multiple(before[p * size : (p + 1) * size], -1.0, state.fixed[p * size : (p + 1) * size])
        for axis in range(size):
            add_multiple(white[axis], dot(whitener[axis], before[p * size :]), design[p])
    return accepted
