"""The axes along which the residuals are independent, and the polygenic scores that they integrate out.

The polygenic effect on a response is its scale × `polygenic_scale` × its scores, whose covariance is `polygenic_shape`.
"""

import numpy as np

from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_int, kernel
from qtlppl.compiled.matrices import cholesky, invert, invert_lower, make_rows_orthogonal, multiply
from qtlppl.compiled.vectors import add_multiple, dot, fill
from qtlppl.models.joint.moves.state import Data, State
from qtlppl.models.joint.moves.terms import add_qtl, has_background


@kernel
def begin(state: State, data: Data) -> None:
    """The frame and the white residual, from the variables."""
    residual, values, design = state.work.residual, state.cells.value, data.design
    if has_background(data):
        rotate(residual, values, data)
    for t in range(len(residual)):
        if not has_background(data):
            copy_into(residual[t], values[t])
        for p in range(len(design)):
            add_multiple(residual[t], -state.fixed[p * len(residual) + t], design[p])
    set_frame(state, data)
    for slot in range(state.n_qtl[0]):
        add_qtl(state.frame.white, -1.0, as_int(0), slot, state, data)


@kernel
def rotate(out: np.ndarray, values: np.ndarray, data: Data) -> None:
    """From individuals to components, in one pass over the eigenvectors."""
    vectors = data.vectors
    for t in range(len(out)):
        fill(out[t], 0.0)
    for i in range(len(vectors)):
        for t in range(len(out)):
            add_multiple(out[t], values[t, i], vectors[i])


@kernel
def set_frame(state: State, data: Data) -> None:
    """From the covariances, and `work.residual`."""
    frame = state.frame
    invert(frame.precision, state.covariance, 1.0)
    if has_background(data):
        cholesky(frame.colourer, state.covariance)
        invert_lower(frame.whitener, frame.colourer)
        _turn_to_the_background(state, data)
    multiply(frame.white, frame.whitener, state.work.residual)


@kernel
def _turn_to_the_background(state: State, data: Data) -> None:
    frame, root, scaled, turned = state.frame, state.work.squares[0], state.work.squares[1], state.work.squares[2]
    size, eigenvalues = len(root), data.eigenvalues
    cholesky(root, state.polygenic_shape)
    for t in range(size):
        fill(scaled[t], 0.0)
        add_multiple(scaled[t], data.scales[t] * state.polygenic_scale[t], root[t])
    multiply(turned, frame.whitener, scaled)
    make_rows_orthogonal(turned, frame.whitener)
    for axis in range(size):
        background = frame.background[axis] = dot(turned[axis], turned[axis])
        for t in range(size):
            frame.loadings[t, axis] = dot(root[t], turned[axis]) / np.sqrt(background)
            frame.colourer[t, axis] = dot(state.covariance[t], frame.whitener[axis])
        weight = frame.weight[axis]
        for j in range(len(weight)):
            weight[j] = 1 / (1 + background * eigenvalues[j])
        patterns, products = frame.patterns, frame.products[axis]
        for j in range(len(patterns)):
            patterns[j, axis] = dot(data.layout.patterns[j], frame.whitener[axis])
            for k in range(j + 1):
                products[j, k] = products[k, j] = patterns[j, axis] * patterns[k, axis]


@kernel
def draw_noise(rng: np.random.Generator, state: State, data: Data) -> None:
    """Fill `work.residual`, draw any polygenic scores, and leave in `work.noise` what they do not explain."""
    frame, work, eigenvalues = state.frame, state.work, data.eigenvalues
    multiply(work.residual, frame.colourer, frame.white)
    if has_background(data):
        for axis in range(len(frame.white)):
            standard, white, weight = work.noise[axis], frame.white[axis], frame.weight[axis]
            for j in range(len(white)):
                standard[j] = rng.standard_normal()
            background = frame.background[axis]
            for j in range(len(white)):
                mean = np.sqrt(background * eigenvalues[j]) * weight[j] * white[j]
                standard[j] = mean + np.sqrt(weight[j]) * standard[j]
        multiply(state.scores, frame.loadings, work.noise)
    for t in range(len(work.noise)):
        noise, scores, scale = work.noise[t], state.scores[t], data.scales[t] * state.polygenic_scale[t]
        copy_into(noise, work.residual[t])
        for j in range(len(noise) if has_background(data) else 0):
            noise[j] -= scale * np.sqrt(eigenvalues[j]) * scores[j]
