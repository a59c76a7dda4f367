"""QTL IciMapping's input for a cross of two parents: a workbook of five sheets, or the same as a `.bip` file."""

import re
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd

from qtlppl.genetics.designs.cross_types import Call
from qtlppl.io.delimited import Row
from qtlppl.io.formats import cartographer, declared, words
from qtlppl.io.map_tables import marker_map, place_markers
from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.source import Options
from qtlppl.io.table import Table
from qtlppl.messages import InputError

_SHEETS = ("GeneralInfo", "Chromosome", "LinkageMap", "Genotype", "Phenotype")
_SETTINGS = ("purpose", "population type", "map function", "spacing", "unit", "chromosomes", "lines", "traits")
_POPULATIONS = dict(enumerate(("P1BC1F1", "P2BC1F1", "F1DH", "F1RIL", "P1BC1RIL", "P2BC1RIL", "F2", "F3"), 1))
_TYPES = {"P1BC1F1": "bc", "P2BC1F1": "bc", "F1DH": "dh", "F1RIL": "riself", "F2": "f2"}
_FUNCTIONS = {"1": "kosambi", "2": "haldane"}
_LETTERS = {
    Call.AA: "A AA",
    Call.AB: "H AB BA",
    Call.BB: "B BB",
    Call.NOT_BB: "D AH HA AX XA A* *A A_ _A",
    Call.NOT_AA: "R BH HB BX XB B* *B B_ _B",
    Call.MISSING: "X XX ** -1",
}
_MISSING_TRAIT = "-100"


def is_workbook(sheets: Mapping[str, object]) -> bool:
    return {"generalinfo", "genotype"} <= {title.strip().lower() for title in sheets}


def is_bip(start: str) -> bool:
    return bool(re.search(r"(?i)![^\n]*(mapping population type|general information)", start))


def read_workbook(sheets: Mapping[str, Sequence[Row]], name: str, options: Options) -> RawCross:
    by_title = {title.strip().lower(): rows for title, rows in sheets.items()}
    if lacking := [title for title in _SHEETS if title.lower() not in by_title]:
        raise InputError(
            f"{name} is from QTL IciMapping, but has no sheet {lacking[0]}. qtlppl reads the input for mapping QTL "
            "(BIP), which holds the linkage map."
        )
    general, *parts = (_from_first_column(by_title[title.lower()]) for title in _SHEETS)
    values = [cells[0] for _, cells in general if cells[0]]
    # The input for several environments (MET) lacks the first setting, and has a trait for each environment.
    return _read(_settings(["1", *values] if len(values) == len(_SETTINGS) - 1 else values, name), parts, name, options)


def _from_first_column(rows: Sequence[Row]) -> list[Row]:
    first = min(next(k for k, cell in enumerate(cells) if cell) for _, cells in rows)
    return [(number, cells[first:]) for number, cells in rows]


def read_bip(text: str, name: str, options: Options) -> RawCross:
    """A stream of words, whose sizes the general settings give. A comment runs from ! to the end of its line."""
    stream = [(number, word) for number, line in enumerate(text.split("\n"), 1) for word in line.split("!")[0].split()]
    settings, stream = _settings([word for _, word in stream[: len(_SETTINGS)]], name), stream[len(_SETTINGS) :]
    counts = stream[1 : 2 * settings["chromosomes"] : 2]
    markers = sum(words.whole_number(word, "a chromosome's number of markers", name) for _, word in counts)
    width = settings["lines"] + 1
    shapes = [(settings["chromosomes"], 2), (markers, 3), (markers, width), (settings["traits"], width)]
    edges = list(accumulate((rows * columns for rows, columns in shapes), initial=0))
    if len(stream) != edges[-1]:
        raise InputError(f"{name} has {len(stream):,} values, where its settings need {edges[-1]:,}. Is it cut off?")
    parts = [
        [(stream[k][0], [word for _, word in stream[k : k + columns]]) for k in range(first, stop, columns)]
        for (first, stop), (_, columns) in zip(pairwise(edges), shapes, strict=True)
    ]
    return _read(settings, parts, name, options)


def _settings(values: Sequence[str], name: str) -> dict[str, int]:
    if len(values) < len(_SETTINGS) or values[0] != "1":
        raise InputError(
            f"{name} is from QTL IciMapping, but is not its input for mapping QTL (BIP), which starts with a 1 and "
            "seven more settings, and holds the linkage map."
        )
    return {key: words.whole_number(word, f"the {key}", name) for key, word in zip(_SETTINGS, values, strict=False)}


def _read(settings: Mapping[str, int], parts: Sequence[Sequence[Row]], name: str, options: Options) -> RawCross:
    width, number = settings["lines"] + 1, settings["population type"]
    cross_type = declared.cross_type(_POPULATIONS.get(number, f"population type {number}"), _TYPES, options, name)
    chromosomes, places = (_table(f"{name}, {_SHEETS[k + 1]}", parts[k], k + 2, options, loose=True) for k in (0, 1))
    genotypes = _table(f"{name}, Genotype", parts[2], width, options).T
    traits = _table(f"{name}, Phenotype", parts[3], width, options.also_missing(_MISSING_TRAIT)).T
    whole_map = _read_map(settings, chromosomes, places)
    raw = RawCross(genotypes[1:, :], place_markers(genotypes.row(0), whole_map, genotypes.name), cross_type=cross_type)
    raw.phenotypes.append(Phenotypes(traits.name, traits.frame(), None))
    raw.map_function = declared.map_function(str(settings["map function"]), _FUNCTIONS, options, name)
    if {"A", "AA", "B", "BB"} & {word.upper() for word in raw.genotypes.row(0) + raw.genotypes.column(0)}:
        raw.codes = {code: call for call, codes in _LETTERS.items() for code in codes.split()}
    else:
        cartographer.set_codes(raw, cartographer.CODES)
    return raw


def _table(origin: str, rows: Sequence[Row], width: int, options: Options, *, loose: bool = False) -> Table:
    """With `loose`, further columns are remarks."""
    for number, cells in rows:
        if len(cells) < width or (any(cells[width:]) and not loose):
            raise InputError(f"{origin}, row {number}: the general settings call for {width} cells here.")
    return words.table_of(origin, [cells[:width] for _, cells in rows], width, options, [number for number, _ in rows])


def _read_map(settings: Mapping[str, int], chromosomes: Table, places: Table) -> pd.DataFrame:
    """The map numbers the chromosomes. An interval is the distance from the marker before."""
    if settings["spacing"] not in (1, 2) or settings["unit"] not in (1, 2):
        raise InputError(f"{places.name}: the settings for the markers' spacing and its unit must each be 1 or 2.")
    found = marker_map(places.column(0), places[:, [1]], places[:, [2]], "M" if settings["unit"] == 2 else "cM")
    if settings["spacing"] == 1:
        for row in np.flatnonzero(found["position"].isna()).tolist():
            raise places.error(row, 2, "an interval is missing, so the markers after it cannot be placed.")
        found["position"] = found.groupby("chromosome")["position"].cumsum()
    names = [word.lstrip("-") for word in chromosomes.column(0)]
    if len(set(names) - {""}) == len(names):
        by_number = {str(number): word for number, word in enumerate(names, 1)}
        found["chromosome"] = found["chromosome"].map(lambda word: by_number.get(word, word))
    return found
