"""From a long table of plots to each line's mean in each environment."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.io.individuals import loosely
from qtlppl.messages import InputError, listing, warn
from qtlppl.models.joint.blocks import block_effects
from qtlppl.models.joint.responses import Plots
from qtlppl.models.line_table import LineTable, as_ids, report_untyped
from qtlppl.models.phenotypes import (
    code_covariate,
    complete_rows,
    covariate_columns,
    independent_columns,
    numeric_trait,
)

_USUAL = 0.9  # this quantile of an environment's replicates is its usual number


class Trial(NamedTuple):
    trait: str
    means: pd.DataFrame  # (line, environment)
    lacking: pd.DataFrame  # 1 / its plots - 1 / the usual number, if that is positive
    plots: Plots


def trial_of(table: LineTable, ids: pd.Index, trait: Any, line: Hashable, environment: Hashable, block: Any) -> Trial:
    values, blocks = numeric_trait(table, trait), covariate_columns(table, block)
    lines, sites = (as_ids(table.phenotypes[name]).replace("", np.nan) for name in (line, environment))
    lines = _respelled(lines, ids.astype(str))
    rows = pd.DataFrame({"line": lines, "site": sites, "value": values})
    rows = rows[values.notna()][complete_rows([lines[values.notna()], sites[values.notna()]], None, "observation")]
    report_untyped(rows["line"], ids.astype(str), str(values.name))
    squares, freedom, adjusted = [], [], []
    rows["is_typed"] = rows["line"].isin(ids.astype(str))
    sites_in_order = [site for site in _in_order(sites) if site in set(rows["site"][rows["is_typed"]])]
    if lost := [site for site in sites.dropna().unique() if site not in sites_in_order]:
        warn(f"Left out the environments in which no line with markers has {values.name!r}: {listing(lost)}.")
    rows, spent = _without_blocks(rows, blocks)
    for site in sites_in_order:
        own = rows[rows["site"] == site]
        own = own[own["is_typed"]]
        left = ((own["value"] - own.groupby("line")["value"].transform("mean")) ** 2).sum()
        if own["line"].duplicated().any() and not left > 1e-18 * (own["value"] ** 2).sum():
            warn(f"In {site!r} a line's rows all have the same value, so they are taken for one plot.")
            own = own.drop_duplicates("line")
        repeats = own["line"].duplicated().sum()
        squares.append(left if repeats else 0.0)
        freedom.append(max(repeats - spent[site], min(repeats, 1)))
        adjusted.append(own)
    cells = pd.concat(adjusted).groupby(["line", "site"])["value"]
    means, counts = (
        own.unstack().reindex(ids.astype(str))[sites_in_order].set_axis(ids) for own in (cells.mean(), cells.size())
    )
    lacking = (1 / counts - 1 / counts.quantile(_USUAL, interpolation="lower")).clip(lower=0)
    return Trial(
        str(values.name), means, lacking, Plots(np.array(squares, dtype=float), np.array(freedom, dtype=float))
    )


def _without_blocks(rows: pd.DataFrame, blocks: list[pd.Series]) -> tuple[pd.DataFrame, dict[str, float]]:
    """With the degrees of freedom that each site's take."""
    shifts, spent = pd.Series(0.0, rows.index), dict.fromkeys(rows["site"], 0.0)
    for site, own in rows.groupby("site") if blocks else ():
        layout = [as_ids(column.loc[own.index]).fillna("") for column in blocks]
        shifts.loc[own.index], spent[site] = block_effects(
            own["value"].to_numpy(), own["line"], _elsewhere(rows, site), layout
        )
    return rows.assign(value=rows["value"] - shifts), spent


def _elsewhere(rows: pd.DataFrame, site: str) -> Floats:
    """For each plot of that site, its line's mean standard score at the others, or 0."""
    others = rows[rows["site"] != site]
    by_site = others.groupby("site")["value"]
    scores = (others["value"] - by_site.transform("mean")) / by_site.transform("std")
    return rows.loc[rows["site"] == site, "line"].map(scores.groupby(others["line"]).mean()).fillna(0).to_numpy(float)


def _respelled(lines: pd.Series, ids: pd.Index) -> pd.Series:
    """As in the genotypes, where only the form differs and one ID alone fits."""
    known = pd.Series(ids, ids.map(loosely))
    alike = lines.map(loosely, "ignore").map(known[~known.index.duplicated(keep=False)].to_dict())
    return lines.where(lines.isin(ids) | alike.isna(), alike)


def _in_order(sites: pd.Series) -> list[str]:
    """That of the table, unless they are all numbers, such as years."""
    names = list(sites.dropna().unique())
    if len(alike := pd.Index(names)[pd.Index(names).map(loosely).duplicated(keep=False)]):
        warn(f"These environments differ only in spelling, and are kept apart: {listing(alike)}.")
    return sorted(names, key=float) if pd.to_numeric(pd.Series(names), errors="coerce").notna().all() else names


def environment_table(table: LineTable, environment: Hashable, given: Any, sites: list[str]) -> pd.DataFrame:
    """The coded covariates of the environments, from columns of the plots or from a table by environment."""
    if isinstance(given, pd.DataFrame | pd.Series | dict):
        given = pd.DataFrame(given)
        given = given.set_index(environment) if environment in given.columns else given
        columns, labels = [column for _, column in given.items()], given.index.to_series()
    else:
        columns, labels = covariate_columns(table, given), table.phenotypes[environment]
    coded = pd.DataFrame(index=sites)
    for column in columns:
        by_site = column.groupby(as_ids(labels).to_numpy())
        if len(varying := by_site.nunique().loc[lambda count: count > 1].index):
            raise InputError(f"The covariate {column.name!r} has several values in the environment {listing(varying)}.")
        values = by_site.first().reindex(sites).rename(str(column.name))
        if values.isna().any():
            raise InputError(
                f"The covariate {column.name!r} lacks the environment {listing(values.index[values.isna()])}."
            )
        if values.nunique() == 1:
            raise InputError(f"The covariate {column.name!r} is the same in every environment. Leave it out.")
        coded = coded.join(code_covariate(values))
    if len(extra := coded.columns.difference(independent_columns(coded).columns)):
        raise InputError(
            f"{len(sites)} environments cannot tell {listing(extra)} from the other covariates. Leave it out."
        )
    return coded
