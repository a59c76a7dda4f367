"""Windows QTL Cartographer's `.mcd`, which is a `map.inp` and a `cross.inp` in one file."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from qtlppl.genetics.cross_types import Call
from qtlppl.genetics.maps import distances
from qtlppl.io.formats import cartographer, words
from qtlppl.io.formats.cartographer import setting
from qtlppl.io.formats.tables import place_markers
from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.source import Options
from qtlppl.io.table import Table
from qtlppl.messages import InputError

_BLOCK = re.compile(r"^[ \t]*-start\b([^\n]*)\n(.*?)^[ \t]*-stop\b", re.MULTILINE | re.DOTALL | re.IGNORECASE)
# The translation table has three words for each of these, of which the last is the file's code.
_TRANSLATED = (Call.BB, Call.AB, Call.AA, Call.NOT_AA, Call.NOT_BB, Call.MISSING)


def is_mcd(start: str) -> bool:
    return bool(
        re.search(r"#\s*FileID|\bby(chromosome|cross)\b|-filetype\s+(map|cross)\.inp", start[:600], re.IGNORECASE)
    )


def read_mcd(text: str, name: str, options: Options, given_function: str | None) -> RawCross:
    text = re.sub(r"/\*.*?(\*/|\Z)|//[^\n]*", " ", text, flags=re.DOTALL)
    blocks = [(heading.split(), body) for heading, body in _BLOCK.findall(text)]
    if (
        len(blocks) < 2
        or blocks[0][0]
        or len(blocks) != len(re.findall(r"^[ \t]*-start\b", text, re.MULTILINE | re.IGNORECASE))
    ):
        raise InputError(f"{name} needs a map and then markers, each between -start and -stop. Is it cut off?")
    function = cartographer.map_function(setting(text, "function"), given_function, name)
    whole_map = _read_map(blocks[0][1], text, function, name)
    options = replace(options, na_values=(*options.na_values, setting(text, "missingtrait") or "."))
    individuals = words.whole_number(setting(text, "SampleSize"), "a number after -SampleSize", name)
    counts = {
        key: words.whole_number(setting(text, key) or "0", f"a number after -{key}", name)
        for key in ("traits", "otraits")
    }

    raw, phenotypes = None, []
    for heading, body in blocks[1:]:
        by_individual = bool(heading) and heading[0].lower().startswith("individual")
        kind = "".join(heading[by_individual : by_individual + 1]).lower()
        if kind not in ("markers", *counts):
            raise InputError(f"{name}: '-start {' '.join(heading)}' is not a block of markers, traits or otraits.")
        origin, values = f"{name}, {kind}", body.split()
        if by_individual:
            names = (
                list(whole_map.index)
                if kind == "markers"
                else [word for word in heading[3:] if word.lower() != "named"]
            )
            table, ids = _by_individual(values, names, individuals, origin, options)
        else:
            table, ids = _by_column(values, individuals, origin, options), None
        if kind == "markers":
            raw = RawCross(table[1:, :], place_markers(table.row(0), whole_map, name), ids)
        else:
            counts[kind] -= table.shape[1]
            phenotypes.append(Phenotypes(origin, table.frame(), ids))
    if raw is None or any(counts.values()):
        raise InputError(f"{name} lacks its markers, or has not as many traits as it says. Is it cut off?")
    raw.phenotypes = [part if raw.ids is not None else part._replace(ids=None) for part in phenotypes]
    raw.cross_type, raw.map_function, raw.in_centimorgans = (cartographer.cross_type(text, name), function, True)
    translation = re.search(r"-TranslationTable\b[^\n]*\n((?:\s*\S+){18})", text, re.IGNORECASE)
    raw.codes = (
        dict(zip(translation[1].split()[2::3], _TRANSLATED, strict=False)) if translation else cartographer.CODES
    )
    return raw


def _read_map(body: str, text: str, function: str, name: str) -> pd.DataFrame:
    units, parts = (setting(text, "Units") or "cM").lower(), []
    by_interval = (setting(text, "type") or "position").lower().startswith("interval")
    if units not in ("cm", "m", "r") or (units == "r" and not by_interval):
        raise InputError(f"{name}: -Units must be cM or M, or r with -type interval.")
    for block in re.split(r"-Chromosome\b", body, flags=re.IGNORECASE)[1:]:
        chromosome, *fields = block.split() or [""]
        where = f"{name}, chromosome {chromosome}"
        fields += ["0"] * (by_interval and len(fields) % 2)  # the last marker needs no distance after it
        if len(fields) % 2 or not fields:
            raise InputError(f"{where}: each marker needs a name and a number.")
        values = words.numbers(fields[1::2], "a position or a distance", where)
        if units == "r" and not ((values[:-1] >= 0) & (values[:-1] < 0.5)).all():
            raise InputError(f"{where}: a recombination fraction is not between 0 and 0.5.")
        if by_interval:
            values = np.r_[0, np.cumsum(distances(values[:-1], function) if units == "r" else values[:-1])]
        parts.append(
            pd.DataFrame({"chromosome": chromosome, "position": values * (100 if units == "m" else 1)}, fields[::2])
        )
    if not parts:
        raise InputError(f"{name}: the map has no -Chromosome.")
    return pd.concat(parts)


def _by_column(values: list[str], individuals: int, origin: str, options: Options) -> Table:
    """Each name is followed by a value for each individual."""
    if len(values) % (individuals + 1):
        raise InputError(
            f"{origin}: {len(values):,} words are not a whole number of names with {individuals} values each."
        )
    rows = [values[start : start + individuals + 1] for start in range(0, len(values), individuals + 1)]
    return words.table_of(origin, rows, individuals + 1, options).T


def _by_individual(
    values: list[str], names: list[str], individuals: int, origin: str, options: Options
) -> tuple[Table, Table | None]:
    """Each individual has a value for each name, after its ID if the count of words shows that it has one."""
    has_ids = len(values) == individuals * (len(names) + 1)
    if not (has_ids or len(values) == individuals * len(names)) or not values or not names:
        raise InputError(
            f"{origin}: {len(values):,} words do not make {individuals} individuals with {len(names)} values each."
        )
    heading = ["id"] * has_ids + names
    rows = [heading, *(values[start : start + len(heading)] for start in range(0, len(values), len(heading)))]
    table = words.table_of(origin, rows, len(heading), options, range(len(rows)))
    return (table[:, 1:], table[1:, :1]) if has_ids else (table, None)
