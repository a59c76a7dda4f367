"""Search for a cut through a cluster that makes a partition of rows more probable.

Among many columns of noise, the sampler's splits can miss groups that a few columns set far apart. Chains from any
start then agree on too few clusters, and only the density itself can show that they are wrong.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from qtlppl.arrays import Flags, Floats, Integers
from qtlppl.models.mixtures.dirichlet.normal_terms import Terms, sums_by

_COLUMNS_TRIED, _REFINEMENTS = 3, 3


def log_density(labels: Integers, values: Floats, base: Terms, alpha: float) -> float:
    """Of a partition, given the mass, but for a constant."""
    sums = sums_by(np.unique(labels, return_inverse=True)[1], values)
    evidence = base.given(*sums).log_normaliser() - base.log_normaliser()
    return float(evidence.sum() + (np.log(alpha) + special.gammaln(sums[0])).sum())


def best_cut(labels: Integers, values: Floats, base: Terms, alpha: float) -> tuple[float, Integers]:
    """What the best cut that is found adds to the log density, and the labels after it. If none adds, they stay."""
    most, best = 0.0, labels
    for cluster in np.flatnonzero(np.bincount(labels) > 1):
        rows = np.flatnonzero(labels == cluster)
        own = values[rows]
        whole = log_density(labels[rows], own, base, alpha)
        for side in _candidates(own, base):
            if (gain := log_density(side.astype(int), own, base, alpha) - whole) > most:
                most, best = gain, labels.copy()
                best[rows[side]] = labels.max() + 1
    return most, best


def _candidates(values: Floats, base: Terms) -> Iterator[Flags]:
    """Along the columns that divide best, and the first principal component. Rows then go to the likelier side."""
    varying = values[:, np.ptp(values, axis=0) > 0]
    if not varying.size:
        return
    scores = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    axes = np.c_[scores, np.linalg.svd(scores, full_matrices=False)[0][:, 0]]
    ordered, below = np.sort(axes, axis=0)[:-1], np.arange(1, len(axes))[:, None]
    between = ordered.cumsum(axis=0) ** 2 / (below * (len(axes) - below))  # the variance between the two sides
    for axis in (*np.argsort(-between.max(axis=0)[:-1])[:_COLUMNS_TRIED], -1):
        side = axes[:, axis] > ordered[between[:, axis].argmax(), axis]
        for _ in range(_REFINEMENTS):
            if side.all() or not side.any():
                break
            yield side
            sums = sums_by(side.astype(int), values)
            first, second = (base.given(*sums).log_predictive(values[:, None]) + np.log(sums[0][:, 0])).T
            side = second > first
