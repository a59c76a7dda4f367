"""JoinMap's and MapQTL's files: genotypes (.loc), a map (.map) and traits (.qua). Line ends mean nothing in them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from qtlppl.genetics.designs.cross_types import Call
from qtlppl.genetics.designs.full_sibs import FOUR_WAY
from qtlppl.io.formats import declared
from qtlppl.io.formats.tables import by_id
from qtlppl.io.map_tables import marker_map
from qtlppl.io.raw import Phenotypes, RawCross, RawSibs
from qtlppl.io.sib_codes import calls_of, joinmap_call, numbered
from qtlppl.io.snp_calls import as_table
from qtlppl.io.source import Options, Source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, counted, warn

_SETTING = re.compile(r"\b(name|popt|nloc|nind|ntrt|miss|ngrp)[ \t]*=[ \t]*(\S*)", re.IGNORECASE)
_REMARK = re.compile(r"(?<!\S)\([^()\n]*\)|<[^<>\n]*>")  # the classes for a test of segregation, and its type
_CLASSES = re.compile(r"(?<!\S)\([^()\n]*\)")
_LOCUS_OF_SIBS = re.compile(r"(?<!\S)(\S+)\s+<(\w\w)[xX](\w\w)>\s*(?:\{([^{}]*)\})?")
_NAMES = re.compile(r"individual\s+names\s*:?", re.IGNORECASE)
_GROUP = r"^[ \t]*(?:group|chrom)[ \t]+(?:group[ \t]+)?(\S+)"
_CODES = {"a": Call.AA, "h": Call.AB, "b": Call.BB, "d": Call.NOT_BB, "c": Call.NOT_AA} | dict.fromkeys(
    "-.u", Call.MISSING
)
_TYPES = {"F2": "f2", "RI2": "f2", "BC1": "bc"} | dict.fromkeys(("DH", "DH1", "HAP", "HAP1"), "dh")
_OF_UNKNOWN_PHASE = ("DH", "HAP")
_NEARLY_INBRED = 5  # generations


class _Word(NamedTuple):
    line: int
    text: str


def is_loc(start: str) -> bool:
    return {"popt", "nloc"} <= _settings(_without_comments(start)).keys()


def is_qua(start: str) -> bool:
    return "ntrt" in _settings(_without_comments(start))


def is_map(start: str) -> bool:
    return bool(re.match(rf"\s*{_GROUP[1:]}\s+\S+\s+-?[\d.,]+\s", _SETTING.sub("", _without_comments(start)), re.I))


def _without_comments(text: str) -> str:
    return re.sub(r";.*", "", text)


def _settings(text: str) -> dict[str, str]:
    return {key.lower(): value for key, value in _SETTING.findall(text)}


def _words(text: str) -> Iterator[_Word]:
    for number, line in enumerate(_SETTING.sub("", text).split("\n"), 1):
        yield from (_Word(number, word) for word in line.split())


def _count(settings: dict[str, str], key: str, name: str) -> int:
    if not settings.get(key, "").isdecimal() or not 0 < int(settings[key]) < 1e9:
        raise InputError(f"{name} must say at its top how many there are, as in '{key} = 100'.")
    return int(settings[key])


def read_loc(source: Source, options: Options) -> RawCross:
    """Its markers have no map yet."""
    text, *listed = _NAMES.split(_without_comments(source.text(options)), maxsplit=1)
    settings, name = _settings(text), source.name
    kind, individuals, markers = (
        settings["popt"].upper(),
        _count(settings, "nind", name),
        _count(settings, "nloc", name),
    )
    if kind == "CP":
        raw = _of_sibs(text, individuals, name, options)
    else:
        raw = _of_inbred_parents(text, kind, individuals, name, options)
    if len(raw.markers) != markers:
        cause = "is cut off, or its nloc is wrong" if len(raw.markers) < markers else "has a wrong nloc"
        raise InputError(f"{name} {cause}: it has {len(raw.markers):,} loci, and nloc = {markers}.")
    if ids := [line.strip() for line in "".join(listed).splitlines() if line.strip()]:
        ids = ids if len(ids) == individuals else " ".join(ids).split()
        if len(ids) != individuals:
            raise InputError(f"{name} has {counted(len(ids), 'individual name')}, and nind = {individuals}.")
        raw.ids = Table.of(name, np.array(ids, dtype=object)[:, None], options)
    return raw


def _of_inbred_parents(text: str, kind: str, individuals: int, name: str, options: Options) -> RawCross:
    cross_type = _cross_type(kind, options, name)
    loci = list(_loci(_words(_REMARK.sub(" ", text)), individuals, name))
    if not loci:
        raise InputError(f"{name} is cut off: it has no loci.")
    names, phases, calls = zip(*loci, strict=True)
    raw = RawCross(
        Table.of(name, np.array([list(own) for own in calls], dtype=object).T, options), pd.DataFrame(index=list(names))
    )
    raw.cross_type, raw.codes = cross_type, dict(_CODES)
    if kind in _OF_UNKNOWN_PHASE:
        _set_phases(raw, phases)
    return raw


def _of_sibs(text: str, individuals: int, name: str, options: Options) -> RawCross:
    """A locus has its type of segregation, perhaps its phases and classes, and two letters for each individual."""
    if options.cross_type not in (None, FOUR_WAY):
        raise InputError(f"{name} is of an outbred family (CP), and cannot be read as {options.cross_type!r}.")
    _, *parts = _LOCUS_OF_SIBS.split(_CLASSES.sub(" ", _SETTING.sub("", text)))
    names, kinds, columns, is_phased = parts[::5], [], [], True
    if not names:
        raise InputError(f"{name} is of an outbred family (CP), and has no locus with a type such as <lmxll>.")
    for locus, mother, father, phases, rest in zip(*(parts[k::5] for k in range(5)), strict=True):
        letters, parents = "".join(rest.split()), [mother.lower(), father.lower()]
        if len(letters) != 2 * individuals:
            raise InputError(
                f"{name}: {locus} has {len(letters) / 2:g} calls, and nind = {individuals}. Check that locus, and that "
                "the next has a type such as <lmxll>."
            )
        phases = (phases or "--").ljust(2, "-")
        is_phased &= all(phase in "01" or own[0] == own[1] for own, phase in zip(parents, phases, strict=False))
        kinds.append("".join(own[::-1] if phase == "1" else own for own, phase in zip(parents, phases, strict=False)))
        words = [letters[k : k + 2] for k in range(0, len(letters), 2)]
        columns.append(calls_of(words, kinds[-1], joinmap_call, f"{name}, locus {locus}"))
    raw = RawCross(as_table(np.column_stack(columns), name, options), pd.DataFrame(index=names), cross_type=FOUR_WAY)
    raw.sibs = RawSibs(numbered(kinds), is_phased, "JoinMap's codes of an outbred family")
    return raw


def _cross_type(kind: str, options: Options, name: str) -> str:
    selfed = re.fullmatch(r"RI(\d{1,3})", kind)
    is_inbred = selfed is not None and int(selfed[1]) >= _NEARLY_INBRED
    return declared.cross_type(kind, _TYPES | {kind if is_inbred else "RI5 and later": "riself"}, options, name)


def _loci(words: Iterator[_Word], individuals: int, name: str) -> Iterator[tuple[str, str, str]]:
    """Each one's name, its phase if it has one, and a letter for each individual."""
    for locus in words:
        phase, calls = "", ""
        while len(calls) < individuals:
            if (word := next(words, None)) is None:
                raise InputError(
                    f"{name} is cut off: its last locus, {locus.text}, has {len(calls)} of {individuals} calls."
                )
            if not calls and word.text.startswith("{"):
                phase = word.text.strip("{}")
            elif set(word.text.lower()) <= _CODES.keys() and len(calls) + len(word.text) <= individuals:
                calls += word.text.lower()
            else:
                raise InputError(
                    f"{name}, line {word.line}: {locus.text} has {len(calls)} of its {individuals} calls, and then "
                    f"{word.text[:30]!r}. The codes are a, h, b, c, d and -. Check that locus, the last, and nind."
                )
        yield locus.text, phase, calls


def _set_phases(raw: RawCross, phases: tuple[str, ...]) -> None:
    """In DH and HAP, a and b are a marker's own alleles. The phases, or else linkage, tell which parent had which."""
    table = raw.genotypes
    calls = np.array([_CODES[word] for word in table.words], np.int8)[table.cells]
    if set(phases) <= {"0", "1"}:
        swapped = (np.array(phases) == "1") & np.isin(calls, (Call.AA, Call.BB))
        letters = np.array(list("-ahbdc"), dtype=object)[np.where(swapped, Call.AA + Call.BB - calls, calls)]
        raw.genotypes = Table.of(table.name, letters, table.options)
    else:
        raw.genotypes, raw.are_snps = (
            as_table(np.where(calls > Call.BB, 0, calls).astype(np.int8), table.name, table.options),
            True,
        )


def read_map(source: Source, options: Options) -> pd.DataFrame:
    rows, numbers, group = [], [], ""
    for number, line in enumerate(_SETTING.sub("", _without_comments(source.text(options))).split("\n"), 1):
        if heading := re.match(_GROUP, line, re.IGNORECASE):
            group = heading[1]
        elif words := line.split():
            if len(words) < 2:
                raise InputError(
                    f"{source.name}, line {number}: {words[0][:30]!r} has no position. Is the file cut off?"
                )
            rows.append([words[0], group, words[1]])
            numbers.append(number)
    table = Table.of(source.name, np.array(rows, dtype=object), options, numbers)
    return marker_map(table.column(0), table[:, [1]], table[:, [2]])


def read_qua(source: Source, ids: Table | None, options: Options) -> Phenotypes:
    """Its individuals are in the order of the genotypes, unless a column has their `ids`."""
    text = _without_comments(source.text(options))
    settings, words = _settings(text), list(_words(text))
    traits, individuals = _count(settings, "ntrt", source.name), _count(settings, "nind", source.name)
    if len(words) != traits * (individuals + 1):
        cause = "is cut off, or lacks" if len(words) < traits * (individuals + 1) else "has too many"
        raise InputError(
            f"{source.name} {cause} values: ntrt = {traits} and nind = {individuals} need {traits} names and "
            f"{traits * individuals:,} values, and it has {len(words):,} words in all."
        )
    cells = np.array([word.text for word in words], dtype=object).reshape(-1, traits)
    missing = options.also_missing(*filter(None, [settings.get("miss")]))
    table = Table.of(source.name, cells, missing, [word.line for word in words[::traits]])
    named = set(ids.column(0)) if ids else set()
    for column in range(traits):
        heading, *own = table.column(column)
        if len(named.intersection(own)) > individuals / 2 and len(set(own)) == individuals:
            return by_id(table, column, list(named))
        if heading.lower() == "nr" and all(map(str.isdecimal, own)) and own != sorted(own, key=int):
            warn(f"{source.name}: its column nr is out of order. As in MapQTL, its rows are matched by their order.")
    return Phenotypes(source.name, table.frame(), None)
