"""Helpers for the old formats that are a stream of words and not a table."""

from collections.abc import Sequence

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.io.numbers import parse_number
from qtlppl.io.source import Options
from qtlppl.io.table import Table
from qtlppl.messages import InputError


def whole_number(word: str | None, what: str, origin: str) -> int:
    if word is None or not (word.isascii() and word.isdigit() and len(word) < 10):
        raise InputError(
            f"{origin}: expected {what}, but found {'nothing' if word is None else repr(word)}. Is it cut off?"
        )
    return int(word)


def numbers(words: Sequence[str], what: str, origin: str) -> Floats:
    values = np.array([parse_number(word, "," if "," in word else ".") for word in words], dtype=float)
    if not np.isfinite(values).all():
        raise InputError(f"{origin}: expected {what}, but found {words[int(np.isfinite(values).argmin())]!r}.")
    return values


def table_of(
    origin: str, rows: Sequence[Sequence[str]], width: int, options: Options, lines: Sequence[int] | None = None
) -> Table:
    """From rows of equal length."""
    return Table.of(origin, np.array(rows, dtype=object).reshape(len(rows), width), options, lines)
