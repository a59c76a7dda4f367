"""Match a user's values to the individuals, by ID or in order."""

from typing import Any

import numpy as np
import pandas as pd

from qtlppl.messages import InputError, counted, listing, warn


def align(ids: pd.Index, values: Any, name: str, owner: str = "cross") -> pd.Series:
    if isinstance(values, pd.Series) and _counts_rows(values.index, ids):
        if not values.index.equals(pd.RangeIndex(len(ids))):
            raise InputError(
                f"The index of {name!r} may hold row numbers from 0, or IDs. If IDs, name it with "
                f".rename_axis('individual'); if row numbers, restore all rows with .reindex(range({len(ids)}))."
            )
        values = values.array
    if not isinstance(values, pd.Series):
        if np.ndim(values) > 1 or (np.ndim(values) == 1 and len(values) != len(ids)):
            raise InputError(f"{name!r} has shape {np.shape(values)}, but there are {len(ids)} individuals.")
        return pd.Series(values, index=ids, name=name)
    given, wanted = values.index.astype(str), ids.astype(str)
    if given.has_duplicates:
        raise InputError(f"{name!r} has repeated IDs: {listing(given[given.duplicated()].unique())}.")
    strangers = given.difference(wanted)
    if len(strangers) == len(given):
        raise InputError(
            f"The IDs of {name!r} ({listing(given, 3)}) match none of the {owner}'s ({listing(wanted, 3)}). "
            "To give the values in order, pass an array."
        )
    if len(strangers):
        warn(f"{name!r} has {counted(len(strangers), 'ID')} not in the {owner}: {listing(strangers)}.")
    return values.set_axis(given).reindex(wanted).set_axis(ids).rename(name)


def _counts_rows(index: pd.Index, ids: pd.Index) -> bool:
    """Whether this looks like pandas' default index, perhaps sorted or filtered, which says nothing about IDs."""
    unnamed_numbers = index.name is None and pd.api.types.is_integer_dtype(index)
    return (
        unnamed_numbers and index.isin(range(len(ids))).all() and set(ids.astype(str)) != set(map(str, range(len(ids))))
    )
