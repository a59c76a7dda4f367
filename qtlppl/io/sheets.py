"""Excel workbooks and DataFrames as `Table`s."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from qtlppl.io.archive import Archive, is_archive
from qtlppl.io.delimited import MOST_CELLS, Row, tabulate
from qtlppl.io.source import Options, Source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, counted, listing, unknown, warn

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(source: Source) -> bool:
    return source.data.startswith(_OLD_EXCEL) or (is_archive(source) and "xl/workbook.xml" in Archive(source).names)


def read_workbook(source: Source) -> dict[str, list[Row]]:
    """The rows of each sheet that holds anything, by title."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and other things that a table does not need
            is_old = source.data.startswith(_OLD_EXCEL)
            sheets = {title: _as_rows(rows, source.name) for title, rows in (_xls if is_old else _xlsx)(source)}
            uncomputed = [] if is_old else list(_uncomputed_formulas(source))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the two libraries raise all kinds on a damaged file
        raise InputError(
            f"{source.name} is a damaged or protected workbook ({type(error).__name__}: {error})."
        ) from None
    if uncomputed:
        warn(
            f"{source.name} has {counted(len(uncomputed), 'formula')} without a stored value, read as missing: "
            f"{listing(uncomputed, 3)}. Open it in a spreadsheet program and save it again."
        )
    if not any(sheets.values()):
        raise InputError(f"{source.name} is an empty workbook.")
    return {title: rows for title, rows in sheets.items() if rows}


def sheets_as_tables(sheets: dict[str, list[Row]], name: str, options: Options) -> list[Table]:
    if options.select is not None and options.select not in sheets:
        raise unknown("sheet", options.select, sheets)
    chosen = sheets if options.select is None else [options.select]
    return [tabulate(f"{name}, sheet {title!r}", sheets[title], options) for title in chosen]


def frames_as_tables(frames: dict[str, pd.DataFrame], options: Options) -> dict[Table, pd.DataFrame]:
    """Each table with its frame, in which what `na_values` names is missing."""
    indices = [frame.index for frame in frames.values()]
    # If one frame was sorted, pandas' row labels are all that still pairs its rows with another's.
    shuffled = {len(i) for i in indices if not i.is_monotonic_increasing and set(i) == set(range(len(i)))}
    return {
        frame_as_table(frame, name, options, keep_index=len(frame) in shuffled): without_na_values(frame, options)
        for name, frame in frames.items()
    }


def without_na_values(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    return frame.mask(frame.isin([*options.na_values, *options.missing_numbers]))


def frame_as_table(frame: pd.DataFrame, name: str, options: Options, *, keep_index: bool = False) -> Table:
    """Its index comes first, unless it only counts the rows."""
    if frame.empty:
        raise InputError(f"{name} is empty.")
    cells = np.empty((len(frame) + 1, frame.shape[1] + 1), dtype=object)
    cells[0], cells[1:, 0] = [frame.index.name, *frame.columns], frame.index
    cells[1:, 1:] = frame.to_numpy(dtype=object)
    counts_rows = frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame)))
    cells = cells[:, 1:] if counts_rows and not keep_index else cells
    indices, values = pd.factorize(cells.ravel())
    words = np.array([*map(_as_text, values), ""], dtype=object)
    return Table.of(name, words[indices].reshape(cells.shape), options, range(len(cells)))


def _xls(source: Source) -> Iterator[tuple[str, Iterator[Sequence[Any]]]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=source.data, logfile=io.StringIO())

    def value_of(cell: Any) -> Any:
        """Errors such as #N/A, dates and truth values are stored as numbers, which must not pass for data."""
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment if cell.value >= 1 else moment.time()
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for sheet in book.sheets():
        yield sheet.name, ([value_of(cell) for cell in row] for row in sheet)


def _xlsx(source: Source) -> Iterator[tuple[str, Iterator[Sequence[Any]]]]:
    import openpyxl

    for sheet in openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # the stated size may be wrong
        yield sheet.title, sheet.iter_rows(values_only=True)


def _uncomputed_formulas(source: Source) -> Iterator[str]:
    """Their cells. openpyxl gives either formulas or values, and cannot tell a lacking value from empty text."""
    archive = Archive(source)
    for name in [name for name in archive.names if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]:
        data = archive.open(name).data
        for _, cell in ElementTree.iterparse(io.BytesIO(data)) if re.search(rb"[<:]f[ >]", data) else ():
            if cell.tag.endswith("}c"):
                is_lacking = not cell.findtext("{*}v") and cell.get("t") not in ("str", "inlineStr")
                if is_lacking and cell.find("{*}f") is not None:
                    yield cell.get("r", "")
                cell.clear()


def _as_rows(values: Iterator[Sequence[Any]], name: str) -> list[Row]:
    rows, width = [], 0
    for number, row in enumerate(values, 1):
        cells = [_as_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((number, cells))
            width = max(width, len(cells))
        if width * len(rows) > MOST_CELLS:
            raise InputError(f"{name} has a sheet with more than the limit of {MOST_CELLS:,} cells.")
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows]


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)
