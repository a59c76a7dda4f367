"""The priors that a sceptical reader would ask about. Each is the prior in use, moved in one direction."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from qtlppl.inference.prior_text import UnwritableError, call_of, made
from qtlppl.inference.priors import count_probabilities, some_draws

Rivals = dict[str, dict[str, Any]]

_MOST_COUNTED = 500
# The argument that a distribution's values are in proportion to, and its power.
_SCALES = {
    "Exponential": ("lam", -1),
    "Gamma": ("beta", -1),
    "HalfCauchy": ("beta", 1),
    "HalfNormal": ("sigma", 1),
    "HalfStudentT": ("sigma", 1),
    "InverseGamma": ("beta", 1),
    "inverse_wishart": ("scale", 1),
}


def count_rivals(priors: Mapping[str, Any], key: str, things: str) -> Rivals:
    """A third and twice as many. The ratio to the prior in use falls or rises steadily, so the posterior follows."""
    if key not in priors:
        return {}
    return {f"{how} {things}": {key: _tilted(key, priors[key], by)} for how, by in (("fewer", 1 / 3), ("more", 2))}


def _tilted(key: str, prior: Any, factor: float) -> Any:
    """The chance of each count n is multiplied by a number to the power n."""
    with suppress(UnwritableError):
        name, arguments = call_of(prior)
        if name == "Poisson":
            return pm.Poisson.dist(factor * arguments["mu"])
        if name == "NegativeBinomial":
            return pm.NegativeBinomial.dist(n=arguments["n"], p=1 / (1 + factor * (1 / arguments["p"] - 1)))
    # Another prior may have no such mean, so it is tilted by a set amount.
    chances = np.trim_zeros(count_probabilities(key, prior, _MOST_COUNTED), "b")
    chances = chances[: np.searchsorted(chances.cumsum(), (1 - 1e-9) * chances.sum()) + 1]
    chances = chances * np.sqrt(factor) ** np.arange(len(chances))
    return pm.Categorical.dist(chances / chances.sum())


def scale_rivals(priors: Mapping[str, Any], things: str, powers: Mapping[str, float]) -> Rivals:
    """A quarter and four times as large. The power is 1 for a variance, and ½ for a standard deviation."""
    rivals = {
        f"{how} {things}": {
            key: rival
            for key, power in powers.items()
            if key in priors and (rival := scaled(priors[key], by**power)) is not None
        }
        for how, by in (("smaller", 0.25), ("larger", 4))
    }
    return {name: changes for name, changes in rivals.items() if changes}


def scaled(prior: Any, factor: float) -> Any:
    """The prior of a positive quantity times the factor, or a log-normal like it. None for an improper one."""
    if not isinstance(prior, pt.TensorVariable):
        return None if isinstance(prior, str) else factor * prior
    with suppress(UnwritableError):
        name, arguments = call_of(prior)
        if name in _SCALES:
            key, power = _SCALES[name]
            return made(name, arguments | {key: arguments[key] * factor**power})
    if (draws := some_draws(prior)) is None:
        return None
    logs = np.log(factor * draws[draws > 0])
    return pm.LogNormal.dist(logs.mean(), logs.std())
