"""The inverse Wishart prior of a covariance matrix."""

from typing import Any

import numpy as np
from pymc.distributions.distribution import _support_point
from scipy import stats

from qtlppl.arrays import Floats
from qtlppl.inference.in_numpy import InNumPy
from qtlppl.inference.priors import Distribution, evaluate
from qtlppl.messages import InputError


class InverseWishartRV(InNumPy):
    name = "inverse_wishart"
    signature = "(),(t,t)->(t,t)"
    _print_name = ("InverseWishart", "\\operatorname{InverseWishart}")

    def rng_fn(self, rng: np.random.Generator, nu: Any, scale: Floats, size: Any) -> Floats:
        return stats.invwishart.rvs(float(nu), scale, random_state=rng)

    def log_density(self, value: Floats, nu: Any, scale: Floats) -> float:
        return stats.invwishart.logpdf(value, float(nu), scale)


@_support_point.register(InverseWishartRV)
def _mode(op: Any, variable: Any, rng: Any, size: Any, nu: Any, scale: Any) -> Any:
    return scale / (nu + scale.shape[-1] + 1)


def inverse_wishart(nu: float, scale: Any) -> Distribution:
    """A prior for a covariance matrix, between times, traits or environments. Its mean is scale / (nu - size - 1).

    Parameters
    ----------
    nu
        The degrees of freedom, which must exceed the matrix's size less 1. The more, the tighter the prior.
    scale
        A positive definite matrix, in the squared units of the measurements.

    Returns
    -------
    Distribution
        For `priors=`.

    Examples
    --------
    >>> import numpy as np
    >>> import qtlppl as qp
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


def inverse_wishart_of_size(prior: Any, size: int) -> Distribution | None:
    """A copy of the prior, if it is one."""
    if not isinstance(getattr(getattr(prior, "owner", None), "op", None), InverseWishartRV):
        return None
    nu, scale = parameters_of(prior)
    return inverse_wishart(nu, scale) if len(scale) == size else None
