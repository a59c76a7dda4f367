"""What `prc` and `snob` return."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Integers
from qtlppl.messages import InputError, counted, listing
from qtlppl.models.mixtures.dirichlet.moves.recursion import allocate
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
    """

    labels: np.ndarray
    details: pd.DataFrame
    _space: Space
    _totals: Floats
    why_no_draws: ClassVar[str] = (
        "prc and snob give one partition, with no model and no draws. For a posterior, use qp.dp_mixture. "
        "To keep these clusters, save their labels with numpy.save."
    )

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


def rows_of(table: Any, start: int, stop: int) -> Any:
    return table.iloc[start:stop] if isinstance(table, pd.DataFrame) else table[start:stop]


def totals_by(labels: np.ndarray, statistics: Floats) -> Floats:
    return np.column_stack([np.bincount(labels, column) for column in statistics.T])


def checked_count(name: str, value: Any, least: int = 1) -> int:
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
