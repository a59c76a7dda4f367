"""Comparisons whose tolerance is the Monte Carlo error."""

import arviz as az
import numpy as np

# A run makes some thousands of comparisons. Beyond 4.5 standard errors, chance explains one in 150,000.
Z = 4.5


def standard_error(series):
    series = np.atleast_2d(np.asarray(series, dtype=float))
    if np.ptp(series) == 0:
        return 0.0
    return series.std() / np.sqrt(az.ess((series - series.mean()) / series.std(), method="mean"))


def assert_means(series, expected, *, own_error=0.0, sharpness=None):
    """Each series (chain, draw) has its expected mean, whose own error is at most `own_error`.

    `sharpness` bounds the tolerance, so that a chain that mixes badly cannot pass by being vague.
    """
    failures = []
    for name, value in expected.items():
        draws = np.asarray(series[name], dtype=float)
        # An event too rare to have been seen much has an error of a few draws.
        tolerance = Z * standard_error(draws) + own_error + 5 / draws.size
        if abs(draws.mean() - value) > tolerance:
            failures.append(f"{name}: {draws.mean():.4f}, expected {value:.4f} ± {tolerance:.4f}")
        if sharpness is not None and tolerance > sharpness * max(1, draws.std()):
            failures.append(f"{name}: the tolerance {tolerance:.4f} is too wide to prove anything")
    assert not failures, "\n".join(failures)


def assert_same_means(first, second):
    """The tolerance may be a third of a standard deviation, so that chains which mix badly cannot pass."""
    for name in first:
        tolerance = Z * np.hypot(standard_error(first[name]), standard_error(second[name]))
        spread = max(np.std(first[name]), np.std(second[name]))
        assert tolerance <= spread / 3, f"{name}: a tolerance of {tolerance / spread:.2f} SD proves too little"
        assert abs(np.mean(first[name]) - np.mean(second[name])) <= tolerance + 1e-9, name
