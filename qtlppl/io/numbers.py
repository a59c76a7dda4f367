"""Numbers as people write them: with either decimal mark, thousands marks, or a typographic minus."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from qtlppl.arrays import Floats

_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[iI]nf(inity)?)", re.ASCII)
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’\u00a0\u202f]\d{3})+([.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def parse_number(word: str, decimal: str) -> float:
    """NaN if it is not a number with this decimal mark."""
    word, other = word.replace("−", "-"), "," if decimal == "." else "."
    if _SPACED.fullmatch(word):
        word = re.sub(r"[^\d.,+-]", "", word)
    if other in word:
        if not _GROUPED[decimal].fullmatch(word):
            return np.nan
        word = word.replace(other, "")
    word = word.replace(",", ".")
    return float(word) if _PLAIN.fullmatch(word) else np.nan


def is_number(word: str) -> bool:
    return not (np.isnan(parse_number(word, ".")) and np.isnan(parse_number(word, ",")))


def parse_numbers(words: Sequence[str], decimal: str | None, context: Iterable[str]) -> tuple[Floats, int | None]:
    """The words of one column, and the index of one whose reading cannot be settled, if any.

    "1,234" and "1.234" can be read two ways. The other numbers of the column decide, or failing those
    the other numbers of the file, in `context`.
    """
    if decimal is None:
        marks = set(decimal_marks(words))
        doubtful = [index for index, word in enumerate(words) if _EITHER.fullmatch(word)]
        if doubtful and not marks:
            marks = set(decimal_marks(context))
            if len(marks) != 1 and all("." in words[index] for index in doubtful):
                marks = {"."}
        if doubtful and len(marks) != 1:
            return np.full(len(words), np.nan), doubtful[0]
        if len(marks) == 2:
            either = [[parse_number(word, mark) for word in words] for mark in marks]
            return np.fmax(either[0], either[1]), None
        decimal = marks.pop() if marks else "."
    return np.array([parse_number(word, decimal) for word in words], dtype=float), None


def read_as_thousands(words: Sequence[str], values: Floats) -> int | None:
    """The index of a word such as "1.234" that became 1234, where most of its column is far smaller."""
    grouped = [index for index in np.flatnonzero(np.abs(values) >= 1000).tolist() if _EITHER.fullmatch(words[index])]
    others = np.abs(np.delete(values, grouped))
    return grouped[0] if grouped and not (others >= 100).any() else None


def decimal_marks(words: Iterable[str]) -> dict[str, str]:
    """The marks that some word needs in order to be a number, each with such a word."""
    marks: dict[str, str] = {}
    for word in words:
        if "," in word or ("." in word and "." not in marks):
            fits = [mark for mark in ".," if not np.isnan(parse_number(word, mark))]
            if len(fits) == 1:
                marks.setdefault(fits[0], word)
    return marks
