"""R/qtl2: a control file, in YAML or JSON, that names the tables."""

import json
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import yaml

from qtlppl.genetics.cross_types import Call, find_cross_type
from qtlppl.io.delimited import read_delimited
from qtlppl.io.formats import rqtl
from qtlppl.io.formats.tables import place_markers
from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.source import Options, Source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, listing

MOST_CONTROL_BYTES = 2**20


def is_control(start: str) -> bool:
    return bool(re.search(r"""(^|[{,])\s*["']?(crosstype|geno|gmap)["']?\s*:""", start, re.MULTILINE))


def read_qtl2(source: Source, open_beside: Callable[[str], Source], options: Options, map_units: Any) -> RawCross:
    control = _Control(source, open_beside, options)
    design = find_cross_type(control.text("crosstype"))
    if "founder_geno" in control.entries:
        raise InputError(
            f"{source.name} has founder genotypes, so it is a multi-parent cross, which qtlppl does not map."
        )
    if "gmap" not in control.entries and ("pmap" not in control.entries or map_units is None):
        raise InputError(
            f"{source.name} has no genetic map (gmap). To use its pmap, pass the cM in one Mb as map_units=."
        )
    maps = control.tables("gmap" if "gmap" in control.entries else "pmap", least_columns=3)
    whole_map = pd.concat(rqtl.marker_map(t.column(0)[1:], t[1:, [1]], t[1:, [2]]) for t in maps)
    if x_name := control.text("x_chr", ""):
        whole_map["chromosome"] = whole_map["chromosome"].replace(x_name, "X")

    genotypes = _side_by_side(control.tables("geno", least_columns=2))
    raw = RawCross(genotypes[1:, 1:], place_markers(genotypes.row(0)[1:], whole_map, genotypes.name), genotypes[1:, :1])
    raw.cross_type, raw.in_centimorgans = design.name, "gmap" in control.entries
    if "genotypes" in control.entries:
        calls = (Call.AA, Call.BB) if design.is_inbred else list(Call)[1:]
        numbers = {str(number): call for number, call in enumerate(calls, 1)}
        codes = control.mapping("genotypes")
        if strange := [code for code, number in codes.items() if number not in numbers]:
            raise InputError(f"{source.name}: the genotypes {listing(strange)} must stand for 1 to {len(calls)}.")
        raw.codes = {code: numbers[number] for code, number in codes.items()}
    for key in ("pheno", "covar"):
        for table in control.tables(key) if key in control.entries else ():
            raw.phenotypes.append(Phenotypes(table.name, table[:, 1:].frame(), table[1:, :1]))
    for key, name in (("sex", "sex"), ("cross_info", "pgm")):
        if key in control.entries:
            _add_class(raw, control, key, name)
    return raw


class _Control:
    def __init__(self, source: Source, open_beside: Callable[[str], Source], options: Options) -> None:
        self.name, self.open_beside = source.name, open_beside
        if len(source.data) > MOST_CONTROL_BYTES:
            raise InputError(f"{source.name} is larger than the limit of 1 MiB for a control file.")
        text = source.text(options)
        try:
            # Both keep every value as text, so that codes such as N, Y and 01 survive. BaseLoader builds no objects.
            is_json = text.lstrip().startswith("{")
            self.entries = (
                json.loads(text, parse_int=str, parse_float=str) if is_json else yaml.load(text, yaml.BaseLoader)
            )
        except (yaml.YAMLError, ValueError, RecursionError) as error:
            raise InputError(f"{source.name} is not valid YAML or JSON: {error}") from None
        if not isinstance(self.entries, dict):
            raise InputError(f"{source.name} is not an R/qtl2 control file.")
        missing = self.texts("na.strings") if "na.strings" in self.entries else []
        self.options = replace(options, na_values=(*options.na_values, *missing))

    def text(self, key: str, default: str | None = None) -> str:
        if default is not None and self.entries.get(key) in (None, ""):
            return default
        return self.texts(key)[0]

    def texts(self, key: str) -> list[str]:
        value = self.entries.get(key)
        values = value if isinstance(value, list) else [value]
        if not values or not all(isinstance(item, str | bool) for item in values):
            raise InputError(f"{self.name}: {key!r} is missing, or is not a word or a list of words.")
        return [str(item) for item in values]

    def mapping(self, key: str) -> dict[str, str]:
        value = self.entries[key]
        if isinstance(value, str):
            return {"file": value}
        if not isinstance(value, dict) or not all(isinstance(item, str) for item in value.values()):
            raise InputError(f"{self.name}: {key!r} must pair words with words.")
        return value

    def tables(self, key: str, least_columns: int = 1) -> list[Table]:
        turn = self.text(f"{key}_transposed", "false").lower() in ("true", "yes")
        return [self.table(name, least_columns, turn) for name in self.texts(key)]

    def table(self, name: str, least_columns: int, turn: bool = False) -> Table:
        source = self.open_beside(name)
        table = read_delimited(source, self.options, comment=self.text("comment.char", "#"))
        promised = re.search(rb"^# nrow (\d{1,12})", source.data[:2000], re.MULTILINE)
        if promised and int(promised[1]) != table.shape[0] - 1:
            raise InputError(
                f"{source.name} says that it has {int(promised[1])} rows, but has {table.shape[0] - 1}. Is it cut off?"
            )
        table = table.T if turn else table
        if table.shape[1] < least_columns:
            raise InputError(f"{source.name} must have at least {least_columns} columns.")
        return table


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


def _add_class(raw: RawCross, control: _Control, key: str, name: str) -> None:
    """Put sex or cross direction, recoded as the control file says, in the phenotype that X looks for."""
    codes = control.mapping(key)
    if "file" in codes:
        table = control.table(codes["file"], least_columns=2)
        part = Phenotypes(table.name, table[:, 1:2].frame().set_axis([name], axis=1), table[1:, :1])
        raw.phenotypes.append(part)
        column = name
    else:
        column = codes.get("covar", name)
        holders = [part for part in raw.phenotypes if column in part.values]
        if not holders:
            raise InputError(f"{control.name}: {key!r} refers to the covariate {column!r}, which no file has.")
        part = holders[-1]
    recoded = (
        part.values[column].astype(object).map(lambda v: v if pd.isna(v) else codes.get(str(v).removesuffix(".0"), v))
    )
    numbers = pd.to_numeric(recoded, errors="coerce")
    for other in [c for c in part.values if str(c).lower() == name and c != column]:
        part.values.rename(columns={other: f"{other} (as given)"}, inplace=True)
    part.values[column if column.lower() == name else name] = (
        numbers if numbers.count() == recoded.count() else recoded.infer_objects()
    )
