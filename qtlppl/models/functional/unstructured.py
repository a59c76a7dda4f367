"""Update an unstructured covariance, given the scatter S of n complete residuals. LAPACK does the work."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.models.functional.distributions import log_separation


def draw_inverse_wishart(rng: np.random.Generator, nu: float, scale: Floats, count: int = 1) -> Floats:
    """By (draw, time, time), from Bartlett's decomposition."""
    size = len(scale)
    bartlett = np.tril(rng.normal(size=(count, size, size)), -1)
    bartlett[:, np.arange(size), np.arange(size)] = np.sqrt(rng.chisquare(nu - np.arange(size), (count, size)))
    half = np.linalg.solve(bartlett, np.linalg.cholesky(scale).T[None])
    return half.transpose(0, 2, 1) @ half


def hit_and_run(
    rng: np.random.Generator, covariance: Floats, scatter: Floats, n: int, moves: int
) -> tuple[Floats, int]:
    """Appendix D: steps of W = log Σ along random directions, under the reference prior. Returns how many were taken.

    In W, with eigenvalues w, the target is the likelihood over the product of |w_i - w_j|.
    """

    def log_target(logarithm: Floats) -> tuple[float, Floats]:
        w, vectors = np.linalg.eigh(logarithm)
        squares = ((scatter @ vectors) * vectors).sum(axis=0)
        return -(n * w.sum() + squares @ np.exp(-w)) / 2 - log_separation(w), (vectors * np.exp(w)) @ vectors.T

    values, vectors = np.linalg.eigh(covariance)
    logarithm, accepted = (vectors * np.log(values)) @ vectors.T, 0
    current = log_target(logarithm)[0]
    for _ in range(moves):
        direction = np.triu(rng.normal(size=scatter.shape))
        direction *= 3 * 0.1 ** rng.random() * rng.normal() / np.sqrt(n) / np.linalg.norm(direction)
        proposal = logarithm + direction + np.triu(direction, 1).T
        proposed, matrix = log_target(proposal)
        if np.log(rng.random()) < proposed - current:
            logarithm, current, covariance, accepted = proposal, proposed, matrix, accepted + 1
    return covariance, accepted


def from_jeffreys(
    rng: np.random.Generator, covariance: Floats, scatter: Floats, n: int, moves: int
) -> tuple[Floats, int]:
    """Independence proposals from InverseWishart(n, S), the posterior under Jeffreys' prior.

    The reference posterior is that times |Σ|^((T - 1) / 2) / Π |d_i - d_j|, which is the weight in the ratio.
    """
    candidates = np.concatenate([covariance[None], draw_inverse_wishart(rng, n, scatter, moves)])
    values, current, accepted = np.linalg.eigvalsh(candidates), 0, 0
    weights = (len(scatter) - 1) / 2 * np.log(values).sum(axis=1) - log_separation(values)
    for k, threshold in enumerate(np.log(rng.random(moves)), 1):
        if threshold < weights[k] - weights[current]:
            current, accepted = k, accepted + 1
    return candidates[current], accepted
