"""The Normal likelihood of one QTL, with its genotypes summed out or drawn."""

import numpy as np

from qtlppl.arrays import Codes, Floats
from qtlppl.jit import kernel, vector_exp

_BLOCK = 256


@kernel
def log_likelihood(squares: float, individuals: int, variance: float) -> float:
    """Less a constant. A proposal whose variance is not positive gets NaN, and so is refused."""
    return -0.5 * (squares / variance + individuals * np.log(variance))


@kernel
def weigh_genotypes(likelihood: Floats, partial: Floats, values: tuple[float, float, float], variance: float) -> float:
    """Fill `likelihood` (genotype, individual), scaled so that each individual's largest entry is 1.

    `partial` is the residual without this QTL. Returns the log of the factor that was scaled away: the
    likelihood with each individual at its best genotype.
    """
    half_precision, total = 0.5 / variance, 0.0
    first, second = likelihood[0], likelihood[1]
    if len(likelihood) == 2:
        for i in range(len(partial)):
            a, b = (partial[i] - values[0]) ** 2, (partial[i] - values[1]) ** 2
            worse = vector_exp(-half_precision * abs(a - b))
            first[i] = 1.0 if a <= b else worse
            second[i] = worse if a <= b else 1.0
            total += min(a, b)
        return log_likelihood(total, len(partial), variance)
    third = likelihood[2]
    for i in range(len(partial)):
        a, b, c = (partial[i] - values[0]) ** 2, (partial[i] - values[1]) ** 2, (partial[i] - values[2]) ** 2
        low, high = min(a, b), max(a, b)
        best, between, worst = min(low, c), max(low, min(high, c)), max(high, c)
        middling = vector_exp(half_precision * (best - between))
        least = vector_exp(half_precision * (best - worst))
        first[i] = 1.0 if a == best else least if a == worst else middling
        second[i] = 1.0 if b == best else least if b == worst else middling
        third[i] = 1.0 if c == best else least if c == worst else middling
        total += best
    return log_likelihood(total, len(partial), variance)


@kernel
def _mixture(chances: Floats, likelihood: Floats, i: int) -> float:
    total = chances[0, i] * likelihood[0, i] + chances[1, i] * likelihood[1, i]
    return total + chances[2, i] * likelihood[2, i] if len(chances) == 3 else total


@kernel
def log_mixture(chances: Floats, likelihood: Floats) -> float:
    """The sum over individuals of log Σ_g chances × likelihood, at one logarithm for each block of them."""
    total, individuals = 0.0, chances.shape[1]
    for start in range(0, individuals, _BLOCK):
        block = range(np.uint64(start), np.uint64(min(start + _BLOCK, individuals)))
        product = 1.0
        for i in block:
            product *= _mixture(chances, likelihood, i)
        # No factor exceeds 1, so if the product has not underflowed, neither has any part of it.
        if product > 1e-290:
            total += np.log(product)
        else:
            for i in block:
                total += np.log(_mixture(chances, likelihood, i))
    return total


@kernel
def draw_genotypes(
    rng: np.random.Generator, genotypes: Codes, chances: Floats, likelihood: Floats, uniforms: Floats
) -> None:
    """Draw each individual's genotype in proportion to chances × likelihood."""
    for i in range(len(genotypes)):
        uniforms[i] = rng.random()
    for i in range(len(genotypes)):
        target = uniforms[i] * _mixture(chances, likelihood, i)
        first = chances[0, i] * likelihood[0, i]
        second = first + chances[1, i] * likelihood[1, i]
        genotypes[i] = int(target >= first) + int(len(chances) == 3 and target >= second)
