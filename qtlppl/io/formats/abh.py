"""TASSEL's ABH table: R/qtl's csv without the row of positions. Its markers' names often hold their base pairs."""

import re

import numpy as np

from qtlppl.io.formats.no_cross import is_mostly_calls
from qtlppl.io.numbers import is_number
from qtlppl.io.table import Table

_FEW_CODES = 8


def with_positions(table: Table) -> Table | None:
    """If it has this layout, the table with a row of positions, which only count the markers."""
    if table.shape[0] < 4 or table.shape[1] < 3 or table[1:3, :1].missing()[:, 0].tolist() != [True, False]:
        return None
    markers = np.flatnonzero(~table[1:2, :].missing()[0])
    calls = table[2:202, markers[:200]]
    is_few = len(np.unique(calls.cells)) <= _FEW_CODES or is_mostly_calls(calls)
    # A row of positions would have words that the later rows lack.
    is_usual = np.isin(calls.cells[0], calls.cells[1:]).mean() > 0.9 if markers.size else False
    # Chromosomes are not spelled like calls, unless both are numbers.
    chromosomes = table[1:2, markers]
    is_headed = not np.isin(chromosomes.cells, calls.cells).all() or all(map(is_number, chromosomes.row(0)))
    if not (is_few and is_usual and is_headed and len(markers) > 1):
        return None
    positions = np.full(table.shape[1], "", dtype=object)
    positions[markers] = (markers + 1).astype(str)
    return table.under(list(positions))[np.r_[1, 2, 0, 3 : table.shape[0] + 1], :]


def bases_in_names(names: list[str], chromosomes: list[str]) -> np.ndarray | None:
    """As in S1_20764 or chr1:20764, if every name is its chromosome and a number, and those do not only count."""
    found = [re.fullmatch(r"(.*)[_:](\d{1,11})", name) for name in names]
    if not all(
        own and own[1].lstrip("0").endswith(chromosome) for own, chromosome in zip(found, chromosomes, strict=True)
    ):
        return None
    bases = np.array([float(own[2]) for own in found if own])
    return bases if bases.max() > max(100 * len(names), 1e5) else None
