"""The skewed Student-t and the warped Normal, as PyMC distributions. Each wraps plain ones, as `pm.Censored` does."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import normal_lcdf
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.logprob.abstract import _logcdf, _logprob


class SkewTRV(SymbolicRandomVariable):
    """Two halves of a Student-t, joined at the mode. The right one is exp(skew) times as wide as the left."""

    _print_name = ("SkewT", "\\operatorname{SkewT}")
    extended_signature = "(),(),(),(),(),()->()"


def skew_t(mode: Any, sigma: Any, nu: Any, skew: Any) -> Any:
    """`sigma` is the mean of the two halves' scales."""
    inputs = [mode, sigma, nu, skew, pm.StudentT.dist(nu, sigma=1, shape=mode.shape), pm.Uniform.dist(shape=mode.shape)]
    centre, scale, _, tilt, draws, sides = placeholders = [variable.type() for variable in inputs]
    right = pt.sigmoid(tilt)
    value = centre + 2 * scale * pt.abs(draws) * pt.where(sides < right, right, right - 1)
    return SkewTRV(inputs=placeholders, outputs=[value])(*inputs)


def _half(value: Any, mode: Any, sigma: Any, skew: Any) -> tuple[Any, Any]:
    """The mass of the half in which a value lies, and its distance from the mode in that half's scale."""
    mass = pt.where(value > mode, pt.sigmoid(skew), pt.sigmoid(-skew))
    return mass, pt.abs(value - mode) / (2 * sigma * mass)


@_logprob.register(SkewTRV)
def _skew_t_log_density(op: SkewTRV, values: Any, mode: Any, sigma: Any, nu: Any, skew: Any, *_: Any, **__: Any) -> Any:
    constant = pt.gammaln((nu + 1) / 2) - pt.gammaln(nu / 2) - 0.5 * pt.log(np.pi * nu) - pt.log(sigma)
    return constant - (nu + 1) / 2 * pt.log1p(_half(values[0], mode, sigma, skew)[1] ** 2 / nu)


@_logcdf.register(SkewTRV)
def _skew_t_log_cdf(op: SkewTRV, value: Any, mode: Any, sigma: Any, nu: Any, skew: Any, *_: Any, **__: Any) -> Any:
    mass, distance = _half(value, mode, sigma, skew)
    beyond = mass * pt.betainc(nu / 2, 0.5, nu / (nu + distance**2))
    return pt.where(value > mode, pt.log1p(-beyond), pt.log(beyond))


class WarpedRV(SymbolicRandomVariable):
    """A Normal value, taken through the curve of a `Warp`."""

    _print_name = ("WarpedNormal", "\\operatorname{WarpedNormal}")
    extended_signature = "(),(),(k),(k),()->()"


def warped_normal(mu: Any, sigma: Any, latent_knots: Any, trait_knots: Any) -> Any:
    inputs = [mu, sigma, latent_knots, trait_knots, pm.Normal.dist(shape=mu.shape)]
    centre, scale, latent, trait, noise = placeholders = [variable.type() for variable in inputs]
    normal = centre + scale * noise
    piece = _piece(latent, normal, "left")
    value = trait[piece] + (normal - latent[piece]) * (pt.diff(trait) / pt.diff(latent))[piece]
    return WarpedRV(inputs=placeholders, outputs=[value])(*inputs)


def _piece(knots: Any, values: Any, side: str) -> Any:
    return pt.clip(pt.searchsorted(knots, values, side) - 1, 0, knots.shape[0] - 2)


def _limits(value: Any, latent: Any, trait: Any) -> tuple[Any, Any, Any]:
    """As `Warp.limits`, and the latent value's slope against the trait."""
    rise = pt.diff(trait)
    stretch = pt.diff(latent) / pt.where(rise > 0, rise, np.inf)
    left, right = _piece(trait, value, "left"), _piece(trait, value, "right")
    lower, upper = (latent[piece] + (value - trait[piece]) * stretch[piece] for piece in (left, right))
    return lower, pt.where((value >= trait[-1]) & pt.eq(rise[-1], 0), latent[-1], upper), stretch[left]


@_logprob.register(WarpedRV)
def _warped_log_density(
    op: WarpedRV, values: Any, mu: Any, sigma: Any, latent: Any, trait: Any, *_: Any, **__: Any
) -> Any:
    value = values[0]
    lower, upper, stretch = _limits(value, latent, trait)
    is_tied = pt.searchsorted(trait, value, "right") - pt.searchsorted(trait, value, "left") > 1
    # Mirrored into the lower tail, where the distribution function keeps its digits.
    middle, half = (lower + upper) / 2, pt.where(is_tied, (upper - lower) / 2, sigma)
    near, far = (normal_lcdf(0, sigma, end - pt.abs(middle - mu)) for end in (half, -half))
    density = -0.5 * ((lower - mu) / sigma) ** 2 + pt.log(stretch) - pt.log(sigma * np.sqrt(2 * np.pi))
    return pt.where(is_tied, near + pt.log1mexp(far - near), density)


@_logcdf.register(WarpedRV)
def _warped_log_cdf(op: WarpedRV, value: Any, mu: Any, sigma: Any, latent: Any, trait: Any, *_: Any, **__: Any) -> Any:
    return normal_lcdf(mu, sigma, _limits(value, latent, trait)[1])
