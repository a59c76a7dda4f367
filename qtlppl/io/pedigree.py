"""Read a pedigree from PLINK, LINKAGE or Merlin text files."""

from collections.abc import Sequence

import pandas as pd

from qtlppl.genetics.lineage import as_text
from qtlppl.genetics.pedigree import Pedigree
from qtlppl.io.formats import merlin, ped_alleles, plink
from qtlppl.io.formats.plink_families import with_full_ids
from qtlppl.io.margins import without_row_numbers
from qtlppl.io.oddities import report_sentinels
from qtlppl.io.sheets import without_na_values
from qtlppl.io.source import Options, PathLike, as_words, within_memory
from qtlppl.io.table import Table
from qtlppl.messages import InputError, counted, warn

_COLUMNS = ("family", "individual", "sire", "dam", "sex")
_HEADINGS = {*_COLUMNS, *plink.ID_HEADINGS, *plink.FAMILY_HEADINGS, "father", "pat", "mother", "mat"}


def read_pedigree(
    ped_path: PathLike,
    map_path: PathLike,
    phenotypes: PathLike | pd.DataFrame | None = None,
    *,
    map_units: str | float = "cM",
    missing_allele: str | None = "0",
    na_values: Sequence[str | float] | str | float = (),
    encoding: str | None = None,
    decimal: str | None = None,
    species: str | int | None = None,
    ids_within_families: bool | None = None,
    dat_path: PathLike | None = None,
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
        Further ones: a DataFrame by ID, or a table with a column `ID` or `IID`, and if needed `FID`. Without a
        heading, the family and the ID come first.
    map_units
        "cM", "M", or the number of cM in one unit of the file.
    missing_allele
        None makes 0 an allele.
    na_values
        Further spellings of a missing phenotype, such as LINKAGE's 0. -9 is one, as in PLINK.
    encoding, decimal
        The code page of text that is not Unicode, and the decimal mark.
    species
        Such as "human" or "cow", or the number of autosomes. PLINK numbers X and Y after those, and they are left out.
    ids_within_families
        Whether a parent is sought only in its offspring's family. By default it is, unless a row in another family
        has that ID and genotypes that fit.
    dat_path
        Merlin's list of the traits and markers after the fifth column. By default, such a .dat beside `ped_path`.

    Returns
    -------
    Pedigree
        For `pedigree_qtl`.

    Examples
    --------
    >>> from pathlib import Path
    >>> import qtlppl as qp
    >>> _ = Path("a.ped").write_text("A 1 0 0 1 2.5 1 2\\nA 2 0 0 2 -9 3 3\\nA 3 1 2 1 4.1 2 3")
    >>> _ = Path("a.map").write_text("1 m1 12.5 1200000")
    >>> qp.read_pedigree("a.ped", "a.map")
    <Pedigree: 3 individuals in 1 family, 2 founders; 1 marker on 1 chromosome; phenotypes: phenotype>
    """
    options = Options(encoding, decimal, ("-9", "x", *as_words(na_values)))
    with within_memory():
        markers = plink.read_markers(plink.read_table(map_path, Options(encoding, decimal), 3), map_units, species)
        table, genotypes, traits = _read_rows(ped_path, dat_path, markers.index, options)
        given = pd.DataFrame({name: [*map(as_text, table.column(k))] for k, name in enumerate(_COLUMNS)}, dtype=object)
        given[["sire", "dam"]] = given[["sire", "dam"]].mask(table[:, 2:4].missing(), "0")
        parents = with_full_ids(given, genotypes, missing_allele, ids_within_families, table.name)
        ids = parents["individual"]
        pedigree = Pedigree(
            parents, genotypes.set_axis(ids), markers, traits.set_axis(ids), missing_allele=missing_allele
        )
    if phenotypes is not None:
        if not isinstance(phenotypes, pd.DataFrame):
            phenotypes = plink.read_phenotypes(plink.read_table(phenotypes, options, 2), set(table.column(1)))
        pedigree = pedigree.with_phenotypes(_by_full_id(phenotypes, not ids.equals(given["individual"]), options))
    report_sentinels(pedigree.phenotypes)
    return pedigree


def _read_rows(
    ped_path: PathLike, dat_path: PathLike | None, markers: pd.Index, options: Options
) -> tuple[Table, pd.DataFrame, pd.DataFrame]:
    """The file's cells, and its genotypes and traits."""
    if (layout := merlin.find_layout(ped_path, dat_path, options)) is not None:
        table = merlin.read_rows(ped_path, layout, options)
        return table, ped_alleles.paired(*merlin.alleles(table, layout)), merlin.phenotypes(table, layout)
    table = _without_heading(plink.read_table(ped_path, options, 6))
    genotypes = ped_alleles.after_sixth_column(table[:, 6:], markers)
    trait = plink.as_status(table.values(5, "phenotype"))
    _report_zeros(trait)
    return table, genotypes, trait.to_frame()


def _without_heading(table: Table) -> Table:
    table = without_row_numbers(table)
    if table.shape[1] < 6:
        raise InputError(f"{table.name} needs the columns family, ID, sire, dam, sex and phenotype before the alleles.")
    first = table.row(0)[:6]
    is_apart = all(word[:1].isalpha() and word not in table.column(k)[1:] for k, word in enumerate(first))
    if len(_HEADINGS.intersection(map(str.lower, first))) > 2 or (is_apart and not table[:1, :6].missing().any()):
        table = table[1:, :]
    if not table.shape[0]:
        raise InputError(f"{table.name} has no individuals.")
    return table


def _report_zeros(trait: pd.Series) -> None:
    if not pd.api.types.is_numeric_dtype(trait) or not 0 < (zeros := int((trait == 0).sum())) < trait.count():
        return
    others = trait[trait != 0].dropna()
    is_apart, is_piled_up = others.abs().min() > others.std(ddof=0), zeros > 2 and others.nunique() > len(others) / 2
    if is_apart or is_piled_up:
        warn(
            f"The phenotype is exactly 0 in {counted(zeros, 'individual')}, which is taken as a measurement. In "
            "LINKAGE files it means missing: if so, pass na_values=[0]."
        )


def _by_full_id(table: pd.DataFrame, qualified: bool, options: Options) -> pd.DataFrame:
    columns = {str(name).lower(): name for name in table.columns}
    own, family = (
        next((columns[name] for name in names if name in columns), None)
        for names in (sorted(plink.ID_HEADINGS), plink.FAMILY_HEADINGS)
    )
    if own is None:
        return without_na_values(table, options)
    ids = table[family].map(as_text) + ":" + table[own].map(as_text) if qualified and family is not None else table[own]
    traits = table.drop(columns=[own, *([family] if str(family).lower() in ("fid", "famid") else [])])
    return without_na_values(traits, options).set_axis(pd.Index(ids))
