"""Random choices for kernels."""

import math

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.jit import kernel


@kernel
def accept(rng: np.random.Generator, log_ratio: float) -> bool:
    """The Metropolis test. A ratio that is NaN is refused."""
    return log_ratio >= 0 or rng.random() < math.exp(log_ratio)


@kernel
def below(rng: np.random.Generator, stop: int) -> int:
    """A uniform integer from 0 to `stop` - 1."""
    return int(rng.random() * stop)


@kernel
def two_of(rng: np.random.Generator, count: int) -> tuple[int, int]:
    """Two different integers below `count`, in random order."""
    one = below(rng, count)
    return one, (one + 1 + below(rng, count - 1)) % count


@kernel
def shuffle(rng: np.random.Generator, values: Integers) -> None:
    for i in range(len(values) - 1):
        other = i + int(rng.random() * (len(values) - i))
        values[i], values[other] = values[other], values[i]


@kernel
def random_lag(rng: np.random.Generator, widest: int) -> int:
    """From 1 to `widest`, about uniform on the log scale."""
    return int((widest + 1.0) ** rng.random())


@kernel
def choose(rng: np.random.Generator, cumulative: Floats) -> int:
    """An index drawn with the weights whose running sum is given."""
    return locate(cumulative, rng.random() * cumulative[len(cumulative) - 1])


@kernel
def locate(cumulative: Floats, target: float) -> int:
    """The first index whose running sum exceeds the target, or else the last."""
    first, length = 0, len(cumulative)
    while length > 1:
        half = length // 2
        first += half * int(cumulative[first + half - 1] <= target)
        length -= half
    return first
