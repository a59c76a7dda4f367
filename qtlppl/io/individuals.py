"""Match phenotypes to genotypes by ID."""

import re
from collections.abc import Container, Sequence

import numpy as np
import pandas as pd

from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.table import Table, make_unique
from qtlppl.messages import InputError, counted, listing, unknown, warn


def rows_of_parents(raw: RawCross, parents: Sequence[str]) -> dict[str, int]:
    samples = [] if raw.ids is None else raw.ids.column(0)
    for name in parents:
        if raw.ids is None:
            raise InputError(f"{raw.genotypes.name} does not name its individuals, so parents= cannot be found in it.")
        if name not in samples:
            raise InputError(
                f"parents= names a sample that {raw.genotypes.name} lacks. {unknown('sample', name, samples)}"
            )
        if samples.count(name) > 1:
            raise InputError(f"{raw.genotypes.name} has {samples.count(name)} samples named {name!r}. Keep one.")
    return {name: samples.index(name) for name in parents}


def join_individuals(raw: RawCross, parents: Container[str] = ()) -> pd.DataFrame:
    """All phenotypes by individual: first those with genotypes, in their order, then any others."""
    count, origin = raw.genotypes.shape[0], raw.genotypes.name
    if raw.ids is None:
        ids = [str(number) for number in range(1, count + 1)]
    elif any(part.ids is not None for part in raw.phenotypes):
        ids = _distinct(raw.ids)
    else:
        ids = make_unique(
            [name or f"row {row}" for name, row in zip(raw.ids.column(0), raw.ids.rows, strict=True)], "ID", origin
        )
    genotyped, frames = list(ids), []
    for part in raw.phenotypes:
        own = (
            _in_order(part, genotyped, parents)
            if part.ids is None
            else _match(part.origin, _distinct(part.ids), genotyped, parents)
        )
        known = set(ids)
        ids += [name for name in own if name not in known]
        frames.append(part.values.set_axis(own))
    index = pd.Index(ids, name="individual")
    table = pd.concat([pd.DataFrame(index=index), *(frame.reindex(index) for frame in frames)], axis=1)
    return table.set_axis(make_unique(list(table.columns), "phenotype name", origin), axis=1).set_axis(index)


def loosely(name: str) -> str:
    """An ID without what spreadsheets and typists change: letter case, leading zeros, a trailing ".0"."""
    return re.sub(r"^0+(?=\d)|(?<=\d)\.0$", "", name.lower())


def _distinct(ids: Table) -> list[str]:
    names, first_row = ids.column(0), dict[str, int]()
    for row, name in enumerate(names):
        if not name:
            raise ids.error(row, 0, "the ID is missing, so this row cannot be matched.")
        if first_row.setdefault(name, row) != row:
            raise ids.error(
                row,
                0,
                f"the ID {name!r} is repeated (first at "
                f"{ids.where(first_row[name], 0).removeprefix(ids.name + ', ')}), so "
                "the files cannot be matched. Give each individual one row, averaging any replicates.",
            )
    return names


def _in_order(part: Phenotypes, genotyped: list[str], parents: Container[str]) -> list[str]:
    if len(part.values) == len(offspring := [name for name in genotyped if name not in parents]):
        return offspring
    if len(part.values) != len(genotyped):
        raise InputError(
            f"{part.origin} has {counted(len(part.values), 'row')} and no IDs, but there are "
            f"{len(genotyped)} individuals."
        )
    return genotyped


def _match(origin: str, names: list[str], genotyped: list[str], parents: Container[str]) -> list[str]:
    """The names, respelled as in the genotypes where only their form differs."""
    exact = set(names) & set(genotyped)
    spare = pd.Series([name for name in genotyped if name not in exact], dtype=object)
    spare = spare.set_axis(spare.map(loosely))
    spare = spare[~spare.index.duplicated(keep=False)].to_dict()
    matched = [name if name in exact else spare.pop(loosely(name), name) for name in names]
    known, given = set(genotyped), set(matched)
    strangers = [name for name in matched if name not in known]
    absent = [name for name in genotyped if name not in given and name not in parents]
    if len(strangers) == len(names):
        raise InputError(
            f"No ID in {origin} ({listing(names, 3)}) matches those of the genotypes ({listing(genotyped, 3)})."
        )
    if strangers:
        warn(
            f"{origin} has {counted(len(strangers), 'individual')} without genotypes, kept as untyped: "
            f"{listing(strangers)}."
        )
    if absent:
        warn(f"{origin} lacks {counted(len(absent), 'genotyped individual')}: {listing(absent)}.")
    return matched


def overlap(names: list[str], ids: list[str]) -> int:
    return int(np.isin([*{loosely(name) for name in names if name}], [loosely(name) for name in ids]).sum())
