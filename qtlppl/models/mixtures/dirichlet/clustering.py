"""What `prc` and `snob` return."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from qtlppl.arrays import Floats, Integers, Results
from qtlppl.inference.predictive import model_behind
from qtlppl.messages import InputError, counted, listing
from qtlppl.models.mixtures.dirichlet.global_stage.model import GlobalStageSpec, LocalClusters
from qtlppl.models.mixtures.dirichlet.moves.loss import by_size
from qtlppl.models.mixtures.dirichlet.moves.recursion import allocate
from qtlppl.models.mixtures.dirichlet.summaries import partition
from qtlppl.models.mixtures.dirichlet.tables import Space, as_table, names_of

BATCH = 50_000  # rows, whose statistics are held at once


@dataclass(frozen=True, repr=False, eq=False)
class Clustering:
    """A partition of rows.

    Attributes
    ----------
    labels
        For each row its cluster, counted from 0 with the largest first, or -1 if it has a missing value.
    details
        From `prc`, each ordering's number of terms and log pseudo-marginal likelihood, but for a constant.
        From `snob`, each local cluster's shard, size and cluster.
    local_labels
        From `snob`, for each row its local cluster, which is a row of `details`; or -1.
    """

    labels: np.ndarray
    details: pd.DataFrame
    _space: Space
    _totals: Floats
    local_labels: np.ndarray | None = None
    _local_totals: Floats | None = None
    _alpha: float = 1.0
    saved_as: ClassVar[str] = "clustering"
    why_no_draws: ClassVar[str] = (
        "prc and snob give one partition, with no draws. For a posterior, use qp.dp_mixture, or sample the .model of "
        "snob's result."
    )

    @classmethod
    def of_local_clusters(
        cls, joined: Integers, local_labels: np.ndarray, shard: Integers, totals: Floats, space: Space, alpha: float
    ) -> "Clustering":
        joined = by_size(joined, totals[:, 0])
        details = pd.DataFrame({"shard": shard, "size": totals[:, 0].astype(int), "cluster": joined})
        labels = np.r_[joined, -1].astype(np.int32)[local_labels]
        return cls(labels, details, space, totals_by(joined, totals), local_labels, totals, alpha)

    @cached_property
    def model(self) -> pm.Model:
        """The second stage of `snob`, for `sample`. Its observations are the local clusters."""
        if self._local_totals is None:
            raise InputError("Only snob has a second stage. For a posterior of the rows, use qp.dp_mixture.")
        rows, (sums, squares) = self._local_totals[:, :1], np.hsplit(self._local_totals[:, 1:], 2)
        base, origin = self._space.base()
        means = pd.DataFrame(origin + sums / rows, columns=np.array(self._space.names)[self._space.kept])
        data: Any = LocalClusters(means, rows[:, 0], np.maximum(squares - sums**2 / rows, 0))
        return GlobalStageSpec(data, {"alpha": self._alpha, "base": base}).build()

    def relabelled(self, idata: Results) -> "Clustering":
        """With the local clusters joined as in `partition(idata)`, for a fit of `model`."""
        model_behind(self.model, idata)
        labels, totals = np.asarray(self.local_labels), np.asarray(self._local_totals)
        joined, shard = partition(idata).to_numpy(), self.details["shard"].to_numpy()
        return self.of_local_clusters(joined, labels, shard, totals, self._space, self._alpha)

    def to_groups(self) -> dict[str, xr.Dataset]:
        arrays = {"labels": self.labels, "totals": self._totals, "local_labels": self.local_labels}
        arrays |= {"local_totals": self._local_totals, "alpha": np.array(self._alpha)}
        details = xr.Dataset.from_dataframe(self.details.rename_axis("row"))
        return {
            "clusters": _as_group(arrays),
            "space": _as_group(self._space._asdict()),
            "details": details.assign_attrs(index=self.details.index.name or ""),
        }

    @classmethod
    def from_groups(cls, groups: Mapping[str, xr.Dataset]) -> "Clustering":
        own, space = ({key: array.to_numpy() for key, array in groups[name].items()} for name in ("clusters", "space"))
        details = groups["details"].to_dataframe().rename_axis(groups["details"].attrs["index"] or None)
        where = Space(space["names"].tolist(), space["kept"], space["centre"], space.get("factor"), space["hyper"])
        local = own.get("local_labels"), own.get("local_totals"), float(own["alpha"])
        return cls(own["labels"], details, where, own["totals"], *local)

    @property
    def n_clusters(self) -> int:
        return len(self._totals)

    @property
    def sizes(self) -> pd.Series:
        return pd.Series(self._totals[:, 0].round().astype(int), name="size").rename_axis("cluster")

    @property
    def means(self) -> pd.DataFrame:
        """On the data's own scale."""
        return pd.DataFrame(
            self._space.means(self._totals), self.sizes.index, np.array(self._space.names)[self._space.kept]
        )

    def assign(self, y: Any) -> Integers:
        """The most probable cluster of each new row. A DataFrame's columns are found by name."""
        table, names = as_table(y), self._space.names
        if isinstance(table, pd.DataFrame) and names != [str(k) for k in range(len(names))]:
            if absent := [name for name in names if name not in names_of(table)]:
                raise InputError(f"The new rows lack the column {listing(absent)}.")
            table = table.rename(columns=str)[names]
        if table.shape[1] != len(names):
            raise InputError(f"The new rows have {counted(table.shape[1], 'column')}, and the clusters {len(names)}.")
        labels, family = np.full(len(table), -1), self._space.family()
        for start in range(0, len(table), BATCH):
            statistics, complete = self._space.statistics(rows_of(table, start, start + BATCH))
            found = allocate(statistics, self._totals, self._totals[:, 0].copy(), np.empty(0), family)[0]
            labels[start : start + BATCH][complete] = found
        return labels

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self._table().to_string(max_rows=20)}"

    def _repr_html_(self) -> str:
        return f'<div class="mathjax_ignore"><p>{self._headline()}</p>{self._table().to_html(max_rows=20)}</div>'

    def _headline(self) -> str:
        return f"{counted(self.sizes.sum(), 'row')} in {counted(self.n_clusters, 'cluster')}, with these means:"

    def _table(self) -> pd.DataFrame:
        return pd.concat([self.sizes, self.means], axis=1)


def _as_group(arrays: Mapping[str, Any]) -> xr.Dataset:
    given = {name: np.asarray(values) for name, values in arrays.items() if values is not None}
    return xr.Dataset({name: ([f"{name}_{k}" for k in range(own.ndim)], own) for name, own in given.items()})


def rows_of(table: Any, start: int, stop: int) -> Any:
    return table.iloc[start:stop] if isinstance(table, pd.DataFrame) else table[start:stop]


def totals_by(labels: np.ndarray, statistics: Floats) -> Floats:
    return np.column_stack([np.bincount(labels, column) for column in statistics.T])


def checked_count(name: str, value: Any, least: int = 1) -> int:
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
