"""Excel workbooks and DataFrames as `Table`s."""

import io
import warnings
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.io.archive import Archive, is_archive
from qtlppl.io.delimited import MOST_CELLS, Row, tabulate
from qtlppl.io.source import Options, Source
from qtlppl.io.table import Table
from qtlppl.messages import InputError

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(source: Source) -> bool:
    return source.data.startswith(_OLD_EXCEL) or (is_archive(source) and "xl/workbook.xml" in Archive(source).names)


def read_workbook(source: Source, options: Options) -> dict[str, Table]:
    """A table for each sheet that holds anything, by title."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and other things that a table does not need
            sheets = {title: _as_rows(rows, source.name) for title, rows in _sheets(source)}
    except InputError:
        raise
    except Exception as error:  # the two libraries raise all kinds on a damaged file
        raise InputError(
            f"{source.name} is a damaged or protected workbook ({type(error).__name__}: {error})."
        ) from None
    tables = {
        title: tabulate(f"{source.name}, sheet {title!r}", rows, options) for title, rows in sheets.items() if rows
    }
    if not tables:
        raise InputError(f"{source.name} is an empty workbook.")
    return tables


def frames_as_tables(frames: dict[str, pd.DataFrame], options: Options) -> dict[Table, pd.DataFrame]:
    """Each table with its frame, in which what `na_values` names is missing."""
    indices = [frame.index for frame in frames.values()]
    # If one frame was sorted, pandas' row labels are all that still pairs its rows with another's.
    shuffled = {len(i) for i in indices if not i.is_monotonic_increasing and set(i) == set(range(len(i)))}
    missing = [*options.na_values, *options.missing_numbers]
    return {
        frame_as_table(frame, name, options, keep_index=len(frame) in shuffled): frame.mask(frame.isin(missing))
        for name, frame in frames.items()
    }


def frame_as_table(frame: pd.DataFrame, name: str, options: Options, *, keep_index: bool = False) -> Table:
    """Its index comes first, unless it only counts the rows."""
    if frame.empty:
        raise InputError(f"{name} is empty.")
    cells = np.empty((len(frame) + 1, frame.shape[1] + 1), dtype=object)
    cells[0], cells[1:, 0], cells[1:, 1:] = (
        [frame.index.name, *frame.columns],
        frame.index,
        frame.to_numpy(dtype=object),
    )
    counts_rows = frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame)))
    cells = cells[:, 1:] if counts_rows and not keep_index else cells
    indices, values = pd.factorize(cells.ravel())
    words = np.array([*map(_as_text, values), ""], dtype=object)
    return Table.of(name, words[indices].reshape(cells.shape), options, range(len(cells)))


def _sheets(source: Source) -> Iterator[tuple[str, Iterator[Sequence[Any]]]]:
    if source.data.startswith(_OLD_EXCEL):
        import xlrd

        for sheet in xlrd.open_workbook(file_contents=source.data, logfile=io.StringIO()).sheets():
            # An error such as #N/A is stored as a small number, which must not pass for data.
            yield (
                sheet.name,
                (
                    [xlrd.error_text_from_code[c.value] if c.ctype == xlrd.XL_CELL_ERROR else c.value for c in row]
                    for row in sheet
                ),
            )
        return
    import openpyxl

    for sheet in openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # the stated size may be wrong
        yield sheet.title, sheet.iter_rows(values_only=True)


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
