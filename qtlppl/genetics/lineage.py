"""Who descends from whom: checking a table of parents, and ordering it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from qtlppl.arrays import Floats, Integers
from qtlppl.messages import InputError, counted, listing, logger, warn

_SPELLINGS = {
    "individual": ("individual", "id", "iid", "animal"),
    "sire": ("sire", "father", "pat", "fid"),
    "dam": ("dam", "mother", "mat", "mid"),
    "family": ("family", "fam", "famid"),
    "sex": ("sex",),
}
_UNKNOWN = {"", "0", "na", "nan", "none", "<na>", "-", ".", "*"}
_SEXES = {"1": "male", "m": "male", "male": "male", "2": "female", "f": "female", "female": "female"}


def as_text(value: Any) -> str:
    """Whole numbers become floats in a column with gaps, and in a file that was written from one."""
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
    return text.removesuffix(".0") if text.removesuffix(".0").isdigit() else text


def _name_or_none(value: Any) -> str | None:
    return None if as_text(value).lower() in _UNKNOWN else as_text(value)


def tidy_parents(table: pd.DataFrame) -> pd.DataFrame:
    """By individual: `sire`, `dam`, `sex` and `family`. Everyone has both parents in the table, or neither."""
    if not isinstance(table, pd.DataFrame):
        raise InputError("parents must be a DataFrame with the columns individual, sire and dam.")
    columns = {str(name).strip().lower(): name for name in table.columns}
    if {"fid", "iid"} <= set(columns):  # PLINK's FID is the family, and not the father
        columns["family"] = columns.pop("fid")
    given = {
        role: table[columns[found[0]]]
        for role, names in _SPELLINGS.items()
        if (found := [n for n in names if n in columns])
    }
    if not {"sire", "dam"} <= set(given) or ("individual" not in given and isinstance(table.index, pd.RangeIndex)):
        raise InputError(f"parents needs the columns individual, sire and dam. It has {listing(table.columns)}.")
    ids = pd.Index([as_text(name) for name in given.get("individual", table.index)], dtype=object, name="individual")
    if not len(ids) or ids.str.lower().isin(_UNKNOWN).any():
        raise InputError("Every individual needs an ID, and 0, NA or a blank is none.")
    if ids.has_duplicates:
        raise InputError(f"The ID {listing(ids[ids.duplicated()].unique())} is repeated.")
    rows: dict[str, dict[str, Any]] = {name: {} for name in ids}
    for role in ("sire", "dam", "sex", "family"):
        for row, value in zip(rows.values(), given.get(role, [None] * len(ids)), strict=True):
            row[role] = _SEXES.get(as_text(value).lower()) if role == "sex" else _name_or_none(value)
    _add_absent_parents(rows)
    parents = pd.DataFrame(list(rows.values()), pd.Index(list(rows), dtype=object, name="individual"), dtype=object)
    _check_roles(parents)
    lineage = Lineage.of(parents)
    numbered = pd.Series((lineage.family + 1).astype(str), lineage.ids, dtype=object)
    return parents.assign(family=parents["family"] if parents["family"].notna().all() else numbered)


def _add_absent_parents(rows: dict[str, dict[str, Any]]) -> None:
    before = len(rows)
    for name, row in list(rows.items()):
        for role in ("sire", "dam") if row["sire"] or row["dam"] else ():
            row[role] = row[role] or f"{role} of {name}"
            rows.setdefault(row[role], {"sire": None, "dam": None, "sex": None, "family": row["family"]})
    if len(rows) > before:
        added = list(rows)[before:]
        logger.info("Added %s without a row as untyped founders: %s.", counted(len(added), "parent"), listing(added, 4))


def _check_roles(parents: pd.DataFrame) -> None:
    sires, dams = (parents.index.isin(parents[role]) for role in ("sire", "dam"))
    if (sires & dams).any():
        raise InputError(f"Individual {listing(parents.index[sires & dams])} is used as both a sire and a dam.")
    if (wrong := (sires & (parents["sex"] == "female")) | (dams & (parents["sex"] == "male"))).any():
        warn(f"The sex of {listing(parents.index[wrong])} does not suit their use as parents, and was changed.")
    parents.loc[sires, "sex"], parents.loc[dams, "sex"] = "male", "female"


class Lineage(NamedTuple):
    """Relatives are adjacent, and parents come before their offspring."""

    ids: pd.Index
    parents: Integers  # (member, sire and dam); -1 for a founder
    family: Integers  # those connected by descent
    generation: Integers

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Lineage":
        parents = np.column_stack([table.index.get_indexer(table[role]) for role in ("sire", "dam")])
        child, role = np.nonzero(parents >= 0)
        graph = sparse.csr_array((np.ones(len(child)), (child, parents[child, role])), shape=(len(table),) * 2)
        loops = csgraph.connected_components(graph, connection="strong")[1]
        if (looped := (np.bincount(loops)[loops] > 1) | (graph.diagonal() > 0)).any():
            raise InputError(f"Individual {listing(table.index[looped])} is their own ancestor.")
        generation, deeper = np.full(len(table), -1), np.zeros(len(table), dtype=np.int64)
        while (deeper != generation).any():
            generation, deeper = deeper, np.where(parents[:, 0] < 0, 0, deeper[parents].max(axis=1) + 1)
        family = csgraph.connected_components(graph, directed=False)[1].astype(np.int64)
        order = np.lexsort((generation, family))
        renumbered = np.where(parents < 0, -1, np.argsort(order)[parents])[order]
        return cls(table.index[order], renumbered, family[order], generation[order])

    @property
    def is_founder(self) -> np.ndarray:
        return self.parents[:, 0] < 0

    @property
    def is_parent(self) -> np.ndarray:
        return np.isin(np.arange(len(self.ids)), self.parents)

    def relationship(self, members: Integers) -> Floats:
        """The additive relationships of some members, in order, whose parents are among them."""
        place, table = np.full(len(self.ids) + 1, -1), np.zeros((len(members) + 1, len(members) + 1))
        place[members] = np.arange(len(members))
        for k, (sire, dam) in enumerate(place[self.parents[members]]):
            table[k, :k] = table[:k, k] = (table[sire, :k] + table[dam, :k]) / 2
            table[k, k] = 1 + table[sire, dam] / 2
        return table[:-1, :-1]

    def drop(self, code: np.ndarray) -> np.ndarray:
        """Alleles from codes (..., member, gamete). A founder's code is its allele, and any other picks a parent's."""
        alleles = code.copy()
        for generation in range(1, self.generation.max() + 1):
            members = np.flatnonzero(self.generation == generation)
            parents = self.parents[members]
            alleles[..., members, :] = np.where(
                code[..., members, :], alleles[..., parents, 1], alleles[..., parents, 0]
            )
        return alleles
