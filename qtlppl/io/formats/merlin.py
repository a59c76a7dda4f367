"""Merlin's and QTDT's pedigrees, whose `.dat` file says what the columns after the fifth are."""

import os
import re
from typing import NamedTuple

import pandas as pd

from qtlppl.io.delimited import tabulate
from qtlppl.io.source import Options, PathLike, open_source
from qtlppl.io.table import Table, make_unique
from qtlppl.messages import InputError, logger, warn

# A marker, a trait, a covariate, an affection status, zygosity, or so many columns to skip.
_ITEM = re.compile(r"(?i)\s*(?:([MTCAZ])\s+(\S+)|S(\d{0,4})(?!\S))")
_END = re.compile(r"(?im)^[ \t]*e(nd)?(?!\S)")
_STATUSES = {"1": 1.0, "u": 1.0, "n": 1.0, "2": 2.0, "a": 2.0, "d": 2.0, "y": 2.0}
_MISSING_TRAIT = "-99.999"
_LEADING = 5


class Layout(NamedTuple):
    origin: str
    columns: list[tuple[str, str]]  # the kind and the name of each after the fifth; a marker has two


def find_layout(ped_path: PathLike, dat_path: PathLike | None, options: Options) -> Layout | None:
    """From the file that was named, or else from one of this kind beside the pedigree."""
    path = dat_path or os.path.splitext(str(ped_path).removesuffix(".gz"))[0] + ".dat"
    try:
        source = open_source(path)
        layout = _parse(source.text(options, quiet=True), source.name)
    except InputError:
        if dat_path is None:
            return None  # many programs call their files .dat
        raise
    logger.info("The pedigree's columns are read as %s lists them.", source.name)
    return layout


def _parse(text: str, name: str) -> Layout:
    columns = list[tuple[str, str]]()
    for number, line in enumerate(_END.split(text)[0].split("\n"), 1):
        if not line.strip():
            continue
        if (item := _ITEM.match(line)) is None:
            raise InputError(
                f"{name}, line {number}: expected M, T, C, A, Z or S and a name, as in Merlin's .dat file. LINKAGE's "
                "own file of loci is not read."
            )
        kind = (item[1] or "S").upper()
        columns += [(kind, item[2])] * (2 if kind == "M" else int(item[3] or 1))
    if not any(kind == "M" for kind, _ in columns):
        raise InputError(f"{name} lists no marker.")
    return Layout(name, columns)


def read_rows(path: PathLike, layout: Layout, options: Options) -> Table:
    """A slash between alleles counts as a space."""
    source, width = open_source(path), _LEADING + len(layout.columns)
    rows = []
    for number, line in enumerate(source.text(options).split("\n"), 1):
        words = line.replace("/", " ").split()
        if [word.lower() for word in words] == ["end"]:
            break
        if not words or words[0].startswith("#"):
            continue
        if len(words) != width:
            raise InputError(
                f"{source.name}, row {number}: it has {len(words):,} columns, where {layout.origin} calls for "
                f"{width:,}. If that file is not this pedigree's, move it away or name the right one as dat_path=."
            )
        rows.append((number, words))
    return tabulate(source.name, rows, options.also_missing(_MISSING_TRAIT))


def alleles(table: Table, layout: Layout) -> tuple[Table, pd.Index]:
    """Their columns, and the markers' names."""
    found = [(k, name) for k, (kind, name) in enumerate(layout.columns, _LEADING) if kind == "M"]
    return table[:, [k for k, _ in found]], pd.Index([name for _, name in found[::2]])


def phenotypes(table: Table, layout: Layout) -> pd.DataFrame:
    traits = []
    for k, (kind, name) in enumerate(layout.columns, _LEADING):
        if kind in "TC":
            traits.append(table.values(k, name))
        elif kind == "A":
            traits.append(pd.Series([_STATUSES.get(word.lower()) for word in table.column(k)], dtype=float, name=name))
        elif kind == "Z" and any(re.fullmatch(r"(?i)mz|\d*[13579]", word) for word in table.column(k)):
            warn(f"{table.name} has identical twins, which count as ordinary sibs. Keep one of each pair.")
    names = make_unique([str(trait.name) for trait in traits], "trait name", layout.origin)
    if len(traits) == 1 and layout.columns[0][0] in "TCA":
        names = ["phenotype"]  # the columns are PLINK's, so the name must not depend on a .dat being there
    return pd.DataFrame(dict(zip(names, traits, strict=True)), index=pd.RangeIndex(table.shape[0]))
