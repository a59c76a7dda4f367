"""QTL Cartographer's input: a `map.inp` and a `cross.inp`, or both in Windows QTL Cartographer's `.mcd`."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from qtlppl.genetics.designs.cross_types import Call
from qtlppl.genetics.maps import distances
from qtlppl.io.code_schemes import Meanings
from qtlppl.io.formats import cartographer, declared, words
from qtlppl.io.formats.mcd_commands import Block, blocks_of
from qtlppl.io.map_tables import place_markers
from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.source import Options
from qtlppl.io.table import Table
from qtlppl.messages import InputError, warn

_KINDS = {"m": "markers", "t": "traits", "o": "otraits"}
_TELOMERE = "Telomere"


def is_mcd(start: str) -> bool:
    return bool(re.search(r"(?i)#\s*FileID|\bby(chromosome|cross)\b|-filetype\s+(map|cross)\.inp", start[:600]))


def read_mcd(texts: Sequence[str], name: str, options: Options) -> RawCross:
    blocks = blocks_of(texts, name)
    if len(blocks) < 2 or not blocks[0].words or not blocks[0].words[0].lower().startswith("-c"):
        raise InputError(
            f"{name} needs a map and then markers, each between -start and -stop. Is it cut off? If they are in two "
            "files, pass both paths."
        )
    settings = blocks[-1].settings
    function = declared.map_function(settings.get("function", "1"), cartographer.FUNCTIONS, options, name)
    whole_map = _read_map(blocks[0], function, name)
    individuals = words.whole_number(settings.get("SampleSize"), "a number after -SampleSize", name)
    parts: dict[str, list[tuple[Table, Table | None]]] = {kind: [] for kind in _KINDS.values()}
    for block in _joined_markers(blocks[1:]):
        kind, table, ids = _read_block(block, list(whole_map.index), individuals, name, options)
        parts[kind].append((table, ids))
    if len(parts["markers"]) != 1:
        raise InputError(f"{name} needs one block of markers. Is it cut off?")
    ((markers, ids),) = parts.pop("markers")
    raw = RawCross(markers[1:, :], place_markers(markers.row(0), whole_map, name), ids)
    for kind, tables in parts.items():
        promised = words.whole_number(settings.get(kind, "0"), f"a number after -{kind}", name)
        if (found := sum(table.shape[1] for table, _ in tables)) < promised:
            raise InputError(f"{name} says that it has {promised} {kind}, but has {found}. Is it cut off?")
        raw.phenotypes += [Phenotypes(table.name, table.frame(), None if ids is None else own) for table, own in tables]
    raw.cross_type = declared.cross_type(settings.get("Cross", "(none)"), cartographer.TYPES, options, name)
    raw.map_function = function
    cartographer.set_codes(raw, _translation(settings.get("TranslationTable"), name))
    return raw


def _translation(table: str | None, name: str) -> Meanings:
    """Each row has a genotype, Cartographer's code and the file's. A code for missing may fill unused rows too."""
    if table is None:
        return cartographer.CODES
    own, standard = table.split()[2::3], table.split()[1::3]
    if len(own) != len(cartographer.CODES) or set(standard) != set(cartographer.CODES):
        raise InputError(f"{name}: the -TranslationTable needs six rows of three words, as in 'AA 2 A'.")
    pairs = [(code, cartographer.CODES[number]) for code, number in zip(own, standard, strict=True)]
    return dict(reversed(pairs)) | {code: call for code, call in pairs if call == Call.MISSING}


def _read_map(block: Block, function: str, name: str) -> pd.DataFrame:
    settings = {key: value.lower() for key, value in block.settings.items()}
    units, by_interval = settings.get("Units", "cm")[:1], not settings.get("type", "position").startswith("pos")
    if units not in "cmr" or (units == "r" and not by_interval):
        raise InputError(f"{name}: -Units must be cM or M, or r with -type interval.")
    sections = [part.split() for part in re.split(r"(?i)(?<!\S)-chr\w*|(?<!\S)-C(?!\S)", " ".join(block.words))[1:]]
    if not sections or not all(sections):
        raise InputError(f"{name}: the map has no -Chromosome, or one without a name.")
    if all(fields[0].isdecimal() for fields in sections):
        sections.sort(key=lambda fields: int(fields[0]))  # the order in which individuals list their markers
    parts, shifted = [], []
    for chromosome, *fields in sections:
        where = f"{name}, chromosome {chromosome}"
        if settings.get("named", "yes").startswith("n"):
            fields = [word for k, value in enumerate(fields, 1) for word in (f"c{chromosome}m{k}", value)]
        fields += ["0"] if by_interval and len(fields) % 2 else []  # the last marker needs no distance after it
        if len(fields) % 2 or not fields:
            raise InputError(f"{where}: each marker needs a name and a number.")
        values = words.numbers(fields[1::2], "a position or a distance", where)
        if units == "r" and not ((values[:-1] >= 0) & (values[:-1] < 0.5)).all():
            raise InputError(f"{where}: a recombination fraction is not between 0 and 0.5.")
        if by_interval:
            shifted.append(values[0] == 0 < values[-1] and fields[0] != _TELOMERE)
            values = np.r_[0, np.cumsum(distances(values[:-1], function) if units == "r" else values[:-1])]
        parts.append(pd.DataFrame({"chromosome": chromosome, "position": values}, fields[::2]))
    if shifted and all(shifted):
        warn(f"{name}: each interval counts as the distance to the next marker, though every chromosome's first is 0.")
    return pd.concat(parts).drop(_TELOMERE, errors="ignore").assign(origin=name, unit="M" if units == "m" else "cM")


def _joined_markers(blocks: Sequence[Block]) -> list[Block]:
    """Markers by name may come in several blocks."""
    by_name = [block for block in blocks if "".join(block.words[:1]).lower().startswith("m")]
    if len(by_name) < 2:
        return list(blocks)
    joined = Block(by_name[0].settings, ["markers", *(word for block in by_name for word in block.words[1:])])
    return [joined, *(block for block in blocks if block not in by_name)]


def _read_block(
    block: Block, markers: list[str], individuals: int, name: str, options: Options
) -> tuple[str, Table, Table | None]:
    """Its kind, a table with a heading and a row for each individual, and any IDs."""
    by_individual = "".join(block.words[:1]).lower().startswith("i")
    heading, *values = block.words[by_individual:] or [""]
    kind = _KINDS.get(heading[:1].lower())
    if kind is None:
        raise InputError(f"{name}: '-start {heading}' is not a block of markers, traits or otraits.")
    origin = f"{name}, {kind}"
    if kind != "markers":
        options = options.also_missing(block.settings.get("missingtrait", "."))
    if not by_individual:
        return kind, _by_column(values, individuals, origin, options), None
    names = markers
    if kind != "markers":
        count = words.whole_number(next(iter(values), None), f"the number of {kind}", origin)
        names, values = values[1 : count + 1], values[count + 1 :]
    if "".join(values[:1]).lower() in ("named", "notnamed"):
        values = values[1:]
    return kind, *_by_individual(values, names, individuals, origin, options)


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
    heading = (["id"] if has_ids else []) + names
    rows = [heading, *(values[start : start + len(heading)] for start in range(0, len(values), len(heading)))]
    table = words.table_of(origin, rows, len(heading), options, range(len(rows)))
    return (table[:, 1:], table[1:, :1]) if has_ids else (table, None)
