"""Files that are too large to hold, line by line."""

import io
import lzma
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from qtlppl.io.source import Options, Source, unpacking
from qtlppl.messages import InputError, counted
from qtlppl.progress import reading_with_progress

_BATCH, _LONGEST_LINE = 2**22, 2**27  # characters
_WORTH_PROGRESS = 2**21  # bytes


class Line(NamedTuple):
    number: int
    text: str
    is_ended: bool  # by a line end, which the last line of a file that was cut off lacks


def lines_of(source: Source, options: Options) -> Iterator[Line]:
    """Those that hold anything, whatever the encoding and the line ends."""
    stream = source.path.open("rb") if source.is_only_the_start and source.path else io.BytesIO(source.data)
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    try:
        with stream, reading_with_progress(stream, size, options.progressbar and size > _WORTH_PROGRESS) as watched:
            encoding = source.encoding(options.encoding) or "utf-8"
            text = io.TextIOWrapper(unpacking(watched), encoding, errors="backslashreplace")
            for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
                if stripped := line.rstrip().lstrip("\ufeff ").rstrip("\x1a"):
                    yield Line(number, stripped, line.endswith("\n"))
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{source.name} is damaged or cut off: {error}.") from None


def in_batches(lines: Iterable[Line]) -> Iterator[list[Line]]:
    batch, size = [], 0
    for line in lines:
        batch.append(line)
        if (size := size + len(line.text)) > _BATCH:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def cells_of(line: Line, delimiter: str | None, most_cuts: int = -1) -> list[str]:
    """Without the quotes that a spreadsheet adds."""
    return line.text.replace('"', "").split(delimiter, most_cuts)


def position_in(word: str, name: str, line: Line) -> float:
    """In base pairs; NaN if there is none."""
    if word.strip() in ("", ".", "NA"):
        return np.nan
    try:
        return float(word) if 0 <= float(word) < np.inf else np.nan
    except ValueError:
        raise InputError(f"{name}, line {line.number}: the position {word[:30]!r} is not a number.") from None


def cut_off(name: str, line: Line, found: int, expected: int) -> InputError:
    if not line.is_ended and found <= expected:
        return InputError(f"{name} is cut off: it ends in the middle of line {line.number:,}.")
    return InputError(
        f"{name}, line {line.number}: it has {counted(found, 'column')}, but there are {expected:,} headings."
    )
