"""R/qtl2's files."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from qtlppl.genetics.designs.cross_types import CROSS_TYPES, Call
from qtlppl.genetics.designs.many_founders import ManyFounders, many_founders, names_of_designs
from qtlppl.genetics.maps import is_named_x
from qtlppl.genetics.physical import MBP
from qtlppl.io.code_schemes import Meanings
from qtlppl.io.formats import declared, qtl2_founders
from qtlppl.io.formats.qtl2_control import Control
from qtlppl.io.formats.tables import by_id
from qtlppl.io.map_tables import (
    PHYSICAL,
    MapColumns,
    by_headings,
    find_map,
    in_mbp,
    place_markers,
    read_map,
    with_physical,
)
from qtlppl.io.margins import without_row_numbers
from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.source import Options, Source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, listing, warn


def read_qtl2(source: Source, open_beside: Callable[[str], Source], options: Options) -> RawCross:
    control = Control(source, open_beside, options)
    design = many_founders(options.cross_type or control.text("crosstype"))
    whole_map = _read_map(control)
    raw, beside = _of_two_parents(control) if design is None else _of_many_founders(control, design)
    assert raw.ids is not None
    raw.markers = place_markers(list(raw.markers.index), whole_map, raw.genotypes.name)
    raw.x_chromosomes = _x_chromosomes(control, whole_map)
    for key in ("pheno", "covar"):
        for table in control.tables(key) if key in control else ():
            raw.phenotypes.append(by_id(without_row_numbers(table, [beside]), 0, raw.ids.column(0)))
    if "sex" in control:
        _add_class(raw, control, "sex", "sex")
    if design is not None:
        qtl2_founders.add_breeding(raw, control)
    elif "cross_info" in control:
        _add_class(raw, control, "cross_info", "pgm")
    return raw


def _of_many_founders(control: Control, design: ManyFounders) -> tuple[RawCross, Table]:
    """The calls may be too many to keep as text, so the IDs stand in for their table."""
    raw = qtl2_founders.read_calls(control, design)
    assert raw.ids is not None
    return raw, raw.ids.under(["id"])[:, [0, 0]]


def _of_two_parents(control: Control) -> tuple[RawCross, Table]:
    """And the table of genotypes, which tells row numbers from IDs in the other files."""
    cross_type = declared.cross_type(control.text("crosstype"), declared.R_TYPES, control.options, control.name)
    if "founder_geno" in control and control.tables("founder_geno")[0].shape[0] > 3:
        raise InputError(
            f"{control.name} has more than two founders, and {cross_type!r} has two. The multi-parent designs are "
            f"{names_of_designs()}."
        )
    genotypes = _side_by_side([without_row_numbers(table) for table in control.tables("geno", least_columns=2)])
    raw = RawCross(
        genotypes[1:, 1:], pd.DataFrame(index=genotypes.row(0)[1:]), genotypes[1:, :1], cross_type=cross_type
    )
    raw.codes = _codes(control) if "genotypes" in control else None
    if len(alleles := control.texts("alleles", [])) == len(set(alleles)) == 2:
        raw.alleles = alleles[0], alleles[1]
    return raw, genotypes


def _read_map(control: Control) -> pd.DataFrame:
    if "gmap" not in control and "pmap" not in control:
        raise InputError(f"{control.name} has no map: neither a gmap nor a pmap.")
    if "gmap" not in control:
        physical = _map_in(control, "pmap")
        return physical.assign(unit=PHYSICAL, **{MBP: in_mbp(physical["position"].to_numpy())})
    genetic = _map_in(control, "gmap")
    if "pmap" not in control:
        return genetic
    try:
        physical = _map_in(control, "pmap")
    except InputError as problem:
        warn(f"The physical map is left out. {problem}")
        return genetic
    physical = physical[~physical.index.duplicated()].reindex(genetic.index)
    agreed = physical["position"].where(physical["chromosome"] == genetic["chromosome"]).to_numpy()
    return genetic.assign(**{MBP: in_mbp(agreed)}) if np.isfinite(agreed).any() else genetic


def _map_in(control: Control, key: str) -> pd.DataFrame:
    maps = []
    for table in control.tables(key, least_columns=3):
        # R/qtl2 goes by the order of the columns, so their headings may be anything.
        in_order = table[1:, :], MapColumns(0, 1, 2, by_headings(table.row(0)[2:3]).unit)
        maps.append(with_physical(read_map(*(find_map(table) or in_order)), table))
    return pd.concat(maps)


def _x_chromosomes(control: Control, whole_map: pd.DataFrame) -> list[str]:
    names = set(whole_map["chromosome"].dropna())
    is_undeclared = "x_chr" not in control and control.options.x_chromosomes is None and "IX" not in names
    for name in filter(is_named_x, names) if is_undeclared else ():
        warn(
            f"{control.name} has no x_chr, so {name} is an autosome, as in R/qtl2. If not, pass x_chromosome={name!r}."
        )
    declared_x = control.texts("x_chr", [])
    return list(filter(is_named_x, names)) if [word.lower() for word in declared_x] == ["true"] else declared_x


def _codes(control: Control) -> Meanings:
    """R/qtl2 numbers the genotypes that the file's type of cross can have."""
    codes, own_type = control.mapping("genotypes"), declared.R_TYPES.get(control.text("crosstype").lower())
    is_inbred = own_type is not None and CROSS_TYPES[own_type].is_inbred
    if is_inbred and set(codes.values()) <= {"1", "2"}:
        return {code: Call.AA if number == "1" else Call.BB for code, number in codes.items()}
    if is_inbred and control.options.cross_type is None:
        raise InputError(
            f"{control.name}: inbred lines have two genotypes, numbered 1 and 2, but its genotypes are "
            f"{listing(f'{code}: {number}' for code, number in codes.items())}. List only the two homozygotes, or pass "
            f"cross_type={own_type!r} to read 1 and 3 as the parents and 2 as missing."
        )
    if strange := [code for code, number in codes.items() if number not in list("12345")]:
        raise InputError(f"{control.name}: the genotypes {listing(strange)} must stand for 1 to 5.")
    return {code: Call(int(number)) for code, number in codes.items()}


def _side_by_side(tables: list[Table]) -> Table:
    """Genotypes may come in a file for each chromosome."""
    if len(tables) == 1:
        return tables[0]
    frames = [pd.DataFrame(t.words[t.cells[1:, 1:]], t.column(0)[1:], t.row(0)[1:], dtype=object) for t in tables]
    for table, frame in zip(tables, frames, strict=True):
        if frame.index.has_duplicates:
            raise InputError(f"{table.name} repeats the ID {frame.index[frame.index.duplicated()][0]!r}.")
    joined = pd.concat(frames, axis=1).fillna("").reset_index(names="id", allow_duplicates=True)
    cells = np.vstack([joined.columns.to_numpy(dtype=object), joined.to_numpy(dtype=object)])
    return Table.of(f"{tables[0].name} and the files beside it", cells, tables[0].options)


def _add_class(raw: RawCross, control: Control, key: str, name: str) -> None:
    """Put sex or cross direction, recoded as the control file says, in the one phenotype that X looks for."""
    codes = control.mapping(key)
    file, column = codes.pop("file", None), codes.pop("covar", name)
    if file is not None:
        table = without_row_numbers(control.table(file, least_columns=2))
        raw.phenotypes.append(Phenotypes(table.name, table[:, 1:2].frame().set_axis([name], axis=1), table[1:, :1]))
        column = name
    holder = next((part.values for part in reversed(raw.phenotypes) if column in part.values), None)
    if holder is None:
        raise InputError(f"{control.name}: {key!r} refers to the covariate {column!r}, which no file has.")
    recoded = _recoded(holder[column], codes, f"{control.name}: {key!r}")
    for part in raw.phenotypes:
        is_rival = [own.lower() == name and (part.values is not holder or own != column) for own in part.values]
        part.values.columns = part.values.columns.where(~np.array(is_rival, bool), part.values.columns + " (as given)")
    holder[column if column.lower() == name else name] = recoded


def _recoded(values: pd.Series, codes: dict[str, str], origin: str) -> pd.Series:
    words = values.astype(object).map(lambda value: str(value).removesuffix(".0"), na_action="ignore")
    if codes and (strange := sorted(set(words.dropna()) - set(codes))):
        warn(f"{origin} lists the codes {listing(codes)}, and not {listing(strange)}, which count as missing.")
    recoded = words.map(codes) if codes else words
    numbers = pd.to_numeric(recoded, errors="coerce")
    return numbers if numbers.count() == recoded.count() else recoded.infer_objects()
