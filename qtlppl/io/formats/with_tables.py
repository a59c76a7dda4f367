"""Formats that hold little but genotypes, and take their map and their phenotypes from other files."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from qtlppl.genetics.physical import MBP
from qtlppl.io.delimited import read_delimited
from qtlppl.io.formats import hapmap, joinmap, onemap, plink_binary, probabilities, vcf
from qtlppl.io.formats.tables import add_phenotypes, lists_markers
from qtlppl.io.map_tables import as_map, place_markers
from qtlppl.io.margins import without_row_numbers
from qtlppl.io.raw import RawCross
from qtlppl.io.sheets import is_workbook, read_workbook, sheets_as_tables
from qtlppl.io.source import Options, Source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, listing

_READERS: dict[Callable[[str], bool], Callable[[Source, Options], RawCross]] = {
    vcf.is_vcf: vcf.read_vcf,
    hapmap.is_hapmap: hapmap.read_hapmap,
    joinmap.is_loc: joinmap.read_loc,
    onemap.is_raw: onemap.read_raw,
    probabilities.is_probabilities: probabilities.read_probabilities,
}


def is_read_in_pieces(source: Source, options: Options) -> bool:
    return vcf.is_vcf(start := source.start(options)) or hapmap.is_hapmap(start)


def read(sources: Sequence[Source], frames: Mapping[Table, pd.DataFrame], options: Options) -> RawCross | None:
    """None if no file is of such a format."""
    starts = {source.name: source.start(options) for source in sources}
    binary = [source for source in sources if plink_binary.is_part(source)]
    found = [(source, read) for source in sources for test, read in _READERS.items() if test(starts[source.name])]
    maps, traits = ([own for own in sources if test(starts[own.name])] for test in (joinmap.is_map, joinmap.is_qua))
    if len(found) + bool(binary) > 1:
        names = [source.name for source in (*binary[:1], *(source for source, _ in found))]
        raise InputError(f"{listing(names, 3)} each hold genotypes. Join them into one file, as bcftools concat does.")
    if not (found or binary):
        for source in (*maps, *traits):
            raise InputError(f"{source.name} is from JoinMap or MapQTL, and has no genotypes. Pass the .loc file too.")
        return None
    taken = {source.name for source in (*binary, *maps, *traits, *(source for source, _ in found))}
    # The small files come first, so that a fault in one shows before a long read.
    tables = [*(table for source in sources if source.name not in taken for table in _tables(source, options)), *frames]
    raw = plink_binary.read_binary(binary, options) if binary else found[0][1](found[0][0], options)
    raw.phenotypes += [joinmap.read_qua(source, raw.ids, options) for source in traits]
    _add_tables(raw, [joinmap.read_map(source, options) for source in maps], tables, frames)
    return raw


def _tables(source: Source, options: Options) -> list[Table]:
    if is_workbook(source):
        return sheets_as_tables(read_workbook(source), source.name, options)
    return [read_delimited(source, options)]


def _add_tables(
    raw: RawCross, maps: list[pd.DataFrame], tables: Sequence[Table], frames: Mapping[Table, pd.DataFrame]
) -> None:
    for given in tables:
        table = without_row_numbers(_without_tassels_types(given), [raw.ids] if raw.ids else [])
        if (own := as_map(table)) is not None and lists_markers(table, own, raw.markers.index):
            maps.append(own)
        else:
            add_phenotypes(raw, table, frames.get(given), is_spare=False)
    if maps:
        placed = place_markers(list(raw.markers.index), pd.concat(maps), raw.genotypes.name)
        has_own_bases = MBP in raw.markers and (MBP not in placed or placed[MBP].isna().all())
        raw.markers = placed.assign(**{MBP: raw.markers[MBP].to_numpy()}) if has_own_bases else placed
    elif "chromosome" not in raw.markers:
        raise InputError(
            f"{raw.genotypes.name} does not say where its markers lie. Pass the .map file too, or a table of marker, "
            "chr and cM. qtlppl does not build linkage groups."
        )


def _without_tassels_types(table: Table) -> Table:
    """TASSEL's phenotypes have a row above the heading that says what each column is."""
    for row in range(min(2, table.shape[0] - 1)):
        first, *others = (word.lower() for word in table.row(row))
        if first == "taxa" == table.row(row + 1)[0].lower() and set(others) <= {"data", "factor", "covariate"}:
            return table[row + 1 :, :]
    return table
