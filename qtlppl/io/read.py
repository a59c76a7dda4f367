"""`read_cross`, the one way to read a cross."""

from collections.abc import Sequence

import pandas as pd

from qtlppl.genetics.cross import Cross, Names
from qtlppl.genetics.designs.cross_types import find_cross_type
from qtlppl.genetics.maps import check_map_function
from qtlppl.io.assemble import assemble
from qtlppl.io.recognise import recognise_and_read
from qtlppl.io.sheets import frames_as_tables
from qtlppl.io.source import Options, PathLike, as_words, open_source, within_memory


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
) -> Cross:
    """Read a cross from one file or several, in any order, or from DataFrames of genotypes, map and phenotypes.

    It reads R/qtl's csv, csvr, csvs and csvsr, also in Excel; R/qtl2; MapMaker; QTL Cartographer; QTL IciMapping;
    GeneNetwork's .geno; and R/qtl objects in .RData or .rds. What it works out is shown. Where a file is ambiguous,
    the error names the argument that settles it. An argument beats what the file declares.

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
    x_chromosome
        The chromosome that is X, or several, or "none". By default, what the file declares or else names X.

    Returns
    -------
    Cross

    Examples
    --------
    >>> qp.read_cross(cross.genotypes, cross.markers, cross.phenotypes)
    <Cross: F2 intercross, 250 individuals, 76 markers on 8 chromosomes; phenotypes: weight, sex>
    """
    cross_type = None if cross_type is None else find_cross_type(cross_type).name
    map_function = None if map_function is None else check_map_function(map_function)
    on_x = None if x_chromosome is None else tuple(name for name in as_words(x_chromosome) if name.lower() != "none")
    options = Options(encoding, decimal, as_words(na_values), cross_type, map_function, map_units, on_x, select)
    given = (path, *more_paths)
    with within_memory():
        named = {f"DataFrame {k}": item for k, item in enumerate(given, 1) if isinstance(item, pd.DataFrame)}
        sources = [open_source(item) for item in given if not isinstance(item, pd.DataFrame)]
        return assemble(recognise_and_read(sources, frames_as_tables(named, options), options), options, genotypes)
