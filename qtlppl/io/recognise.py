"""Recognise the format of a cross from its content, and hand the files to its reader."""

import posixpath
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from qtlppl.io.archive import Archive, is_archive
from qtlppl.io.delimited import read_delimited
from qtlppl.io.formats import (
    cartographer,
    genenetwork,
    icimapping,
    mapmaker,
    mcd,
    qtl2,
    qtl2_control,
    robject,
    unread,
    with_tables,
)
from qtlppl.io.formats.tables import read_tables
from qtlppl.io.raw import RawCross
from qtlppl.io.sheets import is_workbook, read_workbook, sheets_as_tables
from qtlppl.io.source import Options, Source, open_source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, listing, unknown


def recognise_and_read(
    sources: Sequence[Source], frames: Mapping[Table, pd.DataFrame], options: Options, *, spares: bool = False
) -> RawCross:
    """With `spares`, some of the files may have nothing to do with the cross, as in an archive."""
    for source in sources:
        unread.refuse_known_format(source, options)
    if (raw := with_tables.read(sources, frames, options)) is not None:
        return raw
    count, tables, geno = len(sources) + len(frames), list[Table](), None
    for source in sources:
        if is_workbook(source):
            sheets = read_workbook(source)
            if icimapping.is_workbook(sheets):
                return icimapping.read_workbook(sheets, _alone(source, count).name, options)
            tables += sheets_as_tables(sheets, source.name, options)
        elif (raw := _read_whole(source, sources, count, options)) is not None:
            return raw
    for source in (source for source in sources if not is_workbook(source)):
        if geno is None and genenetwork.is_geno(source.start(options)):
            geno = source
        else:
            tables.append(read_delimited(source, options))
    if geno is not None:
        return genenetwork.read_geno(geno, [*tables, *frames], frames, options)
    return read_tables([*tables, *frames], frames, spare_sheets=spares or len(tables) > len(sources))


def _read_whole(source: Source, sources: Sequence[Source], count: int, options: Options) -> RawCross | None:
    """If this file is of a format that is more than a set of tables."""
    if robject.is_r_file(source):
        return robject.read_r_cross(_alone(source, count), options)
    if is_archive(source):
        return _read_archive(Archive(_alone(source, count)), options)
    start = source.start(options)
    if icimapping.is_bip(start) or source.name.lower().endswith(".bip"):
        return icimapping.read_bip(_alone(source, count).text(options), source.name, options)
    if qtl2_control.is_control(start) and source.path is not None:
        return qtl2.read_qtl2(_alone(source, count), partial(_open_in, source.path.parent), options)
    tests = (mapmaker.is_raw, cartographer.is_cro, cartographer.is_map, mcd.is_mcd)
    if not any(test(start) for test in tests):
        return None
    if count > len(sources):
        raise InputError(f"{source.name} takes no DataFrames. Add phenotypes with cross.with_phenotypes().")
    if mapmaker.is_raw(start):
        return mapmaker.read_mapmaker(source, [other for other in sources if other is not source], options)
    if not (cartographer.is_cro(start) or cartographer.is_map(start)):
        return mcd.read_mcd([part.text(options) for part in sources], source.name, options)
    cro, maps = ([part for part in sources if test(part.start(options))] for test in tests[1:3])
    if not len(cro) == len(maps) == 1 or len(sources) != 2:
        raise InputError(f"{source.name} is from QTL Cartographer. Pass two paths: its .cro file and its .map file.")
    return cartographer.read_cro(cro[0], maps[0], options)


def _read_archive(archive: Archive, options: Options) -> RawCross:
    unread.refuse_known_archive(archive.name, archive.names)
    select = options.select
    controls = [name for name in archive.names if name.lower().endswith((".yaml", ".yml", ".json"))]
    if select is not None and select not in archive.names:
        raise unknown(f"file in {archive.name} named", select, controls or archive.names)
    if select is None:  # as in R/qtl2, YAML is preferred
        controls = [name for name in controls if not name.lower().endswith(".json")] or controls
    else:
        controls = [name for name in controls if name == select]
    if len(controls) > 1:
        raise InputError(f"{archive.name} holds several control files: {listing(controls)}. Name one with select=.")
    if controls:
        folder = posixpath.dirname(controls[0])
        return qtl2.read_qtl2(
            archive.open(controls[0]), lambda name: archive.open(posixpath.join(folder, name)), options
        )
    sources = [archive.open(name) for name in ([select] if select else archive.names)]
    if not sources or any(is_archive(source) for source in sources):
        raise InputError(f"{archive.name} is empty, or holds workbooks or further archives. Unpack it first.")
    return recognise_and_read(sources, {}, replace(options, select=None), spares=True)


def _open_in(folder: Path, name: str) -> Source:
    return open_source(folder / name)


def _alone(source: Source, count: int) -> Source:
    if count > 1:
        raise InputError(
            f"{source.name} is a whole cross. Read it alone, and add phenotypes with cross.with_phenotypes()."
        )
    return source
