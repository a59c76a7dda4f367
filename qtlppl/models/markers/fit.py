"""A marker regression, decoded from its results alone."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Results
from qtlppl.groups import groups_of
from qtlppl.inference.result_kind import kind_of
from qtlppl.inference.schema import draws_of, saved_covariates
from qtlppl.messages import InputError
from qtlppl.models.markers.columns import Columns


class MarkerFit:
    """It works on what `qp.sample`, a bare `pm.sample` or `qp.load` returns."""

    needed: tuple[str, ...] = ("effect", "intercept", "heritability", "sigma2")
    noise = "sigma2"  # the variance that the markers leave unexplained

    def __init__(self, idata: Results, every: int = 1) -> None:
        self.draws = draws_of(idata).isel(draw=slice(None, None, every))
        self.constants = groups_of(idata)["constant_data"]
        if missing := [name for name in self.needed if name not in self.draws]:
            raise InputError(f"These results lack {', '.join(missing)}. Sample again without var_names.")
        self.columns, self.trait = Columns.recorded(self.constants), str(self.constants["trait"].item())
        self.markers, self.observed = self.columns.markers, groups_of(idata)["observed_data"]["y"]
        self.shape, self.size = self.draws["intercept"].shape, self.draws["intercept"].size
        self.effects = [name for name in ("effect", "dominance") if name in self.draws]

    def flat(self, name: str) -> np.ndarray:
        """A variable by sample, which numbers the draws of all chains in one run."""
        return self.draws[name].to_numpy().reshape(self.size, *self.draws[name].shape[2:])

    @property
    def covariates(self) -> pd.DataFrame:
        """As coded, by case."""
        return saved_covariates(self.constants, self.observed.to_series().index)

    @cached_property
    def weight(self) -> Floats:
        """By marker, the mean variance that its effects would give on their own."""
        squares = np.concatenate([np.einsum("sj,sj->j", *[self.flat(name)] * 2) for name in self.effects])
        count, columns = len(self.markers), self.columns
        places = columns.marker_of + count * (np.arange(len(columns.codes)) >= count)
        return np.bincount(columns.marker_of, squares[places] * columns.variances) / self.size

    def coefficients(self, first: int, stop: int) -> tuple[Floats, Any]:
        """For some markers: the draws (sample, column) of their columns' effects, and which columns those are."""
        marker_of = self.columns.marker_of
        own = np.flatnonzero((marker_of >= first) & (marker_of < stop))
        parts = [self.flat("effect")[:, first:stop]]
        parts += [self.flat("dominance")[:, marker_of[own[stop - first :]]]] if "dominance" in self.effects else []
        return np.hstack(parts), own

    def genetic_values(self, codes: Floats) -> Floats:
        """By (sample, individual), for codes (column, individual)."""
        count = len(self.markers)
        values = self.flat("effect") @ codes[:count]
        if "dominance" in self.effects:
            values += self.flat("dominance")[:, self.columns.marker_of[count:]] @ codes[count:]
        return values

    def present(self, first: int, stop: int, share: Floats) -> np.ndarray:
        """By sample, whether these markers, which explain this share of the variance, hold a QTL."""
        return share > 0.01

    def marker_columns(self) -> dict[str, Floats]:
        """What the model adds to the table of markers."""
        return {}


def marker_fit(idata: Results, builder: str | None = None) -> Any:
    """Of either marker regression, or of the one named."""
    kind: Any = kind_of(idata)
    if not hasattr(kind, "fit_type") or builder not in (None, kind.builder):
        wanted = builder or "marker_shrinkage or qp.replicated_lines"
        raise InputError(f"These results do not come from qp.{wanted}. {kind.where_to_look}")
    return kind.fit_type(idata)
