"""A table of text cells that remembers where each came from. Every reader works on one."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qtlppl.arrays import Flags, Floats, Integers
from qtlppl.io.numbers import decimal_marks, parse_number, parse_numbers, read_as_thousands
from qtlppl.io.source import Options
from qtlppl.messages import InputError, warn

MISSING = frozenset(
    {"", "-", "--", "–", "—", ".", "?", "*", "na", "n/a", "n.a.", "nan", "<na>", "#n/a", "#na", "null", "missing"}
)
# `write_table` puts an apostrophe before text that a spreadsheet would run as a formula.
_GUARDED = re.compile(r"'+[=+\-@]")


@dataclass(frozen=True, eq=False)
class Table:
    """Cells are indices into the distinct words, since a large genotype table has only a handful."""

    name: str
    words: NDArray[np.object_]
    word_is_missing: Flags
    cells: NDArray[np.int32]  # (row, column)
    rows: Integers  # their numbers in the file, from 1
    columns: Integers
    options: Options
    transposed: bool = False

    @classmethod
    def of(cls, name: str, cells: NDArray[np.object_], options: Options, rows: Sequence[int] | None = None) -> "Table":
        """From a matrix of text, which is trimmed."""
        raw_cells, raw_words = pd.factorize(cells.ravel())
        trimmed = [word.strip().strip("\u200b\ufeff") for word in raw_words]
        renumber, words = pd.factorize(np.array([w[1:] if _GUARDED.match(w) else w for w in trimmed], dtype=object))
        spellings = MISSING | {value.strip().lower() for value in options.na_values}
        missing = np.array([word.lower() in spellings for word in words], dtype=bool)
        if codes := options.missing_numbers:  # -999 also stands for -999.00
            missing |= np.array([parse_number(word.replace(",", "."), ".") in codes for word in words], dtype=bool)
        numbers = np.arange(1, len(cells) + 1) if rows is None else np.asarray(rows)
        indices = renumber.astype(np.int32)[raw_cells].reshape(cells.shape)
        return cls(name, words, missing, indices, numbers, np.arange(1, cells.shape[1] + 1), options)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.cells.shape

    @property
    def T(self) -> "Table":
        return replace(self, cells=self.cells.T, rows=self.columns, columns=self.rows, transposed=not self.transposed)

    def __getitem__(self, key: tuple[Any, Any]) -> "Table":
        """Rows and columns, each by slice, indices or mask."""
        rows, columns = key
        return replace(self, cells=self.cells[rows][:, columns], rows=self.rows[rows], columns=self.columns[columns])

    def with_values(self, words: Iterable[str]) -> "Table":
        """In which these words do not mean missing."""
        wanted = set(words)
        cleared = [k for k in np.flatnonzero(self.word_is_missing) if self.words[k] in wanted]
        return replace(self, word_is_missing=self.word_is_missing & ~np.isin(np.arange(len(self.words)), cleared))

    def under(self, heading: Sequence[str]) -> "Table":
        """With this row on top."""
        return replace(
            self,
            words=np.r_[self.words, np.array(heading, dtype=object)],
            word_is_missing=np.r_[self.word_is_missing, [not word for word in heading]],
            cells=np.vstack([len(self.words) + np.arange(len(heading), dtype=np.int32), self.cells]),
            rows=np.r_[0, self.rows],
        )

    def row(self, index: int) -> list[str]:
        return self.words[self.cells[index]].tolist()

    def column(self, index: int) -> list[str]:
        return self.words[self.cells[:, index]].tolist()

    def missing(self) -> Flags:
        return self.word_is_missing[self.cells]

    def empty(self) -> Flags:
        return (self.words == "")[self.cells]

    def where(self, row: int, column: int) -> str:
        place = self.rows[row], self.columns[column]
        return f"{self.name}, row {place[self.transposed]}, column {place[not self.transposed]}"

    def error(self, row: int, column: int, problem: str) -> InputError:
        return InputError(f"{self.where(row, column)}: {problem}")

    def numbers(self, column: int) -> Floats:
        """A column as numbers, with NaN for whatever is missing or is not one."""
        used, inverse = np.unique(self.cells[:, column], return_inverse=True)
        words = np.where(self.word_is_missing[used], "", self.words[used]).tolist()
        values, doubtful = parse_numbers(words, self.options.decimal, self.words)
        if doubtful is not None:
            row = int(np.argmax(inverse == doubtful))
            raise self.error(
                row,
                column,
                f"{words[doubtful]!r} may have a decimal mark or a thousands mark. Pass decimal='.' or decimal=','.",
            )
        if self.options.decimal is None and (grouped := read_as_thousands(words, values)) is not None:
            warn(
                f"{self.where(int(np.argmax(inverse == grouped)), column)}: {words[grouped]!r} is read as "
                f"{values[grouped]:g}, since other numbers have the other decimal mark. If that is wrong, retype it."
            )
        return values[inverse]

    def values(self, column: int, name: str) -> pd.Series:
        """A column as numbers if it can be, and otherwise as text, which loses nothing."""
        numbers, missing = self.numbers(column), self.word_is_missing[self.cells[:, column]]
        strays = np.flatnonzero(np.isnan(numbers) & ~missing)
        if not strays.size:
            return pd.Series(numbers, name=name)
        text = self.column(column)
        if len(strays) < (~missing).sum() / 2:
            warn(
                f"{self.where(strays[0], column)}: {name!r} holds numbers and {text[strays[0]]!r}, so it was read as "
                f"text. If that means missing, pass na_values=[{text[strays[0]]!r}]."
            )
        return pd.Series([None if absent else word for word, absent in zip(text, missing, strict=True)], name=name)

    def frame(self) -> pd.DataFrame:
        """The first row names the columns."""
        names = [name or f"column {number}" for name, number in zip(self.row(0), self.columns, strict=True)]
        body = self[1:, :]
        if any("," in word for word in self.words) and len(marks := decimal_marks(self.words)) == 2:
            warn(
                f"{self.name} has both decimal marks, as in {marks['.']} and {marks[',']}. Check that no comma "
                "separates two values, or thousands."
            )
        columns = {name: body.values(j, name) for j, name in enumerate(make_unique(names, "column name", self.name))}
        return pd.DataFrame(columns, index=pd.RangeIndex(len(body.rows)))


def make_unique(names: Sequence[str], kind: str, origin: str) -> list[str]:
    """Number the repeats, as R does, and say so."""
    taken, seen, unique, renamed = set(names), set(), [], []
    for name in names:
        new, copy = name, 0
        while new in seen or (copy and new in taken):
            copy += 1
            new = f"{name}.{copy}"
        seen.add(new)
        unique.append(new)
        if copy:
            renamed.append(f"{name!r} to {new!r}")
    if renamed:
        more = f", and {len(renamed) - 3} more" if len(renamed) > 3 else ""
        warn(f"{origin} has a repeated {kind}. All are kept; renamed {', '.join(renamed[:3])}{more}.")
    return unique
