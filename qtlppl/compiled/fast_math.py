"""Exponentials and logarithms that vectorise."""

import math

import numba
import numpy as np

from qtlppl.compiled.intrinsics import bits_of, float_from_bits
from qtlppl.compiled.jit import kernel

_LOG_2 = math.log(2)
_ROOT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))
_TAYLOR = tuple(_LOG_2**power / math.factorial(power) for power in range(12))


@kernel
def vector_exp(x: float) -> float:
    """exp(x) for x ≤ 700, to 1e-13, in a form that vectorises; libm's does not. It stops at 1e-300."""
    return power_of_two(max(x, -690.0) * (1 / _LOG_2))


@kernel
def power_of_two(exponent: float) -> float:
    """For exponents from -1022 to 1023."""
    whole = np.rint(exponent)
    f, c = exponent - whole, _TAYLOR
    f2 = f * f
    f4 = f2 * f2
    low = c[0] + c[1] * f + (c[2] + c[3] * f) * f2
    middle = c[4] + c[5] * f + (c[6] + c[7] * f) * f2
    high = c[8] + c[9] * f + (c[10] + c[11] * f) * f2
    return (low + (middle + high * f4) * f4) * float_from_bits((np.int32(whole) + 1023) << 52)


@numba.njit(inline="always")
def vector_log(x: float) -> float:
    """It vectorises too. x = 2^k m, with m near 1, and log m = 2 artanh((m - 1) / (m + 1))."""
    bits = bits_of(x)
    k = (bits - _ROOT_HALF_BITS) >> 52
    m = float_from_bits(bits - (k << 52))
    s = (m - 1) / (m + 1)
    z = s * s
    series = 1 + z * (
        1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * (1 / 11 + z * (1 / 13 + z * (1 / 15 + z / 17))))))
    )
    usual = np.int32(k) * _LOG_2 + 2 * s * series
    return usual if 0 < x < np.inf else -np.inf if x == 0 else x if x > 0 else np.nan
