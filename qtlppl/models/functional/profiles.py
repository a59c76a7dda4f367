"""Statistics of curves at each time, for the predictive checks."""

from functools import partial
from typing import Any

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.inference.result_kind import Profile

_MOST_TIMES, _FEWEST_VALUES = 12, 5


def time_profiles(times: Floats, individual: Integers) -> list[Profile]:
    """The level, the spread, and the spread of the change since an individual's last measurement."""
    periods = _periods(times)
    follows = np.r_[False, np.diff(individual) == 0]
    later = {name: rows[follows[rows]] for name, rows in periods.items() if follows[rows].sum() >= _FEWEST_VALUES}

    def of_changes(values: Floats) -> Floats:
        return _by_period(np.std, later, np.diff(values, prepend=0))

    profiles = [
        Profile("mean", "time", list(periods), partial(_by_period, np.mean, periods)),
        Profile("sd", "time", list(periods), partial(_by_period, np.std, periods)),
        Profile("sd of the change", "time", list(later), of_changes),
    ]
    return [profile for profile in profiles if profile.at]


def _periods(times: Floats) -> dict[str, Integers]:
    """The measurements at each time or, if there are many times, in each of some runs of them."""
    distinct, periods = np.unique(times), {}
    for run in np.array_split(distinct, min(len(distinct), _MOST_TIMES)):
        name = " to ".join(dict.fromkeys(f"{end:.10g}" for end in run[[0, -1]]))
        periods[name] = np.flatnonzero((times >= run[0]) & (times <= run[-1]))
    return {name: rows for name, rows in periods.items() if len(rows) >= _FEWEST_VALUES}


def _by_period(statistic: Any, periods: dict[str, Integers], values: Floats) -> Floats:
    return np.column_stack([statistic(values[:, rows], axis=1) for rows in periods.values()])
