"""Measurements over time, from a wide table or a long one."""

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross
from qtlppl.messages import InputError, counted, listing, unknown, warn
from qtlppl.models.phenotypes import (
    coded_covariates,
    complete_rows,
    covariate_columns,
    independent_columns,
    numeric_trait,
)

_MOST_SHOWN = 250


class Measurements(NamedTuple):
    """In order of individual, and then of time."""

    cross: Cross  # the individuals that have any
    name: str
    values: Floats  # logged, if that was asked for
    times: Floats
    individual: Integers
    covariates: pd.DataFrame  # coded and centred

    @property
    def shown_times(self) -> Floats:
        """At which results are given."""
        times = np.unique(self.times)
        return times if len(times) <= _MOST_SHOWN else np.linspace(times[0], times[-1], 50)

    @property
    def nearest_shown(self) -> Integers:
        """By measurement, the index of that time."""
        times = self.shown_times
        return np.searchsorted((times[1:] + times[:-1]) / 2, self.times)

    def without(self, ids: Any) -> "Measurements":
        kept = ~self.cross.phenotypes.index.astype(str).isin(ids)
        rows, covariates = kept[self.individual], self.covariates[kept]
        covariates = independent_columns(covariates)
        numbers = kept.cumsum()[self.individual[rows]] - 1
        return Measurements(
            self.cross.subset(individuals=kept), self.name, self.values[rows], self.times[rows], numbers, covariates
        )


def measurements(
    cross: Cross, traits: Any, times: Any, covariates: Any, log: bool, individual: Hashable, value: Hashable | None
) -> Measurements:
    is_long = isinstance(traits, pd.DataFrame) and times is not None and np.ndim(times) == 0
    table, name = _long(cross, traits, times, individual, value) if is_long else _wide(cross, traits, times)
    ids, given, classes = cross.phenotypes.index, covariate_columns(cross, covariates), x_chromosome.classes(cross)
    table = table.dropna(subset="value").sort_values(["row", "time"])

    def named(rows: pd.DataFrame) -> str:
        return listing(
            (f"individual {ids[int(row)]} at time {time:g}" for row, time in rows[["row", "time"]].to_numpy()), 3
        )

    if len(repeats := table[table.duplicated(["row", "time"])]):
        raise InputError(f"Times repeat: there are several values for {named(repeats)}. Average them, or keep one.")
    if log and len(faulty := table[table["value"] <= 0]):
        raise InputError(
            f"log=True needs positive values, and {len(faulty):,} are 0 or less: {named(faulty)}. If that means "
            "missing, make it NaN."
        )
    if table["value"].min() in (-1, -9, -99, -999) and table["value"].drop_duplicates().nsmallest(2).iloc[-1] >= 0:
        warn(
            f"The only negative value is {table['value'].min():g}, which is used as it is. If it means missing, make "
            "it NaN."
        )
    measured = pd.Series(
        np.where(np.isin(np.arange(len(ids)), table["row"]), 1.0, np.nan), ids, name="every measurement"
    )
    complete = complete_rows([measured, *given], classes)
    table = table[complete[table["row"]]]
    if table["value"].nunique() < 2 or table.groupby("row").size().max() < 2:
        raise InputError("Functional mapping needs values that vary, and individuals measured twice or more.")
    design, values = coded_covariates(given, classes, ids[complete]), table["value"].to_numpy(dtype=float)
    name, values = (f"log({name})", np.log(values)) if log else (name, values)
    when, whose = table["time"].to_numpy(dtype=float), (complete.cumsum()[table["row"]] - 1).astype(np.int64)
    return Measurements(cross.subset(individuals=complete), name, values, when, whose, design - design.mean())


def _wide(cross: Cross, traits: Any, times: Any) -> tuple[pd.DataFrame, str]:
    if isinstance(traits, pd.DataFrame):
        if "individual" in traits.columns:
            raise InputError(
                "For a long table, name its column of times with times=. For a wide one, make the IDs its index."
            )
        columns = [numeric_trait(cross, values.rename(str(name))) for name, values in traits.items()]
    elif np.ndim(traits) == 1:
        columns = [numeric_trait(cross, name) for name in traits]
    else:
        raise InputError("traits takes a list of phenotypes, one for each time, or a wide or a long DataFrame.")
    names = pd.Index([str(column.name) for column in columns])
    if names.has_duplicates:
        raise InputError(f"traits repeats {listing(names[names.duplicated()].unique())}.")
    if times is None:
        numbers = [re.findall(r"\d+(?:\.\d+)?", name) for name in names]
        if odd := [name for name, found in zip(names, numbers, strict=True) if len(found) != 1]:
            raise InputError(f"Give times=, since it cannot be read from the name of {listing(odd, 3)}.")
        times = [found[0] for found in numbers]
    if np.ndim(times) != 1 or len(times) != len(columns):
        raise InputError(f"There are {counted(len(columns), 'trait column')}, but {counted(np.size(times), 'time')}.")
    when = pd.Index(_as_times(pd.Series(list(times))))
    if when.has_duplicates:
        raise InputError(
            f"Times repeat: {listing(names[when.duplicated(keep=False)])} share "
            f"{listing(when[when.duplicated()].unique())}."
        )
    rows, slots = np.indices((len(cross.phenotypes), len(when))).reshape(2, -1)
    stems = names.str.replace(r"[\W_]*\d.*", "", regex=True).unique()
    name = stems[0] if len(stems) == 1 and len(stems[0]) > 2 else "trait"
    return pd.DataFrame({"row": rows, "time": when[slots], "value": np.transpose(columns).ravel()}), name


def _long(
    cross: Cross, table: pd.DataFrame, time: Hashable, individual: Hashable, value: Hashable | None
) -> tuple[pd.DataFrame, str]:
    table = table.reset_index(drop=not any(table.index.names))
    others = [name for name in table.columns if name not in (time, individual)]
    for role, name in (("times", time), ("individual", individual), ("value", value)):
        if name is not None and name not in table.columns:
            raise InputError(f"{unknown('column', name, table.columns)} Name it with {role}=.")
    if value is None and len(others) != 1:
        raise InputError(f"Name the column of measurements with value=. Choose from: {listing(others)}.")
    value = others[0] if value is None else value
    numbers = pd.to_numeric(table[value].astype(object), errors="coerce").astype(float)
    if len(words := table[value][~np.isfinite(numbers) & table[value].notna()]):
        raise InputError(
            f"The column {value!r} holds {listing(map(repr, words.unique()), 4)}, which is not a finite number."
        )
    table, numbers = table[numbers.notna()], numbers.dropna()
    labels = table[individual].map(
        lambda label: str(int(label) if isinstance(label, float) and label % 1 == 0 else label).strip()
    )
    rows = cross.phenotypes.index.astype(str).get_indexer(labels)
    if (rows < 0).all():
        raise InputError(
            f"The IDs in {individual!r} ({listing(labels.unique(), 3)}) match none of the cross's "
            f"({listing(cross.phenotypes.index, 3)})."
        )
    if (rows < 0).any():
        warn(
            f"Left out {counted(int((rows < 0).sum()), 'measurement')} of IDs not in the cross: "
            f"{listing(labels[rows < 0].unique())}."
        )
    return pd.DataFrame({"row": rows, "time": _as_times(table[time]), "value": numbers.to_numpy()})[rows >= 0], str(
        value
    )


def _as_times(times: pd.Series) -> Floats:
    numbers = pd.to_numeric(times.astype(object), errors="coerce").to_numpy(dtype=float)
    if times.dtype.kind in "mM" or not np.isfinite(numbers).all():
        faulty = times if times.dtype.kind in "mM" else times[~np.isfinite(numbers)]
        raise InputError(f"Times must be numbers, such as days of age, not {listing(faulty.unique(), 3)}.")
    return numbers
