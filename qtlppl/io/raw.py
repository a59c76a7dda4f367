"""A cross as a file gives it, before its codes are read and its parts are matched."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from qtlppl.arrays import Codes, Floats
from qtlppl.io.code_schemes import Meanings
from qtlppl.io.table import Table


class Phenotypes(NamedTuple):
    origin: str
    values: pd.DataFrame
    ids: Table | None  # one column; None if the rows are those of the genotypes, in order


class RawFounders(NamedTuple):
    values: pd.DataFrame | xr.DataArray  # their calls by marker; or probabilities (individual, locus, founder)
    codes: str  # how the calls were read
    breeding: Phenotypes | None = None  # R/qtl2's cross_info


class RawSibs(NamedTuple):
    alleles: Codes  # (haplotype, marker), or 0
    is_phased: bool
    codes: str  # how the calls were read
    positions: Floats | None = None  # (marker, role), if each sex has a map
    doubts: Any = None  # of each offspring's parentage, in words


@dataclass
class RawCross:
    genotypes: Table  # individual by marker, without headings
    markers: pd.DataFrame  # a row for each of its columns, by name: `chromosome` and `position`, either missing
    # `markers` may also have the map's `origin`, its declared `unit`, `mbp`, and each marker's `order` on it.
    ids: Table | None = None  # one column
    phenotypes: list[Phenotypes] = field(default_factory=list)
    # What the file itself declares.
    cross_type: str | None = None
    codes: Meanings | None = None
    map_function: str | None = None
    alleles: tuple[str, str] | None = None  # the parents that `codes` call AA and BB
    x_chromosomes: list[str] | None = None
    are_snps: bool = False  # then the cells of `genotypes` are calls already, but by each marker's own alleles
    founders: RawFounders | None = None  # if there are many; the cells of `genotypes` are then calls already
    sibs: RawSibs | None = None  # likewise, if the parents are outbred
    left_out: Counter[str] = field(default_factory=Counter)  # markers, by the reason
