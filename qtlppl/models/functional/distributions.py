"""The measurements, and the priors of an unstructured covariance, as PyMC distributions."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.distribution import _support_point
from pytensor.tensor.random.op import RandomVariable

from qtlppl.arrays import Floats
from qtlppl.inference.in_numpy import InNumPy
from qtlppl.inference.wishart import inverse_wishart_of_size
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


@_support_point.register(ReferenceRV)
@_support_point.register(CurvesRV)
def _first_parameter(op: Any, variable: Any, rng: Any, size: Any, first: Any, *_: Any) -> Any:
    return first


def add_matrix(name: str, prior: Any, start: Floats, dim: str) -> Any:
    """Add a covariance matrix to the current model."""
    model = pm.modelcontext(None)
    model.add_coord(f"other_{dim}", model.coords[dim])
    if isinstance(prior, str) and (name, prior) == ("covariance", "reference"):
        variable = ReferenceRV().new(start)
    elif (variable := inverse_wishart_of_size(prior, len(start))) is None:
        other = ", or 'reference'" if name == "covariance" else ""
        raise InputError(f"The prior for {name!r} is qp.inverse_wishart(nu, scale) for {len(start)} {dim}s{other}.")
    return model.register_rv(variable, name, dims=(dim, f"other_{dim}"))
