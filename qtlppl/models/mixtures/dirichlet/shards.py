"""Run a function on each shard of a table: in threads here, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np

from qtlppl.messages import InputError
from qtlppl.models.mixtures.dirichlet.clustering import rows_of
from qtlppl.models.mixtures.dirichlet.tables import as_table, names_of, numbers_of
from qtlppl.processes import check_client, usable_cores
from qtlppl.progress import with_progress


class Shards:
    """Runs of adjacent rows of nearly one size. They do not depend on how a Dask collection is partitioned."""

    def __init__(self, y: Any, most_rows: int, client: Any, cores: int | None, progressbar: bool) -> None:
        check_client(client)
        self.client, self.progressbar, self.is_lazy = client, progressbar, hasattr(y, "__dask_graph__")
        self.cores = cores or usable_cores()
        table, self.names = self._lazy_array(y) if self.is_lazy else (as_table(y), names_of(as_table(y)))
        rows = table.shape[0]
        self.edges = np.linspace(0, rows, max(-(-rows // most_rows), 1) + 1).astype(int)
        if self.is_lazy:
            self.parts = list(table.rechunk((tuple(np.diff(self.edges)), -1), method="tasks").to_delayed().ravel())
        else:
            self.parts = [rows_of(table, *ends) for ends in pairwise(self.edges)]

    def _lazy_array(self, y: Any) -> tuple[Any, list[str]]:
        import dask

        y = y.to_frame() if hasattr(y, "to_frame") else y
        if y.ndim > 2:
            raise InputError(f"y must be a table with a row for each observation, not an array of {y.ndim} dimensions.")
        y = y[:, None] if y.ndim == 1 else y
        names = names_of(y)
        with dask.config.set({} if self.client is None else {"scheduler": self.client.get}):
            if not hasattr(y, "columns"):
                return y.compute_chunk_sizes() if np.isnan(y.shape).any() else y, names
            import dask.array

            lengths = y.map_partitions(len).compute()
            parts = [
                dask.array.from_delayed(dask.delayed(numbers_of)(part), (length, len(names)), float)
                for part, length in zip(y.to_delayed(), lengths, strict=True)
            ]
            return dask.array.concatenate(parts), names

    def map(self, function: Callable[[Any, int], Any], description: str) -> Iterator[Any]:
        """`function(rows, number of the shard)`, in order."""
        run = self._on_cluster if self.client is not None else self._in_dask if self.is_lazy else self._in_threads
        return iter(with_progress(run(function), description, len(self.parts), self.progressbar))

    def _in_threads(self, function: Callable[[Any, int], Any]) -> Iterator[Any]:
        pool = ThreadPoolExecutor(self.cores)
        try:
            yield from pool.map(function, self.parts, range(len(self.parts)))
        finally:
            pool.shutdown(cancel_futures=True)

    def _tasks(self, function: Callable[[Any, int], Any]) -> list[Any]:
        import dask

        task = dask.delayed(function, traverse=False)
        return [
            task(part if self.is_lazy else dask.delayed(part, traverse=False), k) for k, part in enumerate(self.parts)
        ]

    def _in_dask(self, function: Callable[[Any, int], Any]) -> Iterator[Any]:
        import dask

        tasks, batch = self._tasks(function), 50 * self.cores
        for start in range(0, len(tasks), batch):
            yield from dask.compute(*tasks[start : start + batch], scheduler="threads", num_workers=self.cores)

    def _on_cluster(self, function: Callable[[Any, int], Any]) -> Iterator[Any]:
        """Nothing is scattered, so the scheduler can redo whatever a lost worker held."""
        futures = self.client.compute(self._tasks(function))
        try:
            for future in futures:
                yield future.result()
        finally:
            self.client.cancel(futures)
