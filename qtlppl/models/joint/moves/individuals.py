"""The likelihood of each individual, for the checks, with its genotypes, its weight and its unseen values summed out.

Each copy of its genotypes draws a weight and any tied values, and is weighed as in importance sampling. That is exact
unless the individual has ties or too few plots.
"""

import math
from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.jit import entry, kernel
from qtlppl.compiled.vectors import dot
from qtlppl.special import draw_gamma, draw_truncated_normal


class Seen(NamedTuple):
    """By individual."""

    order: Integers  # of its responses: those measured exactly, then the tied ones, then the missing ones
    counts: Integers  # of the first kind, and of the first two; and 1 if it lacks plots
    lower: Floats  # (individual, response)
    upper: Floats


@entry
def weigh(
    rng: np.random.Generator, means: Floats, chances: Floats, covariances: Floats, errors: Floats, nu: float, seen: Seen
) -> tuple[Floats, Integers, Floats, Floats]:
    """`means` are by (individual, copy, response), `covariances` by individual or one for all; `nu` is 0 for a Normal.

    Returns the log likelihoods, and one draw of the copy, of the Mahalanobis distance, and of all the measured values.
    """
    size, copies, responses = means.shape
    logs, chosen, distances = np.full(size, -np.inf), np.zeros(size, np.int64), np.zeros(size)
    values, (plain, own), (white, kept) = (
        np.zeros((size, responses)),
        np.zeros((2, responses, responses)),
        np.zeros((2, responses)),
    )
    for i in range(size):
        covariance, (exact, known, lacks) = covariances[i % len(covariances)], seen.counts[i]
        _factor(plain, covariance, errors[i], seen.order[i], 1.0)
        best = 1.0
        for copy in range(copies):
            weight, log_share = 1.0, np.log(chances[copy, i])
            if nu > 0:
                _whiten(rng, white[:exact], plain, 1.0, means[i, copy], i, seen)
                shape, rate = (nu + exact) / 2, (nu + dot(white[:exact], white[:exact])) / 2
                weight = draw_gamma(rng, shape) / rate
                log_share += _log_gamma_density(weight, nu / 2, nu / 2) - _log_gamma_density(weight, shape, rate)
            if lacks:
                _factor(own, covariance, errors[i], seen.order[i], weight)
            scale = 1.0 if lacks else weight**-0.5
            log_share += _whiten(rng, white[:known], own if lacks else plain, scale, means[i, copy], i, seen)
            logs[i] = np.logaddexp(logs[i], log_share)
            if rng.random() < np.exp(log_share - logs[i]):
                chosen[i], best, distances[i] = copy, weight, dot(white[:known], white[:known]) / weight
                for a in range(known):
                    kept[a] = white[a]
        _factor(own, covariance, errors[i], seen.order[i], best)
        for a in range(responses):
            kept[a] = kept[a] if a < known else rng.standard_normal()
            values[i, seen.order[i, a]] = means[i, chosen[i], seen.order[i, a]] + dot(kept[: a + 1], own[a])
    return logs, chosen, distances, values


@kernel
def _factor(out: Floats, covariance: Floats, errors: Floats, order: Integers, weight: float) -> None:
    """The Cholesky factor of the measurements' covariance, in that order."""
    for a in range(len(order)):
        for b in range(a + 1):
            rest = covariance[order[a], order[b]] / weight - dot(out[a, :b], out[b, :b])
            out[a, b] = np.sqrt(rest + errors[order[a]]) if a == b else rest / out[b, b]


@kernel
def _whiten(
    rng: np.random.Generator, white: Floats, factor: Floats, scale: float, mean: Floats, i: int, seen: Seen
) -> float:
    """One response after another, drawing the tied ones. Returns the log of their densities and chances."""
    total = 0.0
    for a in range(len(white)):
        t, spread = seen.order[i, a], scale * factor[a, a]
        centre = mean[t] + scale * dot(white[:a], factor[a])
        lower, upper = (seen.lower[i, t] - centre) / spread, (seen.upper[i, t] - centre) / spread
        if a < seen.counts[i, 0]:
            white[a], total = lower, total - lower**2 / 2 - np.log(spread * np.sqrt(2 * np.pi))
        else:
            near, far = (lower, upper) if lower + upper > 0 else (-upper, -lower)
            total += np.log(max(math.erfc(near / np.sqrt(2)) - math.erfc(far / np.sqrt(2)), 1e-300) / 2)
            white[a] = draw_truncated_normal(rng, lower, upper)
    return total


@kernel
def _log_gamma_density(x: float, shape: float, rate: float) -> float:
    return shape * np.log(rate * x) - rate * x - math.lgamma(shape) - np.log(x)
