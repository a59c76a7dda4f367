"""`read_cross`: recognise the format from the content, and hand the files to its reader."""

import posixpath
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from qtlppl.genetics.cross import Cross
from qtlppl.genetics.cross_types import find_cross_type
from qtlppl.genetics.maps import check_map_function
from qtlppl.io.archive import Archive, is_archive
from qtlppl.io.assemble import assemble
from qtlppl.io.delimited import read_delimited
from qtlppl.io.formats import cartographer, mapmaker, mcd, qtl2, robject
from qtlppl.io.formats.tables import read_tables
from qtlppl.io.raw import RawCross
from qtlppl.io.sheets import frames_as_tables, is_workbook, read_workbook
from qtlppl.io.source import Options, PathLike, Source, open_source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, listing, unknown


def read_cross(
    path: PathLike | pd.DataFrame,
    *more_paths: PathLike | pd.DataFrame,
    cross_type: str | None = None,
    genotypes: Sequence[str | int] | None = None,
    map_function: str | None = None,
    map_units: str | float | None = None,
    na_values: Sequence[str | float] | str | float = (),
    decimal: str | None = None,
    encoding: str | None = None,
    select: str | None = None,
) -> Cross:
    """Read a cross from one file or several, in any order, or from DataFrames of genotypes, map and phenotypes.

    It reads R/qtl's csv, csvr, csvs and csvsr, also in Excel; R/qtl2; MapMaker; QTL Cartographer; and R/qtl
    objects in .RData or .rds. What it works out is shown. Where a file is ambiguous, the error names the
    argument that settles it.

    Parameters
    ----------
    cross_type
        "bc", "f2", "dh", "riself" or "risib".
    genotypes
        The file's codes for AA, AB, BB, not BB and not AA. Two codes are AA and AB in a backcross, and AA
        and BB in inbred lines.
    map_function
        The scale of the map: "kosambi", or "haldane", which is the default unless the file says otherwise.
    map_units
        "cM", "M", or the number of cM in one unit of the file.
    na_values
        Further words that mean missing, in genotypes or phenotypes.
    decimal, encoding
        The decimal mark, and the code page of text that is not Unicode.
    select
        Which cross, sheet or control file to read, if an .RData, a workbook or a zip holds several.

    Examples
    --------
    >>> qp.read_cross(cross.genotypes, cross.markers, cross.phenotypes)
    <Cross: F2 intercross, 250 individuals, 76 markers on 8 chromosomes; phenotypes: weight, sex>
    """
    spellings = [na_values] if isinstance(na_values, str | int | float) else na_values
    options = Options(encoding, decimal, tuple(str(word) for word in spellings))
    cross_type = None if cross_type is None else find_cross_type(cross_type).name
    map_function = None if map_function is None else check_map_function(map_function)
    given = (path, *more_paths)
    named = {f"DataFrame {k}": item for k, item in enumerate(given, 1) if isinstance(item, pd.DataFrame)}
    frames = frames_as_tables(named, options)
    sources = [open_source(item) for item in given if not isinstance(item, pd.DataFrame)]
    raw = _read_special(sources, options, map_function, map_units, select) if not frames else None
    if raw is None:
        tables = [table for source in sources for table in _tables_in(source, options, select)]
        raw = read_tables([*tables, *frames], frames, spare_sheets=len(tables) > len(sources))
    return assemble(raw, cross_type=cross_type, genotypes=genotypes, map_function=map_function, map_units=map_units)


def _read_special(
    sources: list[Source], options: Options, map_function: str | None, map_units: Any, select: str | None
) -> RawCross | None:
    """Any format that is more than a set of tables; None for the others."""
    for source in sources:
        if robject.is_r_file(source):
            return robject.read_r_cross(_alone(source, sources), options, select)
        if is_archive(source) and not is_workbook(source):
            return _read_archive(Archive(_alone(source, sources)), options, map_function, map_units, select)
    starts = [(source, source.start(options)) for source in sources]
    for source, start in starts:
        others = [other for other in sources if other is not source]
        if mapmaker.is_raw(start):
            return mapmaker.read_mapmaker(source, others, options, map_function)
        if cartographer.is_cro(start) or cartographer.is_map(start):
            pair = [s for test in (cartographer.is_cro, cartographer.is_map) for s, text in starts if test(text)]
            if len(sources) != 2 or not any(cartographer.is_map(text) for _, text in starts) or len(pair) != 2:
                raise InputError(
                    f"{source.name} is from QTL Cartographer. Pass two paths: its .cro file and its .map file."
                )
            return cartographer.read_cro(pair[0], pair[1], options, map_function)
        if mcd.is_mcd(start):
            texts = sorted((s.text(options) for s in sources), key=lambda text: "-samplesize" in text.lower())
            return mcd.read_mcd("\n".join(texts), source.name, options, map_function)
        if qtl2.is_control(start) and source.path is not None:
            return qtl2.read_qtl2(_alone(source, sources), partial(_open_in, source.path.parent), options, map_units)
    return None


def _read_archive(
    archive: Archive, options: Options, map_function: str | None, map_units: Any, select: str | None
) -> RawCross:
    controls = [name for name in archive.names if name.lower().endswith((".yaml", ".yml", ".json"))]
    if select is not None:
        if select not in archive.names:
            raise unknown(f"file in {archive.name} named", select, controls or archive.names)
        controls = [name for name in controls if name == select]
    if len(controls) > 1:
        raise InputError(f"{archive.name} holds several control files: {listing(controls)}. Name one with select=.")
    if controls:
        folder = posixpath.dirname(controls[0])
        return qtl2.read_qtl2(
            archive.open(controls[0]), lambda name: archive.open(posixpath.join(folder, name)), options, map_units
        )
    sources = [archive.open(name) for name in ([select] if select else archive.names)]
    if not sources or any(is_archive(source) for source in sources):
        raise InputError(f"{archive.name} is empty, or holds workbooks or further archives. Unpack it first.")
    raw = _read_special(sources, options, map_function, map_units, None)
    return raw or read_tables([read_delimited(source, options) for source in sources], {}, spare_sheets=True)


def _tables_in(source: Source, options: Options, select: str | None) -> list[Table]:
    if not is_workbook(source):
        return [read_delimited(source, options)]
    sheets = read_workbook(source, options)
    if select is not None and select not in sheets:
        raise unknown("sheet", select, sheets)
    return list(sheets.values()) if select is None else [sheets[select]]


def _open_in(folder: Path, name: str) -> Source:
    return open_source(folder / name)


def _alone(source: Source, sources: list[Source]) -> Source:
    if len(sources) > 1:
        raise InputError(
            f"{source.name} is a whole cross. Read it alone, and add phenotypes with cross.with_phenotypes()."
        )
    return source
