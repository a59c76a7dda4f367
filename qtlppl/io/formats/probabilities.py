"""A table of founder probabilities: a row for each individual and locus, and a column for each founder."""

import io
import re
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.genetics.ancestry.given import GIVEN, TOTALS
from qtlppl.genetics.physical import MBP
from qtlppl.io.map_tables import PHYSICAL, by_headings, in_mbp
from qtlppl.io.margins import names_individuals
from qtlppl.io.raw import RawCross, RawFounders
from qtlppl.io.snp_calls import as_table
from qtlppl.io.source import Options, Source
from qtlppl.io.table import MISSING, Table
from qtlppl.messages import InputError, listing

_PHYSICAL = re.compile(r"(?i)(pos(ition)?[ _.(]*)?(mbp?|bp)\)?")
# Comments, empty lines, a spreadsheet's "sep=;", and titles in one cell.
_ABOVE_THE_HEADING = re.compile(r"\A(?:[ \t]*#.*\n|[ \t]*\n|[^,;\t\n]*[,;\t]*\n(?=\s*.*[,;\t]))*")
_LEAST_ROWS, _MOST_COLUMNS = 4, 1000


def is_probabilities(start: str) -> bool:
    """By its first lines, in which the other columns hold numbers, and individuals or loci repeat."""
    lines = start.split("\n")[:200][: -1 if len(start) > 30_000 else None]
    try:
        table, roles, founders = _parse("\n".join(lines), Options())
    except (InputError, ValueError, pd.errors.ParserError):
        return False
    numbers = table[founders].apply(lambda own: pd.to_numeric(own.astype(str).str.replace(",", "."), errors="coerce"))
    sums_up = max(((numbers.sum(axis=1) - whole).abs() < 0.06 * whole).mean() for whole in TOTALS) > 0.5
    repeats = [table[roles[role]].duplicated().mean() > 0.5 for role in ("individual", "marker") if role in roles]
    are_shares = ((numbers > 0) & (numbers < 1)).any().sum() >= 2 and any(repeats)
    return len(table) >= _LEAST_ROWS and (
        are_shares or (sums_up and any(table[name].duplicated().any() for name in roles.values()))
    )


def read_probabilities(source: Source, options: Options) -> RawCross:
    try:
        table, roles, columns = _parse(source.text(options), options)
    except pd.errors.ParserError as error:
        raise InputError(f"{source.name} has a row with too many cells: {str(error).strip()}") from None
    name, places = source.name, [roles[role] for role in ("marker", "chromosome", "position") if role in roles]
    keys = [roles["individual"], *places[: 1 if "marker" in roles else 2]]
    for row in np.flatnonzero(table[keys].isna().any(axis=1))[:1]:
        raise InputError(f"{name}, row {row + 1} under the heading: one of {listing(keys)} is missing.")
    if "marker" not in roles:
        table["marker"], roles["marker"] = table[places[0]] + ":" + table[places[1]], "marker"
    (rows, ids), (loci, names) = (pd.factorize(table[roles[role]]) for role in ("individual", "marker"))
    for row in np.flatnonzero(pd.Series(rows * len(names) + loci).duplicated())[:1]:
        raise InputError(f"{name} has two rows for individual {ids[rows[row]]!r} at {names[loci[row]]!r}.")
    founders, weights = _founders_of(columns)
    values = np.full((len(ids), len(names), len(founders)), np.nan, np.float32)
    values[rows, loci] = np.column_stack([_numbers(table[column], name, options) for column in columns]) @ weights
    absent = np.isnan(values[..., 0])
    for row, locus in np.argwhere(absent & ~absent.all(axis=1, keepdims=True))[:1]:
        raise InputError(f"{name} has no probabilities for individual {ids[row]!r} at {names[locus]!r}.")
    by_locus = table[[own for role, own in roles.items() if role != "individual"]].groupby(loci)
    for locus, column in np.argwhere(by_locus.nunique().to_numpy() > 1)[:1]:
        raise InputError(f"{name} gives {names[locus]!r} more than one {by_locus.first().columns[column]}.")
    first = by_locus.first()
    markers = _map_in(first, roles, name, options).set_axis(pd.Index(names, dtype=object))
    calls, own_ids = np.zeros(values.shape[:2], np.int8), np.asarray(ids, dtype=object)[:, None]
    raw = RawCross(as_table(calls, name, options), markers, Table.of(name, own_ids, options), cross_type=GIVEN)
    raw.founders = RawFounders(xr.DataArray(values, {"founder": founders}, ("individual", "locus", "founder")), "")
    return raw


def _parse(text: str, options: Options) -> tuple[pd.DataFrame, dict[str, str], list[str]]:
    """The table, the headings that say who and where, and the other headings."""
    text = _ABOVE_THE_HEADING.sub("", text)
    heading = text.partition("\n")[0]
    delimiter = next((mark for mark in "\t;," if mark in heading), r"\s+")
    if len(re.split(delimiter, heading)) > _MOST_COLUMNS:
        raise InputError("This is no table of probabilities.")
    headings = [str(word) for word in pd.read_csv(io.StringIO(heading), sep=delimiter, skipinitialspace=True).columns]
    words = [word.strip() for word in headings]
    who = next((k for k, word in enumerate(words) if names_individuals(word) or word.lower() == "genotype"), None)
    physical = next((k for k, word in enumerate(words) if _PHYSICAL.fullmatch(word)), None)
    found = by_headings(["?ignored" if k in (who, physical) else word for k, word in enumerate(words)])
    places = {
        "individual": who,
        "marker": found.marker,
        "chromosome": found.chromosome,
        "position": found.position,
        MBP: physical,
    }
    roles = {role: headings[k] for role, k in places.items() if k is not None}
    founders = [word for word in headings if word not in roles.values() and not word.startswith("Unnamed: ")]
    if who is None or len(founders) < 2 or not ("marker" in roles or {"chromosome", "position"} <= set(roles)):
        raise InputError("This is no table of probabilities.")
    spellings = [own for word in (*MISSING, *options.na_values) for own in (word, word.upper(), word.title())]
    missing = dict.fromkeys(founders, (*spellings, "NaN")) | dict.fromkeys(roles.values(), ("", "NA"))
    table = pd.read_csv(
        io.StringIO(text),
        sep=delimiter,
        skipinitialspace=True,
        dtype=dict.fromkeys(roles.values(), object),
        keep_default_na=False,
        na_values=missing,
        low_memory=False,
    )
    for word in roles.values():
        table[word] = table[word].str.strip()
    return table, roles, founders


def _numbers(column: pd.Series, origin: str, options: Options) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float)
    numbers = pd.to_numeric(column.astype(object).str.strip().str.replace(",", "."), errors="coerce")
    for row, word in list(column[numbers.isna() & column.notna()].items())[:1]:
        raise InputError(f"{origin}, row {row + 1} under the heading: {word!r} in {column.name!r} is not a number.")
    return numbers.to_numpy(dtype=float)


def _map_in(rows: pd.DataFrame, roles: dict[str, str], origin: str, options: Options) -> pd.DataFrame:
    """Empty if the table names only the markers."""
    if "chromosome" not in roles or not {"position", MBP} & set(roles):
        return pd.DataFrame(index=rows.index)
    markers = pd.DataFrame({"chromosome": rows[roles["chromosome"]], "origin": origin})
    if MBP in roles:
        markers[MBP] = in_mbp(_numbers(rows[roles[MBP]], origin, options), roles[MBP])
    if "position" not in roles:
        return markers.assign(position=markers[MBP], unit=PHYSICAL)
    return markers.assign(
        position=_numbers(rows[roles["position"]], origin, options), unit=by_headings([roles["position"]]).unit
    )


def _founders_of(headings: list[str]) -> tuple[list[str], np.ndarray]:
    """Their names, and the share (column, founder) that each gets of a column.

    Columns may be of genotypes: AA, AB and BB as R/qtl2 has them, or pA, pB and pAB as statgenIBD has.
    """
    names = [word.strip() for word in headings]
    if all(re.match("p[^a-z]", name) for name in names):
        names = [name[1:] for name in names]
    halves = [re.fullmatch(r"(.+?)[/_|]?\1", name) for name in names]
    is_doubled = sum(map(bool, halves)) >= 2 and not any(name.isdigit() for name in names)
    single = [half[1] for half in halves if half] if is_doubled else names
    pairs = {
        f"{one}{mark}{other}": (one, other)
        for pair in combinations_with_replacement(single, 2)
        for one, other in (pair, pair[::-1])
        for mark in ("", "/", "_", "|")
        if mark or not (one + other)[len(one) :].isdigit()
    }
    pairs |= {f"{name}Y": (name, name) for name in single if "Y" not in single}  # a male's X
    if is_doubled and not set(names) <= set(pairs):
        pairs = {}
    parts = [pairs.get(name, (name, name)) for name in names]
    founders = list(dict.fromkeys(name for part in parts for name in part))
    return founders, np.array([[part.count(name) / 2 for name in founders] for part in parts])
