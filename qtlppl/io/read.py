"""`read_cross`, the one way to read a cross."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from qtlppl.genetics.cross import Cross, Names
from qtlppl.genetics.designs.cross_types import find_cross_type
from qtlppl.genetics.designs.full_sibs import FOUR_WAY, is_four_way
from qtlppl.genetics.designs.many_founders import many_founders
from qtlppl.genetics.maps import check_map_function
from qtlppl.io.assemble import assemble
from qtlppl.io.formats.vcf import is_vcf
from qtlppl.io.formats.with_tables import is_read_in_pieces
from qtlppl.io.recognise import recognise_and_read
from qtlppl.io.sheets import frames_as_tables
from qtlppl.io.source import Options, PathLike, as_words, open_source, within_memory
from qtlppl.messages import InputError

_NO_DATA = re.compile(r"(?i)\..*|readme.*|licen[cs]e.*|.*\.(md|tbi|csi|log|nosex|g[tf]f3?(\.gz)?)")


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
    x_chromosome: Names | None = None,
    parents: Sequence[str] | None = None,
    min_depth: float | None = None,
    min_quality: float | None = None,
    bins: bool | None = None,
    progressbar: bool = True,
) -> Cross:
    """Read a cross from one file or several, or from DataFrames of genotypes, map and phenotypes.

    It reads R/qtl's csv, csvr, csvs and csvsr, also in Excel; R/qtl2; MapMaker; QTL Cartographer; QTL IciMapping;
    GeneNetwork's .geno; R/qtl objects in .RData or .rds; JoinMap and MapQTL; onemap; VCF; HapMap; TASSEL's ABH table;
    PLINK's binary files; and a table of founder probabilities.

    A file with only base pairs, or only an order, gets its map from `estimate_map`. What is worked out is shown. Where
    a file is ambiguous, the error names the argument that settles it. An argument beats what the file declares.

    Parameters
    ----------
    path, *more_paths
        The files or DataFrames, in any order. A folder stands for the files in it.
    cross_type
        "bc", "f2", "dh", "riself" or "risib", or "4way" for full sibs. For R/qtl2's files also "do", "hs",
        "riself4", "riself8", "riself16", "risib4", "risib8", "magic19", "genril", "genail" or "ail".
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
    x_chromosome
        The chromosome that is X, or several, or "none". By default, what the file declares or else names X.
    parents
        The two samples that are the parents, with the AA one or the mother first. They tell which allele of each SNP is
        whose, and are not mapped. Without them, SNPs are oriented by linkage, and an effect's sign is arbitrary on each
        chromosome.
    min_depth, min_quality
        In a VCF, a call with a lower depth (DP, or the sum of AD) or quality (GQ) counts as missing.
    bins
        Whether to apply `bin_markers`. By default it is applied to more than 10,000 markers without a genetic map,
        and to dense SNPs that lack heterozygotes.
    progressbar
        Whether to show the progress of a large file.

    Returns
    -------
    Cross
        The genotypes, the map and the phenotypes. `inspect` says what they hold.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> qp.read_cross(cross.genotypes, cross.markers, cross.phenotypes)
    <Cross: F2 intercross, 250 individuals, 76 markers on 8 chromosomes; phenotypes: weight, sex>
    """
    if is_four_way(cross_type):
        cross_type = FOUR_WAY
    elif cross_type is not None and many_founders(cross_type) is None:
        cross_type = find_cross_type(cross_type).name
    map_function = None if map_function is None else check_map_function(map_function)
    on_x = None if x_chromosome is None else tuple(name for name in as_words(x_chromosome) if name.lower() != "none")
    named_parents = () if parents is None else as_words(parents)
    options = Options(encoding, decimal, as_words(na_values), cross_type, map_function, map_units, on_x, select)
    options = replace(options, parents=named_parents, min_depth=min_depth, min_quality=min_quality)
    options = replace(options, bins=bins, progressbar=progressbar, genotypes=genotypes)
    given = (path, *more_paths)
    with within_memory():
        named = {f"DataFrame {k}": item for k, item in enumerate(given, 1) if isinstance(item, pd.DataFrame)}
        paths = [file for item in given if not isinstance(item, pd.DataFrame) for file in _files_of(item)]
        sources = [open_source(file, partial(is_read_in_pieces, options=options)) for file in paths]
        if (min_depth, min_quality) != (None, None) and not any(is_vcf(source.start(options)) for source in sources):
            raise InputError("min_depth= and min_quality= are for a VCF, since other formats have neither.")
        return assemble(recognise_and_read(sources, frames_as_tables(named, options), options), options)


def _files_of(path: PathLike) -> list[PathLike]:
    """Of a folder, R/qtl2's control file if there is one, and otherwise all but indexes and notes."""
    if not (isinstance(path, str | Path) and (folder := Path(path).expanduser()).is_dir()):
        return [path]
    files = sorted(file for file in folder.iterdir() if file.is_file() and not _NO_DATA.fullmatch(file.name))
    if not files:
        raise InputError(f"The folder {folder} holds no files.")
    return [*([file for file in files if file.suffix.lower() in (".yaml", ".yml", ".json")][:1] or files)]
