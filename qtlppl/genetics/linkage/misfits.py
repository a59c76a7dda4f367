"""Markers that fit nowhere in the given order, found without a map, which they would spoil."""

import numpy as np

from qtlppl.arrays import Codes, Flags
from qtlppl.genetics.linkage.kernels import moments_with_flanks

_ROUNDS, _FEWEST_CALLS = 3, 20
_LEAST_SHARE, _ERRORS = 0.8, 3.5
_CLOSE = 0.7


def misfits(calls: Codes) -> Flags:
    """Of one chromosome (individual, marker). A bad marker hides a bad neighbour, so the rest are judged again."""
    aside = np.zeros(calls.shape[1], dtype=bool)
    for _ in range(_ROUNDS):
        kept = np.flatnonzero(~aside)
        if len(kept) < 3 or not (found := _misfits(np.ascontiguousarray(calls[:, kept]))).any():
            break
        aside[kept[found]] = True
    return aside


def _misfits(calls: Codes) -> Flags:
    """A marker that lies between two flanks is closer to each than they are to each other, at any distances.

    One at an end has only one flank. It is a misfit if it shows no linkage, where the others show much.
    """
    moments = moments_with_flanks(calls)
    count = np.maximum(moments[:, 0, 0], 1)
    means = moments[:, 0, 1:] / count[:, None]
    covariance = moments[:, 1:, 1:] / count[:, None, None] - means[:, :, None] * means[:, None]
    spread = np.sqrt(np.maximum(np.einsum("mjj->mj", covariance), 1e-12))
    correlation = covariance / spread[:, :, None] / spread[:, None]
    weaker, across = correlation[:, 0, 1:].min(axis=1), correlation[:, 1, 2]
    found = weaker + _ERRORS * np.sqrt(np.maximum(1 - weaker**2, 0) / count) < _LEAST_SHARE * across
    if np.median(weaker) > _CLOSE:
        found[[0, -1]] = correlation[[0, -1], 0, [2, 1]] < 2 / np.sqrt(count[[0, -1]])
    return found & (count >= _FEWEST_CALLS)
