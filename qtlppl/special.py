"""Special functions and draws for kernels."""

import math

import numpy as np

from qtlppl.compiled.jit import kernel

_HALF_LOG_TAU = 0.5 * math.log(2 * math.pi)
TINY = 1e-150


@kernel
def log_gamma(x: float) -> float:
    """To 1e-13, by Stirling's series, in a third of libm's time."""
    shift = 1.0
    while x < 10:
        shift *= x
        x += 1
    z = 1 / x
    w = z * z
    series = z * (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w / 1188))))
    return (x - 0.5) * math.log(x) - x + _HALF_LOG_TAU + series - (0.0 if shift == 1 else math.log(shift))


@kernel
def draw_gamma(rng: np.random.Generator, shape: float) -> float:
    """Never 0, so that its logarithm exists."""
    return max(rng.standard_gamma(shape), TINY)


@kernel
def draw_truncated_normal(rng: np.random.Generator, lower: float, upper: float) -> float:
    """A standard Normal between two limits, by rejection from the proposal that suits them. NaN gives NaN."""
    sign = 1.0 if lower + upper >= 0 else -1.0
    lower, upper = min(sign * lower, sign * upper), max(sign * lower, sign * upper)
    width, nearest = upper - lower, max(lower, 0.0)
    while width >= 0:
        if width < 2 and width * lower < 1:
            x = lower + width * rng.random()
            log_chance = (nearest**2 - x**2) / 2
        elif lower < 0:
            x, log_chance = rng.standard_normal(), 0.0
        else:
            rate = (lower + math.hypot(lower, 2)) / 2
            x = lower + rng.standard_exponential() / rate
            log_chance = -((x - rate) ** 2) / 2
        if lower <= x <= upper and not -rng.standard_exponential() > log_chance:
            return sign * x
    return np.nan
