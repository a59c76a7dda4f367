"""Read a pedigree from PLINK or LINKAGE text files."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qtlppl.genetics.lineage import as_text
from qtlppl.genetics.pedigree import Pedigree
from qtlppl.io.delimited import read_delimited, tabulate
from qtlppl.io.source import Options, PathLike, open_source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, counted, listing, unknown, warn

_TO_CM = {"cM": 1, "M": 100}
_ID_HEADINGS = {"iid", "id", "individual", "animal"}
_SEX_CODES = {"0", "1", "2", "m", "f", "male", "female", "-9"}


def read_pedigree(
    ped_path: PathLike,
    map_path: PathLike,
    phenotypes: PathLike | pd.DataFrame | None = None,
    *,
    map_units: str = "cM",
    missing_allele: str | None = "0",
    na_values: Sequence[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
) -> Pedigree:
    """Read a pedigree file and its map.

    Parameters
    ----------
    ped_path
        A row for each individual: family, ID, sire, dam, sex, the trait "phenotype", and each marker's two alleles.
        Where IDs recur between families, they become "family:ID".
    map_path
        A row for each marker, in the order of those alleles: chromosome, name, position, and optionally base pairs.
    phenotypes
        Further ones: a DataFrame by ID, or a table with a heading and a column `ID` or `IID`, and if needed `FID`.
    map_units
        "cM" or "M".
    na_values
        Further spellings of a missing phenotype. -9 is one, as in PLINK.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("a.ped").write_text("A 1 0 0 1 2.5 1 2\\nA 2 0 0 2 -9 3 3\\nA 3 1 2 1 4.1 2 3")
    >>> _ = Path("a.map").write_text("1 m1 12.5 1200000")
    >>> qp.read_pedigree("a.ped", "a.map")
    <Pedigree: 3 individuals in 1 family, 2 founders; 1 marker on 1 chromosome; phenotypes: phenotype>
    """
    if map_units not in _TO_CM:
        raise unknown("map unit", map_units, _TO_CM)
    options = Options(
        encoding, decimal, ("-9", "x", *([na_values] if isinstance(na_values, str) else map(str, na_values)))
    )
    markers, table = (
        _read_map(_read_table(map_path, Options(encoding, decimal), 3), map_units),
        _read_table(ped_path, options, 6),
    )
    if table.shape[1] < 6:
        raise InputError(f"{table.name} needs the columns family, ID, sire, dam, sex and phenotype before the alleles.")
    if table.row(0)[4].lower() not in _SEX_CODES and not table.missing()[0, 4] and np.isnan(table[:1, :].numbers(5)[0]):
        table = table[1:, :]
    if not table.shape[0]:
        raise InputError(f"{table.name} has no individuals.")
    family, ids, sires, dams, sex = (pd.Series(map(as_text, table.column(k)), dtype=object) for k in range(5))
    qualified = bool(ids.duplicated().any() and family.nunique() > 1)
    if qualified:
        ids, sires, dams = (
            names.where(table.missing()[:, k] | (names == "0"), family + ":" + names)
            for k, names in enumerate((ids, sires, dams), 1)
        )
    parents = pd.DataFrame({"individual": ids, "sire": sires, "dam": dams, "sex": sex, "family": family})
    genotypes, trait = _genotypes(table[:, 6:], markers.index).set_axis(ids), table.values(5, "phenotype").set_axis(ids)
    if trait.isin([0, 1, 2]).sum() == trait.count() and (trait == 0).any():
        warn("The phenotype has only 0, 1 and 2, so it is an affection status, and 0 is missing.")
        trait = trait.where(trait != 0)
    pedigree = Pedigree(parents, genotypes, markers, trait.to_frame(), missing_allele=missing_allele)
    if phenotypes is None:
        return pedigree
    given = (
        phenotypes.mask(phenotypes.isin([-9]))
        if isinstance(phenotypes, pd.DataFrame)
        else _read_phenotypes(_read_table(phenotypes, options, 2))
    )
    return pedigree.with_phenotypes(_by_full_id(given, qualified))


def _read_table(path: PathLike, options: Options, least_columns: int) -> Table:
    """PLINK mixes tabs and spaces, so any white space separates, unless a spreadsheet left its own marks."""
    source = open_source(path)
    lines = source.text(options, quiet=True).split("\n")
    filled = [line for line in lines if line.strip() and not line.lstrip().startswith("#")] or [""]
    marks = max(np.median([line.count(mark) for line in filled]) for mark in ",;|")
    is_tabular = any("\t\t" in line.strip() for line in filled) or (least_columns == 2 and "\t" in filled[0])
    if is_tabular or (marks >= least_columns - 1 and np.median([len(line.split()) for line in filled]) <= marks + 1):
        return read_delimited(source, options)
    rows = [
        (number, [word.strip('"') for word in line.split()])
        for number, line in enumerate(source.text(options).split("\n"), 1)
    ]
    if least_columns == 2 and rows[0][1][:1] in (["#FID"], ["#IID"]):
        rows[0][1][0] = rows[0][1][0][1:]
    return tabulate(source.name, [row for row in rows if row[1]], options)


def _read_map(table: Table, units: str) -> pd.DataFrame:
    if table.shape[1] not in (3, 4):
        raise InputError(
            f"{table.name} has {table.shape[1]} columns. A map has chromosome, marker, position, and perhaps base "
            "pairs."
        )
    table = table[1:, :] if np.isnan(table[:1, :].numbers(2)[0]) and not table.missing()[0, 2] else table
    position = table.numbers(2) * _TO_CM[units]
    if (unread := np.isnan(position) & ~table.missing()[:, 2]).any():
        raise table.error(int(unread.argmax()), 2, "the position is not a number.")
    if len(set(table.column(1))) < len(set(table.column(0))) == len(position):
        raise InputError(f"{table.name} seems to give the marker first. A map has the chromosome, and then the marker.")
    markers = pd.DataFrame({"chromosome": table.column(0), "position": position}, table.column(1))
    bases = table.numbers(3) if table.shape[1] == 4 else position
    if (table.shape[1] == 4 and not np.nan_to_num(position).any() and len(position) > 1) or np.nanmax(
        position, initial=0
    ) > 10_000:
        warn(f"{table.name} has no genetic positions, so a million base pairs count as 1 cM.")
        markers["position"] = bases / 1e6
    elif (
        units == "cM"
        and (len(position) > 4 or np.nanmax(bases, initial=0) > 2e7)
        and 0 < np.nanmax(position, initial=0) < 5
    ):
        warn(f"No position in {table.name} is beyond 5 cM. If they are in Morgans, pass map_units='M'.")
    # PLINK marks a marker to be left out by a negative base pair.
    return (
        markers.assign(position=markers["position"].where(bases >= 0))
        if table.shape[1] == 4 and (bases < 0).any()
        else markers
    )


def _genotypes(table: Table, markers: pd.Index) -> pd.DataFrame:
    words = table.words[table.cells]
    if table.shape[1] == 2 * len(markers):
        return pd.DataFrame(words[:, 0::2] + "/" + words[:, 1::2], columns=markers, dtype=object)
    if table.shape[1] != len(markers):
        raise InputError(
            f"{table.name} has {counted(table.shape[1], 'column')} after the sixth, and the map's "
            f"{counted(len(markers), 'marker')} would need {2 * len(markers):,}."
        )
    return pd.DataFrame(np.where(words == "00", "", words), columns=markers, dtype=object)


def _read_phenotypes(table: Table) -> pd.DataFrame:
    """IDs stay as they were written."""
    headings = [name.lower() for name in table.row(0)]
    if not _ID_HEADINGS & set(headings):
        raise InputError(f"{table.name} needs a heading with a column ID or IID. It begins {listing(table.row(0), 4)}.")
    is_key = np.isin(headings, [*_ID_HEADINGS, "fid", "family"])
    keys = {table.row(0)[k]: table.column(k)[1:] for k in np.flatnonzero(is_key).tolist()}
    return table[:, ~is_key].frame().assign(**keys)


def _by_full_id(table: pd.DataFrame, qualified: bool) -> pd.DataFrame:
    columns = {str(name).lower(): name for name in table.columns}
    own, family = (
        next((columns[name] for name in names if name in columns), None)
        for names in (sorted(_ID_HEADINGS), ("fid", "family"))
    )
    if own is None:
        return table
    ids = table[family].map(as_text) + ":" + table[own].map(as_text) if qualified and family is not None else table[own]
    return table.drop(columns=[own, *([family] if str(family).lower() == "fid" else [])]).set_axis(pd.Index(ids))
