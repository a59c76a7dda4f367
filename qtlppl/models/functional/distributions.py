"""The measurements, and the priors of an unstructured covariance, as PyMC distributions."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.distribution import _support_point
from pytensor.tensor.random.op import RandomVariable
from scipy import stats

from qtlppl.arrays import Floats
from qtlppl.inference.in_numpy import InNumPy
from qtlppl.inference.priors import Distribution, evaluate
from qtlppl.messages import InputError
from qtlppl.models.functional.covariance import Covariance


class CurvesRV(InNumPy):
    """All measurements, each individual's multivariate Normal about its curve, given its weights."""

    name = "curves"
    _print_name = ("MvNormal", "\\operatorname{MvNormal}")
    __props__ = (*RandomVariable.__props__, "covariance")

    def __init__(self, covariance: Covariance, **arguments: Any) -> None:
        self.covariance = covariance
        shapes = ["(t,t)" if name.endswith("covariance") else "()" for name in covariance.variables]
        signature = f"(m),{','.join(shapes + ['(n)'] * len(covariance.weights))}->(m)"
        super().__init__(**{"signature": signature} | arguments)

    def rng_fn(self, rng: np.random.Generator, mean: Floats, *rest: Any) -> Floats:
        size = len(self.covariance.variables)
        return mean + self.covariance.draw(rng, rest[:size], *rest[size:-1])

    def log_density(self, values: Floats, mean: Floats, *rest: Any) -> float:
        size, residual = len(self.covariance.variables), self.covariance.table(values - mean)
        return self.covariance.whiten(residual, *rest[:size]).given_weights(*rest[size:]).sum()


class InverseWishartRV(InNumPy):
    name = "inverse_wishart"
    signature = "(),(t,t)->(t,t)"
    _print_name = ("InverseWishart", "\\operatorname{InverseWishart}")

    def rng_fn(self, rng: np.random.Generator, nu: Any, scale: Floats, size: Any) -> Floats:
        return stats.invwishart.rvs(float(nu), scale, random_state=rng)

    def log_density(self, value: Floats, nu: Any, scale: Floats) -> float:
        return stats.invwishart.logpdf(value, float(nu), scale)


class ReferenceRV(InNumPy):
    """Yang and Berger's 1 / (|Σ| Π (d_i - d_j)), over the eigenvalues. Its parameter is only where a chain starts."""

    name = "reference"
    signature = "(t,t)->(t,t)"
    _print_name = ("Reference", "\\operatorname{Reference}")

    def rng_fn(self, rng: np.random.Generator, start: Floats, size: Any) -> Floats:
        raise InputError("The reference prior is improper, so nothing can be drawn from it.")

    def log_density(self, value: Floats, start: Floats) -> float:
        eigenvalues = np.linalg.eigvalsh(value)
        return -np.log(eigenvalues).sum() - log_separation(eigenvalues)


def log_separation(eigenvalues: np.ndarray) -> Any:
    """The sum of log |d_i - d_j| over the pairs, along the last axis."""
    first, second = np.triu_indices(eigenvalues.shape[-1], 1)
    return np.log(np.abs(eigenvalues[..., first] - eigenvalues[..., second])).sum(axis=-1)


@_support_point.register(InverseWishartRV)
def _mode(op: Any, variable: Any, rng: Any, size: Any, nu: Any, scale: Any) -> Any:
    return scale / (nu + scale.shape[-1] + 1)


@_support_point.register(ReferenceRV)
@_support_point.register(CurvesRV)
def _first_parameter(op: Any, variable: Any, rng: Any, size: Any, first: Any, *_: Any) -> Any:
    return first


def inverse_wishart(nu: float, scale: Any) -> Distribution:
    """A prior for a covariance matrix of `functional_qtl`. Its mean is scale / (nu - size - 1).

    Examples
    --------
    >>> import numpy as np
    >>> priors = {"covariance": qp.inverse_wishart(12, np.eye(10))}
    >>> growth = qp.example_growth()
    >>> model = qp.functional_qtl(growth, growth.phenotypes, range(1, 11), covariance="unstructured", priors=priors)
    """
    scale = np.asarray(scale, dtype=float)
    symmetric = scale.ndim == 2 and scale.shape == scale.T.shape and np.allclose(scale, scale.T)
    if not (symmetric and np.linalg.eigvalsh(scale)[0] > 0 and nu > len(scale) - 1):
        raise InputError("scale must be a positive definite matrix, and nu more than its size less 1.")
    return InverseWishartRV().new(np.float64(nu), scale)


def parameters_of(prior: Distribution) -> list[Any]:
    return evaluate(list(prior.owner.op.dist_params(prior.owner)))


def add_matrix(name: str, prior: Any, start: Floats, dim: str) -> Any:
    """Add a covariance matrix to the current model."""
    model = pm.modelcontext(None)
    model.add_coord(f"other_{dim}", model.coords[dim])
    if isinstance(prior, str) and (name, prior) == ("covariance", "reference"):
        variable = ReferenceRV().new(start)
    elif (
        isinstance(getattr(getattr(prior, "owner", None), "op", None), InverseWishartRV)
        and parameters_of(prior)[1].shape == start.shape
    ):
        variable = inverse_wishart(*parameters_of(prior))
    else:
        other = ", or 'reference'" if name == "covariance" else ""
        raise InputError(f"The prior for {name!r} is qp.inverse_wishart(nu, scale) for {len(start)} {dim}s{other}.")
    return model.register_rv(variable, name, dims=(dim, f"other_{dim}"))
