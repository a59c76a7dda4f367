"""Credible intervals and odds, from draws."""

from typing import Any

import numpy as np

from qtlppl.arrays import Flags, Floats
from qtlppl.messages import InputError

LEVEL = 0.95


def shortest_interval(values: Floats, level: float = LEVEL) -> tuple[Any, Any]:
    """The HPD interval. Unlike ArviZ's, it takes ties and a handful of draws."""
    ordered = np.sort(values)
    inside = int(np.ceil(level * len(ordered)))
    first = np.argmin(ordered[inside - 1 :] - ordered[: len(ordered) - inside + 1])
    return ordered[first], ordered[first + inside - 1]


def densest_cells(mass: Floats, density: Floats, level: float) -> Flags:
    """The cells of highest density that together hold `level` of the mass.

    Ranking by a smoothed density keeps the noise of the draws from breaking a region into crumbs.
    """
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    order = np.argsort(-density, axis=None, kind="stable")
    needed = np.searchsorted(mass.ravel()[order].cumsum(), level * mass.sum() * (1 - 1e-12)) + 1
    inside = np.zeros(mass.size, dtype=bool)
    inside[order[:needed]] = True
    return inside.reshape(mass.shape)


def odds_ratio(posterior: float, prior: float, draws: int) -> float:
    """Posterior over prior odds. An event that never, or always, happened counts as one draw short of that."""
    if not 1e-12 < prior < 1 - 1e-12:
        return np.nan
    posterior = min(max(posterior, 1 / (draws + 1)), draws / (draws + 1))
    return posterior / (1 - posterior) * (1 - prior) / prior


def format_factor(factor: float, bound: str = "") -> str:
    """A Bayes factor as text, after ">" or "<" if it is a bound."""
    return "" if np.isnan(factor) else bound + (f"{factor:,.0f}" if 10 <= factor < 1e7 else f"{factor:.2g}")
