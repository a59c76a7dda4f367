"""The joint models' own PyMC distributions."""

from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import _logprob
from pytensor.tensor.random.op import RandomVariable
from scipy import special, stats

from qtlppl.arrays import Floats, Integers
from qtlppl.inference.in_numpy import InNumPy
from qtlppl.models.joint.responses import Responses
from qtlppl.models.traits.between import log_between


class NormalColumnsRV(InNumPy):
    """Each column is multivariate Normal, with the covariance divided by its weight."""

    name = "normal_columns"
    signature = "(t,n),(t,t),(n)->(t,n)"
    _print_name = ("MvNormal", "\\operatorname{MvNormal}")

    def rng_fn(self, rng: np.random.Generator, mean: Floats, covariance: Floats, weight: Floats, size: Any) -> Floats:
        return mean + np.linalg.cholesky(covariance) @ rng.standard_normal(mean.shape) / np.sqrt(weight)

    def log_density(self, values: Floats, mean: Floats, covariance: Floats, weight: Floats) -> float:
        root = np.linalg.cholesky(covariance)
        white = np.linalg.solve(root, values - mean) * np.sqrt(weight)
        return (stats.norm.logpdf(white) - np.log(np.diag(root))[:, None] + np.log(weight) / 2).sum()


@_support_point.register(NormalColumnsRV)
def _mean(op: Any, variable: Any, rng: Any, size: Any, mean: Any, *_: Any) -> Any:
    return mean


class MeasuredRV(InNumPy):
    """Each measurement is its Normal value plus an error, taken through any warp."""

    name = "measured"
    signature = "(t,n),(r)->(m)"
    _print_name = ("WarpedNormal", "\\operatorname{WarpedNormal}")
    __props__ = (*RandomVariable.__props__, "source")

    def __init__(self, source: Any, **arguments: Any) -> None:
        self.source = source  # the spec, since its responses cannot be hashed
        super().__init__(**arguments)

    @property
    def responses(self) -> Responses:
        return self.source.data.responses

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> tuple[int]:
        return (len(self.responses.measurements),)

    def rng_fn(self, rng: np.random.Generator, normal: Floats, sigma2: Floats, size: Any) -> Floats:
        responses = self.responses
        return responses.forward(rng.normal(normal, np.sqrt(responses.errors(sigma2))))[responses.cells]

    def log_density(self, measurements: Floats, normal: Floats, sigma2: Floats) -> float:
        responses = self.responses.with_measurements(measurements)
        spread = np.sqrt(responses.errors(sigma2))
        lower, upper = (responses.limits() - normal) / spread
        exact = stats.norm.logpdf(lower) - np.log(spread) - responses.log_slopes()
        return np.where(upper > lower, log_between(lower, upper), exact)[responses.cells].sum()


class ScaledSlotsRV(InNumPy):
    """In each slot the entries in use have the prior of `shared_scale`. The rest are 0, and add nothing."""

    name = "scaled_slots"
    signature = "(),(),(s,p,c)->(s,p,c)"
    _print_name = ("SharedScale", "\\operatorname{SharedScale}")

    def rng_fn(self, rng: np.random.Generator, nu: Any, sigma: Any, used: Any, size: Any) -> Floats:
        spreads = sigma * np.sqrt(nu / rng.chisquare(nu, (len(used), 1, 1)))
        return np.where(used, spreads * rng.standard_normal(used.shape), 0.0)

    def log_density(self, values: Floats, nu: Any, sigma: Any, used: Any) -> float:
        count, squares = used.sum(axis=(1, 2)), (used * (values / sigma) ** 2).sum(axis=(1, 2))
        constant = (
            special.gammaln((nu + count) / 2) - special.gammaln(nu / 2) - count / 2 * np.log(np.pi * nu * sigma**2)
        )
        return (constant - (nu + count) / 2 * np.log1p(squares / nu)).sum()


@_support_point.register(ScaledSlotsRV)
def _zeros(op: Any, variable: Any, rng: Any, size: Any, nu: Any, sigma: Any, used: Any) -> Any:
    return pt.zeros_like(used, dtype="float64")


class SubsetRV(RandomVariable):
    """Indicators. Their sum has the given chances of 1, 2, ..., and all subsets of one size are equally likely."""

    name = "subset"
    signature = "(t)->(t)"
    dtype = "int64"
    _print_name = ("Subset", "\\operatorname{Subset}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, chances: Floats, size: Any) -> Integers:
        shape, chances = (() if size is None else tuple(size)), chances.reshape(-1, chances.shape[-1])[0]
        sizes = rng.choice(len(chances), (*shape, 1), p=chances)
        return (rng.random((*shape, len(chances))).argsort(axis=-1) <= sizes).astype(np.int64)


@_logprob.register(SubsetRV)
def _log_chance(op: SubsetRV, values: Any, rng: Any, size: Any, chances: Any, **_: Any) -> Any:
    count, most = values[0].sum(axis=-1), chances.shape[-1]
    subsets = pt.gammaln(most + 1) - pt.gammaln(count + 1) - pt.gammaln(most - count + 1)
    return pt.where(count > 0, pt.log(chances.ravel()[count - 1]) - subsets, -np.inf)


def subset(chances: Floats) -> Any:
    return SubsetRV().make_node(pytensor.shared(np.random.default_rng()), None, chances).default_output()
