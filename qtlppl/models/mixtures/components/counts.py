"""The binomial and the Poisson family."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from pytensor.tensor.random.basic import BetaRV, ExponentialRV, GammaRV
from scipy import stats

from qtlppl.arrays import Floats
from qtlppl.inference.priors import parameters_if
from qtlppl.models.mixtures.components.family import Family
from qtlppl.special import draw_gamma, log_gamma


class Binomial(Family):
    name, observes, has_trials = "binomial", "count", True

    def statistics(self, values: Floats, trials: Floats) -> Floats:
        return np.column_stack([values, trials - values])

    def default_prior(self) -> Any:
        return pm.Beta.dist(1, 1)

    def hyperparameters(self, prior: Any) -> Floats | None:
        return parameters_if(prior, BetaRV)

    def guide(self, draws: Floats) -> Any:
        mean = draws.mean()
        size = (mean * (1 - mean) / draws.var() - 1) / 2
        return pm.Beta.dist(mean * size, (1 - mean) * size)

    def likelihood(self, theta: Any, trials: Any) -> Any:
        return pm.Binomial.dist(trials, theta[:, 0])

    def distribution(self, theta: Floats, trials: Floats) -> Any:
        return stats.binom(trials.astype(int), theta[..., 0])

    @staticmethod
    def log_normaliser(totals: Floats, hyper: Floats) -> float:
        a, b = hyper[0] + totals[0], hyper[1] + totals[1]
        return log_gamma(a) + log_gamma(b) - log_gamma(a + b)

    @staticmethod
    def draw(rng: np.random.Generator, totals: Floats, hyper: Floats, theta: Floats) -> None:
        up, down = draw_gamma(rng, hyper[0] + totals[0]), draw_gamma(rng, hyper[1] + totals[1])
        theta[0] = min(up / (up + down), 1 - 2e-16)

    @staticmethod
    def natural(theta: Floats, hyper: Floats, eta: Floats) -> None:
        eta[0], eta[1] = math.log(theta[0]), math.log1p(-theta[0])


class Poisson(Family):
    name, observes = "poisson", "count"

    def __init__(self, values: Floats, categories: Sequence[str] = ()) -> None:
        self.typical = values.mean() if values.any() else 1.0

    def statistics(self, values: Floats, trials: Floats) -> Floats:
        return np.column_stack([values, np.ones(len(values))])

    def default_prior(self) -> Any:
        return pm.Gamma.dist(1, 1 / self.typical)

    def hyperparameters(self, prior: Any) -> Floats | None:
        if (scale := parameters_if(prior, ExponentialRV)) is not None:
            return np.array([1, 1 / scale[0]])
        found = parameters_if(prior, GammaRV)
        return None if found is None else np.array([found[0], 1 / found[1]])

    def guide(self, draws: Floats) -> Any:
        low, high = np.quantile(np.log(draws), [0.16, 0.84])
        shape = max(2 / (high - low) ** 2, 0.2)
        return pm.Gamma.dist(shape, shape / np.exp(0.25 * low + 0.75 * high))

    def likelihood(self, theta: Any, trials: Any) -> Any:
        return pm.Poisson.dist(theta[:, 0])

    def distribution(self, theta: Floats, trials: Floats) -> Any:
        return stats.poisson(theta[..., 0])

    @staticmethod
    def log_normaliser(totals: Floats, hyper: Floats) -> float:
        shape = hyper[0] + totals[0]
        return log_gamma(shape) - shape * math.log(hyper[1] + totals[1])

    @staticmethod
    def draw(rng: np.random.Generator, totals: Floats, hyper: Floats, theta: Floats) -> None:
        theta[0] = draw_gamma(rng, hyper[0] + totals[0]) / (hyper[1] + totals[1])

    @staticmethod
    def natural(theta: Floats, hyper: Floats, eta: Floats) -> None:
        eta[0], eta[1] = math.log(theta[0]), -theta[0]
