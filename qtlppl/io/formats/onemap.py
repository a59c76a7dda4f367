"""onemap's .raw file of an outbred family, in its present form and in the older one without names."""

import re

import numpy as np
import pandas as pd

from qtlppl.genetics.designs.full_sibs import FOUR_WAY
from qtlppl.genetics.physical import MBP
from qtlppl.io.map_tables import PHYSICAL
from qtlppl.io.raw import Phenotypes, RawCross, RawSibs
from qtlppl.io.sib_codes import calls_of, numbered, onemap_call
from qtlppl.io.snp_calls import as_table
from qtlppl.io.source import Options, Source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, counted, listing

# The parents' alleles in each type of marker (Wu et al. 2002, table 1).
_TYPES = {"A.1": "abcd", "A.2": "abac", "A.3": "abc0", "A.4": "a0b0", "B1.5": "aba0", "B2.6": "a0ab", "B3.7": "abab"}
_TYPES |= {"C.8": "a0a0", "D1.9": "abcc", "D1.10": "abaa", "D1.11": "ab00", "D1.12": "b0aa", "D1.13": "a000"}
_TYPES |= {"D2.14": "ccab", "D2.15": "aaab", "D2.16": "00ab", "D2.17": "aab0", "D2.18": "00a0"}
_HEADING = re.compile(r"(?i)\A\s*data\s+type\s+outcross\s")
_OLDER = re.compile(r"\A\s*\d+\s+\d+(\s+\d+)?\s+\*\S+\s+[A-D]\d?\.\d+\s")


def is_raw(start: str) -> bool:
    return bool(_HEADING.match(start) or _OLDER.match(start))


def read_raw(source: Source, options: Options) -> RawCross:
    name, (top, *entries) = source.name, re.split(r"(?m)^[ \t]*\*", source.text(options))
    words = _HEADING.sub("", top).split()
    numbers, ids = (words[:5], words[5:]) if _HEADING.match(top) else (words, [])
    if len(numbers) < 2 or not all(map(str.isdecimal, numbers)):
        raise InputError(f"{name} must give the numbers of individuals and of markers at its top.")
    size, count = map(int, numbers[:2])
    rows = [entry.replace(",", " ").split() or [""] for entry in entries]
    typed, others = [row for row in rows if _is_marker(row)], {row[0]: row[1:] for row in rows if not _is_marker(row)}
    if len(typed) != count or not count:
        raise InputError(
            f"{name} has {counted(len(typed), 'marker')} with a type such as B3.7, and its top says {count}."
        )
    places = {key: others.pop(key) for key in ("CHROM", "POS") if key in others}
    lengths = {row[0]: (len(row) - 2, size) for row in typed} | {key: (len(own), size) for key, own in others.items()}
    lengths |= {key: (len(own), count) for key, own in places.items()} | {"the line of names": (len(ids) or size, size)}
    for what, (found, needed) in lengths.items():
        if found != needed:
            raise InputError(f"{name}: {what} has {counted(found, 'value')}, and should have {needed}.")
    if strange := [row[1] for row in typed if row[1].upper() not in _TYPES]:
        raise InputError(f"{name}: {strange[0]!r} is no type of marker. They are {listing(_TYPES, len(_TYPES))}.")
    kinds = [_TYPES[row[1].upper()] for row in typed]
    calls = [
        calls_of(row[2:], kind, onemap_call, f"{name}, marker {row[0]}") for row, kind in zip(typed, kinds, strict=True)
    ]
    raw = RawCross(as_table(np.column_stack(calls), name, options), _map([row[0] for row in typed], places, name))
    raw.cross_type, raw.sibs = FOUR_WAY, RawSibs(numbered(kinds), False, "onemap's codes of an outbred family")
    raw.ids = Table.of(name, np.array(ids, dtype=object)[:, None], options) if ids else None
    if others:
        traits = np.array([[key, *own] for key, own in others.items()], dtype=object).T
        raw.phenotypes.append(Phenotypes(name, Table.of(name, traits, options).frame(), None))
    return raw


def _is_marker(row: list[str]) -> bool:
    return len(row) > 1 and row[0] not in ("CHROM", "POS") and bool(re.fullmatch(r"(?i)[A-D]\d?\.\d+", row[1]))


def _map(names: list[str], places: dict[str, list[str]], origin: str) -> pd.DataFrame:
    if len(places) < 2:
        return pd.DataFrame(index=names)
    table = pd.DataFrame(places, names, dtype=object).mask(lambda own: own.isin(("NA", "-")))
    bases = pd.to_numeric(table["POS"], errors="coerce")
    for marker, word in table["POS"][bases.isna() & table["POS"].notna()].head(1).items():
        raise InputError(f"{origin}: the position of {marker}, {word!r}, is not a number.")
    return pd.DataFrame({"chromosome": table["CHROM"], "position": bases, MBP: bases / 1e6, "unit": PHYSICAL})
