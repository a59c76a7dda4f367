"""Run steps without `pm.sample`, and weigh draws from the prior by their likelihood."""

import numpy as np
import pymc as pm
from pymc.step_methods import CompoundStep

from tests.statistics import Z


def run_chain(model, steps, draws, seed, between=None, start=()):
    """Draws by variable. `between` may change the data after each."""
    step = CompoundStep(steps)
    for method, rng in zip(steps, np.random.default_rng(seed).spawn(len(steps)), strict=True):
        method.setup_chain(rng, 200, draws) if hasattr(method, "setup_chain") else method.set_rng(rng)
    point, points = model.initial_point(seed) | dict(start), []
    for draw in range(-200, draws):
        if draw == 0:
            step.stop_tuning()
        point, _ = step.step(point)
        if between is not None:
            between(point)
        points.append(point)
    return {name: np.array([point[name] for point in points[200:]]) for name in point}


def natural(drawn):
    """Off the log scale."""
    return {name.removesuffix("_log__"): np.exp(v) if name.endswith("_log__") else v for name, v in drawn.items()}


def prior_draws(model, size, seed=1):
    values = pm.draw(model.free_RVs, size, random_seed=seed)
    return {variable.name: draws for variable, draws in zip(model.free_RVs, values, strict=True)}


def weighted_means(series, log_weights):
    """By importance sampling: each series' mean, and the most that any is off by."""
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    means = {name: weights @ values for name, values in series.items()}
    return means, max(Z * np.sqrt(weights**2 @ (series[name] - mean) ** 2) for name, mean in means.items())
