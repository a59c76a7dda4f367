"""The alleles of a `.ped` file: pair them, and refuse columns that cannot be what the map says."""

import re

import numpy as np
import pandas as pd

from qtlppl.io.table import Table
from qtlppl.messages import InputError, counted

_POINTERS = 4  # the columns that LINKAGE's makeped adds, and the words that it appends
_MERLIN = "If a .dat file lists its columns, as for Merlin, pass that as dat_path=."


def paired(table: Table, markers: pd.Index) -> pd.DataFrame:
    """From two columns for each marker."""
    used = table.words[np.flatnonzero(np.bincount(table.cells.ravel()))]
    missing = () if {"y", "Y"} & set(used) else ("x", "X")  # KASP calls its alleles X and Y
    words = np.where(np.isin(table.words, missing), "", table.words)[table.cells]
    return pd.DataFrame(words[:, 0::2] + "/" + words[:, 1::2], columns=markers, dtype=object)


def after_sixth_column(table: Table, markers: pd.Index) -> pd.DataFrame:
    """As in PLINK: two alleles for each marker of the map, or one word."""
    spare = table.shape[1] - 2 * len(markers)
    if not spare:
        _check_last_is_an_allele(table)
        return paired(table, markers)
    if table.shape[1] != len(markers):
        raise InputError(
            f"{table.name} has {counted(table.shape[1], 'column')} after the sixth, and the map's "
            f"{counted(len(markers), 'marker')} would need {2 * len(markers):,}. {_advice(spare)}"
        )
    _check_last_is_an_allele(table)
    words = table.words[table.cells]
    return pd.DataFrame(np.where(np.isin(words, ("00", "x", "x/x")), "", words), columns=markers, dtype=object)


def _advice(spare: int) -> str:
    if spare in (_POINTERS, 2 * _POINTERS):
        return f"If LINKAGE's makeped added columns, give the file from before it. {_MERLIN}"
    if -6 < spare < 0:
        return (
            "If it lacks some of family, ID, sire, dam, sex and phenotype, as with PLINK's --no-fid, --no-parents, "
            f"--no-sex or --no-pheno, add them with plink --recode. {_MERLIN}"
        )
    return f"Check that the map is this pedigree's. {_MERLIN}"


def _check_last_is_an_allele(table: Table) -> None:
    """A trait after the markers leaves the count of columns right, and would shift every allele by one."""
    if table.shape[1] < 2:
        return
    last = [word for word, gap in zip(table.column(-1), table[:, -1:].missing()[:, 0], strict=True) if not gap]
    own = set(last) - set(table.column(-2)) - {"0"}
    fractions = sum(bool(re.fullmatch(r"-?\d*\.\d*[1-9]\d*", word)) for word in last if word in own)
    # A few alleles, such as a microsatellite's 9.3, may stand in the second column alone.
    is_varied = len(own) > 10 and len(own) > 0.9 * len(set(last)) and all(map(str.isdigit, own))
    if is_varied or (len(own) > 1 and fractions > len(last) / 2):
        word = next(word for word in last if word in own)
        raise table.error(
            table.column(-1).index(word),
            table.shape[1] - 1,
            f"this column holds numbers such as {word}, so it is a trait and not an allele. Move it to the sixth. "
            f"{_MERLIN}",
        )
