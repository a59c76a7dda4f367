"""A cross in one table or several: which holds the genotypes, which the map, and which phenotypes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from qtlppl.io.formats import rqtl
from qtlppl.io.individuals import overlap
from qtlppl.io.numbers import is_number
from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.table import Table
from qtlppl.messages import InputError, counted, listing, warn

# Headings of a map's columns, the most telling first, in lower case and without punctuation.
_MARKER = ("marker", "markers", "markername", "locus", "snp", "name", "id", "")
_CHROMOSOME = ("chromosome", "chr", "chrom", "lg", "linkagegroup", "group")
_PHYSICAL = ("mb", "mbp", "posmb", "positionmb", "bp", "posbp", "positionbp")
_POSITION = ("cm", "poscm", "positioncm", "position", "pos", "location", "dist", "distance", *_PHYSICAL)


def read_tables(
    tables: Sequence[Table], frames: Mapping[Table, pd.DataFrame], *, spare_sheets: bool = False
) -> RawCross:
    """`frames` are the DataFrames that tables came from; their phenotypes keep their types.

    With `spare_sheets`, a table that is none of the three is skipped, as a workbook's notes should be.
    """
    stripped = {table: _without_row_numbers(table, tables) for table in tables}
    tables, frames = list(stripped.values()), {stripped[table]: frame for table, frame in frames.items()}
    maps = {table: found for table in tables if (found := as_map(table)) is not None}
    laid_out = {table: turned for table in tables if table not in maps and (turned := rqtl.upright(table))}
    if len(laid_out) + len(maps) > 1:
        # Turned round, phenotypes can look like a map over genotypes, but never with R/qtl's empty cells.
        laid_out = {table: turned for table, turned in laid_out.items() if turned[1:3, :].empty().all(axis=0).any()}
    if laid_out:
        if len(laid_out) > 1 or maps:
            raise InputError(
                f"{listing(table.name for table in [*laid_out, *maps])} each hold a map. Read one cross at "
                "a time; select= picks a sheet."
            )
        used, raw = list(laid_out), rqtl.read_layout(next(iter(laid_out.values())))
    elif maps:
        used, raw = _read_against_map([table for table in tables if table not in maps], pd.concat(maps.values()))
    else:
        raise rqtl.explain_misfit(max(tables, key=lambda table: table.cells.size))
    for table in tables:
        if table not in maps and table not in used:
            try:
                raw.phenotypes.append(_read_phenotypes(table, raw, frames.get(table), by_order=not spare_sheets))
            except _Unmatched as problem:
                if not spare_sheets:
                    raise
                warn(f"Skipped a sheet. {problem}")
    return raw


def as_map(table: Table) -> pd.DataFrame | None:
    """If the table lists markers with their chromosomes and positions."""
    if not 3 <= table.shape[1] <= 12:
        return None
    headings = [re.sub(r"[^a-z]", "", heading.lower()) for heading in table.row(0)]
    columns = [
        next((headings.index(h) for h in known if h in headings), None) for known in (_MARKER, _CHROMOSOME, _POSITION)
    ]
    name, chromosome, position = columns
    if chromosome is not None and position is not None:
        body, name = table[1:, :], 0 if name is None else name
    elif table.shape[1] == 3 and is_number(table.row(0)[2]) and sum(map(is_number, table.row(0))) < 3 <= table.shape[0]:
        # No headings: markers are distinct and chromosomes repeat.
        body, position = table, 2
        chromosome, name = sorted((0, 1), key=lambda column: len(set(table.column(column))))
        if len(set(table.column(name))) < table.shape[0] or not all(map(is_number, table.column(2)[:3])):
            return None
    else:
        return None
    found = rqtl.marker_map(body.column(name), body[:, [chromosome]], body[:, [position]])
    if found.index.has_duplicates:
        row = int(found.index.duplicated().argmax())
        raise body.error(row, name, f"the marker {found.index[row]!r} is on the map twice. Keep one.")
    return found.assign(physical=headings[position] in _PHYSICAL)


def place_markers(names: Sequence[str], whole_map: pd.DataFrame, origin: str) -> pd.DataFrame:
    """The map of the genotyped markers, in their order."""
    if whole_map.index.has_duplicates:
        raise InputError(f"The map has markers twice: {listing(whole_map.index[whole_map.index.duplicated()])}.")
    untyped = whole_map.index.difference(names, sort=False)
    if len(untyped) == len(whole_map):
        raise InputError(f"No marker of the map ({listing(whole_map.index, 3)}) is in {origin} ({listing(names, 3)}).")
    if len(untyped):
        warn(f"Left out {counted(len(untyped), 'marker')} of the map that {origin} lacks: {listing(untyped)}.")
    # The map's order decides between markers at one position.
    return whole_map.assign(order=np.arange(len(whole_map))).reindex(names)


def _without_row_numbers(table: Table, tables: Sequence[Table]) -> Table:
    """R and pandas write row numbers first, without a heading. They must not be preferred to a column of IDs."""
    if table.shape[0] < 3 or table.shape[1] < 2 or table.row(0)[0] not in ("", "Unnamed: 0"):
        return table
    if not all(word.isdigit() for word in table.column(0)[1:]):
        return table
    rest, headings = table[:, 1:], {heading for other in tables if other is not table for heading in other.row(0)}
    first = rest.column(0)[1:]
    is_tag = len(set(first)) == len(first) and all(word.isdigit() for word in first)
    in_order = table.column(0)[1:3] in (["0", "1"], ["1", "2"])
    has_ids = rqtl.id_column(rest) is not None or (is_tag and (in_order or rest.row(0)[0] in headings))
    return rest if has_ids else table


class _Unmatched(InputError):
    pass


def _read_against_map(tables: Sequence[Table], whole_map: pd.DataFrame) -> tuple[list[Table], RawCross]:
    candidates = [(table, turned) for table in tables for turned in (table, table.T)]
    if not candidates:
        raise InputError("This is only a map. Pass the path of the genotypes too.")
    known = set(whole_map.index)
    if not any(known.intersection(turned.row(0)[1:]) for _, turned in candidates):
        candidates = [(table, _named_in_order(turned, list(whole_map.index))) for table, turned in candidates]
    table, turned = max(candidates, key=lambda pair: len(known.intersection(pair[1].row(0))))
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
    ids = rqtl.id_column(others)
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
    cells, words = table.cells.copy(), np.r_[table.words, np.array(names, dtype=object)]
    cells[0, 1:] = np.arange(len(table.words), len(words))
    return replace(table, cells=cells, words=words, word_is_missing=np.r_[table.word_is_missing, [False] * len(names)])


def _read_phenotypes(table: Table, raw: RawCross, frame: pd.DataFrame | None, *, by_order: bool) -> Phenotypes:
    turns = (table,) if frame is not None else (table, table.T)
    found = None if raw.ids is None else _find_ids(turns, raw.ids.column(0))
    if found is None:
        count = raw.genotypes.shape[0]
        turned = next((turned for turned in turns if turned.shape[0] == count + 1), None)
        named = turned is not None and raw.ids is not None and rqtl.id_column(turned) is not None
        if turned is None or named or not (by_order or raw.ids is None):
            ids = f"its IDs ({listing(raw.ids.column(0), 3)})" if raw.ids else f"{count} rows"
            raise _Unmatched(f"{table.name} cannot be matched to {raw.genotypes.name}: it does not have {ids}.")
        if raw.ids is not None and frame is None:
            warn(f"{table.name} has no IDs, so its rows are taken to be in the order of the genotypes.")
        return Phenotypes(table.name, turned.frame() if frame is None else frame.reset_index(drop=True), None)
    turned, column = found
    keep = np.arange(turned.shape[1]) != column
    values = turned[:, keep].frame() if frame is None else frame.loc[:, keep[-frame.shape[1] :]].reset_index(drop=True)
    return Phenotypes(table.name, values, turned[1:, [column]])


def _find_ids(turns: Sequence[Table], ids: list[str]) -> tuple[Table, int] | None:
    """The table turned so that its IDs are a column, and that column. A trait of small numbers must not pass."""
    best, best_score = None, (False, 0)
    for turned in turns:
        headings, rows = [heading.lower() for heading in turned.row(0)], turned.shape[0] - 1
        named = [column for column, heading in enumerate(headings) if heading in rqtl.ID_NAMES]
        for column in dict.fromkeys([*named, *range(len(headings) if len(headings) < 50 else 5), len(headings) - 1]):
            words = turned.column(column)[1:]
            shared = overlap(words, ids)
            convincing = shared > 0.5 * min(rows, len(ids)) and (len(set(words)) > 0.9 * rows or column == 0)
            score = (column in named, shared)
            if (convincing or (shared and column in named)) and score > best_score:
                best, best_score = (turned, column), score
    return best
