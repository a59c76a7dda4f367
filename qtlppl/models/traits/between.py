"""A standard Normal value that is known to lie between two limits."""

import numpy as np
from scipy import special

from qtlppl.arrays import Floats


def _mirrored(lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    """Into the lower tail, where the distribution function keeps its digits: the sign, and its log at both ends."""
    sign = np.where(lower + upper > 0, -1.0, 1.0)
    return (
        sign,
        special.log_ndtr(np.minimum(sign * lower, sign * upper)),
        special.log_ndtr(np.maximum(sign * lower, sign * upper)),
    )


def log_between(lower: Floats, upper: Floats) -> Floats:
    _, far, near = _mirrored(lower, upper)
    return near + np.log(-np.expm1(far - near))


def draw_between(lower: Floats, upper: Floats, rng: np.random.Generator) -> Floats:
    sign, far, near = _mirrored(lower, upper)
    return sign * special.ndtri_exp(near + np.log1p(rng.random(lower.shape) * np.expm1(far - near)))
