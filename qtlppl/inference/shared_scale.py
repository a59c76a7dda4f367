"""The default prior of a QTL that has several effects."""

from numbers import Real
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.logprob.abstract import _logprob
from pytensor.tensor.random.op import RandomVariable

from qtlppl.arrays import Floats
from qtlppl.inference.priors import Distribution
from qtlppl.messages import InputError


class SharedScaleRV(RandomVariable):
    """A multivariate Student-t around 0, with a diagonal scale."""

    name = "shared_scale"
    signature = "(),(f)->(f)"
    dtype = "float64"
    _print_name = ("SharedScale", "\\operatorname{SharedScale}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, nu: Any, sigma: Any, size: Any) -> Floats:
        shape = np.shape(sigma)[:-1] if size is None else tuple(size)
        spread = np.sqrt(nu / rng.chisquare(nu, shape))
        return sigma * np.expand_dims(spread, -1) * rng.standard_normal((*shape, np.shape(sigma)[-1]))


@_logprob.register(SharedScaleRV)
def _log_density(op: SharedScaleRV, values: Any, rng: Any, size: Any, nu: Any, sigma: Any, **_: Any) -> Any:
    count, squares = sigma.shape[-1], ((values[0] / sigma) ** 2).sum(axis=-1)
    constant = pt.gammaln((nu + count) / 2) - pt.gammaln(nu / 2) - count / 2 * pt.log(np.pi * nu)
    return constant - pt.log(sigma).sum(axis=-1) - (nu + count) / 2 * pt.log1p(squares / nu)


@_support_point.register(SharedScaleRV)
def _start(op: SharedScaleRV, variable: Any, rng: Any, size: Any, nu: Any, sigma: Any) -> Any:
    return pt.zeros_like(sigma) if rv_size_is_none(size) else pt.zeros((*size, sigma.shape[-1]))


def shared_scale(nu: float, sigma: Any) -> Distribution:
    """A prior for a QTL's several effects, such as "founder_effect": Normal around 0, with a scale that they share.

    Each QTL has a scale of its own, so a large one is shrunk little, and a founder that few individuals carry is shrunk
    toward the others. The square of the scale has a scaled inverse chi-square prior.

    Parameters
    ----------
    nu
        The degrees of freedom. The fewer, the more the QTL differ in size.
    sigma
        The typical scale, in the units of the effects: one number, or one for each founder.

    Returns
    -------
    Distribution
        For `priors=`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> larger = {"founder_effect": qp.shared_scale(4, 10)}
    >>> model = qp.multiple_qtl(qp.example_multiparent(), "glucose", priors=larger)
    """
    scales = np.atleast_1d(np.asarray(sigma, dtype=float))
    if not (
        isinstance(nu, Real)
        and 0 < float(nu) < np.inf
        and scales.ndim == 1
        and (scales > 0).all()
        and np.isfinite(scales).all()
    ):
        raise InputError(f"nu and sigma must be positive numbers, not {nu!r} and {sigma!r}.")
    rng = pytensor.shared(np.random.default_rng())
    return SharedScaleRV().make_node(rng, None, np.float64(nu), scales).default_output()
