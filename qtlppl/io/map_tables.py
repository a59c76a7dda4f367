"""Find a genetic map in a table, whatever its headings and the order of its columns, and match it to markers."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.genetics.physical import MBP
from qtlppl.io.margins import counts_rows
from qtlppl.io.numbers import is_number, parse_number
from qtlppl.io.table import Table
from qtlppl.messages import InputError, counted, listing, logger, warn, without_warnings

# Units that are not genetic. Positions in the second give only the order of the markers.
PHYSICAL, ORDER = "physical", "order"
# Headings are matched in lower case, and without digits or punctuation. The most telling come first.
_MARKER = (r"(marker|locus|loci|snp|probe|rs|mar|mrk|mk)s?(name|id)?s?", "name|id", "bin(name|id)?", "")
_CHROMOSOME = (r"(chr|chrom|chromo|chromosome|ch|lg|linkagegroup)s?(name|id|no|num|number)?", "group")
_POSITION = re.compile(
    r"(?:(?P<physical>physical|phys|[mk]bp?|bp|(?:mega)?base(?:pair)?s?|^start|^stop$|^end$)"
    r"|(?P<genetic>genetic|gen|gd|cm|centimorgans?|haldane|kosambi)"
    r"|(?P<place>positions?|posi?|location|loc|coordinates?)|(?P<distance>distance|dist|intervals?)"
    r"|map|marker|chr|in|(?P<one_sex>(fe)?male)|sex|averaged?|avg|ave|cox|consensus|cumulative|build|grc[mh]|mm|tair|(?P<morgans>morgans?|m$))+"
)
_FEW_CODES, _MOST_COLUMNS, _MOST_CM = 12, 30, 20_000


class MapColumns(NamedTuple):
    marker: int | None
    chromosome: int | None
    position: int | None
    unit: str | None = None  # "M" or PHYSICAL, if the position's heading says so


def by_headings(headings: Sequence[str]) -> MapColumns:
    """Of several positions, the genetic one is chosen."""
    plain = [_plain(heading) for heading in headings]
    marker, chromosome = (
        next((k for pattern in patterns for k, heading in enumerate(plain) if re.fullmatch(pattern, heading)), None)
        for patterns in (_MARKER, _CHROMOSOME)
    )
    positions = [(ranked, k) for k, heading in enumerate(plain) if (ranked := _as_position(heading))]
    if not positions:
        return MapColumns(marker, chromosome, None)
    (*_, unit), position = min(positions)
    return MapColumns(marker, chromosome, position, unit or None)


def _plain(heading: str) -> str:
    """What follows a leading unit, as in "cM_2009", only says which map it is."""
    heading = re.sub(r"^(cm|mbp?)[\W_](?!.*male).*", r"\1", heading.lower())
    return "#" if is_number(heading) else re.sub(r"[^a-z]", "", heading)


def by_headings_and_values(table: Table) -> MapColumns:
    """A column of positions gives way to another if it is empty, or if it holds base pairs and the other does not."""
    headings, found = table.row(0)[:_MOST_COLUMNS], list[tuple[bool, int, MapColumns]]()
    while (columns := by_headings(headings)).position is not None:
        words = table.column(columns.position)[1:][:: table.shape[0] // 200 + 1]
        numbers = [parse_number(word.replace(",", "."), ".") for word in words if is_number(word)]
        if numbers:
            found.append((columns.unit == PHYSICAL or max(numbers) > _MOST_CM, len(found), columns))
        headings[columns.position] = "?ignored"
    return min(found)[2] if found else columns


def _as_position(heading: str) -> tuple[bool, bool, bool, bool, str] | None:
    """Four reasons to prefer another column, and the unit."""
    found = _POSITION.fullmatch(heading) if len(heading) < 40 else None
    said = {name for name, word in found.groupdict().items() if word} if found else set()
    if not said - {"morgans", "one_sex"} and not heading.startswith("morgan"):
        return None
    is_physical = "physical" in said and "genetic" not in said
    unit = PHYSICAL if is_physical else "M" if "morgans" in said else ""
    return is_physical, "distance" in said, said.isdisjoint({"genetic", "morgans"}), "one_sex" in said, unit


def names_markers(heading: str) -> bool:
    return bool(re.fullmatch(f"{_MARKER[0]}|{_MARKER[2]}", _plain(heading)))


def as_map(table: Table) -> pd.DataFrame | None:
    """If the table lists markers with their chromosomes and positions, and not their genotypes too."""
    found = find_map(table)
    return None if found is None or _holds_genotypes(*found) else with_physical(read_map(*found), table)


def with_physical(markers: pd.DataFrame, table: Table) -> pd.DataFrame:
    """With `mbp`, if the headed table that the markers came from has such a column."""
    physical = physical_positions(table[-len(markers) - 1 :, :]) if table.shape[0] > len(markers) else None
    return markers if physical is None else markers.assign(**{MBP: physical})


def physical_positions(table: Table) -> Floats | None:
    """In Mbp, from the first column of positions that is physical by its heading or by its size."""
    for column, heading in enumerate(table.row(0)[:_MOST_COLUMNS]):
        if (own := by_headings([heading])).position is None:
            continue
        with without_warnings(), suppress(InputError):  # a column that is not needed never stops a read
            values = table[1:, :].numbers(column)
            if np.isfinite(values).any() and (own.unit == PHYSICAL or np.nanmax(values) > _MOST_CM):
                return in_mbp(values, heading)
    return None


def in_mbp(values: Floats, heading: str = "") -> Floats:
    """By the heading's unit or, if it has none, by the size: no chromosome has 20,000 Mbp."""
    unit = re.search(r"kb|mb|megabase|bp|base", heading.lower())
    in_bases = np.nanmax(values) > _MOST_CM or (unit is not None and unit[0].startswith("b"))
    return values / (1e3 if unit and unit[0] == "kb" else 1e6 if in_bases else 1)


def find_map(table: Table) -> tuple[Table, MapColumns] | None:
    """The rows under any heading, and which of their columns is which."""
    if table.shape[1] < 3:
        return None
    if table.shape[1] > 3 and not table.row(0)[0].removeprefix("Unnamed: 0") and counts_rows(table.column(0)[1:]):
        table = table[:, 1:]
    if table.shape[0] > 2 and _heads_a_map(table.row(1)) and not _heads_a_map(table.row(0)):
        table = table[1:, :]  # the row above only groups the columns
    marker, chromosome, position, unit = by_headings_and_values(table)
    if chromosome is None or position is None:
        columns = _by_content(table)
        return None if columns is None else (table, columns)
    if marker is None:
        marker = next(k for k in range(table.shape[1]) if k not in (chromosome, position))
    return table[1:, :], MapColumns(marker, chromosome, position, unit)


def _heads_a_map(row: Sequence[str]) -> bool:
    columns = by_headings(row[:_MOST_COLUMNS])
    return columns.chromosome is not None and columns.position is not None


def _by_content(table: Table) -> MapColumns | None:
    """Without headings: markers are distinct, chromosomes repeat, and positions are numbers."""
    if table.shape[1] > 4 or table.shape[0] < 3:
        return None
    columns = {k: table.column(k) for k in range(table.shape[1])}
    if len(columns) == 4 and counts_rows(columns[0]):
        del columns[0]
    numeric = [k for k, words in columns.items() if all(map(is_number, words[:3]))]
    names = [k for k, words in columns.items() if k not in numeric and len(set(words)) == len(words)]
    if not names or not numeric:
        return None
    chromosome = min((k for k in columns if k != names[0]), key=lambda k: len(set(columns[k])))
    positions = [k for k in numeric if k != chromosome]
    # A table of four columns may well be phenotypes, unless each chromosome's rows stand together.
    runs = 1 + int((np.diff(table.cells[:, chromosome]) != 0).sum())
    if not positions or (len(columns) == 4 and not runs == len(set(columns[chromosome])) <= table.shape[0] / 2):
        return None
    return MapColumns(names[0], chromosome, positions[0])


def _holds_genotypes(body: Table, columns: MapColumns) -> bool:
    others = [k for k in range(body.shape[1]) if k not in columns[:3]]
    if len(others) < 4:
        return False
    # Individuals share their codes, and columns of remarks do not.
    sample = body.cells[:: body.shape[0] // 100 + 1, others[-50:]]
    words, uses = np.unique(np.concatenate([np.unique(column) for column in sample.T]), return_counts=True)
    codes = words[uses > sample.shape[1] / 2]
    return len(codes) <= _FEW_CODES and bool(np.isin(sample, codes).mean() > 0.5)


def map_likeness(table: Table, found: pd.DataFrame) -> tuple[int, bool]:
    """For choosing among tables that could be the map: its telling headings, and whether it is in map order."""
    headings = [_plain(heading) for heading in table.row(0)]
    telling = sum(any(re.fullmatch(known[0], heading) for heading in headings) for known in (_MARKER, _CHROMOSOME))
    return telling, bool(
        (found.groupby("chromosome")["position"].diff().dropna() >= 0).all() and found["chromosome"].duplicated().any()
    )


def read_map(body: Table, columns: MapColumns) -> pd.DataFrame:
    assert columns.marker is not None
    names = body.column(columns.marker)
    found = marker_map(names, body[:, [columns.chromosome]], body[:, [columns.position]], columns.unit)
    if found.index.has_duplicates:
        row = int(found.index.duplicated().argmax())
        if not names[row]:
            raise body.error(row, columns.marker, "this marker has no name.")
        raise body.error(row, columns.marker, f"the marker {names[row]} is repeated: it is on the map twice. Keep one.")
    return found


def marker_map(names: list[str], chromosomes: Table, positions: Table, unit: str | None = None) -> pd.DataFrame:
    """From two tables of one column each."""
    # A 0 that means missing among genotypes or traits is still a position.
    positions = positions.with_values(word for word in positions.column(0) if re.fullmatch(r"0+([.,]0*)?", word))
    numbers = positions.numbers(0)
    for row in np.flatnonzero(np.isnan(numbers) & ~positions.missing()[:, 0]).tolist():
        word = positions.column(0)[row]
        raise positions.error(
            row, 0, f"the position of {names[row]!r} is {word!r}, not a number. If unknown, pass na_values=[{word!r}]."
        )
    chromosome = pd.Series(chromosomes.column(0), dtype=object).mask(chromosomes.missing()[:, 0]).to_numpy()
    columns = {"chromosome": chromosome, "position": numbers, "origin": positions.name, "unit": unit}
    return pd.DataFrame(columns, index=names)


def explain_headings(table: Table) -> InputError:
    """For a table that lists the markers, but is no map."""
    headings = table.row(0)[:_MOST_COLUMNS]
    marker, chromosome, position, _ = by_headings(headings)
    if position is not None and not any(map(is_number, table.column(position))):
        return InputError(f"{table.name} has no positions: its column {headings[position]!r} holds no numbers.")
    lacking = [role for role, column in (("chromosome", chromosome), ("position", position)) if column is None]
    strange = [repr(heading) for k, heading in enumerate(headings) if k not in (marker, chromosome, position)]
    if table.shape[1] < 3 or not lacking:
        return InputError(f"{table.name} lists markers, but a map needs each one's chromosome and its position in cM.")
    return InputError(
        f"{table.name} seems to be the map, but none of the headings {listing(strange, 5)} is known to mean the "
        f"{' or the '.join(lacking)}. Head its columns marker, chr and cM."
    )


def place_markers(names: Sequence[str], whole_map: pd.DataFrame, origin: str) -> pd.DataFrame:
    """The map of the genotyped markers, in their order."""
    if whole_map.index.has_duplicates:
        raise InputError(f"The map has markers twice: {listing(whole_map.index[whole_map.index.duplicated()])}.")
    matched = respelled(whole_map, names)
    if (changed := matched.index != whole_map.index).any():
        pairs = (f"{new} as {old}" for new, old in zip(matched.index[changed], whole_map.index[changed], strict=True))
        logger.info("The map spells some markers otherwise: %s.", listing(pairs, 3))
    untyped = matched.index.difference(names, sort=False)
    if len(untyped) == len(matched):
        raise InputError(f"No marker of the map ({listing(matched.index, 3)}) is in {origin} ({listing(names, 3)}).")
    if len(untyped):
        warn(f"Left out {counted(len(untyped), 'marker')} of the map that {origin} lacks: {listing(untyped)}.")
    # The map's order decides between markers at one position.
    return matched.assign(order=np.arange(len(matched))).reindex(names)


def loose_name(name: str) -> str:
    """Without what R and MapMaker change in a name: punctuation, letter case, a star, an X before a digit."""
    return re.sub(r"[^\w]", "_", re.sub(r"^\*|^X(?=\d)", "", name)).lower()


def respelled(whole_map: pd.DataFrame, names: Sequence[str], key: Callable[[str], str] = loose_name) -> pd.DataFrame:
    """The map with the spelling of `names`, wherever one name on each side has the same key."""
    on_map, given = set(whole_map.index), set(names)
    if on_map <= given:
        return whole_map
    spare, unmatched = [name for name in given if name not in on_map], list(on_map - given)
    uses = Counter(map(key, spare)), Counter(map(key, unmatched))
    by_key = {key(name): name for name in spare}
    pairs = {name: by_key[key(name)] for name in unmatched if uses[0][key(name)] == uses[1][key(name)] == 1}
    return whole_map.rename(index=pairs)
