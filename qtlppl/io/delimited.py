"""Read delimited text into a `Table`, and find the table among titles, comments and empty lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from qtlppl.io.numbers import is_number
from qtlppl.io.source import Options, Source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, counted, warn

MOST_CELLS = 200_000_000
_DELIMITERS = "\t;,|"  # on a tie the earlier wins, since commas may be decimal marks

Row = tuple[int, list[str]]


def read_delimited(
    source: Source, options: Options, *, preamble: tuple[str, ...] = (), delimiter: str | None = None
) -> Table:
    """A format may declare its `delimiter`, and the marks that begin the lines of its `preamble`."""
    lines = source.text(options).split("\n")
    for number, line in enumerate(lines):
        if line.strip() and not line.lstrip('"').startswith(preamble):
            break
        lines[number] = ""
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0])
    if declared:
        lines[0] = ""
        delimiter = declared[1]
    if delimiter in (None, " ") or not any(str(delimiter) in line for line in lines[:200]):
        delimiter = _find_delimiter(lines)
    rows = list(_split(lines, delimiter, source.name))
    return tabulate(source.name, rows, options, ends_cleanly=not lines[-1].strip())


def tabulate(name: str, rows: Sequence[Row], options: Options, *, ends_cleanly: bool = True) -> Table:
    """Keep the numbered rows that belong to the table, and its columns that hold anything."""
    extents = {number: _extent(cells) for number, cells in rows}
    rows = [row for row in rows if extents[row[0]]]
    uncommented = [extents[number] for number, cells in rows if not cells[0].lstrip().startswith("#")]
    if not uncommented:
        raise InputError(f"{name} holds no table.")
    typical = int(np.quantile(uncommented, 0.75, method="higher"))
    is_padded = any(cell.startswith(" ") for cell in rows[-1][1][1:2])
    rows = [row for row in rows if not _is_comment(row[1], extents[row[0]], typical, is_padded)]
    while len(rows) > 1 and _is_title(rows[0][1], extents[rows[0][0]], typical):
        rows = rows[1:]
    while len(rows) > 1 and typical > 3 and _is_note(rows[-1][1], extents[rows[-1][0]], ends_cleanly):
        warn(f"{name}, row {rows[-1][0]}: skipped the note {rows[-1][1][0].strip()!r} under the table.")
        rows = rows[:-1]
    if len(rows) > 2 and all(len(cells) == len(rows[0][1]) + 1 == extents[number] for number, cells in rows[1:3]):
        rows[0] = rows[0][0], ["", *rows[0][1]]  # R writes no heading over its row names
    width = max(extents[number] for number, _ in rows)
    if width * len(rows) > MOST_CELLS:
        raise InputError(
            f"{name} has {len(rows):,} rows of {width:,} cells, more than the limit of {MOST_CELLS:,} cells."
        )
    _check_widths(name, rows, width, ends_cleanly)
    matrix = np.full((len(rows), width), "", dtype=object)
    for target, (_, cells) in zip(matrix, rows, strict=True):
        target[: len(cells)] = cells[:width]
    table = Table.of(name, matrix, options, [number for number, _ in rows])
    filled = ~table.empty().all(axis=0)
    return table if filled.all() else table[:, filled]


def _find_delimiter(lines: list[str]) -> str | None:
    """The one that splits most lines into the same number of cells; None for plain white space."""
    lines = [line for line in lines[:200] if line.strip() and not line.lstrip().startswith("#")][:40]
    lines = [re.sub(r'"[^"]*"', "", line) for line in lines]
    agreeing = {}
    for delimiter in _DELIMITERS:
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
        agreeing[delimiter] = (counts.total(), max(counts.values(), default=0))
    most = max(total for total, _ in agreeing.values())
    if most <= len(lines) / 2 and any(len(line.split()) > 1 for line in lines[-3:]):
        return None
    # A title line may hold a comma, so a delimiter that misses a few lines still counts.
    candidates = [delimiter for delimiter in _DELIMITERS if agreeing[delimiter][0] >= 0.75 * most]
    return max(candidates, key=lambda delimiter: agreeing[delimiter][1]) if most else "\t"


def _split(lines: list[str], delimiter: str | None, name: str) -> Iterator[Row]:
    if delimiter is None:
        for number, line in enumerate(lines, 1):
            yield number, [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
        return
    remaining, number = iter(lines), 0
    for line in remaining:
        number += 1
        if '"' not in line or line.lstrip().startswith("# "):
            yield number, line.split(delimiter)
            continue
        # A quoted cell may run over several lines, which the reader then takes from `remaining`.
        reader = csv.reader(_starting_with(line, remaining), delimiter=delimiter, skipinitialspace=True)
        try:
            cells = next(reader)
        except csv.Error as error:
            raise InputError(f"{name}, row {number}: a quotation mark is never closed ({error}).") from None
        if any(cell.count("\n") and cell.count(delimiter) > 20 for cell in cells) or reader.line_num > 20:
            raise InputError(f"{name}, row {number}: a quotation mark is not closed.")
        yield number, cells
        number += reader.line_num - 1


def _starting_with(first: str, rest: Iterator[str]) -> Iterator[str]:
    yield first + "\n"
    for line in rest:
        yield line + "\n"


def _extent(cells: list[str]) -> int:
    """One past the last cell that holds anything."""
    extent = len(cells)
    while extent and not cells[extent - 1].strip():
        extent -= 1
    return extent


def _is_comment(cells: list[str], extent: int, typical: int, is_padded: bool) -> bool:
    """A full row that starts with "#N/A" or "#12" is data. Prose may have as many commas, but spaces after them."""
    first = cells[0].lstrip()
    if not first.startswith("#") or first.upper() in ("#N/A", "#NA"):
        return False
    is_prose = not is_padded and all(cell.startswith(" ") for cell in cells[1:extent])
    spaced = first[1:2] in (" ", "#", "")
    return extent <= typical / 2 or is_prose or (spaced and (extent != typical or typical <= 4))


def _is_title(cells: list[str], extent: int, typical: int) -> bool:
    filled = sum(bool(cell.strip()) for cell in cells[:extent])
    return (
        (filled == 1 and extent < typical and len(cells) != typical - 1)
        or extent <= typical / 3
        or (filled == 1 and typical > 2)
    )


def _is_note(cells: list[str], extent: int, ends_cleanly: bool) -> bool:
    text = cells[0].strip()
    return extent == 1 and " " in text and not is_number(text) and (ends_cleanly or len(text) > 12)


def _check_widths(name: str, rows: Sequence[Row], width: int, ends_cleanly: bool) -> None:
    """A row of another length has lost or gained a cell somewhere, and all after it would be misread."""
    usual = Counter(min(len(cells), width) for _, cells in rows).most_common(1)[0][0]
    heading = max(_extent(rows[0][1]), usual)
    for number, cells in rows:
        if _extent(cells) > heading:
            raise InputError(f"{name}, row {number}: it has {_extent(cells)} cells, where the others have {heading}.")
    short = [(number, cells) for number, cells in rows[1:] if len(cells) < width]
    if not short:
        return
    # Some programs drop the empty cells at the end of a row. Such a file has empty cells elsewhere too.
    has_gaps = any(not cell.strip() for _, cells in rows[3:] for cell in cells[1 : _extent(cells)])
    last_is_short = short[-1][0] == rows[-1][0]
    number, cells = short[0]
    if not has_gaps or (last_is_short and not ends_cleanly and len(short) == 1):
        cut = " The file seems to be cut off." if number == rows[-1][0] else ""
        raise InputError(
            f"{name}, row {number}: it has {counted(len(cells), 'cell')}, where the others have {width}.{cut}"
        )
    warn(
        f"{name}: {counted(len(short), 'row')} stop short, the first in row {number}. Their last cells "
        "count as missing."
    )
