"""Markers as numeric codes, from a cross or from a table."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.genetics.alignment import align
from qtlppl.genetics.cross import Cross, Names
from qtlppl.messages import InputError, counted, listing, warn
from qtlppl.progress import with_progress

UNMAPPED = "all"  # the one chromosome of a table without a map, on which the positions are column numbers


@dataclass(frozen=True, eq=False)
class MarkerTable:
    """A numeric table, with as much of a cross's interface as the phenotypes need."""

    values: pd.DataFrame
    phenotypes: pd.DataFrame

    @classmethod
    def of(cls, table: Any, named: Iterable[Any] = ()) -> "MarkerTable":
        """Columns that are `named` as a trait or a covariate are not markers."""
        if not isinstance(table, pd.DataFrame):
            raise InputError(
                "markers takes a Cross, or a numeric DataFrame of individuals by markers, not a "
                f"{type(table).__name__}."
            )
        for kind, labels in (("individuals", table.index), ("markers", table.columns)):
            if (text := labels.astype(str)).has_duplicates:
                raise InputError(f"The marker table has repeated {kind}: {listing(text[text.duplicated()].unique())}.")
        own = list(dict.fromkeys(name for name in named if isinstance(name, str | int) and name in table.columns))
        return cls(table.drop(columns=own).rename(columns=str), table[own])

    def align(self, values: Any, name: str) -> pd.Series:
        return align(self.phenotypes.index, values, name, "marker table")


def source_of(markers: Any, chromosomes: Names | None, named: Iterable[Any] = ()) -> Cross | MarkerTable:
    if isinstance(markers, Cross):
        return markers.mappable(chromosomes)
    if chromosomes is not None:
        raise InputError("chromosomes= is for a Cross. Choose a table's markers by its columns.")
    return MarkerTable.of(markers, named)


def expected_codes(cross: Cross, markers: pd.DataFrame, error_rate: float, dominance: bool) -> list[Floats]:
    """At the places of `markers`, given all the calls: the additive codes (marker, individual), then any dominance."""
    codes = [np.empty((len(markers), len(cross.phenotypes))) for _ in range(1 + dominance)]
    places = markers.groupby("chromosome", sort=False).indices
    for name, rows in with_progress(places.items(), "Genotypes", len(places), codes[0].size > 5e6):
        chances = cross.smooth(name, markers["position"].to_numpy()[rows], error_rate).probabilities
        for expected, own in zip(codes, cross.design.codes, strict=False):
            expected[rows] = own @ chances
    return codes


def numeric_codes(table: pd.DataFrame, fallback: Floats | None = None) -> Floats:
    """By (marker, individual). A missing value becomes the marker's `fallback`, or else its mean."""
    words = [name for name, kind in table.dtypes.items() if not pd.api.types.is_numeric_dtype(kind)]
    if words:
        numbers = table[words].astype(object).apply(pd.to_numeric, errors="coerce")
        if (wrong := numbers.isna() & table[words].notna()).any(axis=None):
            name = wrong.any().idxmax()
            raise InputError(
                f"The marker {name!r} is not numeric: it holds "
                f"{listing(map(repr, table[name][wrong[name]].unique()), 4)}. Read genotype codes with qp.read_cross, "
                "or make IDs the table's index."
            )
        table = table.assign(**numbers)
    codes = np.array(table.to_numpy(dtype=float, na_value=np.nan).T, order="C")
    if np.isinf(codes).any():
        raise InputError(f"These markers have infinite values: {listing(table.columns[np.isinf(codes).any(axis=1)])}.")
    _warn_of_strays(table.columns, codes)
    missing = np.isnan(codes)
    if missing.any():
        if fallback is None:
            fallback = codes.sum(axis=1, where=~missing) / np.maximum((~missing).sum(axis=1), 1)
        warn(
            f"Filled {counted(int(missing.sum()), 'missing value')} with the marker's mean, in "
            f"{listing(table.columns[missing.any(axis=1)])}. A Cross fills them from the linked markers."
        )
        np.copyto(codes, fallback[:, None], where=missing)
    return codes


def _warn_of_strays(names: pd.Index, codes: Floats) -> None:
    """Markers share a range. One far outside it is another phenotype, or holds a code for missing."""
    low, high = np.fmin.reduce(codes, axis=1), np.fmax.reduce(codes, axis=1)
    if (coded := np.isin(low, (-9, -99, -999)) & (high <= 9)).any():
        warn(
            f"{listing(names[coded])} hold {low[coded][0]:g}, which is used as coded. If it means missing, make it NaN."
        )
    elif (varies := high > low).any():
        bottom, top = np.median(low[varies]), np.median(high[varies])
        if (stray := varies & ((low < 2 * bottom - top) | (high > 2 * top - bottom))).any():
            warn(
                f"Most markers run from {bottom:.3g} to {top:.3g}, but {listing(names[stray])} far beyond. Every "
                "column is taken for a marker: drop any that is not."
            )


def map_of(names: pd.Index, marker_map: pd.DataFrame | None) -> pd.DataFrame:
    """`chromosome` and `position` by marker, in map order."""
    if names.empty:
        raise InputError("The marker table has no markers.")
    if marker_map is None:
        return pd.DataFrame({"chromosome": UNMAPPED, "position": np.arange(1.0, len(names) + 1)}, names)
    if not (isinstance(marker_map, pd.DataFrame) and {"chromosome", "position"} <= set(marker_map.columns)):
        raise InputError("marker_map takes a DataFrame by marker, with the columns 'chromosome' and 'position'.")
    places = marker_map[["chromosome", "position"]].set_axis(marker_map.index.astype(str))
    places = places.assign(position=pd.to_numeric(places["position"], errors="coerce").astype(float)).dropna()
    places = places[places.index.isin(names)].astype({"chromosome": str})
    if len(faulty := [*names.difference(places.index), *places.index[places.index.duplicated()]]):
        raise InputError(
            "marker_map, whose index is the markers' names, needs one chromosome and one numeric position for "
            f"{listing(faulty)}."
        )
    if places["position"].max() > 10_000:
        warn(f"Positions are taken as cM, and these reach {places['position'].max():.3g}. Give base pairs in millions.")
    return places.iloc[np.lexsort((places["position"], pd.factorize(places["chromosome"])[0]))]
