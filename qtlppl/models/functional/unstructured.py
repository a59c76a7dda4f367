"""Update an unstructured covariance, given the scatter S of n complete residuals. LAPACK does the work."""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.models.functional.distributions import log_separation


class Scatter(NamedTuple):
    """Sums of products of the residuals, under each of the two weights."""

    errors: Floats
    deviations: Floats
    span: Floats | None  # of the deviations, if they have a weight of their own

    def plus(self, scale: Floats) -> "Scatter":
        return Scatter(self.errors + scale, self.deviations + scale, self.span)

    def squares(self, precision: Floats) -> float:
        """The sum of the squared Mahalanobis distances."""
        own = 0.0 if self.span is None else own_precision(precision, self.span) * (self.deviations - self.errors)
        return (precision * self.errors + own).sum()


def own_precision(precision: Floats, span: Floats) -> Floats:
    """Σ⁻¹ B (Bᵀ Σ⁻¹ B)⁻¹ Bᵀ Σ⁻¹: the part of the precision that measures the deviation."""
    along = precision @ span
    return along @ np.linalg.solve(span.T @ along, along.T)


def draw_inverse_wishart(rng: np.random.Generator, nu: float, scatter: Scatter, count: int = 1) -> Floats:
    """By (draw, time, time), from Bartlett's decomposition.

    Σ⁻¹ = UᵀU, where the rows of a lower triangular U are independent, and each regresses one coordinate on the earlier
    ones. With the span as the last coordinates, their rows measure the deviation, and so take its scatter.
    """
    size, span = len(scatter.errors), scatter.span
    turn = np.eye(size) if span is None else np.linalg.qr(span, mode="complete")[0][:, ::-1]
    bartlett = np.tril(rng.normal(size=(count, size, size)), -1)
    bartlett[:, np.arange(size), np.arange(size)] = np.sqrt(rng.chisquare(nu - np.arange(size)[::-1], (count, size)))
    parts = np.split(bartlett, [size if span is None else size - span.shape[1]], axis=1)
    rows = [
        part @ np.linalg.inv(np.linalg.cholesky(turn.T @ scale @ turn))
        for part, scale in zip(parts, scatter[:2], strict=True)
    ]
    half = turn @ np.linalg.inv(np.concatenate(rows, axis=1))
    return half @ half.transpose(0, 2, 1)


def hit_and_run(
    rng: np.random.Generator, covariance: Floats, scatter: Scatter, n: int, moves: int
) -> tuple[Floats, int]:
    """Appendix D: steps of W = log Σ along random directions, under the reference prior. Returns how many were taken.

    In W, with eigenvalues w, the target is the likelihood over the product of |w_i - w_j|.
    """

    def log_target(logarithm: Floats) -> tuple[float, Floats]:
        w, vectors = np.linalg.eigh(logarithm)
        squares = scatter.squares((vectors * np.exp(-w)) @ vectors.T)
        return -(n * w.sum() + squares) / 2 - log_separation(w), (vectors * np.exp(w)) @ vectors.T

    values, vectors = np.linalg.eigh(covariance)
    logarithm, accepted = (vectors * np.log(values)) @ vectors.T, 0
    current = log_target(logarithm)[0]
    for _ in range(moves):
        direction = np.triu(rng.normal(size=covariance.shape))
        direction *= 3 * 0.1 ** rng.random() * rng.normal() / np.sqrt(n) / np.linalg.norm(direction)
        proposal = logarithm + direction + np.triu(direction, 1).T
        proposed, matrix = log_target(proposal)
        if np.log(rng.random()) < proposed - current:
            logarithm, current, covariance, accepted = proposal, proposed, matrix, accepted + 1
    return covariance, accepted


def from_jeffreys(
    rng: np.random.Generator, covariance: Floats, scatter: Scatter, n: int, moves: int
) -> tuple[Floats, int]:
    """Independence proposals from `draw_inverse_wishart` with n and S, the posterior under Jeffreys' prior.

    The reference posterior is that times |Σ|^((T - 1) / 2) / Π |d_i - d_j|, which is the weight in the ratio.
    """
    candidates = np.concatenate([covariance[None], draw_inverse_wishart(rng, n, scatter, moves)])
    values, current, accepted = np.linalg.eigvalsh(candidates), 0, 0
    weights = (len(covariance) - 1) / 2 * np.log(values).sum(axis=1) - log_separation(values)
    for k, threshold in enumerate(np.log(rng.random(moves)), 1):
        if threshold < weights[k] - weights[current]:
            current, accepted = k, accepted + 1
    return candidates[current], accepted
