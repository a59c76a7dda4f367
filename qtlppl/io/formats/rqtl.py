"""R/qtl's layouts: markers headed by name, chromosome and position, in columns (csv) or rows (csvr)."""

import numpy as np
import pandas as pd

from qtlppl.arrays import Flags
from qtlppl.io.numbers import is_number
from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.table import Table
from qtlppl.messages import InputError

ID_NAMES = ("id", "individual")


def upright(table: Table) -> Table | None:
    """The table with markers in columns, if it has this layout either way round."""
    fitting = [turned for turned in map(_without_units, (table, table.T)) if _has_layout(turned)]
    return min(fitting, key=lambda turned: turned[:1, :].empty().sum(), default=None)


def read_layout(table: Table) -> RawCross:
    """From a table that is `upright`."""
    if not table.row(0)[0] and table.column(0)[1:4] in (["0", "1", "2"], ["1", "2", "3"]):
        table = table[:, 1:]  # row numbers from R or pandas
    is_marker = _marker_columns(table)
    markers, others = table[:, is_marker], table[np.r_[0, 3 : table.shape[0]], ~is_marker]
    if markers[:1, :].empty().any():
        raise markers.error(0, markers.row(0).index(""), "this marker has no name.")
    raw = RawCross(markers[3:, :], marker_map(markers.row(0), markers[1:2, :].T, markers[2:3, :].T))
    column = id_column(others)
    if column is not None:
        raw.ids, others = others[1:, [column]], others[:, np.arange(others.shape[1]) != column]
    _check_no_marker_among(others, markers, table)
    raw.phenotypes.append(Phenotypes(table.name, others.frame(), None))
    return raw


def marker_map(names: list[str], chromosomes: Table, positions: Table) -> pd.DataFrame:
    """From two tables of one column each."""
    numbers = positions.numbers(0)
    for row in np.flatnonzero(np.isnan(numbers) & ~positions.missing()[:, 0]).tolist():
        word = positions.column(0)[row]
        raise positions.error(
            row, 0, f"the position of {names[row]!r} is {word!r}, not a number. If unknown, pass na_values=[{word!r}]."
        )
    chromosome = pd.Series(chromosomes.column(0), dtype=object).mask(chromosomes.missing()[:, 0]).to_numpy()
    return pd.DataFrame({"chromosome": chromosome, "position": numbers}, index=names)


def id_column(table: Table) -> int | None:
    """Among headed columns: the one named ID, or else a first column of distinct words."""
    headings = [heading.lower() for heading in table.row(0)]
    for name in ID_NAMES:
        if name in headings:
            return headings.index(name)
    if not headings:
        return None
    first = table.column(0)[1:]
    wordy = sum(not is_number(word) for word in first) > len(first) / 2 and not table[1:, :1].missing().any()
    return 0 if not headings[0] or (wordy and len(set(first)) == len(first) > 2) else None


def explain_misfit(table: Table) -> InputError:
    for turned in (table, table.T):
        if min(turned.shape) > 2 and turned.row(1)[0] == "" and turned.row(2)[0] != "" and turned.row(0)[1]:
            return turned.error(
                2,
                turned.shape[1] - 1,
                "expected the markers' positions in cM. qtlppl does not estimate maps; R/qtl's est.map does.",
            )
    return InputError(
        f"{table.name} is not a cross in any format that qtlppl reads. In R/qtl's csv, row 1 has the names of the "
        "phenotypes and markers, and rows 2 and 3 each marker's chromosome and position, left empty under the "
        "phenotypes. If the map or the genotypes are in other files, pass all the paths."
    )


def _without_units(table: Table) -> Table:
    """A row of units under the phenotypes' names pushes the map down by one."""
    if table.shape[0] > 4:
        empty = table[:4, :].empty()
        if empty[1, ~empty[2]].all() and empty[2:, 0].all() and (~empty[2:]).all(axis=0).any():
            return table[np.arange(table.shape[0]) != 1, :]
    return table


def _has_layout(table: Table) -> bool:
    if table.shape[0] < 4:
        return False
    top = table[:3, :]
    missing, empty = top.missing(), top.empty()
    blank = missing[1] & missing[2]
    placed = ~empty[0] & ~missing[1] & np.array([is_number(word) for word in top.row(2)], dtype=bool)
    # A stray heading row must not let the table pass when turned, with the map's rows as nameless phenotypes.
    if placed.sum() < max((~blank).sum() / 2, 1) or (blank & empty[0])[1:3].any():
        return False
    # Phenotypes have a value for nearly each individual; genotypes have a handful of codes.
    sample = table[3:203, np.flatnonzero(placed)[:200]]
    few_codes = len(np.unique(sample.cells)) <= max(12, min(sample.cells.size / 20, 60))
    # Without phenotypes, a table of numeric genotypes could pass for a map, unless its codes differ from it.
    return few_codes and bool(blank[0] or not np.isin(top.cells[2, placed], sample.cells).all())


def _marker_columns(table: Table) -> Flags:
    missing = table[:3, :].missing()
    is_marker = ~(missing[1] & missing[2])
    if not any(is_number(word) for word in table.column(0)[1:3]):
        is_marker[0] = False  # labels for the two rows, such as "chr" and "cM"
    for column in np.flatnonzero(is_marker & missing[1]).tolist():
        raise table.error(1, column, f"the marker {table.row(0)[column]!r} has a position but no chromosome.")
    return is_marker


def _check_no_marker_among(others: Table, markers: Table, whole: Table) -> None:
    """A column of genotype codes between markers has lost its map; it is not a phenotype."""
    codes = np.unique(markers.cells[3:53])
    for column in np.flatnonzero((others.columns > markers.columns.min()) & (others.columns < markers.columns.max())):
        cells = others.cells[1:, column][~others.missing()[1:, column]]
        if cells.size and np.isin(cells, codes).all() and not is_number(others.words[cells[0]]):
            place = int(np.searchsorted(whole.columns, others.columns[column]))
            raise whole.error(
                1,
                place,
                f"{others.row(0)[column]!r} holds genotypes but has no chromosome. Give it one, or delete the column.",
            )
