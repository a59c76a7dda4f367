"""A rising curve that takes a Normal value to the trait. Nothing here knows PyMC.

The curve is straight between its knots, and goes on straight beyond the last. It is level where many individuals
share one value: theirs is then known only to lie in that stretch. Its average slope is 1, so a small shift of the
Normal value moves the trait's mean by as much, and effects keep the trait's units.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special, stats

from qtlppl.arrays import Flags, Floats, Integers
from qtlppl.models.phenotypes import unexplained

_TIED_SHARE, _FEWEST_TIED = 0.05, 3
_FEWEST_FOR_A_SCALE = 10
_TOLERANCE = 0.12  # of the straight pieces, in residual standard deviations
_FAR = 1e3  # standard deviations, in place of an infinity that would make gradients NaN
_STRAY = 5.0  # robust standard deviations
_DECILE = 1.2816  # of a standard Normal
_STEP_WIDTH = 1e-7  # of a jump from one shared value to the next
_ITERATIONS, _GRID, _CENTRES = 30, 200, 30
_NORMAL_QUANTILES = special.ndtri((np.arange(_GRID) + 0.5) / _GRID)


class Warp(NamedTuple):
    latent: Floats  # (knot), rising
    trait: Floats  # (knot), never falling
    scale: float  # the standard deviation of the latent values, covariates aside

    def limits(self, values: Floats) -> Floats:
        """By (2, individual), the least and the greatest latent value that gives each. They differ for a tie."""
        rise, run = np.diff(self.trait), np.diff(self.latent)
        stretch, limits = run / np.where(rise > 0, rise, np.inf), []
        for side in ("left", "right"):
            piece = np.clip(np.searchsorted(self.trait, values, side) - 1, 0, len(rise) - 1)
            limits.append(self.latent[piece] + (values - self.trait[piece]) * stretch[piece])
        # A level last piece has no slope to climb, so its far end must be named.
        lower, upper = limits[0], np.where((values >= self.trait[-1]) & (rise[-1] == 0), self.latent[-1], limits[1])
        return np.array([lower, np.where(np.isin(values, self.trait[1:][rise == 0]), upper, lower)])

    def forward(self, latent: Floats) -> Floats:
        piece = np.clip(np.searchsorted(self.latent, latent) - 1, 0, len(self.latent) - 2)
        return self.trait[piece] + (latent - self.latent[piece]) * (np.diff(self.trait) / np.diff(self.latent))[piece]

    def reaches(self, values: Floats) -> bool:
        """A curve that is level at an end gives no value beyond it."""
        below, above = self.trait[0] == self.trait[1], self.trait[-2] == self.trait[-1]
        return not ((below and values.min() < self.trait[0]) or (above and values.max() > self.trait[-1]))

    def means(self, centres: Floats, sigma: float, bounds: tuple[float, float]) -> Floats:
        """The trait's mean, within the bounds, when the latent value is Normal around each centre."""
        grid = np.linspace(centres.min(), centres.max(), _CENTRES)
        values = np.interp(grid[:, None] + sigma * _NORMAL_QUANTILES, self.latent, self.trait)
        return np.interp(centres, grid, values.clip(*bounds).mean(axis=1))

    def log_slopes(self, values: Floats) -> Floats:
        """Of the trait against the latent value, at values that are not tied."""
        piece = np.clip(np.searchsorted(self.trait, values) - 1, 0, len(self.trait) - 2)
        return np.log((np.diff(self.trait) / np.diff(self.latent))[piece])


def saved_warp(constants: xr.Dataset) -> Warp | None:
    if "warp_trait" not in constants:
        return None
    return Warp(
        constants["warp_latent"].to_numpy(), constants["warp_trait"].to_numpy(), constants["trait_scale"].item()
    )


def fit_warp(trait: Floats, covariates: pd.DataFrame, *, level_ties: bool = True) -> Warp:
    """The warp under which the trait, given the covariates, is Normal. It does not look at the genotypes."""
    values, index, counts = np.unique(trait, return_inverse=True, return_counts=True)
    above = counts.cumsum() / len(trait)
    middle = above - counts / len(trait) / 2
    tied, shares = are_tied(counts) & level_ties, np.array([np.r_[0, above[:-1]], middle, above])
    quantile, density, spread = _latent_distribution(shares[:, index], tied[index], covariates)
    edges = np.r_[-_FAR, quantile(above[:-1]), _FAR]

    # A tied value has a knot at each of its edges, and any other one at its middle.
    latent = np.where(tied, [edges[:-1] + _STEP_WIDTH, edges[1:] - _STEP_WIDTH], quantile(middle)).T
    present = np.c_[np.ones(len(values), dtype=bool), tied]
    latent, heights = latent[present], values.repeat(1 + tied)
    kept = _simplified(latent, heights, tied.repeat(1 + tied), _TOLERANCE * spread)
    tamed = without_extremes(trait)
    slope = float(np.diff(np.clip(values, tamed.min(), tamed.max())) @ density(edges[1:-1]))
    return Warp(tamed.mean() + slope * latent[kept], heights[kept], slope * spread)


def are_tied(counts: Integers) -> Flags:
    """For each value of a trait, from how many have it. Every value of a trait with two is a class."""
    return (counts >= max(_TIED_SHARE * counts.sum(), _FEWEST_TIED)) | (len(counts) == 2)


def has_a_scale(trait: Floats) -> bool:
    """One threshold between two classes says nothing of the latent values' scale."""
    counts = np.sort(np.unique(trait, return_counts=True)[1])
    return bool(counts[:-2].sum() >= min(_FEWEST_FOR_A_SCALE, len(trait) / 5))


def without_extremes(values: Floats) -> Floats:
    """Drawn in to fences, so that one wrong digit cannot set a scale."""
    both = values, np.unique(values)  # a spike must not pull the fences in
    low = min(np.quantile(some, 0.1, method="higher") for some in both)
    high = max(np.quantile(some, 0.9, method="lower") for some in both)
    return np.clip(values, 2 * low - high, 2 * high - low) if low < high else values


def far_from_fitted(observed: Floats, fitted: Floats) -> Flags:
    """A stray lies far from its fitted value, for the width of the residuals on its side."""
    residual = observed - fitted
    low, middle, high = np.quantile(residual, [0.1, 0.5, 0.9])
    width = np.where(residual > middle, high - middle, middle - low) / _DECILE
    _, index, counts = np.unique(observed, return_inverse=True, return_counts=True)
    is_far = np.abs(residual - middle) > _STRAY * np.maximum(width, without_extremes(residual).std())
    return is_far & ~are_tied(counts)[index]


def _latent_distribution(
    shares: Floats, tied: Flags, covariates: pd.DataFrame
) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats], float]:
    """The quantile function and the density of the latent values over all individuals, and the residuals' SD.

    They have mean 0 and variance 1. With covariates they are a mixture of Normals, one around each fitted value,
    which EM finds. `shares` (3, individual) are of the individuals below, halfway through and up to each one's value.
    """
    grid = scores = np.linspace(-6, 6, _GRID)
    fitted, spread = np.zeros(1), 1.0
    for _ in range(_ITERATIONS if covariates.shape[1] else 0):
        lower, latent, upper = np.interp(special.ndtri(shares), scores, grid)
        within, hidden = _truncated_moments((lower - fitted) / spread, (upper - fitted) / spread)
        latent, unseen = np.where(tied, fitted + spread * within, latent), spread**2 * np.where(tied, hidden, 0).mean()
        residual, total = unexplained(latent, covariates), np.sqrt(latent.var() + unseen)
        fitted = (latent - residual - latent.mean()) / total
        spread = max(float(np.sqrt(residual.var() + unseen) / total), 0.1)
        grid = np.linspace(fitted.min() - 6 * spread, fitted.max() + 6 * spread, _GRID)
        scores = special.ndtri(special.ndtr((grid[:, None] - fitted) / spread).mean(axis=1))
    heights = stats.norm.pdf(grid[:, None], fitted, spread).mean(axis=1)
    return lambda p: np.interp(special.ndtri(p), scores, grid), lambda at: np.interp(at, grid, heights), spread


def _truncated_moments(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of a standard Normal between these limits."""
    lower, upper = np.clip(lower, -7, 6), np.clip(upper, -6, 7)
    mass = np.maximum(special.ndtr(upper) - special.ndtr(lower), 1e-300)
    left, right = stats.norm.pdf([lower, upper]) / mass
    return left - right, np.clip(1 + lower * left - upper * right - np.clip(left - right, -7, 7) ** 2, 0, 1)


def _simplified(latent: Floats, heights: Floats, needed: Flags, tolerance: float) -> Flags:
    """Which knots to keep: the one that is furthest off the curve is added, until none is far."""
    kept = needed.copy()
    kept[[0, -1]] = True
    while True:
        error = np.where(kept, 0, np.abs(np.interp(heights, heights[kept], latent[kept]) - latent))
        if error.max() <= tolerance:
            return kept
        kept[error.argmax()] = True
