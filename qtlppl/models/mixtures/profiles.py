"""Statistics of each column of a table, and of neighbours in a sequence, for the predictive checks."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from qtlppl.arrays import Floats, Integers
from qtlppl.inference.result_kind import Profile

_MOST_COLUMNS, _MOST_PAIRED = 20, 5
_LAGS, _FEWEST_PAIRS = (1, 2, 3, 5, 10), 10


def column_profiles(columns: Sequence[Any]) -> list[Profile]:
    """Of the first columns. One column needs none, since the pooled statistics are its own."""
    if len(columns) < 2:
        return []
    names = [str(name) for name in columns[:_MOST_COLUMNS]]
    pairs = list(combinations(range(min(len(names), _MOST_PAIRED)), 2))

    def of_each(name: str, statistic: Any) -> Profile:
        return Profile(name, "column", names, lambda values: statistic(values[..., : len(names)], axis=1))

    def correlations(values: Floats) -> Floats:
        return np.column_stack([_correlation(values[..., one], values[..., other]) for one, other in pairs])

    both = Profile("correlation", "columns", [f"{names[one]} and {names[other]}" for one, other in pairs], correlations)
    return [of_each("mean", np.mean), of_each("sd", np.std), of_each("skewness", stats.skew), both]


def lag_profiles(seen: Integers, sequence: Integers, trials: Floats, observes: str) -> list[Profile]:
    """How alike observations are at some distances apart. `seen` is each one's position, and `sequence` its own."""
    pairs = {}
    for lag in _LAGS:
        later = np.minimum(np.searchsorted(seen, seen + lag), len(seen) - 1)
        earlier = np.flatnonzero((seen[later] == seen + lag) & (sequence[later] == sequence))
        if len(earlier) >= _FEWEST_PAIRS:
            pairs[lag] = earlier, later[earlier]

    def share_equal(values: Floats) -> Floats:
        return np.column_stack([(values[:, one] == values[:, other]).mean(axis=1) for one, other in pairs.values()])

    def autocorrelation(values: Floats) -> Floats:
        """Of the shares, where there are trials. A table's is the mean over its columns."""
        shares = np.atleast_3d(values) / np.maximum(trials, 1)[:, None]
        by_column = [_correlation(shares[:, one], shares[:, other]) for one, other in pairs.values()]
        return np.nanmean(by_column, axis=-1).T

    statistic, measure = ("share equal", share_equal) if observes == "label" else ("autocorrelation", autocorrelation)
    return [Profile(statistic, "lag", list(pairs), measure)] if pairs else []


def _correlation(one: Floats, other: Floats) -> Floats:
    """Along the observations, which are the second axis."""
    one, other = (values - values.mean(axis=1, keepdims=True) for values in (one, other))
    return (one * other).mean(axis=1) / (one.std(axis=1) * other.std(axis=1))
