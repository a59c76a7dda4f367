"""Normal-inverse-gamma distributions in NumPy, for the models' densities and their summaries."""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from qtlppl.arrays import Floats, Integers


def blocks_of(labels: Integers, within: Integers) -> Integers:
    """Number from 0 the components of all clusters together."""
    keys = within.astype(np.int64) * (int(labels.max()) + 1) + labels
    if keys.max() > 4 * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    return ((np.bincount(keys) > 0).cumsum() - 1)[keys]


def sums_by(blocks: Integers, values: Floats) -> tuple[Floats, Floats, Floats]:
    """By (block, column): the size, which has one column, the mean, and the scatter about it."""
    size = np.bincount(blocks)[:, None].astype(float)
    mean = np.column_stack([np.bincount(blocks, column) for column in values.T]) / size
    return size, mean, np.column_stack([np.bincount(blocks, column**2) for column in (values - mean[blocks]).T])


def pooled_sums(blocks: Integers, rows: Floats, means: Floats, scatter: Floats) -> tuple[Floats, Floats, Floats]:
    """Likewise, where each item is several rows, with their mean and their scatter."""

    def totals(values: Floats) -> Floats:
        return np.column_stack([np.bincount(blocks, column) for column in values.T])

    size = totals(rows[:, None])
    mean = totals(rows[:, None] * means) / size
    return size, mean, totals(scatter + rows[:, None] * (means - mean[blocks]) ** 2)


class Terms(NamedTuple):
    """The fields broadcast, with the data's columns last."""

    mu: Floats
    lam: Floats
    a: Floats
    b: Floats

    def given(self, size: Floats, mean: Floats, scatter: Floats) -> "Terms":
        lam, gap = self.lam + size, mean - self.mu
        return Terms(
            mean - self.lam / lam * gap, lam, self.a + size / 2, self.b + (scatter + self.lam * size / lam * gap**2) / 2
        )

    def log_normaliser(self) -> Floats:
        return special.gammaln(self.a) - self.a * np.log(self.b) - np.log(self.lam) / 2

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A mean and a variance."""
        variance = self.b / rng.standard_gamma(np.broadcast_to(self.a, self.b.shape))
        return rng.normal(self.mu, np.sqrt(variance / self.lam)), variance

    def log_predictive(self, values: Floats) -> Floats:
        """Student's t, summed over the columns."""
        spread = 2 * self.b * (1 + 1 / self.lam)
        constant = special.gammaln(self.a + 0.5) - special.gammaln(self.a) - np.log(np.pi * spread) / 2
        return (constant - (self.a + 0.5) * np.log1p((values - self.mu) ** 2 / spread)).sum(axis=-1)

    def cdf(self, values: Floats) -> Floats:
        return stats.t.cdf(values, 2 * self.a, self.mu, np.sqrt(self.b * (1 + 1 / self.lam) / self.a))
