"""Several fits of the same data, side by side."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from qtlppl.arrays import Results
from qtlppl.diagnostics.comparison_plot import plot_comparison
from qtlppl.formatting import figures
from qtlppl.groups import from_groups, groups_of, under, within
from qtlppl.inference.intervals import shortest_interval
from qtlppl.inference.mixing import monte_carlo_error
from qtlppl.inference.result_kind import Finding, kind_of
from qtlppl.inference.verdict import has_converged
from qtlppl.messages import InputError, listing

_LARGE_CHANGE = 0.25  # of a probability
_ACROSS = {0.5: 0.1, 0.9: 0.05}  # the smaller changes that count, where they decide whether a locus is listed or sure
_FEWEST_DRAWS = 20


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `compare_fits`, `prior_sensitivity` and `refit_without` return.

    Attributes
    ----------
    fits
        The results, by name.
    table
        A row for each quantity, with its posterior mean in each fit, and whether it `changed`.
    details
        By quantity and fit: `mean`, `sd`, `mcse`, and the 95% HPD interval from `lower` to `upper`.
    verdict
        What changed, in words.
    """

    fits: dict[str, Results]
    table: pd.DataFrame
    details: pd.DataFrame
    verdict: str
    saved_as: ClassVar[str] = "comparison"
    why_no_draws: ClassVar[str] = "A comparison holds several results. Choose one of its .fits, by name."

    @property
    def changed(self) -> list[str]:
        return self.table.index[self.table["changed"]].tolist()

    def plot(self, *, figure: Figure | None = None) -> Figure:
        """Each quantity in each fit, with its interval. Those that changed are shaded."""
        return plot_comparison(self.details, self.changed, figure)

    def to_groups(self) -> dict[str, xr.Dataset]:
        rows = self.details.reset_index().assign(changed=lambda table: table["name"].isin(self.changed))
        columns = {name: ("row", np.array(column.tolist())) for name, column in rows.items()}
        groups = {"details": xr.Dataset(columns, {"fit_name": list(self.fits)}, {"verdict": self.verdict})}
        for number, idata in enumerate(self.fits.values()):
            groups |= under(f"fit_{number}", groups_of(idata))
        return groups

    @classmethod
    def from_groups(cls, groups: Mapping[str, xr.Dataset]) -> "Comparison":
        saved = groups["details"]
        names = saved["fit_name"].to_numpy().tolist()
        fits = {name: from_groups(within(f"fit_{number}", groups)) for number, name in enumerate(names)}
        columns = {name: column.to_numpy().tolist() for name, column in saved.items()}
        details = pd.DataFrame(columns).set_index(["name", "fit"])
        changed = details.pop("changed").groupby("name").first()
        return cls(fits, _table(details, names, changed), details, saved.attrs["verdict"])

    def __repr__(self) -> str:
        return f"{self.verdict}\n\n{self.readable().to_string()}"

    def _repr_html_(self) -> str:
        return f'<div class="mathjax_ignore"><p><b>{html.escape(self.verdict)}</b></p>{self.readable().to_html()}</div>'

    def readable(self) -> pd.DataFrame:
        means = self.table.drop(columns="changed").map(lambda mean: "" if np.isnan(mean) else figures(mean))
        return means.assign(changed=np.where(self.table["changed"], "yes", ""))


def compare_fits(fits: Mapping[str, Results], *, cause: str = "the fit") -> Comparison:
    """Set the count, the loci and the effects of several fits side by side, and say which differ.

    An estimate has changed if two fits are more than a posterior standard deviation apart. A probability has changed if
    they are 0.25 apart, 0.1 apart on either side of ½, or 0.05 apart on either side of 0.9. Twice the Monte Carlo error
    is allowed for.

    Parameters
    ----------
    fits
        Results of one kind of model, by a name of your choice.
    cause
        What distinguishes the fits, in words for the verdict.

    Returns
    -------
    Comparison
        With the `verdict`, the `table` and the `fits`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> qp.compare_fits({"first": idata.sel(chain=[0, 1]), "second": idata.sel(chain=[2, 3])}).changed
    []
    """
    if not isinstance(fits, Mapping) or len(fits) < 2:
        raise InputError("Give two or more results by name, such as {'first': idata, 'second': other}.")
    fits = {str(name): idata for name, idata in fits.items()}
    kinds = {kind_of(idata) for idata in fits.values()}
    if len(kinds) > 1 or "changed" in fits:
        raise InputError("The fits must be of one kind of model, and none may be named 'changed'.")
    rows = [
        _measure(finding) | {"fit": name} for name, found in kinds.pop().findings(fits).items() for finding in found
    ]
    details = pd.DataFrame(rows).set_index(["name", "fit"])
    table = _table(details, list(fits), _changes(details))
    changed = table.index[table["changed"]]
    unsettled = [repr(name) for name, idata in fits.items() if not _is_settled(idata)]
    if len(changed):
        verdict = f"These depend on {cause}: {listing(changed, 12)}."
    else:
        verdict = (
            f"These fits cannot tell what depends on {cause}." if unsettled else f"No conclusion depends on {cause}."
        )
    if unsettled:
        verdict += f" The chains have not converged for {listing(unsettled)}: qp.convergence says what will help."
    return Comparison(fits, table, details, verdict)


def _table(details: pd.DataFrame, fits: list[str], changed: pd.Series) -> pd.DataFrame:
    table = details["mean"].unstack().reindex(index=details.index.unique("name"), columns=fits)
    return table.assign(changed=changed).rename_axis(index=None, columns=None)


def _is_settled(idata: Results) -> bool:
    """Reweighted draws come from the same chains as their original."""
    return "reweighted" in idata["posterior"].attrs or has_converged(idata)


def _measure(finding: Finding) -> dict[str, Any]:
    row = finding._asdict() | {"name": f"{finding.quantity} at {finding.at}" if finding.at else finding.quantity}
    draws: Any = row.pop("draws")
    row["is_probability"], exists = draws.dtype == bool, ~np.isnan(draws)
    if exists.sum() < min(_FEWEST_DRAWS, draws.size):
        return row | dict.fromkeys(["mean", "sd", "mcse", "lower", "upper"], np.nan)
    values = draws[exists].astype(float)
    # The mean over the draws where it exists is a ratio, whose error is that of this series.
    error = np.nan_to_num(monte_carlo_error(np.where(exists, draws - values.mean(), 0) / exists.mean()))
    lower, upper = (np.nan, np.nan) if row["is_probability"] else shortest_interval(values)
    return row | {"mean": values.mean(), "sd": values.std(), "mcse": error, "lower": lower, "upper": upper}


def _changes(details: pd.DataFrame) -> pd.Series:
    by_name: dict[str, list[Any]] = {}
    for row in details.itertuples():
        by_name.setdefault(row.Index[0], []).append(row)
    return pd.Series({name: _has_changed(rows) for name, rows in by_name.items()}, dtype=bool)


def _has_changed(rows: list[Any]) -> bool:
    for one, other in combinations((row for row in rows if not np.isnan(row.mean)), 2):
        gap = abs(one.mean - other.mean) - 2 * np.hypot(one.mcse, other.mcse)
        allowed = np.hypot(one.sd, other.sd) / np.sqrt(2)
        if one.is_probability:
            crossed = [least for level, least in _ACROSS.items() if (one.mean >= level) != (other.mean >= level)]
            allowed = min([_LARGE_CHANGE, *crossed])
        if gap > allowed + 1e-12 * abs(one.mean):
            return True
    return False
