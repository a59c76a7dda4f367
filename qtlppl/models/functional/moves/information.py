"""How much each individual's measurements say about its θ, to Gauss and Newton's approximation."""

import numpy as np

from qtlppl.jit import add_product, copy_into, dot, fill, kernel
from qtlppl.models.functional.moves.likelihood import weigh
from qtlppl.models.functional.moves.state import Data, State


@kernel
def fill_information(state: State, data: Data) -> None:
    """Into `roots`, from the slopes that `evaluate` left. Those of a basis never change."""
    work = state.work
    for p in range(len(work.roots)):
        weigh(work.slopes[p], state, data)
        for q in range(p + 1):
            fill(work.roots[p, q], 0.0)
            for v in range(len(work.weighted)):
                add_product(work.roots[p, q], work.slopes[q, v], work.weighted[v])
            copy_into(work.roots[q, p], work.roots[p, q])


@kernel
def learn_information(state: State, data: Data) -> None:
    """For the proposals. With deviations integrated out, it is G⁻¹ - G⁻¹ A⁻¹ G⁻¹."""
    work, tuned, design, size = state.work, state.tuned, data.design, len(state.fit.theta)
    own, scaled, roots = work.rows[1], work.rows[2], work.roots
    if not data.own_curves:
        fill_information(state, data)
    for p, q in np.ndindex(size, size):
        copy_into(own, roots[p, q])
        for i in range(len(own) * data.own_curves):
            own[i] = state.precision[p, q]
            for k in range(size):
                left = right = 0.0
                for m in range(k + 1):
                    left, right = (
                        left + roots[k, m, i] * state.precision[m, p],
                        right + roots[k, m, i] * state.precision[m, q],
                    )
                own[i] -= left * right
        tuned.information[p, q] = np.sum(own) / len(own)
        for j in range(len(design)):
            fill(scaled, 0.0)
            add_product(scaled, own, design[j])
            for k in range(len(design)):
                tuned.design_information[j * size + p, k * size + q] = dot(scaled, design[k])
