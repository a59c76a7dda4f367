"""The multinomial family, and the categorical one, which has a single trial."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from pytensor.tensor.random.basic import DirichletRV
from scipy import special, stats

from qtlppl.arrays import Floats
from qtlppl.inference.priors import parameters_if
from qtlppl.models.mixtures.components.family import Family
from qtlppl.special import draw_gamma, log_gamma


class Multinomial(Family):
    name, observes = "multinomial", "counts"

    def __init__(self, values: Floats, categories: Sequence[str] = ()) -> None:
        self.parameters = tuple(categories)

    def statistics(self, values: Floats, trials: Floats) -> Floats:
        return values

    def default_prior(self) -> Any:
        return pm.Dirichlet.dist(np.ones(len(self.parameters)))

    def hyperparameters(self, prior: Any) -> Floats | None:
        return parameters_if(prior, DirichletRV)

    def guide(self, draws: Floats) -> Any:
        mean = draws.mean(axis=0)
        return pm.Dirichlet.dist(mean * (mean * (1 - mean) / draws.var(axis=0) - 1).min() / 2)

    def likelihood(self, theta: Any, trials: Any) -> Any:
        return pm.Multinomial.dist(trials, theta)

    def distribution(self, theta: Floats, trials: Floats) -> Any:
        return _Counts(theta, trials)

    def log_density(self, values: Floats, theta: Floats, trials: Floats) -> Floats:
        ways = special.gammaln(trials + 1) - special.gammaln(values + 1).sum(axis=-1)
        return ways + np.einsum("...c,...c->...", values, np.log(theta))

    def tail(self, values: Floats, theta: Floats, trials: Floats) -> Floats:
        """Of Pearson's statistic, by its χ² approximation."""
        trials = np.maximum(trials, 1)
        pearson = np.einsum("...c,...c->...", values**2, 1 / theta) / trials - trials
        return stats.chi2.cdf(pearson, values.shape[-1] - 1)

    @staticmethod
    def log_normaliser(totals: Floats, hyper: Floats) -> float:
        found, size = 0.0, 0.0
        for c in range(len(hyper)):
            found += log_gamma(hyper[c] + totals[c])
            size += hyper[c] + totals[c]
        return found - log_gamma(size)

    @staticmethod
    def draw(rng: np.random.Generator, totals: Floats, hyper: Floats, theta: Floats) -> None:
        size = 0.0
        for c in range(len(hyper)):
            theta[c] = draw_gamma(rng, hyper[c] + totals[c])
            size += theta[c]
        for c in range(len(hyper)):
            theta[c] /= size

    @staticmethod
    def natural(theta: Floats, hyper: Floats, eta: Floats) -> None:
        for c in range(len(hyper)):
            eta[c] = math.log(theta[c])


class Categorical(Multinomial):
    """An observation is the number of its category."""

    name, observes = "categorical", "label"

    def statistics(self, values: Floats, trials: Floats) -> Floats:
        return np.eye(len(self.parameters))[values.astype(int)]

    def likelihood(self, theta: Any, trials: Any) -> Any:
        return pm.Categorical.dist(theta)

    def distribution(self, theta: Floats, trials: Floats) -> Any:
        return _Labels(theta, trials)

    def log_density(self, values: Floats, theta: Floats, trials: Floats) -> Floats:
        return np.einsum("...c,...c->...", self.statistics(values, trials), np.log(theta))

    def tail(self, values: Floats, theta: Floats, trials: Floats) -> Floats:
        return np.einsum("...c,...c->...", self.statistics(values, trials), theta.cumsum(axis=-1) - theta / 2)


class _Counts:
    """SciPy's multinomial cannot draw with an array of parameters. The mean is that of the first category."""

    def __init__(self, theta: Floats, trials: Floats) -> None:
        self.theta, self.trials = theta, trials

    def mean(self) -> Floats:
        return self.theta[..., 0] * self.trials

    def rvs(self, random_state: np.random.Generator) -> Any:
        return random_state.multinomial(self.trials.astype(int), self.theta)


class _Labels(_Counts):
    def mean(self) -> Floats:
        return self.theta @ np.arange(self.theta.shape[-1]) * self.trials

    def rvs(self, random_state: np.random.Generator) -> Any:
        return random_state.multinomial(1, self.theta).argmax(axis=-1)
