"""R/qtl's layouts: markers headed by name, chromosome and position, in columns (csv) or rows (csvr)."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Flags
from qtlppl.genetics.physical import MBP
from qtlppl.io.map_tables import by_headings, by_headings_and_values, marker_map, names_markers, physical_positions
from qtlppl.io.margins import counts_rows, id_column, without_summary
from qtlppl.io.numbers import is_number
from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.table import Table
from qtlppl.messages import listing, warn

_MOST_MAP_ROWS = _FEW_CODES = 12


class Layout(NamedTuple):
    table: Table  # markers in columns, under their names, chromosomes and positions
    unit: str | None
    skipped: list[int]  # the numbers of further rows about the markers, but for other positions and row numbers
    mbp: pd.Series | None = None  # by marker


def upright(table: Table) -> Layout | None:
    """If the table has this layout either way round."""
    # Under a heading such as "chr" each row is a marker.
    turns = [turned for turned in (table, table.T) if not _heads_chromosomes(turned)]
    layouts = [_map_on_top(_without_units(_without_row_numbers(turned))) for turned in turns]
    fitting = [layout for layout in layouts if _has_layout(layout.table)]
    return min(fitting, key=lambda layout: layout.table[:1, :].empty().sum(), default=None)


def read_layout(layout: Layout, *, is_split: bool = False) -> RawCross:
    """With `is_split`, there are phenotypes in other tables."""
    table = without_summary(layout.table)
    if layout.skipped:
        lines = "column" if table.transposed else "row"
        warn(f"{table.name}: skipped {lines} {listing(layout.skipped)}, which is about the markers, not an individual.")
    is_marker = _marker_columns(table)
    markers, others = table[:, is_marker], table[np.r_[0, 3 : table.shape[0]], ~is_marker]
    _check_no_trait_among(markers)
    if markers[:1, :].empty().any():
        raise markers.error(0, markers.row(0).index(""), "this marker has no name.")
    raw = RawCross(markers[3:, :], marker_map(markers.row(0), markers[1:2, :].T, markers[2:3, :].T, layout.unit))
    if layout.mbp is not None:
        raw.markers[MBP] = layout.mbp[~layout.mbp.index.duplicated()].reindex(raw.markers.index)
    column = 0 if not is_marker[0] and _is_a_heading_row(table) else id_column(others)
    if is_split and others.shape[1] == 1 and counts_rows(others.column(0)[1:]):
        column = 0  # in csvs the one column beside the markers holds the IDs, whatever its heading
    if column is not None:
        raw.ids, others = others[1:, [column]], others[:, np.arange(others.shape[1]) != column]
    _check_no_marker_among(others, markers, table)
    raw.phenotypes.append(Phenotypes(table.name, others.frame(), None))
    return raw


def _is_a_heading_row(table: Table) -> bool:
    """Whether the first column was the heading of a table of markers, and so names the individuals."""
    labels, rest = table.column(0)[:3], table.column(0)[3:]
    return names_markers(labels[0]) or (table.transposed and all(labels) and counts_rows(rest))


def _heads_chromosomes(table: Table) -> bool:
    marker, column, position, _ = by_headings(table.row(0)[:4])
    is_map = column is not None and (marker is not None or position is not None)
    return is_map and not table[1:3, [column]].missing().all()


def _without_row_numbers(table: Table) -> Table:
    """From R or pandas, which number the map's two rows too."""
    return table[:, 1:] if not table.row(0)[0] and table.column(0)[1:4] in (["0", "1", "2"], ["1", "2", "3"]) else table


def _without_units(table: Table) -> Table:
    """A row of units under the phenotypes' names pushes the map down by one."""
    if table.shape[0] > 4 and table.shape[1]:
        empty = table[:4, :].empty()
        if empty[1, ~empty[2]].all() and empty[2:, 0].all() and (~empty[2:]).all(axis=0).any():
            return table[np.arange(table.shape[0]) != 1, :]
    return table


def _map_on_top(table: Table) -> Layout:
    """Labelled rows of the map may come in any order. Further ones, such as base pairs, may follow."""
    if table.shape[0] < 5 or not table.shape[1]:
        return Layout(table, None, [])
    marker, chromosome, position, unit = by_headings_and_values(about := table[:_MOST_MAP_ROWS, :].T)
    top, ignored = [0, 1, 2], []
    if chromosome is not None and position is not None:
        names = marker if marker is not None and marker < 4 else min({0, 1, 2} - {chromosome, position})
        top = [names, chromosome, position]
        labels = enumerate(table.column(0)[:_MOST_MAP_ROWS])
        ignored = [row for row, label in labels if by_headings([label]).position is not None or (row, label) == (0, "")]
    rest = [row for row in range(table.shape[0]) if row not in top and row not in ignored]
    sample = table[:, np.flatnonzero(~table[top[1:2], :].missing()[0])[1:200]]
    codes, skipped = _codes_in(sample.cells[rest]), 0
    while len(codes) <= _FEW_CODES and skipped < len(rest) // 2 and _is_foreign(sample[[rest[skipped]], :], codes):
        skipped += 1
    rows = top + rest[skipped:]
    body = table if rows == list(range(table.shape[0])) else table[rows, :]
    physical = physical_positions(about) if ignored else None
    mbp = None if physical is None else pd.Series(physical, body.row(0)[1:])
    return Layout(body, unit if position == top[2] else None, table.rows[rest[:skipped]].tolist(), mbp)


def _codes_in(cells: np.ndarray) -> np.ndarray:
    """Those of the later rows, and of many early ones: where individuals are sorted, the later may lack a genotype."""
    rows = Counter(word for row in cells[:200].tolist() for word in set(row))
    common = [word for word, count in rows.items() if count > _MOST_MAP_ROWS / 2]
    return np.union1d(cells[len(cells) // 2 :][:200], common)


def _is_foreign(cells: Table, codes: np.ndarray) -> bool:
    """Whether most of these cells hold something else than the codes of genotypes."""
    return bool((~np.isin(cells.cells, codes) & ~cells.missing()).sum() > max(cells.cells.size / 2, 1))


def _has_layout(table: Table) -> bool:
    if table.shape[0] < 4:
        return False
    top = table[:3, :]
    missing, empty = top.missing(), top.empty()
    blank = missing[1] & missing[2]
    placed = ~empty[0] & ~missing[1] & np.array([is_number(word) for word in top.row(2)], dtype=bool)
    # A stray heading row must not let the table pass when turned, with the map's rows as nameless phenotypes.
    if placed.sum() < max((~blank).sum() / 2, 1) or (blank & empty[0])[1:3].any():
        return False
    # Phenotypes have a value for nearly each individual; genotypes have a handful of codes.
    sample = table[3:203, np.flatnonzero(placed)[:200]]
    few_codes = len(np.unique(sample.cells)) <= max(_FEW_CODES, min(sample.cells.size / 20, 60))
    # R/qtl's empty cells show the layout even so, and what is wrong with the genotypes can then be named.
    few_codes |= bool(empty[1:, 0].all() and placed.sum() > 3 and len(set(top.cells[1, placed])) <= placed.sum() / 2)
    # Without phenotypes, a table of numeric genotypes could pass for a map, unless its codes differ from it.
    return few_codes and bool(blank[0] or not np.isin(top.cells[2, placed], sample.cells).all())


def _marker_columns(table: Table) -> Flags:
    missing = table[:3, :].missing()
    is_marker = ~(missing[1] & missing[2])
    if not any(is_number(word) for word in table.column(0)[1:3]):
        is_marker[0] = False  # labels for the two rows, such as "chr" and "cM"
    for column in np.flatnonzero(is_marker & missing[1]).tolist():
        raise table.error(1, column, f"the marker {table.row(0)[column]!r} has a position but no chromosome.")
    return is_marker


def _check_no_trait_among(markers: Table) -> None:
    sample = np.sort(markers.cells[3:43], axis=0)
    varied = (np.diff(sample, axis=0) != 0).sum(axis=0) >= max(6, len(sample) / 3)
    for column in np.flatnonzero(varied).tolist() if varied.mean() < 0.5 else ():
        if numbers := [word for word in markers.column(column)[3:] if is_number(word)]:
            line = "row" if markers.transposed else "column"
            raise markers.error(
                0,
                column,
                f"this {line} holds numbers such as {numbers[0]}, so it is a trait and not a marker. Put the trait's "
                "name where the markers have theirs, and leave its chromosome and position empty.",
            )


def _check_no_marker_among(others: Table, markers: Table, whole: Table) -> None:
    """A column of genotype codes between markers has lost its map; it is not a phenotype."""
    codes = np.unique(markers.cells[3:53])
    for column in np.flatnonzero((others.columns > markers.columns.min()) & (others.columns < markers.columns.max())):
        cells = others.cells[1:, column][~others.missing()[1:, column]]
        if cells.size and np.isin(cells, codes).all() and not is_number(others.words[cells[0]]):
            place = int(np.searchsorted(whole.columns, others.columns[column]))
            raise whole.error(
                1,
                place,
                f"{others.row(0)[column]!r} holds genotypes but has no chromosome. Give it one, or delete the column.",
            )
