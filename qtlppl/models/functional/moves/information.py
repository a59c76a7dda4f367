"""How much each individual's measurements say about its θ, to Gauss and Newton's approximation."""

import numpy as np

from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, add_product, dot, fill
from qtlppl.models.functional.moves.likelihood import weigh
from qtlppl.models.functional.moves.state import DEVIATION, Data, State, copy_rows


@kernel
def fill_information(state: State, data: Data) -> None:
    """Into `curvature`, from the deviations' fixed slopes, or else from those that `evaluate` left."""
    work = state.work
    slopes = data.own_slopes if data.own_curves else work.slopes
    for p in range(len(work.curvature)):
        weigh(slopes[p], state, data)
        if data.own_curves:
            copy_rows(work.weighted_slopes[p], work.weighted)
        for q in range(p + 1):
            fill(work.curvature[p, q], 0.0)
            for v in range(len(work.weighted)):
                add_product(work.curvature[p, q], slopes[q, v], work.weighted[v])
            copy_into(work.curvature[q, p], work.curvature[p, q])


@kernel
def learn_information(state: State, data: Data) -> None:
    """For the proposals. With deviations integrated out, it is v G⁻¹ - v² G⁻¹ A⁻¹ G⁻¹."""
    work, tuned, design, size = state.work, state.tuned, data.design, len(state.fit.theta)
    own, scaled, roots, weights = work.rows[1], work.rows[2], work.roots, state.weights[DEVIATION]
    if not data.own_curves:
        fill_information(state, data)
    for k, p in np.ndindex(size * data.own_curves, size):
        fill(work.loadings[k, p], 0.0)
        for m in range(k + 1):
            add_multiple(work.loadings[k, p], state.precision[m, p], roots[k, m])
    for p, q in np.ndindex(size, size):
        copy_into(own, work.curvature[p, q])
        if data.own_curves:
            fill(scaled, 0.0)
            for k in range(size):
                add_product(scaled, work.loadings[k, p], work.loadings[k, q])
            for i in range(len(own)):
                own[i] = weights[i] * (state.precision[p, q] - weights[i] * scaled[i])
        tuned.information[p, q] = np.sum(own) / len(own)
        for j in range(len(design)):
            fill(scaled, 0.0)
            add_product(scaled, own, design[j])
            for k in range(len(design)):
                tuned.design_information[j * size + p, k * size + q] = dot(scaled, design[k])
