"""A long table, with a row for each observation of a line."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import pandas as pd

from qtlppl.genetics.alignment import align
from qtlppl.messages import InputError, counted, listing, unknown, warn


class LineTable(NamedTuple):
    phenotypes: pd.DataFrame

    @classmethod
    def of(cls, table: Any, **columns: Hashable) -> "LineTable":
        """It must have these columns, each given under the name of its argument."""
        if not isinstance(table, pd.DataFrame):
            raise InputError(f"observations takes a DataFrame with a row for each one, not a {type(table).__name__}.")
        if several := [argument for argument, name in columns.items() if not isinstance(name, Hashable)]:
            raise InputError(f"{several[0]}= takes the name of one column. To use several, join them into one first.")
        if any(name not in table.columns and name in table.index.names for name in columns.values()):
            table = table.reset_index()
        for argument, name in columns.items():
            if name not in table.columns:
                raise InputError(f"{unknown(f'column of {argument}s', name, table.columns)} Name it with {argument}=.")
        if table.index.astype(object).map(str).has_duplicates or table.index.nlevels > 1:
            table = table.reset_index(drop=True)
        return cls(table.rename_axis("observation"))

    def align(self, values: Any, name: str) -> pd.Series:
        return align(self.phenotypes.index, values, name, "observations")


def as_ids(labels: pd.Series) -> pd.Series:
    """As text. A column of whole numbers with a gap has become floats."""
    return labels.astype(object).map(
        lambda label: str(int(label) if isinstance(label, float) and label % 1 == 0 else label).strip(), "ignore"
    )


def report_untyped(labels: pd.Series, ids: pd.Index, trait: str) -> None:
    untyped = labels[~labels.isin(ids)]
    if len(untyped) == len(labels):
        raise InputError(
            f"The lines with a value of {trait!r} ({listing(labels.unique(), 3)}) match none of those with markers "
            f"({listing(ids, 3)})."
        )
    if len(untyped):
        warn(
            f"Left out {counted(len(untyped), 'observation')} of {counted(untyped.nunique(), 'line')} without "
            f"markers: {listing(untyped.unique())}."
        )


def report_unobserved(labels: pd.Series, ids: pd.Index, trait: str) -> None:
    if len(unobserved := ids[~ids.isin(labels)]):
        warn(f"Left out {counted(len(unobserved), 'line')} with markers but no {trait!r}: {listing(unobserved)}.")
