"""The Normal values behind a trait that is binary, censored or tied. The model integrates them out."""

import numpy as np

from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, dot
from qtlppl.models.founders.moves.state import Data, State
from qtlppl.special import draw_truncated_normal


@kernel
def begin_latent(rng: np.random.Generator, state: State, data: Data) -> None:
    """Draw them given the polygenic effect, which makes them independent."""
    latent, noise, spread = state.latent, state.work.partial, np.sqrt(state.variances[0])
    for j in range(len(noise) if latent.size[0] else 0):
        noise[j] = state.residual[j] - state.variances[1] * np.sqrt(data.eigenvalues[j]) * state.scores[j]
    for i in latent.who[: latent.size[0]]:
        _redraw(rng, i, dot(data.vectors[i], noise) if len(data.vectors) else noise[i], spread, state, data)


@kernel
def update_latent(rng: np.random.Generator, state: State, data: Data) -> None:
    """Draw each given the others, with the polygenic effect integrated out."""
    latent, residual, weight = state.latent, state.residual, state.weight
    for i in latent.who[: latent.size[0]]:
        precision, score = weight[i], weight[i] * residual[i]
        if len(data.vectors):
            precision, score, vector = 0.0, 0.0, data.vectors[i]
            for j in range(len(vector)):
                precision += weight[j] * vector[j] * vector[j]
                score += weight[j] * vector[j] * residual[j]
        _redraw(rng, i, score / precision, 1 / np.sqrt(precision), state, data)


@kernel
def _redraw(rng: np.random.Generator, i: int, above_mean: float, spread: float, state: State, data: Data) -> None:
    latent = state.latent
    mean = latent.value[i] - above_mean
    value = mean + spread * draw_truncated_normal(
        rng, (latent.lower[i] - mean) / spread, (latent.upper[i] - mean) / spread
    )
    if len(data.vectors):
        add_multiple(state.residual, value - latent.value[i], data.vectors[i])
    else:
        state.residual[i] += value - latent.value[i]
    latent.value[i] = value
