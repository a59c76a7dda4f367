"""Update the departure from the curve that all individuals share."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, dot
from qtlppl.inference.conjugate import draw_coefficients
from qtlppl.models.functional.moves.deviations import allow_for_deviations
from qtlppl.models.functional.moves.likelihood import evaluate, fill_residuals, weigh
from qtlppl.models.functional.moves.state import Data, State


@kernel
def update_departure(rng: np.random.Generator, state: State, data: Data) -> bool:
    """A regression of the residuals on the shapes, with the deviations integrated out."""
    work, shapes, size = state.work, data.shapes, len(data.shapes)
    gram, score, old = work.by_shape[0, :size], work.by_shape[0, size], work.by_shape[0, size + 1]
    fill_residuals(state.fit.theta, state, data)
    for k in range(size):
        weigh(shapes[k], state, data)
        if data.own_curves:
            allow_for_deviations(shapes[k], state)
        score[k] = _sum_of_products(work.weighted, work.residual)
        for other in range(k + 1):
            gram[k, other] = gram[other, k] = _sum_of_products(work.weighted, shapes[other])
    copy_into(old, state.departure)
    accepted = draw_coefficients(
        rng, state.departure, gram, score, data.priors.departure, data.shape_count, work.by_shape[1]
    )
    for k, v in np.ndindex(shapes.shape[:2]):
        add_multiple(state.values[v], old[k] - state.departure[k], shapes[k, v])
    evaluate(state.fit, state, data)
    return accepted


@kernel
def _sum_of_products(left: Floats, right: Floats) -> float:
    total = 0.0
    for v in range(len(left)):
        total += dot(left[v], right[v])
    return total
