"""R-hat and effective sample sizes from ArviZ, guarded against chains that never moved."""

import hashlib
import warnings
from collections.abc import Mapping

import arviz as az
import numpy as np
import pandas as pd

from qtlppl.arrays import Floats

MOST_R_HAT = 1.01
LEAST_ESS = 400
_FAR_R_HAT = 1.2
_FAR_APART = 4  # the variance between chains' means, over that between the means of one chain's quarters
_DRAWS_TO_SHOW_GROWTH = 200
_COLUMNS = ["mean", "sd", "mcse", "ess_bulk", "ess_tail", "autocorrelation_time", "r_hat"]
_FEWEST_DRAWS = 8  # ArviZ halves each chain, and needs four draws in a half
_MOST_REMEMBERED = 2000
_MEASURED: dict[object, list[float]] = {}


def mixing_table(summaries: Mapping[str, Floats]) -> pd.DataFrame:
    """A row for each series (chain, draw)."""
    rows = {name: _remembered(np.asarray(series)) for name, series in summaries.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=_COLUMNS).rename_axis("summary")


def has_mixed(series: Floats) -> bool:
    """Whether its R-hat and its effective draws are good enough. A count that never varies has neither, and passes."""
    own = dict(zip(_COLUMNS, _remembered(series), strict=True))
    return not (own["r_hat"] > MOST_R_HAT or min(own["ess_bulk"], own["ess_tail"]) < LEAST_ESS)


def is_stuck(series: Floats) -> bool:
    """Whether chains (chain, draw) that disagree will go on doing so.

    Chains that are only slow wander nearly as far as they lie apart, and gain effective draws in step with their
    draws. Those that were only tuned too briefly agree in their second halves.
    """
    chains, draws = series.shape
    if chains < 2 or draws < _DRAWS_TO_SHOW_GROWTH:
        return False
    values = series.astype(float)
    early, late = values[:, : draws // 4], values[:, draws // 2 :]
    if not np.ptp(late, axis=1).any():
        return bool(np.ptp(late))
    quarters = np.array([part.mean(axis=1) for part in np.array_split(values, 4, axis=1)])
    if quarters.mean(axis=0).var(ddof=1) < _FAR_APART * quarters.var(axis=0, ddof=1).mean():
        return False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        if not az.rhat(_standardised(late), method="z_scale") > _FAR_R_HAT:
            return False
        at_first = az.ess(_standardised(early), method="bulk") if np.ptp(early) else 0
        return bool(az.ess(_standardised(values), method="bulk") < 2 * at_first)


def monte_carlo_error(series: np.ndarray) -> float:
    """Of the mean of a series (chain, draw); NaN if it is too short or never varies."""
    if series.shape[1] < _FEWEST_DRAWS or np.ptp(series.astype(float)) == 0:
        return np.nan
    return float(_spread(series) / np.sqrt(az.ess(_standardised(series), method="mean")))


def ess_growth(series: Floats, points: int = 8) -> pd.DataFrame:
    """Bulk and tail ESS of ever longer beginnings of the chains, by the number of draws in all."""
    stops = np.unique(np.linspace(0, series.shape[1], points + 1).astype(int))[1:]
    table = mixing_table({str(stop): series[:, :stop] for stop in stops})
    return table[["ess_bulk", "ess_tail"]].set_axis(stops * len(series))


def _standardised(series: Floats) -> Floats:
    """ArviZ takes a series on a tiny scale for a constant one."""
    return (series - series.mean()) / _spread(series)


def _spread(series: np.ndarray) -> float:
    """The SD, also of a variance so tiny that its square is 0."""
    scale = float(np.abs(series).max()) or 1.0
    return scale * float((series / scale).std())


def _remembered(series: Floats) -> list[float]:
    """`sample`, `convergence`, their plots and the report all judge the same draws."""
    key = series.shape, series.dtype.str, hashlib.blake2b(series.tobytes()).digest()
    if (found := _MEASURED.get(key)) is None:
        if len(_MEASURED) >= _MOST_REMEMBERED:
            _MEASURED.clear()
        found = _MEASURED[key] = _measure(series)
    return found


def _measure(series: Floats) -> list[float]:
    mean, sd = float(series.mean()), _spread(series)
    counts = np.unique(series, return_counts=True)[1]
    stuck = [mean, sd, np.nan, 0.0, 0.0, np.inf, np.inf]
    if series.shape[1] < _FEWEST_DRAWS:
        return [mean, sd, np.nan, 0.0, 0.0, np.nan, np.nan]
    if len(counts) == 1:
        # A count may well be certain. A continuous parameter that is constant was never updated.
        return stuck if series.dtype.kind == "f" else [mean, sd, *[np.nan] * 5]
    if (series == series[:, :1]).all(axis=1).any() and counts.max() < 0.95 * series.size:
        return stuck
    values = _standardised(series)
    # ArviZ compares chains only, so a lone chain is compared with itself, half against half.
    chains = values if len(values) > 1 else values[0, : values.size // 2 * 2].reshape(2, -1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        bulk, error = float(az.ess(values, method="bulk")), monte_carlo_error(series)
        # A series with two values has no tails, and folding it can leave a constant.
        tail = float(az.ess(values, method="tail", prob=(0.05, 0.95))) if len(counts) > 2 else bulk
        r_hat = float(az.rhat(chains, method="rank" if len(counts) > 2 else "z_scale"))
    return [mean, sd, error, bulk, tail, series.size * (error / sd) ** 2, r_hat]
