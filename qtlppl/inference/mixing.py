"""R-hat and effective sample sizes from ArviZ, guarded against chains that never moved."""

import warnings
from collections.abc import Mapping

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Floats, Results
from qtlppl.groups import groups_of
from qtlppl.messages import counted, listing

MOST_R_HAT = 1.01
LEAST_ESS = 400
_COLUMNS = ["mean", "sd", "mcse", "ess_bulk", "ess_tail", "autocorrelation_time", "r_hat"]
_FEWEST_DRAWS = 8  # ArviZ halves each chain, and needs four draws in a half


def mixing_table(summaries: Mapping[str, Floats]) -> pd.DataFrame:
    """A row for each series (chain, draw)."""
    rows = {name: _measure(np.asarray(series)) for name, series in summaries.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=_COLUMNS).rename_axis("summary")


def problems(table: pd.DataFrame) -> list[str]:
    """What is wrong with the run, in plain words; nothing if it converged."""
    found = []
    disagree = table["r_hat"][table["r_hat"] > MOST_R_HAT].sort_values(ascending=False)
    if len(disagree):
        found.append(
            f"The chains, or their halves, disagree on {listing(disagree.index, 3)}: R-hat reaches "
            f"{disagree.iloc[0]:.3f}, and "
            f"should be at most {MOST_R_HAT}. Sample again with more draws and more tuning."
        )
    least = table[["ess_bulk", "ess_tail"]].min(axis=1).sort_values()
    scarce = least[least < LEAST_ESS]
    if len(scarce):
        factor = int(np.ceil(1.5 * LEAST_ESS / max(scarce.iloc[0], 20)))
        found.append(
            f"Too few effective draws for {listing(scarce.index, 3)}: as few as {scarce.iloc[0]:.0f}, where "
            f"{LEAST_ESS} are needed. Sample again with about {factor} times as many draws."
        )
    return found


def divergences(idata: Results) -> list[str]:
    stats = groups_of(idata).get("sample_stats", xr.Dataset())
    count = int(stats["diverging"].sum()) if "diverging" in stats else 0
    if not count:
        return []
    return [
        f"NUTS diverged in {counted(count, 'draw')}, which may bias them. Sample again with target_accept=0.95 or more."
    ]


def monte_carlo_error(series: np.ndarray) -> float:
    """Of the mean of a series (chain, draw); NaN if it is too short or never varies."""
    if series.shape[1] < _FEWEST_DRAWS or np.ptp(series.astype(float)) == 0:
        return np.nan
    return float(series.std() / np.sqrt(az.ess(_standardised(series), method="mean")))


def ess_growth(series: Floats, points: int = 8) -> pd.DataFrame:
    """Bulk and tail ESS of ever longer beginnings of the chains, by the number of draws in all."""
    stops = np.unique(np.linspace(0, series.shape[1], points + 1).astype(int))[1:]
    table = mixing_table({str(stop): series[:, :stop] for stop in stops})
    return table[["ess_bulk", "ess_tail"]].set_axis(stops * len(series))


def _standardised(series: Floats) -> Floats:
    """ArviZ takes a series on a tiny scale for a constant one."""
    return (series - series.mean()) / series.std()


def _measure(series: Floats) -> list[float]:
    mean, sd = float(series.mean()), float(series.std())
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
