"""MapMaker/EXP: a raw file, with its `.maps` file or a table of chromosome, marker and position."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from qtlppl.genetics.designs.cross_types import Call
from qtlppl.genetics.maps import distances
from qtlppl.io.code_schemes import Meanings
from qtlppl.io.delimited import read_delimited
from qtlppl.io.formats import declared, words
from qtlppl.io.map_tables import as_map, explain_headings, loose_name, place_markers, respelled
from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.source import Options, Source
from qtlppl.messages import InputError, warn

_TYPES = {"f2 intercross": "f2", "f2 backcross": "bc", "ri self": "riself", "ri sib": "risib"}
_OTHER_NAMES = {
    "f2": "f2 intercross",
    "intercross": "f2 intercross",
    "backcross": "f2 backcross",
    "f2 bc": "f2 backcross",
}
_SYMBOLS = {"A": Call.AA, "H": Call.AB, "B": Call.BB, "D": Call.NOT_BB, "C": Call.NOT_AA, "-": Call.MISSING}


class _Entry(NamedTuple):
    line: int
    name: str
    values: list[str]


def is_raw(start: str) -> bool:
    return bool(re.search(r"^\s*data\s+type\s", start, re.MULTILINE | re.IGNORECASE))


def read_mapmaker(source: Source, others: Sequence[Source], options: Options) -> RawCross:
    name = source.name
    if len(others) != 1:
        raise InputError(
            f"{name} is a MapMaker raw file. Pass it with one more path: its .maps file, or a table of "
            "chromosome, marker and position."
        )
    lines = [(number, line.split()) for number, line in enumerate(source.text(options).split("\n"), 1)]
    lines = [(number, parts) for number, parts in lines if parts and not parts[0].startswith("#")]
    kind, sizes = " ".join(lines[0][1][2:4]).lower(), lines[1][1] if len(lines) > 1 else []
    cross_type = declared.cross_type(_OTHER_NAMES.get(kind, kind), _TYPES, options, f"{name}, line {lines[0][0]}")
    individuals, markers, traits = (
        words.whole_number(word, "the numbers of individuals, markers and traits", name)
        for word in (*sizes, None, None, None)[:3]
    )
    entries = _entries(lines[2:], name)
    if len(entries) < markers + traits:
        raise InputError(
            f"{name} promises {markers} markers and {traits} traits, but has {len(entries)} entries. Is it cut off?"
        )
    loci = [entry._replace(values=list("".join(entry.values))) for entry in entries[:markers]]
    measured = _measured(entries[markers:], name)
    for entry in (*loci, *measured):
        if len(entry.values) != individuals:
            raise InputError(
                f"{name}, line {entry.line}: {entry.name!r} has {len(entry.values)} values for {individuals} "
                f"individuals. Line {lines[1][0]} makes the first {markers} entries markers, and the rest traits."
            )

    genotypes = words.table_of(name, [e.values for e in loci], individuals, options, [e.line for e in loci]).T
    phenotypes = words.table_of(
        name, [[e.name, *e.values] for e in measured], individuals + 1, options, [e.line for e in measured]
    ).T
    names = [entry.name for entry in loci]
    whole_map, function = _read_map(others[0], names, options)
    raw = RawCross(genotypes, place_markers(names, respelled(whole_map, names, _as_stored), name))
    raw.phenotypes.append(Phenotypes(name, phenotypes.frame(), None))
    raw.cross_type, raw.map_function, raw.codes = cross_type, function, _symbols(sizes[3:])
    return raw


def _measured(entries: Sequence[_Entry], name: str) -> list[_Entry]:
    formulas = [entry for entry in entries if "=" in entry.name + "".join(entry.values[:1])]
    for entry in formulas:
        warn(f"{name}, line {entry.line}: left out the trait {entry.name!r}, which is a formula.")
    return [entry for entry in entries if entry not in formulas]


def _symbols(settings: Sequence[str]) -> Meanings:
    """Such as "symbols 1=A 2=H". Letter case counts only after the word "case"."""
    own = {symbol: call.upper() for symbol, call in re.findall(r"(\S)\s*=\s*([AHBCDahbcd-])", " ".join(settings))}
    taken = set(own) if "case" in map(str.lower, settings) else {symbol.upper() for symbol in own}
    standard = {symbol: call for symbol, call in _SYMBOLS.items() if symbol not in taken}
    return standard | {symbol: _SYMBOLS[call] for symbol, call in own.items()}


def _as_stored(name: str) -> str:
    """MapMaker keeps a name's first eight characters, and puts underscores for punctuation."""
    return loose_name(name)[:8]


def _entries(lines: Sequence[tuple[int, list[str]]], name: str) -> list[_Entry]:
    entries: list[_Entry] = []
    for number, parts in lines:
        if parts[0].startswith("*"):
            entries.append(_Entry(number, parts[0][1:], parts[1:]))
        elif entries:
            entries[-1].values.extend(parts)
        else:
            raise InputError(f"{name}, line {number}: expected a marker's name after a '*'.")
    return entries


def _read_map(source: Source, in_raw: list[str], options: Options) -> tuple[pd.DataFrame, str | None]:
    """With the map function, if the file holds recombination fractions and not positions."""
    text = source.text(options, quiet=True)
    if "*Chromosomes:" not in text and "mapmaker map data" not in text[:200]:
        table = read_delimited(source, options)
        if (found := as_map(table)) is None:
            raise explain_headings(table)
        return found, None
    sections = re.search(
        r"\*OrderInfo:[^\n]*\n(.*?)\*Classes:.*?\*Chromosomes:[^\n]*\n(.*?)\*Assignments", text, re.DOTALL
    )
    if sections is None:
        raise InputError(f"{source.name} is a damaged or cut-off MapMaker .maps file.")
    scale = options.map_function or ("kosambi" if re.search(r"\*MapFunc:\s*1", text) else "haldane")
    names, parts = re.findall(r"^\s*\*(\S+)", sections[1], re.MULTILINE), []
    # It lists the raw file's markers in their order, which tells apart those that it shortened to one name.
    names = in_raw if list(map(_as_stored, names)) == list(map(_as_stored, in_raw)) else names
    for block in sections[2].split("*")[1:]:
        # A name, the number of markers and four more figures; the markers' numbers; the fractions between them.
        fields = block.split()
        where = f"{source.name}, chromosome {' '.join(fields[:1])}"
        count = words.whole_number((*fields, None, None)[1], "the number of markers", where)
        indices = [words.whole_number(word, "a marker's number", where) for word in fields[6 : 6 + count]]
        fractions = words.numbers(fields[6 + count : 5 + 2 * count], "a recombination fraction", where)
        if count == 0:
            continue
        if (
            len(fractions) != count - 1
            or not indices
            or max(indices) >= len(names)
            or not ((fractions >= 0) & (fractions < 0.5)).all()
        ):
            raise InputError(f"{where}: its markers or their recombination fractions are damaged.")
        positions = np.r_[0, distances(fractions, scale).cumsum()]
        chromosome = re.sub(r"^chr(?=\d+$|X$)", "", fields[0], flags=re.IGNORECASE)
        parts.append(pd.DataFrame({"chromosome": chromosome, "position": positions}, [names[k] for k in indices]))
    if not parts:
        raise InputError(
            f"{source.name} has no chromosome with markers. Use MapMaker's 'framework' command before saving."
        )
    return pd.concat(parts).assign(origin=source.name, unit="cM"), scale
