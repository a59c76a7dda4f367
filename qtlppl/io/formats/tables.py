"""A cross in one table or several: which holds the genotypes, which the map, and which phenotypes."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from qtlppl.io.formats import abh, no_cross, rqtl
from qtlppl.io.individuals import overlap
from qtlppl.io.map_tables import ORDER, as_map, by_headings, loose_name, map_likeness, place_markers, respelled
from qtlppl.io.margins import (
    ID_NAMES,
    id_column,
    lacks_heading,
    names_individuals,
    with_heading,
    with_one_heading,
    without_row_numbers,
    without_summary,
)
from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.table import Table
from qtlppl.messages import InputError, listing, warn


def read_tables(
    tables: Sequence[Table], frames: Mapping[Table, pd.DataFrame], *, spare_sheets: bool = False
) -> RawCross:
    """`frames` are the DataFrames that tables came from; their phenotypes keep their types.

    With `spare_sheets`, a table that is none of the three is skipped, as a workbook's notes should be.
    """
    stripped = {table: without_row_numbers(table, tables) for table in tables}
    tables, frames = list(stripped.values()), {stripped[table]: frame for table, frame in frames.items()}
    maps = _maps_among(tables)
    laid_out = {table: layout for table in tables if table not in maps and (layout := rqtl.upright(table))}
    sizes = [table.cells.size for table in tables if table not in laid_out and no_cross.is_mostly_calls(table)]
    if len(laid_out) + len(maps) > 1 or any(table.cells.size < max(sizes, default=0) for table in laid_out):
        # Turned round, phenotypes can look like a map over genotypes, but never with R/qtl's empty cells.
        laid_out = {table: layout for table, layout in laid_out.items() if _is_unmistakable(layout.table)}
    if len(laid_out) == 1 and maps and _lists_individuals(maps, next(iter(laid_out.values())).table):
        maps = {}
    if laid_out:
        if len(laid_out) > 1 or maps:
            raise InputError(
                f"{listing(table.name for table in [*laid_out, *maps])} each hold a map. Read one cross at "
                "a time; select= picks a sheet."
            )
        used, raw = list(laid_out), rqtl.read_layout(next(iter(laid_out.values())), is_split=len(tables) > 1)
    elif maps:
        used, raw = _read_against_map([table for table in tables if table not in maps], pd.concat(maps.values()))
    elif (found := _without_positions(tables)) is not None:
        used, raw = found
    else:
        raise no_cross.explain(tables)
    for table in tables:
        if table not in maps and table not in used:
            add_phenotypes(raw, table, frames.get(table), is_spare=spare_sheets)
    return raw


def add_phenotypes(raw: RawCross, table: Table, frame: pd.DataFrame | None, *, is_spare: bool) -> None:
    try:
        raw.phenotypes.append(_read_phenotypes(table, raw, frame, by_order=not is_spare))
    except _Unmatched as problem:
        if not is_spare:
            raise
        warn(f"Skipped a sheet. {problem}")


def lists_markers(table: Table, as_a_map: pd.DataFrame, markers: pd.Index) -> bool:
    """Phenotypes such as a group and a location can look like a map, but have neither its names nor its headings."""
    return bool(as_a_map.index.isin(markers).any()) or map_likeness(table, as_a_map)[0] == 2


def _maps_among(tables: Sequence[Table]) -> dict[Table, pd.DataFrame]:
    """A map may come in parts. Phenotypes can look like one too, but name the genotypes' other side."""
    maps = {table: found for table in tables if (found := as_map(table)) is not None}
    others = [table for table in tables if table not in maps]
    if len(maps) < 2 or not others:
        return maps
    genotypes = max(others, key=lambda table: table.cells.size)
    sides = [set(map(loose_name, names)) for names in (genotypes.row(0), genotypes.column(0))]

    def side_of(table: Table) -> int | None:
        shared = [len(side.intersection(map(loose_name, maps[table].index))) for side in sides]
        return int(np.argmax(shared)) if any(shared) else None

    best = max(maps, key=lambda table: (side_of(table) is not None, map_likeness(table, maps[table])))
    return {table: found for table, found in maps.items() if side_of(table) == side_of(best)}


def _without_positions(tables: Sequence[Table]) -> tuple[list[Table], RawCross] | None:
    for table in tables:
        if (numbered := abh.with_positions(table) or abh.with_positions(table.T)) is not None:
            raw = rqtl.read_layout(rqtl.Layout(numbered, ORDER, []), is_split=len(tables) > 1)
            bases = abh.bases_in_names(list(raw.markers.index), list(raw.markers["chromosome"]))
            raw.markers = raw.markers if bases is None else raw.markers.assign(position=bases, mbp=bases / 1e6)
            return [table], raw
    return None


def _is_unmistakable(table: Table) -> bool:
    has_gap = table[1:3, :].empty().all(axis=0).any() or table[1:3, :1].missing().all()  # R writes NA there
    return bool(has_gap) or by_headings(table.column(0)[:3]).chromosome == 1


def _lists_individuals(maps: Mapping[Table, pd.DataFrame], genotypes: Table) -> bool:
    """Phenotypes such as a group and a location can look like a map."""
    return all(overlap(list(found.index), genotypes.column(0)) > len(found) / 2 for found in maps.values())


class _Unmatched(InputError):
    pass


def _read_against_map(tables: Sequence[Table], whole_map: pd.DataFrame) -> tuple[list[Table], RawCross]:
    candidates = [(table, turned) for table in tables for turned in (table, table.T)]
    if not candidates:
        raise InputError("This is only a map. Pass the path of the genotypes too.")
    keys = set(map(loose_name, whole_map.index))

    def matches(candidate: tuple[Table, Table]) -> int:
        return len(keys.intersection(map(loose_name, candidate[1].row(0)[1:])))

    if not any(map(matches, candidates)):
        candidates = [(table, _named_in_order(turned, list(whole_map.index))) for table, turned in candidates]
    table, turned = max(candidates, key=matches)
    turned, known = without_summary(turned), set(respelled(whole_map, turned.row(0)).index)
    is_marker = np.array([name in known for name in turned.row(0)])
    if not is_marker.any():
        raise InputError(
            f"No marker of the map ({listing(whole_map.index, 3)}) heads a row or a column of "
            f"{listing(t.name for t in tables)}."
        )
    # A column that is not on the map is an unplaced marker if it holds the same codes, and otherwise a phenotype.
    codes = np.unique(turned.cells[1:200, is_marker])
    for column in np.flatnonzero(~is_marker).tolist():
        cells = turned.cells[1:, column]
        is_marker[column] = column > is_marker.argmax() and np.isin(cells[~turned.word_is_missing[cells]], codes).all()
    markers, others = turned[:, is_marker], turned[:, ~is_marker]
    raw = RawCross(markers[1:, :], place_markers(markers.row(0), whole_map, table.name))
    ids = id_column(others)
    if ids is None and not is_marker[0] and len(set(others.column(0)[1:])) == turned.shape[0] - 1:
        ids = 0 if not any(re.search(r"^-?\d*[.,]\d+$", word) for word in others.column(0)[1:]) else None
    if ids is not None:
        raw.ids, others = others[1:, [ids]], others[:, np.arange(others.shape[1]) != ids]
    raw.phenotypes.append(Phenotypes(table.name, others.frame(), None))
    return [table], raw


def _named_in_order(table: Table, names: list[str]) -> Table:
    """Headings that only count the map's markers, as marker1, marker2, ... do in Funmap, get the map's names."""
    counters = [re.sub(r"^[A-Za-z_]+", "", heading) for heading in table.row(0)[1:]]
    if counters != [str(number) for number in range(1, len(names) + 1)]:
        return table
    warn(f"{table.name} numbers its markers, so they are taken to be those of the map, in its order.")
    return table[1:, :].under([table.row(0)[0], *names])


def _read_phenotypes(table: Table, raw: RawCross, frame: pd.DataFrame | None, *, by_order: bool) -> Phenotypes:
    turns = (table,) if frame is not None else (table, table.T)
    found = None if raw.ids is None else _find_ids(turns, raw.ids.column(0))
    if raw.ids is None or found is None:
        return _without_ids(turns, raw, frame, by_order)
    turned, column = found
    if frame is None:
        return by_id(without_summary(turned), column, raw.ids.column(0))
    keep = np.arange(turned.shape[1]) != column
    return Phenotypes(table.name, frame.loc[:, keep[-frame.shape[1] :]].reset_index(drop=True), turned[1:, [column]])


def by_id(table: Table, column: int, genotyped: Sequence[str]) -> Phenotypes:
    """From a table whose rows are individuals, with their IDs in this column."""
    table = with_one_heading(table, column, genotyped)
    is_headless = lacks_heading(table, column, genotyped)
    table = table[:, [column, *(k for k in range(table.shape[1]) if k != column)]]
    table = with_heading(table, ["id"]) if is_headless else table
    return Phenotypes(table.name, table[:, 1:].frame(), table[1:, :1])


def _without_ids(turns: Sequence[Table], raw: RawCross, frame: pd.DataFrame | None, by_order: bool) -> Phenotypes:
    name, count = turns[0].name, raw.genotypes.shape[0]
    if frame is None and by_order and lacks_heading(turns[0], None, [""] * count):
        turns = [with_heading(turns[0], [])]
    turned = next((turned for turned in turns if without_summary(turned, quiet=True).shape[0] == count + 1), None)
    named = turned is not None and raw.ids is not None and id_column(turned) is not None
    if turned is None or named or not (by_order or raw.ids is None):
        ids = f"its IDs ({listing(raw.ids.column(0), 3)})" if raw.ids else f"{count} rows"
        shown = turns[0] if turned is None else turned
        own = id_column(shown) if raw.ids else None
        others = "" if own is None else f", but {listing(shown.column(own)[1:], 3)}"
        raise _Unmatched(f"{name} cannot be matched to {raw.genotypes.name}: it does not have {ids}{others}.")
    if raw.ids is not None and frame is None:
        warn(f"{name} has no IDs, so its rows are taken to be in the order of the genotypes.")
    return Phenotypes(name, without_summary(turned).frame() if frame is None else frame.reset_index(drop=True), None)


def _find_ids(turns: Sequence[Table], ids: list[str]) -> tuple[Table, int] | None:
    """The table turned so that its IDs are a column, and that column. A trait of small numbers must not pass."""
    best, best_score = None, (False, 0)
    for turned in turns:
        headings, rows = [heading.lower() for heading in turned.row(0)], turned.shape[0] - 1
        named = [column for column, heading in enumerate(headings) if heading in ID_NAMES]
        for column in dict.fromkeys([*named, *range(len(headings) if len(headings) < 50 else 5), len(headings) - 1]):
            words = turned.column(column)[1:]
            shared = overlap(words, ids)
            is_key = len(set(words)) > 0.9 * rows or column == 0 or names_individuals(headings[column])
            convincing = shared > 0.5 * min(rows, len(ids)) and is_key
            score = (column in named, shared)
            if (convincing or (shared and column in named)) and score > best_score:
                best, best_score = (turned, column), score
    return best
