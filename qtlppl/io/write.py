"""Write crosses and tables as csv."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross, check_is_cross
from qtlppl.genetics.designs.cross_types import Call
from qtlppl.io.atomic import atomic_path
from qtlppl.io.numbers import is_number
from qtlppl.io.source import PathLike
from qtlppl.messages import InputError, listing, warn

_SPECIAL = re.compile(r'[,;|"\t\r\n]')
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table of results, without its index. Text that a spreadsheet would run gets a leading apostrophe.

    Parameters
    ----------
    table
        Such as that of `loci`.
    path
        Of the csv file. A file there is replaced.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> qp.write_table(qp.loci(idata), "loci.csv")
    """
    rows = [list(table.columns), *table.astype(object).to_numpy().tolist()]
    _write_rows(([_cell(value, "", guard=True) for value in row] for row in rows), path)


def write_cross(cross: Cross, path: PathLike) -> None:
    """Write R/qtl's csv, with the codes A, H, B, D (not BB) and C (not AA), and the IDs in a column `id`.

    The format does not hold the map function, or the kind of inbred line: pass those again when reading.
    In R, read inbred lines with `genotypes = c("A", "B"), crosstype = "riself"`, or "risib" or "dh".
    Names are written as they are, since R/qtl must read them back.

    Parameters
    ----------
    cross
        A cross of two parents.
    path
        A file there is replaced.

    Examples
    --------
    >>> import qtlppl as qp
    >>> qp.write_cross(qp.example_cross(), "example.csv")
    >>> qp.read_cross("example.csv").cross_type
    'f2'
    """
    check_is_cross(cross)
    if cross.ancestry is not None:
        raise InputError(f"R/qtl's csv holds a cross of two inbred parents, and not {cross.description}.")
    if any(str(name).lower() == "id" for name in cross.phenotypes.columns):
        raise InputError("The column 'id' is needed for the IDs, and this cross has a phenotype of that name.")
    if cross.x_chromosomes is not None:
        own = listing(cross.x_names) or "none"
        warn(
            f"R/qtl's csv knows the X chromosome only by its name. Here it is {own}: pass that as x_chromosome= again."
        )
    blanks = [""] * (cross.phenotypes.shape[1] + 1)
    heading = [
        [*map(str, cross.phenotypes.columns), "id", *cross.markers.index],
        [*blanks, *cross.markers["chromosome"]],
        [*blanks, *(_cell(position, "") for position in cross.markers["position"].tolist())],
    ]
    letters = np.array(["-", "A", "H", "B", "D", "C"])[_calls_for_r(cross)]
    values = cross.phenotypes.astype(object).to_numpy().tolist()
    body = (
        [*(_cell(value, "-") for value in row), str(name), *calls.tolist()]
        for name, row, calls in zip(cross.phenotypes.index, values, letters, strict=True)
    )
    _write_rows((row for part in (heading, body) for row in part), path)


def _calls_for_r(cross: Cross) -> Any:
    """R/qtl drops a male's call on X if it is written as the heterozygote."""
    try:
        classes = x_chromosome.classes(cross) if cross.cross_type == "bc" else None
    except InputError:
        classes = None
    if classes is None:
        return cross.calls
    hemizygous = np.outer(classes == "male", cross.on_x)
    return np.where(hemizygous & (cross.calls == Call.AB), Call.BB, cross.calls)


def _cell(value: Any, missing: str, *, guard: bool = False) -> str:
    if pd.isna(value):
        return missing
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    text = str(value)
    return f"'{text}" if guard and _FORMULA.match(text) and not is_number(text) else text


def _write_rows(rows: Iterable[list[str]], path: PathLike) -> None:
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as stream:
        stream.writelines(",".join(map(_quoted, row)) + "\n" for row in rows)


def _quoted(cell: str) -> str:
    """Any likely delimiter is quoted, where the csv module would quote only its own."""
    return '"{}"'.format(cell.replace('"', '""')) if _SPECIAL.search(cell) else cell
