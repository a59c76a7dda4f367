"""Each individual's own deviation u ~ N(0, G) in the coefficients of a basis, which the other moves never see.

The log likelihood is quadratic, so its value at one anchor gives it everywhere. With score s and information H at
u = 0, u has the posterior precision A = H + G⁻¹ and the mean A⁻¹ s. Integrating it
out adds s A⁻¹ s / 2 to the log likelihood, and leaves the score G⁻¹ A⁻¹ s.
"""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.inference.conjugate import factorise, solve_lower
from qtlppl.jit import add_multiple, add_product, copy_into, fill, kernel
from qtlppl.models.functional.moves.state import Fit, State


@kernel
def invert_roots(state: State) -> None:
    """Fill `roots` with the inverse of A's Cholesky factor."""
    roots, factor, column = state.work.roots, state.work.factors[0], state.work.vectors[0, : len(state.precision)]
    curvature = state.work.curvature
    for i in range(roots.shape[2]):
        for p in range(len(column)):
            for q in range(p + 1):
                factor[p, q] = curvature[p, q, i] + state.precision[p, q]
        fill(column, 0.0)
        factorise(factor, column)
        for q in range(len(column)):
            fill(column, 0.0)
            column[q] = 1.0
            solve_lower(factor, column)
            for p in range(len(column)):
                roots[p, q, i] = column[p]


@kernel
def integrate_out(fit: Fit, state: State) -> None:
    """It leaves the posterior means of the deviations in `white`."""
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
    for p in range(len(white)):
        fill(fit.score[p], 0.0)
        for q in range(len(white)):
            add_multiple(fit.score[p], state.precision[p, q], white[q])


@kernel
def draw_deviations(rng: np.random.Generator, state: State) -> None:
    """After `evaluate`: draw them into `white`."""
    work, noise = state.work, state.other.theta
    for p, i in np.ndindex(noise.shape):
        noise[p, i] = rng.standard_normal()
    _times_transposed(work.roots, noise)
    for p in range(len(noise)):
        add_multiple(work.white[p], 1.0, noise[p])


@kernel
def _times_transposed(roots: Floats, vectors: Floats) -> None:
    for q in range(len(vectors)):
        row, diagonal = vectors[q], roots[q, q]
        for i in range(len(row)):
            row[i] *= diagonal[i]
        for p in range(q + 1, len(vectors)):
            add_product(row, roots[p, q], vectors[p])
