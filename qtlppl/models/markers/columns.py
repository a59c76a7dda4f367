"""The columns of a marker regression, and their record in the model and its results."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from qtlppl.arrays import Flags, Floats, Integers
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.shuffling import shuffled_within
from qtlppl.inference.variables import regression_priors
from qtlppl.messages import InputError, counted, listing, warn
from qtlppl.models.markers.screening import CONSTANT, representatives
from qtlppl.models.markers.table import MarkerTable, expected_codes, map_of, numeric_codes

_SETTINGS = ("cross_type", "map_function", "codes", "position_unit")
_WIDEST_LAG = 512


@dataclass(frozen=True, eq=False)
class Columns:
    """An additive column for each marker, and then a dominance column for some."""

    ids: pd.Index
    markers: pd.DataFrame  # `chromosome`, `position`, and the names of those `merged` into it
    codes: Floats  # (column, individual)
    marker_of: Integers  # (column)
    settings: dict[str, str]  # those of the cross; its type is empty for a table
    error_rate: float
    x_classes: pd.Series | None = None  # by individual, where they differ in how they inherit X

    @classmethod
    def of(
        cls, source: Cross | MarkerTable, rows: Flags, marker_map: Any, error_rate: float, dominance: bool
    ) -> "Columns":
        if isinstance(source, Cross):
            if marker_map is not None:
                raise InputError("marker_map is for a marker table. A Cross has its own map.")
            markers, settings = source.markers, [source.cross_type, source.map_function, source.codes, "cM"]
            dominance = dominance and source.design.has_dominance
            parts = expected_codes(source.subset(individuals=rows), markers, error_rate, dominance)
        else:
            markers, settings = map_of(source.values.columns, marker_map), ["", "", "", "cM"]
            parts = [numeric_codes(source.values.loc[rows, markers.index])]
            settings[-1] = "columns" if marker_map is None else "cM"
        markers = markers[["chromosome", "position"]].set_axis(markers.index.astype(str)).rename_axis("marker")
        classes = x_chromosome.classes(source) if isinstance(source, Cross) else None
        ids, codes = source.phenotypes.index[rows].astype(str), np.vstack(parts) if len(parts) > 1 else parts[0]
        markers, marker_of = markers.assign(merged=[()] * len(markers)), np.tile(np.arange(len(markers)), len(parts))
        named = dict(zip(_SETTINGS, settings, strict=True))
        return cls(ids, markers, codes, marker_of, named, error_rate, None if classes is None else classes[rows])

    @classmethod
    def recorded(cls, constants: xr.Dataset) -> "Columns":
        markers = constants["marker_table"].to_pandas().rename_axis(columns=None).rename(index=str)
        merged = json.loads(str(constants["merged_markers"].item()))
        markers["chromosome"] = constants["chromosome"].to_numpy().astype(str)[markers["chromosome"].to_numpy(int)]
        markers["merged"] = [tuple(merged.get(name, ())) for name in markers.index]
        codes = constants["marker_codes"]
        ids, marker_of = pd.Index(codes[codes.dims[1]].to_numpy().astype(str)), constants["column_marker"].to_numpy()
        settings, error_rate = {key: str(constants[key].item()) for key in _SETTINGS}, constants["error_rate"].item()
        return cls(ids, markers, codes.to_numpy(), marker_of.astype(np.int64), settings, error_rate)

    def record(self, package: str, dim: str) -> Any:
        """Store them as data of the current model, which any `pm.sample` copies into its results. Returns the codes."""
        numbers, chromosomes = pd.factorize(self.markers["chromosome"])
        merged = json.dumps({name: others for name, others in self.markers["merged"].items() if others})
        facts = {"model": package, **self.settings, "merged_markers": merged}
        labels = {"marker": list(self.markers.index), "chromosome": list(chromosomes), dim: list(self.ids)}
        labels |= {"column": self.labels, "marker_field": ["chromosome", "position"]}
        pm.modelcontext(None).add_coords({key: [value] for key, value in facts.items()} | labels)
        pm.Data("error_rate", np.full((1,) * len(facts), float(self.error_rate)), dims=tuple(facts))
        pm.Data("marker_count", np.bincount(numbers), dims="chromosome")
        pm.Data("marker_table", np.c_[numbers, self.markers["position"]], dims=("marker", "marker_field"))
        pm.Data("column_marker", self.marker_of, dims="column")
        codes = pm.Data("marker_codes", self.codes, dims=("column", dim))
        codes.set_value(self.codes, borrow=True)  # PyMC made a copy
        return codes

    @property
    def labels(self) -> list[str]:
        names = self.markers.index[self.marker_of]
        return [*names[: len(self.markers)], *(names[len(self.markers) :] + " (dominance)")]

    @property
    def has_dominance(self) -> bool:
        return len(self.codes) > len(self.markers)

    @property
    def is_mapped(self) -> bool:
        return self.settings["position_unit"] == "cM"

    @cached_property
    def variances(self) -> Floats:
        """By column. NumPy would copy all the codes."""
        return np.concatenate([part.var(axis=1) for part in np.array_split(self.codes, len(self.codes) // 1000 + 1)])

    @cached_property
    def blocks(self) -> Integers:
        """By column, a number that only those of one kind on one chromosome share."""
        chromosome = pd.factorize(self.markers["chromosome"])[0][self.marker_of]
        return (2 * chromosome + (np.arange(len(self.codes)) >= len(self.markers))).astype(np.int64)

    @cached_property
    def widest_lag(self) -> int:
        """How many columns apart two can be and still stand in for each other."""
        lag, count = 1, len(self.markers)
        while 2 * lag < count and lag < _WIDEST_LAG:
            first = np.linspace(0, count - 2 * lag - 1, 64).astype(int)
            one, other = (part - part.mean(axis=1, keepdims=True) for part in self.codes[[first, first + 2 * lag]])
            if np.median(np.abs((one * other).sum(axis=1)) / np.sqrt((one**2).sum(1) * (other**2).sum(1))) < 0.4:
                break
            lag *= 2
        return max(lag, 2)

    def regression_priors(self, trait: Floats, covariates: pd.DataFrame) -> dict[str, Any]:
        """The codes need not be centred, and then the markers' effects move the intercept."""
        offset = np.abs(self.codes.mean(axis=1) / np.sqrt(self.variances)).max()
        narrow, wide = (regression_priors(covariates, trait.mean(), 10 * trait.std() * k) for k in (1, 1 + offset))
        return narrow | {"intercept": wide["intercept"]}

    def of_individuals(self, rows: Flags) -> "Columns":
        classes = None if self.x_classes is None else self.x_classes[rows]
        return replace(self, ids=self.ids[rows], codes=np.ascontiguousarray(self.codes[:, rows]), x_classes=classes)

    def shuffled(self, rng: np.random.Generator) -> "Columns":
        """Each individual gets all the codes of another that inherits X alike."""
        order = shuffled_within([] if self.x_classes is None else [self.x_classes], len(self.ids), rng)
        return replace(self, codes=np.ascontiguousarray(self.codes[:, order]))

    def screened(self, covariates: pd.DataFrame | None = None) -> "Columns":
        """Without those that are constant, or that repeat an earlier one, once the covariates are allowed for."""
        design = np.vstack([np.ones(len(self.ids)), *([] if covariates is None else covariates.to_numpy(float).T)])
        first, count, names = representatives(self.codes, design), len(self.markers), self.markers.index
        kept = first == np.arange(len(first))
        kept &= kept[self.marker_of]
        if not kept.any():
            raise InputError("No marker varies among these individuals, beyond what any covariates explain.")
        if len(constant := names[first[:count] == CONSTANT]):
            cause = "constant" + (", or explained by the covariates" if len(design) > 1 else "")
            warn(f"Left out {counted(len(constant), 'marker')} as {cause}: {listing(constant)}.")
        merged, repeats = list(self.markers["merged"]), np.flatnonzero(~kept[:count] & (first[:count] != CONSTANT))
        for marker in repeats:
            merged[first[marker]] += (names[marker], *merged[marker])
        if len(repeats):
            pairs = (f"{names[marker]} into {names[first[marker]]}" for marker in repeats)
            warn(
                f"Merged {counted(len(repeats), 'marker')} into the one that each repeats or mirrors: "
                f"{listing(pairs, 4)}."
            )
        if kept.all():
            return self
        markers, marker_of = self.markers.assign(merged=merged)[kept[:count]], kept.cumsum()[self.marker_of[kept]] - 1
        return replace(self, markers=markers, codes=self.codes[kept], marker_of=marker_of)
