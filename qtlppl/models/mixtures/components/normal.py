"""The normal family, with independent columns, and its conjugate prior."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import stats

from qtlppl.arrays import Floats
from qtlppl.messages import InputError, warn
from qtlppl.models.mixtures.components.family import Family
from qtlppl.special import draw_gamma, log_gamma


@dataclass(frozen=True, eq=False)
class NormalInverseGamma:
    """The conjugate prior of a normal component: 1/σ² is Gamma(a, rate b), and the mean is Normal(mu, σ²/lam).

    Parameters
    ----------
    mu
        Where the means are expected. It may have a value for each column of the data.
    lam
        How many observations that expectation is worth.
    a, b
        The shape and the rate of the prior on 1/σ². `b` may have a value for each column.

    Examples
    --------
    >>> import qtlppl as qp
    >>> qp.NormalInverseGamma(mu=0, lam=0.01, a=3, b=5)
    NormalInverseGamma(mu=0, lam=0.01, a=3, b=5)
    """

    mu: Any
    lam: float
    a: float
    b: Any

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            shape = "a number, or one for each column" if name in ("mu", "b") else "a number"
            kind = np.asarray(value).dtype.kind
            if kind not in "iuf" or np.ndim(value) > (name in ("mu", "b")) or not np.isfinite(value).all():
                raise InputError(f"In NormalInverseGamma, {name} must be {shape}, not {value!r}.")
            if name != "mu" and not np.all(np.asarray(value) > 0):
                raise InputError(f"In NormalInverseGamma, {name} must be positive, not {value!r}.")

    def __repr__(self) -> str:
        def shown(value: Any) -> str:
            numbers = ", ".join(f"{number:.4g}" for number in np.ravel(value))
            return numbers if np.size(value) == 1 else f"[{numbers}]"

        return f"NormalInverseGamma({', '.join(f'{name}={shown(value)}' for name, value in vars(self).items())})"

    def for_columns(self, count: int) -> tuple[Floats, Floats]:
        """`mu` and `b`."""
        for value in (self.mu, self.b):
            if np.size(value) not in (1, count):
                raise InputError(f"This NormalInverseGamma is for {np.size(value)} columns, and the data have {count}.")
        return np.broadcast_to(self.mu, count).astype(float), np.broadcast_to(self.b, count).astype(float)

    def draws(self, size: int) -> Any:
        """For one column, as a graph: (size, mean and variance)."""
        (mu,), (b,) = self.for_columns(1)
        variance = pm.InverseGamma.dist(self.a, b, shape=size)
        return pt.stack([mu + pm.Normal.dist(shape=size) * pt.sqrt(variance / self.lam), variance], axis=-1)

    def logp(self, theta: Any) -> Any:
        (mu,), (b,), mean, variance = *self.for_columns(1), theta[..., 0], theta[..., 1]
        of_mean = -0.5 * (self.lam * (mean - mu) ** 2 / variance + pt.log(2 * np.pi * variance / self.lam))
        return of_mean + pm.logp(pm.InverseGamma.dist(np.float64(self.a), b), variance)


def base_for_scale(centre: Floats, variance: Floats) -> NormalInverseGamma:
    """A component is expected to have a fifth of the data's variance, and to lie anywhere among them."""
    scale = np.where(variance > 0, variance, np.where(centre != 0, (centre / 100) ** 2, 1))
    return NormalInverseGamma(centre, 0.01, 2, 0.2 * scale)


class Normal(Family):
    """Statistics are taken about the data's centre, which keeps them accurate far from zero.

    totals = (n, Σx by column, Σx² by column);  hyper = (lam, a, then by column mu - centre, b and the centre).
    """

    name, parameters = "normal", ("mean", "variance")

    def __init__(self, values: Floats, categories: Sequence[str] = ()) -> None:
        table = np.zeros((1, 1)) if not len(values) else values.reshape(len(values), -1)
        self.centre, self.reach = table.mean(axis=0), np.ptp(table, axis=0)
        self.variance = table.var(axis=0) * (self.reach > 0)

    def statistics(self, values: Floats, trials: Any = None) -> Floats:
        centred = values.reshape(len(values), len(self.centre)) - self.centre
        return np.column_stack([np.ones(len(values)), centred, centred**2])

    def default_prior(self) -> Any:
        return base_for_scale(self.centre, self.variance)

    def hyperparameters(self, prior: Any) -> Floats | None:
        if not isinstance(prior, NormalInverseGamma):
            return None
        mu, b = prior.for_columns(len(self.centre))
        if (self.reach**2 > 1e12 * b).any():
            warn(
                "The data span a million times a component's prior width, so rounding may blur them. Check for "
                "outliers."
            )
        return np.hstack([prior.lam, prior.a, mu - self.centre, b, self.centre])

    def guide(self, draws: Floats) -> Any:
        (low, centre, high), variance = np.quantile(draws[:, 0], [0.05, 0.5, 0.95]), np.quantile(draws[:, 1], 0.2)
        return NormalInverseGamma(centre, 4 * variance / (high - low) ** 2, 0.7, 0.7 * variance)

    def likelihood(self, theta: Any, trials: Any) -> Any:
        return pm.Normal.dist(theta[:, 0], pt.sqrt(theta[:, 1]))

    def distribution(self, theta: Floats, trials: Floats) -> Any:
        return stats.norm(theta[..., 0], np.sqrt(theta[..., 1]))

    @staticmethod
    def log_normaliser(totals: Floats, hyper: Floats) -> float:
        columns, n = len(totals) // 2, totals[0]
        precision, shape = hyper[0] + n, hyper[1] + n / 2
        share, pull = 1 / max(n, 1), hyper[0] * n / precision
        log_scales, product = 0.0, 1.0
        for j in range(columns):
            mean = totals[1 + j] * share
            scatter = max(totals[1 + columns + j] - totals[1 + j] * mean, 0.0)
            product *= hyper[2 + columns + j] + (scatter + pull * (mean - hyper[2 + j]) ** 2) / 2
            if not 1e-100 < product < 1e100:
                log_scales, product = log_scales + math.log(product), 1.0
        return columns * (log_gamma(shape) - math.log(precision) / 2) - shape * (log_scales + math.log(product))

    @staticmethod
    def draw(rng: np.random.Generator, totals: Floats, hyper: Floats, theta: Floats) -> None:
        columns, n = len(totals) // 2, totals[0]
        precision = hyper[0] + n
        for j in range(columns):
            mean = totals[1 + j] / max(n, 1)
            scatter, gap = max(totals[1 + columns + j] - totals[1 + j] * mean, 0.0), mean - hyper[2 + j]
            scale = hyper[2 + columns + j] + (scatter + hyper[0] * n / precision * gap**2) / 2
            theta[columns + j] = scale / draw_gamma(rng, hyper[1] + n / 2)
            noise = rng.standard_normal() * math.sqrt(theta[columns + j] / precision)
            theta[j] = hyper[2 + 2 * columns + j] + (mean - hyper[0] / precision * gap + noise)

    @staticmethod
    def natural(theta: Floats, hyper: Floats, eta: Floats) -> None:
        columns, eta[0] = len(theta) // 2, 0.0
        for j in range(columns):
            mean, variance = theta[j] - hyper[2 + 2 * columns + j], theta[columns + j]
            eta[0] -= (mean**2 / variance + math.log(variance)) / 2
            eta[1 + j], eta[1 + columns + j] = mean / variance, -0.5 / variance
