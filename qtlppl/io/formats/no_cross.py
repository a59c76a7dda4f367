"""Say why some tables make no cross, and blame the right one."""

from collections.abc import Sequence

import numpy as np

from qtlppl.io.individuals import overlap
from qtlppl.io.map_tables import by_headings, explain_headings, names_markers
from qtlppl.io.table import Table
from qtlppl.messages import InputError, listing

_MOST_CODES = 6
_LAYOUT = (
    "In R/qtl's csv, row 1 has the names of the phenotypes and markers, and rows 2 and 3 each marker's chromosome and "
    "position, left empty under the phenotypes."
)


def explain(tables: Sequence[Table]) -> InputError:
    largest = max(tables, key=lambda table: (is_mostly_calls(table), table.cells.size))
    if by_headings(largest.row(0)[:5]).chromosome is not None and largest.shape[1] > 3:
        return explain_headings(largest)
    if not any(map(_may_hold_calls, tables)):
        return InputError(
            f"Found no genotypes in {listing((table.name for table in tables), 3)}, so this is not a cross. If they "
            "are in other files, pass all the paths."
        )
    if (meant := _meant_for_the_map(tables, largest)) is not None:
        return explain_headings(meant)
    if is_mostly_calls(largest):
        return InputError(
            f"{largest.name} holds genotypes, but no map was found. Pass a table of marker, chr and cM too. {_LAYOUT}"
        )
    return InputError(
        f"{largest.name} is not a cross in any format that qtlppl reads. {_LAYOUT} If the map or the genotypes are in "
        "other files, pass all the paths."
    )


def is_mostly_calls(table: Table) -> bool:
    """Whether a handful of codes fills the table."""
    sample = table[1:200, 1:200]
    counts = np.sort(np.bincount(sample.cells[~sample.missing()]))
    return bool(counts.sum() > 4 * _MOST_CODES and counts[-_MOST_CODES:].sum() > 0.75 * counts.sum())


def _may_hold_calls(table: Table) -> bool:
    """Whether several columns, or several rows, each repeat a handful of codes."""
    for cells in (table.cells[3:43], table.cells.T[3:43]):
        distinct = 1 + (np.diff(np.sort(cells, axis=0), axis=0) != 0).sum(axis=0)
        if (distinct <= min(_MOST_CODES, len(cells) - 1)).sum() > 2:
            return True
    return is_mostly_calls(table)


def _meant_for_the_map(tables: Sequence[Table], genotypes: Table) -> Table | None:
    """It is narrow, and lists the genotypes' headings."""
    for table in tables:
        for names in (table.column(column) for column in range(table.shape[1] if table.shape[1] < 7 else 0)):
            by_rows = names_markers(genotypes.row(0)[0]) or by_headings(table.row(0)).chromosome is not None
            headings = genotypes.row(0) + (genotypes.column(0) if by_rows else [])
            if table is not genotypes and overlap(names, headings) > len(names) / 2:
                return table
    return None
