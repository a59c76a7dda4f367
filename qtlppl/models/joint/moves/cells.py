"""The Normal values behind the measurements, and the variance between plots."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.matrices import multiply
from qtlppl.compiled.vectors import add_multiple, dot, fill
from qtlppl.inference.conjugate import draw_variance
from qtlppl.models.joint.moves.frame import draw_noise, rotate
from qtlppl.models.joint.moves.state import Data, State
from qtlppl.models.joint.moves.terms import has_background
from qtlppl.special import draw_truncated_normal


@kernel
def update_cells(rng: np.random.Generator, every: bool, state: State, data: Data) -> None:
    """Each given its individual's others. Unless `every`, those that were measured exactly are passed over."""
    work, precision = state.work, state.frame.precision
    draw_noise(rng, state, data)
    noise, changes, pull = work.noise, work.partial, work.columns[:1]
    if has_background(data):
        noise = work.weighted[: len(changes)]
        for i in range(len(data.vectors)):
            for t in range(len(noise)):
                noise[t, i] = dot(data.vectors[i], work.noise[t])
    for t in range(len(noise)):
        multiply(pull, precision[t : t + 1], noise)
        _redraw(rng, t, every, precision[t, t], pull[0], changes[t], state, data)
        add_multiple(noise[t], 1.0, changes[t])
    if has_background(data):
        rotate(work.noise, changes, data)
    for t in range(len(noise)):
        add_multiple(work.residual[t], 1.0, work.noise[t] if has_background(data) else changes[t])
    multiply(state.frame.white, state.frame.whitener, work.residual)


@kernel
def _redraw(
    rng: np.random.Generator,
    t: int,
    every: bool,
    precision: float,
    pull: Floats,
    change: Floats,
    state: State,
    data: Data,
) -> None:
    cells = state.cells
    value, lower, upper, noise, lacking = (
        cells.value[t],
        cells.lower[t],
        cells.upper[t],
        cells.noise[t],
        cells.lacking[t],
    )
    count, squares, weight = cells.within_count[t], cells.within_squares[t], state.frame.weight[0]
    fill(change, 0.0)
    for i in range(len(value)):
        if not (every or upper[i] > lower[i] or lacking[i] > 0):
            continue
        mean, variance = value[i] - pull[i] / precision, 1 / (precision * (1.0 if has_background(data) else weight[i]))
        error, seen = state.sigma2[t] * lacking[i] if lacking[i] > 0 else noise[i], lower[i]
        if error < np.inf:
            if upper[i] > lower[i]:
                spread = np.sqrt(variance + error)
                seen = mean + spread * draw_truncated_normal(
                    rng, (lower[i] - mean) / spread, (upper[i] - mean) / spread
                )
            trust = variance / (variance + error)
            mean, variance = mean + trust * (seen - mean), trust * error
        new = mean + np.sqrt(variance) * rng.standard_normal()
        change[i], value[i] = new - value[i], new
        if lacking[i] > 0:
            count, squares = count + 1, squares + (seen - new) ** 2 / lacking[i]
    if count > 0:
        draw_variance(rng, state.sigma2[t : t + 1], data.priors.sigma2, count, squares)
