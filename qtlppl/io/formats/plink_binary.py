"""PLINK's binary files: the calls in a .bed, its markers in a .bim, and its samples in a .fam."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from qtlppl.io.pieces import cut_off, lines_of, position_in
from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.snp_calls import SnpCalls
from qtlppl.io.source import Options, Source, open_source
from qtlppl.io.table import Table
from qtlppl.messages import InputError

SUFFIXES = (".bed", ".bim", ".fam")
_MARK, _BY_MARKER = b"\x6c\x1b", b"\x01"
# Four calls in each byte, the lowest two bits first: 00 and 11 are the homozygotes, 01 is missing.
_CALLS = np.array([1, 0, 2, 3], np.int8)[np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3]


def is_part(source: Source) -> bool:
    return source.data.startswith(_MARK) or source.name.lower().endswith(SUFFIXES[1:])


def read_binary(given: Sequence[Source], options: Options) -> RawCross:
    """Any of the three that is not given is sought beside the first."""
    bed, bim, fam = (_part(given, suffix) for suffix in SUFFIXES)
    markers, samples = _rows(bim, options), _rows(fam, options)
    if not bed.data.startswith(_MARK + _BY_MARKER):
        raise InputError(f"{bed.name} is not a .bed file of PLINK 1 or later. Write it again with plink --make-bed.")
    packed, width = np.frombuffer(bed.data, np.uint8, offset=3), -(-len(samples) // 4)
    if len(packed) != width * len(markers):
        cause = "is cut off, or belongs" if len(packed) < width * len(markers) else "belongs"
        raise InputError(
            f"{bed.name} {cause} to other files: the {len(markers):,} markers of {bim.name} and the {len(samples):,} "
            f"samples of {fam.name} need {width * len(markers) + 3:,} bytes, and it has {len(bed.data):,}."
        )
    has_own_ids = len(set(samples[:, 1])) == len(samples)
    snps = SnpCalls(bed.name, list(samples[:, 1] if has_own_ids else samples[:, 0] + ":" + samples[:, 1]), options)
    bases = np.array(
        [position_in(word, bim.name, line) for word, line in zip(markers[:, 3], lines_of(bim, options), strict=True)]
    )
    kept = ~np.isnan(bases)
    snps.left_out["with negative base pairs, as in PLINK"] = int((~kept).sum())
    calls = _CALLS[packed.reshape(len(markers), width)[kept]].reshape(kept.sum(), -1)[:, : len(samples)]
    snps.add(calls, list(markers[kept, 1]), list(markers[kept, 0]), np.where(bases > 0, bases, np.nan)[kept])
    raw = snps.as_raw()
    genetic = pd.to_numeric(markers[kept, 2], errors="coerce")
    if np.count_nonzero(np.nan_to_num(genetic)) > len(genetic) / 2:  # 0 stands for unknown
        raw.markers = raw.markers.drop(columns="unit").assign(position=genetic, origin=bim.name)
    raw.phenotypes.append(Phenotypes(fam.name, _phenotypes(samples, fam.name, options), None))
    return raw


def _part(given: Sequence[Source], suffix: str) -> Source:
    named = [
        own for own in given if (own.data.startswith(_MARK) if suffix == ".bed" else own.name.lower().endswith(suffix))
    ]
    if len(named) > 1:
        raise InputError(
            f"{named[0].name} and {named[1].name} are of two PLINK data sets. Merge them with plink first."
        )
    if named:
        return named[0]
    path = Path(given[0].name).with_suffix(suffix)
    if given[0].path is None or not path.is_file():
        raise InputError(f"{given[0].name} is one of PLINK's three binary files, and {path.name} is lacking.")
    return open_source(path)


def _rows(source: Source, options: Options) -> np.ndarray:
    rows = []
    for line in lines_of(source, options):
        rows.append(line.text.split())
        if len(rows[-1]) != 6:
            raise cut_off(source.name, line, len(rows[-1]), 6)
    return np.array(rows, dtype=object)


def _phenotypes(samples: np.ndarray, name: str, options: Options) -> pd.DataFrame:
    """Those that the file has. Where all values are 0, 1 or 2, the 0 is missing."""
    sex = pd.Series(samples[:, 4]).map({"1": "male", "2": "female"})
    trait = Table.of(name, samples[:, 5:], options.also_missing("-9")).values(0, "phenotype")
    trait = trait.mask(trait == 0) if trait.dropna().isin([0, 1, 2]).all() else trait
    return pd.DataFrame({"sex": sex, "phenotype": trait}).dropna(axis=1, how="all")
