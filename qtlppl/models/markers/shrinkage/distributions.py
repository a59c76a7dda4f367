"""The priors of a marker's variance, and its effect in units of its own standard deviation."""

from numbers import Real
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point, support_point
from pymc.distributions.shape_utils import change_dist_size, rv_size_is_none
from pymc.logprob.abstract import _logprob
from pytensor.tensor.random.basic import ExponentialRV, GammaRV, InvGammaRV, NormalRV
from pytensor.tensor.random.op import RandomVariable

from qtlppl.arrays import Floats
from qtlppl.inference.priors import Distribution, evaluate, positive_prior
from qtlppl.messages import InputError
from qtlppl.models.markers.shrinkage.moves.state import LARGEST, SMALLEST

KEY = "marker_variance"
_MOST_AT_START, _SHARE_AT_START = 10, 0.1  # columns with an effect, and what each explains of the variance
_XU_IS_IMPROPER = "δ = 0 is Xu's model, which has no proper posterior: all its mass is at effects of zero. "


class DeltaRV(RandomVariable):
    """The improper density variance^(δ - 1)."""

    name = "delta_prior"
    signature = "()->()"
    dtype = "float64"
    _print_name = ("Delta", "\\operatorname{Delta}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, delta: Any, size: Any) -> Any:
        raise InputError(
            "The δ prior is improper, so nothing can be drawn from it. For prior predictions give 'marker_variance' "
            "a proper prior; for posterior ones use qp.sample_posterior_predictive(model, idata)."
        )


class _Delta(pm.Continuous):
    rv_op = DeltaRV()

    def support_point(rv: Any, size: Any, delta: Any) -> Any:
        return pt.full(() if rv_size_is_none(size) else size, np.float64(1e-20))

    def logp(value: Any, delta: Any) -> Any:
        return pt.where(value > 0, (delta - 1) * pt.log(value), -np.inf)


def delta_prior(delta: float) -> Distribution:
    """The prior of ter Braak, Boer and Bink for "marker_variance": the improper density variance^(δ - 1).

    Parameters
    ----------
    delta
        Above 0 and below ½. A larger δ shrinks less.

    Returns
    -------
    Distribution
        For `priors=` of `marker_shrinkage`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> model = qp.marker_shrinkage(cross, "weight", priors={"marker_variance": qp.delta_prior(0.01)})
    """
    if not (isinstance(delta, Real) and 1e-12 <= float(delta) < 0.5):
        why = _XU_IS_IMPROPER if delta == 0 else ""
        hint = " Covariates go in covariates=." if isinstance(delta, str | list) else ""
        raise InputError(f"{why}delta must be above 0 (at least 1e-12) and below 0.5, not {delta!r}.{hint}")
    return _Delta.dist([np.float64(delta)])


def scaled_inverse_chi2(nu: float, s2: float) -> Distribution:
    """The scaled inverse chi-square distribution of a variance.

    Parameters
    ----------
    nu
        The degrees of freedom.
    s2
        The scale, which is a typical variance.

    Returns
    -------
    Distribution
        For `priors=`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> model = qp.marker_shrinkage(cross, "weight", priors={"marker_variance": qp.scaled_inverse_chi2(4, 0.002)})
    """
    if not (nu > 0 and s2 > 0):
        raise InputError(f"nu and s2 must be positive, not {nu!r} and {s2!r}.")
    return pm.InverseGamma.dist(np.float64(nu / 2), np.float64(nu * s2 / 2))


def delta_of(prior: Distribution) -> float | None:
    is_delta = isinstance(getattr(getattr(prior, "owner", None), "op", None), DeltaRV)
    return _parameters(prior)[0] if is_delta else None


def closed_form(prior: Distribution) -> tuple[float, float, float] | None:
    """(a, b, c), if the log variance v has the log density a v - b exp(v) - c exp(-v), up to a constant."""
    forms: dict[type, Any] = {
        DeltaRV: lambda delta: (delta, 0.0, 0.0),
        GammaRV: lambda shape, scale: (shape, 1 / scale, 0.0),
        ExponentialRV: lambda scale: (1.0, 1 / scale, 0.0),
        InvGammaRV: lambda shape, scale: (-shape, 0.0, scale),
    }
    return next((form(*_parameters(prior)) for kind, form in forms.items() if isinstance(prior.owner.op, kind)), None)


class LogVarianceRV(SymbolicRandomVariable):
    _print_name = ("Log", "\\operatorname{Log}")
    extended_signature = "(),(s),(s)->(s)"


def log_variances(name: str, prior: Distribution, dim: str, whole: Floats) -> Any:
    """Add them to the current model. With the variance `whole`, a column alone would explain the trait."""
    model, prior = pm.modelcontext(None), prior if delta_of(prior) else positive_prior(KEY, prior, proper=True)
    inputs = [prior, change_dist_size(prior, (len(model.coords[dim]),)), pt.as_tensor(whole)]
    placeholders = [variable.type() for variable in inputs]
    op = LogVarianceRV(inputs=placeholders, outputs=[pt.log(placeholders[1])])
    return model.register_rv(op(*inputs), name, dims=(dim,), default_transform=None)


@_logprob.register(LogVarianceRV)
def _log_density(op: LogVarianceRV, values: Any, prior: Any, draws: Any, whole: Any, **_: Any) -> Any:
    (v,), form = values, closed_form(prior)
    if form is None:
        return pt.where((v > SMALLEST) & (v < LARGEST), pm.logp(prior, pt.exp(v), warn_rvs=False) + v, -np.inf)
    a, b, c = form

    def unscaled(v: Any) -> Any:
        return a * v - (b * pt.exp(v) if b else 0) - (c * pt.exp(-v) if c else 0)

    typical = pt.cast(support_point(prior), "float64")
    constant = evaluate(pm.logp(prior, typical) + pt.log(typical) - unscaled(pt.log(typical)))
    return pt.where(v < LARGEST, unscaled(v) + constant, -np.inf)


@_support_point.register(LogVarianceRV)
def _start(op: LogVarianceRV, variable: Any, prior: Any, draws: Any, whole: Any) -> Any:
    """The δ prior has no typical size, so each chain starts with sizeable variances at a few random columns."""
    typical = pt.log(support_point(draws))
    if delta_of(prior) is None:
        return typical
    chosen = pt.argsort(pm.Uniform.dist(shape=(whole.shape[0],))) < pm.DiscreteUniform.dist(0, _MOST_AT_START)
    return pt.where(chosen, pt.log(_SHARE_AT_START * whole), typical)


def _parameters(prior: Distribution) -> list[float]:
    return [float(np.squeeze(value)) for value in evaluate(list(prior.owner.op.dist_params(prior.owner)))]


class ScoreRV(NormalRV):
    """A standard Normal that starts at random. At 0, every chain would start with no effects."""


def marker_scores(name: str, dim: str) -> Any:
    """Add them to the current model."""
    model = pm.modelcontext(None)
    plain = pm.Normal.dist(shape=(len(model.coords[dim]),))
    return model.register_rv(ScoreRV().make_node(*plain.owner.inputs).default_output(), name, dims=(dim,))


@_support_point.register(ScoreRV)
def _random_scores(op: ScoreRV, variable: Any, rng: Any, size: Any, *_: Any) -> Any:
    return pm.Normal.dist(size=size)
