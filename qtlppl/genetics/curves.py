"""Curves over time. Each takes the times and its parameters, which broadcast, and NumPy or PyTensor as `xp`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from qtlppl.arrays import Floats
from qtlppl.messages import InputError, listing, unknown

# The midpoint is the age of fastest growth. Unlike the paper's β = exp(γ × midpoint), it suits any time origin.
GROWTH = {
    "logistic": ("log_alpha", "midpoint", "log_gamma"),
    "gompertz": ("log_alpha", "midpoint", "log_gamma"),
    "richards": ("log_alpha", "midpoint", "log_gamma", "log_nu"),
}
BASES = ("spline", "legendre")


def log_growth(name: str, times: Any, parameters: Sequence[Any], xp: Any = np) -> Any:
    log_alpha, midpoint, log_gamma, *log_nu = parameters
    decay = xp.exp(xp.clip(xp.exp(log_gamma) * (midpoint - times), -300, 300))
    if name == "gompertz":
        return log_alpha - decay
    nu = xp.exp(log_nu[0]) if log_nu else 1.0
    return log_alpha - xp.log1p(nu * decay) / nu


def basis(name: str, size: int, span: tuple[float, float], times: Floats) -> Floats:
    """By (function, ...): orthonormal over the span, from the level to the most wiggly.

    For "spline" they span the cubic splines with evenly spaced knots.
    """
    x = 2 * (np.asarray(times, dtype=float) - span[0]) / (span[1] - span[0]) - 1
    if name == "legendre" or size <= 4:
        values = np.polynomial.legendre.legvander(x, size - 1) * np.sqrt(2 * np.arange(size) + 1)
        return np.moveaxis(values, -1, 0)
    knots, fine = np.r_[[-1.0] * 3, np.linspace(-1, 1, size - 2), [1.0] * 3], np.linspace(-1, 1, 1001)
    splines = BSpline(knots, np.eye(size), 3)
    nearest = np.linalg.lstsq(splines(fine), np.polynomial.chebyshev.chebvander(fine, size - 1))[0]
    triangle = np.linalg.qr(splines(fine) @ nearest / np.sqrt(len(fine)), mode="r")
    return np.moveaxis(splines(x) @ nearest @ np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None]), -1, 0)


def simulate_curves(
    name: str,
    parameters: Sequence[float] | None,
    times: Sequence[float],
    shifts: Sequence[Sequence[Any]],
    codes: tuple[Floats, Floats],
    sigma: float,
    phi: float,
    rng: np.random.Generator,
) -> Floats:
    """By (individual, time). Each QTL has an additive and a dominance shift, and codes (individual, QTL) for both."""
    if name not in (*GROWTH, *BASES):
        raise unknown("curve", name, (*GROWTH, *BASES))
    when, size = np.asarray(times, dtype=float), 0 if parameters is None else np.size(parameters)
    if not size or size != len(GROWTH.get(name, range(size))):
        raise InputError(f"curve_parameters takes {listing(GROWTH.get(name, ['a coefficient for each function']))}.")
    if len(when) < 2 or not (np.diff(when) > 0).all() or (phi < 0 and np.ptp(np.diff(when)) > 0):
        raise InputError("times must be two or more, increasing, and evenly spaced if phi is negative.")
    theta = np.tile(np.asarray(parameters, dtype=float), (len(codes[0]), 1))
    for k, pair in enumerate(shifts):
        for code, shift in zip(codes, pair, strict=True):
            if np.shape(shift) != (size,) and np.any(shift):
                raise InputError(f"Each effect needs a shift for each of the {size} parameters, not {shift!r}.")
            theta += code[:, [k]] * np.asarray(shift)
    if name in BASES:
        values = theta @ basis(name, size, (when[0], when[-1]), when)
    else:
        values = np.exp(log_growth(name, when, list(theta.T[..., None])))
    error = np.zeros(len(values))
    for t, gap in enumerate(np.r_[1, np.diff(when) / np.median(np.diff(when))]):
        error = phi**gap * error + sigma * np.sqrt(innovations_in(gap, phi)) * rng.normal(size=len(values))
        values[:, t] += error
    return values


def innovations_in(gap: Any, phi: float) -> Any:
    """The variance that SAD(1) errors gain over a gap, in units of that of one step: 1 + φ² + φ⁴ + ..."""
    if abs(phi) in (0, 1):
        return gap if phi else np.ones_like(gap)
    return np.expm1(2 * gap * np.log(abs(phi))) / np.expm1(2 * np.log(abs(phi)))
