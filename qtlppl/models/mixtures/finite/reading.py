"""Turn what a user passes to `mixture` into `Sequences`, or say what is wrong with it."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.messages import InputError, counted, listing, warn
from qtlppl.models.mixtures.components.family import Family
from qtlppl.models.mixtures.finite.sequences import Sequences

_BASES, _UNKNOWN_BASES, _BLANKS = set("ACGTU"), set("NRYKMSWBDHVX"), {"", "-", ".", "?", "--", "NN", "NA", "nan"}
_FILE_NAME = re.compile(r"[^\n]{1,250}\.(fa|fasta|fna|seq|txt|csv|tsv|gz)", re.IGNORECASE)


def read_sequences(y: Any, family: type[Family], trials: Any, categories: Sequence[Any] | None) -> Sequences:
    parts = _parts(y, family.observes)
    whole = next(iter(parts.values()))
    if len(parts) > 1:
        alike = family.observes == "counts" or len({part.columns[0] for part in parts.values()}) == 1
        whole = pd.concat(part if alike else part.set_axis([0], axis=1) for part in parts.values())
    lengths = pd.Series({name: len(part) for name, part in parts.items()})
    labelled = len(parts) == 1 and whole.index.is_unique and whole.index.nlevels == 1
    positions = whole.index if labelled else pd.RangeIndex(len(whole))
    name = "y" if family.observes == "counts" or not isinstance(whole.columns[0], str) else whole.columns[0]
    data = Sequences(name, np.empty(0), np.empty(0), np.empty(0, int), positions, lengths)
    if len(parts) > 1 and whole.index.dtype.kind in "iuf" and all(part.index.is_unique for part in parts.values()):
        data = data._replace(places=whole.index.to_numpy(dtype=float))
    if family.observes == "label":
        values, names = _codes(whole.iloc[:, 0], categories)
    elif categories is not None:
        raise InputError("categories= is for the categorical family. Name a multinomial's in a DataFrame's columns.")
    else:
        values = _numbers(whole, data, "y")
        names = tuple(map(str, whole.columns)) if family.observes == "counts" else ()
    missing = np.isnan(values).all(axis=1)
    _refuse(np.isnan(values).any(axis=1) & ~missing, data, "y has some counts missing, and not all,")
    if family.observes.startswith("count"):
        _check_counts(values, data, "y")
    sizes = _trials(trials, family, values, missing, data)
    values = values if family.observes == "counts" else values[:, 0]
    seen = np.flatnonzero(~missing)
    return data._replace(values=values[seen], trials=sizes[seen], seen=seen, categories=names)


def _parts(y: Any, observes: str) -> dict[str, pd.DataFrame]:
    """A table for each sequence."""
    if isinstance(y, os.PathLike) or (isinstance(y, str) and _FILE_NAME.fullmatch(y)):
        raise InputError("y takes observations, not a file's name. For FASTA, pass pathlib.Path(name).read_text().")
    if isinstance(y, str) and y.lstrip().startswith(">"):
        records = [record.partition("\n") for record in re.split(r"^\s*>", y, flags=re.MULTILINE)[1:]]
        y = {header.strip(): text for header, _, text in records}
        if len(y) < len(records):
            raise InputError("Two FASTA records have the same header.")
    elif isinstance(y, list | tuple) and len(y) and _holds_sequences(y, observes):
        y = dict(enumerate(y))
    given = y if isinstance(y, Mapping) else {0: y}
    parts = {str(name): _table(part, observes) for name, part in given.items()}
    if not parts or len(parts) < len(given):
        raise InputError("y must hold at least one sequence, and no two with the same name.")
    if observes == "counts" and len({frozenset(part.columns) for part in parts.values()}) > 1:
        raise InputError("The sequences do not have the same categories.")
    return parts


def _holds_sequences(y: Sequence[Any], observes: str) -> bool:
    if all(isinstance(part, str) for part in y):
        # Short strings are labels, such as the genotype "AG".
        letters = set("".join(y).upper()) - set(" \r\n") - _BLANKS
        return observes == "label" and letters <= _BASES | {"N"} and max(map(len, y)) > 3
    return all(isinstance(part, str) or np.ndim(part) > (observes == "counts") for part in y)


def _table(part: Any, observes: str) -> pd.DataFrame:
    if isinstance(part, str):
        if observes != "label":
            raise InputError("y is text. Only the categorical family takes a string.")
        part = np.array(list("".join(part.split())), dtype=object)
    try:
        table = pd.DataFrame(part if isinstance(part, pd.Series | pd.DataFrame | np.ndarray) else list(part))
    except (TypeError, ValueError):
        raise InputError(f"y must be a sequence of observations, not this {type(part).__name__}.") from None
    if observes == "counts":
        if table.shape[1] < 2 or not table.columns.is_unique:
            raise InputError("A multinomial y has a row for each observation and two or more distinct columns.")
    elif table.shape[1] > 1:
        raise InputError(
            f"y has {table.shape[1]} columns, and this family takes one. Pass several sequences as a list or a dict."
        )
    return table if table.shape[1] else pd.DataFrame({0: []})


def _refuse(faulty: Any, data: Sequences, problem: str, advice: str = "") -> None:
    if faulty.any():
        places = data.table_index()[faulty]
        shown = places.map(lambda place: f"{place[1]} of sequence {place[0]}") if places.nlevels > 1 else places
        raise InputError(f"{problem} at position {listing(shown, 5)}. {advice}".strip())


def _numbers(table: pd.DataFrame, data: Sequences, name: str) -> Floats:
    values = table.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    unread = np.isnan(values) & table.notna().to_numpy()
    unread[unread] = [str(cell).strip() not in _BLANKS for cell in table.to_numpy()[unread]]
    _refuse(unread.any(axis=1), data, f"{name} is not a number", "For labels, use family='categorical'.")
    _refuse(np.isinf(values).any(axis=1), data, f"{name} is infinite")
    return values


def _check_counts(values: Floats, data: Sequences, name: str) -> None:
    _refuse((values < 0).any(axis=1), data, f"{name} is negative", "Counts are 0 or more; mark a missing one with NaN.")
    _refuse((values % 1 > 0).any(axis=1), data, f"{name} is not a whole number", "This family takes counts.")
    _refuse(values.sum(axis=1) >= 2**31, data, f"{name} is too large to count", "Use the normal family.")


def _trials(trials: Any, family: type[Family], values: Floats, missing: Any, data: Sequences) -> Floats:
    own = values.sum(axis=1) if family.observes == "counts" else np.ones(len(values))
    if trials is None:
        if family.has_trials:
            raise InputError(f"The {family.name} family needs trials=: one number, or one for each observation.")
        return own
    if not (family.has_trials or family.observes == "counts"):
        raise InputError(f"The {family.name} family has no trials.")
    if np.isscalar(trials):
        table = pd.DataFrame(np.full(len(values), trials))
    else:
        by_name = isinstance(trials, Mapping) and set(map(str, trials)) == set(data.lengths.index)
        parts = _parts(trials, "count")
        ordered = [parts[name] for name in data.lengths.index] if by_name else parts.values()
        table = pd.concat([part.set_axis([0], axis=1) for part in ordered])
        if len(table) != len(values) or (len(parts) > 1 and list(map(len, ordered)) != data.lengths.tolist()):
            raise InputError(f"trials has {len(table):,} values, and y {len(values):,}. They must match one for one.")
        if isinstance(trials, pd.Series) and trials.index.is_unique and data.positions.isin(trials.index).all():
            table = table.loc[data.positions]
    sizes = _numbers(table, data, "trials")
    _check_counts(sizes, data, "trials")
    _refuse(np.isnan(sizes[:, 0]) & ~missing, data, "trials is missing")
    if family.observes == "counts":
        _refuse((sizes[:, 0] != own) & ~missing, data, "The counts do not add up to trials", "Leave trials out.")
    _refuse(values[:, 0] > sizes[:, 0], data, "y is more than its trials")
    return sizes[:, 0]


def _codes(labels: pd.Series, categories: Sequence[Any] | None) -> tuple[Floats, tuple[str, ...]]:
    """DNA may be in either case, and its ambiguous bases are missing."""
    codes, found = pd.factorize(labels)
    text = [str(int(x) if isinstance(x, float) and x.is_integer() else x).strip() for x in found]
    frequency = np.bincount(codes[codes >= 0], minlength=len(text))
    upper = {label.upper() for label in text} - _BLANKS
    bases = sum(n for label, n in zip(text, frequency, strict=True) if label.upper() in _BASES | {"N"} | _BLANKS)
    is_dna = upper <= _BASES | _UNKNOWN_BASES and bases >= 0.9 * frequency.sum()
    if isinstance(labels.dtype, pd.CategoricalDtype) and categories is None:
        categories = labels.cat.categories
    if categories is not None:
        names = [str(name) for name in categories]
        is_dna &= set(names) <= _BASES
    elif is_dna:
        names = list("ACGU" if "U" in upper and "T" not in upper else "ACGT")
    else:
        numeric = all(isinstance(x, int | float | np.number) for x in found)
        names = sorted(set(text) - _BLANKS, key=float if numeric else None)
    text = [label.upper() for label in text] if is_dna else text
    lost = {label: n for label, n in zip(text, frequency, strict=True) if label not in names}
    if strange := sorted(set(lost) - _BLANKS - (_UNKNOWN_BASES if is_dna else set())):
        raise InputError(f"y has {listing(map(repr, strange))}, and the categories are {listing(names)}.")
    if ambiguous := sorted(set(lost) - _BLANKS - {"N"}):
        warn(f"The ambiguous bases {listing(ambiguous)} are taken as missing.")
    if len(names) < 2 or len(set(names)) < len(names):
        raise InputError(f"y has {counted(len(set(names)), 'distinct label')}. Name two or more with categories=.")
    numbers = np.array([*(names.index(label) if label in names else np.nan for label in text), np.nan])
    return numbers[codes][:, None], tuple(names)
