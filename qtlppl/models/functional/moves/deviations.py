"""Each individual's own deviation u ~ N(0, G / v) in the curve's parameters, which the other moves never see.

It adds B u to the curve, for fixed slopes B, so the log likelihood is quadratic in it. With score s and information H
at u = 0, u has the posterior precision A = H + v G⁻¹ and the mean A⁻¹ s. Integrating it out adds s A⁻¹ s / 2 to the
log likelihood.
"""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, add_product, fill
from qtlppl.models.functional.moves.state import DEVIATION, Fit, State


@kernel
def invert_roots(state: State) -> None:
    """Fill `roots` with the inverse of A's Cholesky factor."""
    roots, factor, weights = state.work.roots, state.work.loadings, state.weights[DEVIATION]
    for p in range(len(roots)):
        for q in range(p + 1):
            copy_into(factor[p, q], state.work.curvature[p, q])
            add_multiple(factor[p, q], state.precision[p, q], weights)
            for m in range(q):
                subtract_product(factor[p, q], factor[p, m], factor[q, m])
            if q < p:
                _multiply(factor[p, q], roots[q, q])
        diagonal, squares = roots[p, p], factor[p, p]
        for i in range(len(diagonal)):
            diagonal[i] = 1 / np.sqrt(squares[i])
        for q in range(p):
            fill(roots[p, q], 0.0)
            for m in range(q, p):
                subtract_product(roots[p, q], factor[p, m], roots[m, q])
            _multiply(roots[p, q], diagonal)


@kernel
def allow_for_deviations(vectors: Floats, state: State) -> None:
    """After `weigh`: turn Σ⁻¹ r into (Σ + B G Bᵀ / v)⁻¹ r = Σ⁻¹ (r - B A⁻¹ s). It leaves A⁻¹ s in `white`."""
    work, white = state.work, state.work.white
    for p in range(len(white)):
        fill(white[p], 0.0)
        for v in range(len(vectors)):
            add_product(white[p], work.weighted_slopes[p, v], vectors[v])
    for p in range(len(white) - 1, -1, -1):
        _multiply(white[p], work.roots[p, p])
        for q in range(p):
            add_product(white[p], work.roots[p, q], white[q])
    _times_transposed(work.roots, white)
    for v in range(len(vectors)):
        for p in range(len(white)):
            subtract_product(work.weighted[v], work.weighted_slopes[p, v], white[p])


@kernel
def integrate_out(fit: Fit, state: State) -> None:
    """For a basis, whose log likelihood is quadratic in θ too, so that its value at one anchor gives it everywhere.

    It leaves A⁻¹ s in `white`. The score that remains is v G⁻¹ A⁻¹ s.
    """
    roots, white, density = state.work.roots, state.work.white, fit.log_likelihood
    anchor = state.anchor
    copy_into(density, anchor.log_likelihood)
    for p in range(len(white)):
        copy_into(white[p], anchor.theta[p])
        add_multiple(white[p], -1.0, fit.theta[p])
    for p in range(len(white)):
        score, there, back = fit.score[p], anchor.score[p], white[p]
        copy_into(score, there)
        for q in range(len(white)):
            add_product(score, state.work.curvature[p, q], white[q])
        for i in range(len(score)):
            density[i] -= (score[i] + there[i]) * back[i] / 2
    for p in range(len(white)):
        row = white[p]
        fill(row, 0.0)
        for q in range(p + 1):
            add_product(row, roots[p, q], fit.score[q])
        for i in range(len(row)):
            density[i] += row[i] ** 2 / 2
    _times_transposed(roots, white)
    times_prior_precision(fit.score, white, state)


@kernel
def times_prior_precision(target: Floats, vectors: Floats, state: State) -> None:
    """v G⁻¹ × each individual's vector."""
    for p in range(len(vectors)):
        fill(target[p], 0.0)
        for q in range(len(vectors)):
            add_multiple(target[p], state.precision[p, q], vectors[q])
        _multiply(target[p], state.weights[DEVIATION])


@kernel
def draw_deviations(rng: np.random.Generator, state: State) -> None:
    """After `evaluate`: draw them into `white`. How far each lies from its mean is left in `other.theta`."""
    work, noise = state.work, state.other.theta
    for p, i in np.ndindex(noise.shape):
        noise[p, i] = rng.standard_normal()
    _times_transposed(work.roots, noise)
    for p in range(len(noise)):
        add_multiple(work.white[p], 1.0, noise[p])


@kernel
def _times_transposed(roots: Floats, vectors: Floats) -> None:
    for q in range(len(vectors)):
        _multiply(vectors[q], roots[q, q])
        for p in range(q + 1, len(vectors)):
            add_product(vectors[q], roots[p, q], vectors[p])


@kernel
def _multiply(target: Floats, factors: Floats) -> None:
    for i in range(len(target)):
        target[i] *= factors[i]


@kernel
def subtract_product(target: Floats, left: Floats, right: Floats) -> None:
    for i in range(len(target)):
        target[i] -= left[i] * right[i]
