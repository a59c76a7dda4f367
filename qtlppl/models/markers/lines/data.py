"""Join the observations of the lines to their markers."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross, known_names
from qtlppl.messages import InputError, counted, warn
from qtlppl.models.line_table import LineTable, as_ids, report_unobserved, report_untyped
from qtlppl.models.markers.columns import Columns
from qtlppl.models.markers.table import MarkerTable
from qtlppl.models.phenotypes import (
    complete_rows,
    covariate_columns,
    independent_columns,
    numeric_trait,
    response_and_design,
    unexplained,
)

_MOST_PAIRS = 50_000


class LinesData(NamedTuple):
    columns: Columns  # by line
    name: str
    trait: Floats  # (observation)
    line: Integers  # (observation)
    covariates: pd.DataFrame  # as coded, by the observations' labels
    pairs: Integers  # (pair, 2): markers that may interact

    def scales(self) -> tuple[float, float]:
        """The variance of the lines' averages and that within the lines, covariates aside."""
        residual = pd.Series(unexplained(self.trait, self.covariates)).groupby(self.line)
        spare, between = len(self.trait) - residual.ngroups, residual.mean().var()
        within = ((residual.size() - 1) * residual.var()).sum() / max(spare, 1)
        return max(between, within / 100), within if within > 1e-12 * between else between / 2

    def with_trait(self, trait: Floats) -> "LinesData":
        return self._replace(trait=trait)

    def without(self, labels: Sequence[str]) -> "LinesData":
        kept = ~self.covariates.index.isin(labels)
        lines, line = np.unique(self.line[kept], return_inverse=True)
        columns = self.columns.of_individuals(np.isin(np.arange(len(self.columns.ids)), lines))
        covariates = independent_columns(self.covariates[kept])
        return LinesData(columns, self.name, self.trait[kept], line, covariates, self.pairs)


def join(
    source: Cross | MarkerTable,
    table: pd.DataFrame,
    trait: Any,
    line: Hashable,
    covariates: Any,
    interactions: Any,
    marker_map: Any,
    error_rate: float,
) -> LinesData:
    rows = LineTable.of(table, line=line)
    values, given = numeric_trait(rows, trait), covariate_columns(rows, covariates)
    for column in given:
        if column.name == line:
            raise InputError(f"{line!r} names the lines, so it cannot be a covariate too.")
        if pd.api.types.is_numeric_dtype(column) and 2 < column.nunique() <= 20 and not (column.dropna() % 1).any():
            warn(
                f"The covariate {column.name!r} is a number, and gets one slope. If it names years or blocks, convert "
                "it with .astype(str)."
            )
    labels, ids = as_ids(rows.phenotypes[line]), pd.Index(as_ids(source.phenotypes.index.to_series()))
    for report in (report_untyped, report_unobserved):
        report(labels[values.notna()].dropna(), ids, str(values.name))
    matched = (labels.isin(ids) | labels.isna()).to_numpy()
    values, labels, given = values[matched], labels[matched], [column[matched] for column in given]
    classes = x_chromosome.classes(source) if isinstance(source, Cross) else None
    classes = None if classes is None else labels.map(classes.set_axis(ids))
    complete = complete_rows([values, labels, *given], classes, "observation")
    response, design = response_and_design(values, given, classes, complete)
    observed = ids.isin(labels[complete])
    if observed.sum() < 3:
        raise InputError(f"Only {counted(int(observed.sum()), 'line')} with markers and observations. That is too few.")
    if observed.sum() == len(response):
        warn("No line has a replicate, so only their priors tell line_variance from tau2. Try qp.marker_shrinkage.")
    columns = Columns.of(source, observed, marker_map, error_rate, dominance=False).screened()
    index = ids[observed].get_indexer(labels[complete]).astype(np.int64)
    return LinesData(
        columns, str(values.name), response, index, design.rename(index=str), _pairs(interactions, columns)
    )


def _pairs(interactions: Any, columns: Columns) -> Integers:
    if interactions is None or isinstance(interactions, bool | np.bool_):
        chosen = np.arange(len(columns.markers) if interactions else 0)
    else:
        rows = {name: row for row, (own, more) in enumerate(columns.markers["merged"].items()) for name in (own, *more)}
        chosen = np.unique([rows[name] for name in known_names("usable marker", interactions, rows)]).astype(np.int64)
        if len(chosen) < 2:
            raise InputError("epistasis takes True, or two or more markers whose pairs may interact.")
    if (count := len(chosen) * (len(chosen) - 1) // 2) > _MOST_PAIRS:
        raise InputError(
            f"{len(chosen):,} markers make {count:,} pairs, and the most is {_MOST_PAIRS:,}. Name fewer in epistasis=."
        )
    return chosen[np.transpose(np.triu_indices(len(chosen), 1))].astype(np.int64)
