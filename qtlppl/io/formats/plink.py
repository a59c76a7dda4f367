"""The text files of PLINK and LINKAGE: how they are split, and what their map and phenotype files hold."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.genetics.physical import MBP
from qtlppl.io.delimited import read_delimited, tabulate
from qtlppl.io.map_tables import PHYSICAL, MapColumns, explain_headings, find_map, physical_positions, read_map
from qtlppl.io.margins import with_heading, without_row_numbers, without_summary
from qtlppl.io.numbers import is_number
from qtlppl.io.source import Options, PathLike, Source, open_source
from qtlppl.io.table import Table
from qtlppl.io.tidy_map import LONGEST_CM, centimorgans_in, check_chromosomes, lengths_of
from qtlppl.messages import InputError, counted, listing, unknown, warn

ID_HEADINGS = ("iid", "id", "individual", "animal")
FAMILY_HEADINGS = ("fid", "family", "famid")
# PLINK numbers X, Y, their shared part and the mitochondria after a species' autosomes.
_AUTOSOMES = {
    "human": 22,
    "mouse": 19,
    "rat": 20,
    "pig": 18,
    "sheep": 26,
    "cow": 29,
    "goat": 29,
    "horse": 31,
    "dog": 38,
}
_AUTOSOMES |= {"cattle": 29}
_AFTER_AUTOSOMES = ("X", "Y", "XY", "MT")
_BASES_IN_A_CM, _LEAST_BASES = 1e6, 10_000


def read_table(path: PathLike, options: Options, least_columns: int) -> Table:
    """PLINK mixes tabs and spaces, so any white space separates, unless a spreadsheet left its own marks."""
    source = open_source(path)
    text = re.sub(r"(?m)^#(?=(FID|IID|CHROM)\W)", "", source.text(options))
    text = re.sub(r"(?im)^end\s*\Z", "", text)  # Merlin's last line
    filled = [line for line in text.split("\n") if line.strip() and not line.lstrip().startswith("#")] or [""]
    marks = max(np.median([line.count(mark) for line in filled]) for mark in ",;|")
    is_tabular = any("\t\t" in line.strip() for line in filled)
    is_tabular |= least_columns == 2 and len({line.count("\t") for line in filled} - {0}) == 1 and "\t" in filled[0]
    if is_tabular or (marks >= least_columns - 1 and np.median([len(line.split()) for line in filled]) <= marks + 1):
        return read_delimited(Source(source.name, text.encode("utf-8-sig")), options)
    rows = [(number, [word.strip('"') for word in line.split()]) for number, line in enumerate(text.split("\n"), 1)]
    return tabulate(source.name, [row for row in rows if row[1]], options)


def read_markers(table: Table, units: str | float, species: str | int | None) -> pd.DataFrame:
    """In the file's order, which is that of the alleles. A marker to be left out has no position."""
    body, columns, bases = _map_columns(table)
    markers = read_map(body, columns)
    check_chromosomes(markers, table.name)
    if (markers["chromosome"].fillna("0") == "0").all():
        raise InputError(f"{table.name}: every marker is unplaced, which is what chromosome 0 means in PLINK.")
    position = markers["position"].to_numpy()
    is_physical = isinstance(units, str) and (columns.unit == PHYSICAL or lengths_of(markers).max() > LONGEST_CM)
    if bases is None and (is_physical or np.nanmax(np.abs(position), initial=0) > _LEAST_BASES):
        bases, is_physical = position, isinstance(units, str)
    scale = centimorgans_in("M" if units == "cM" and columns.unit == "M" else units)
    markers["position"] = np.zeros(len(markers)) if is_physical else position * scale
    if bases is not None and (bases < 0).all():
        raise InputError(f"{table.name}: all base pairs are negative, which in PLINK leaves a marker out.")
    if bases is not None:
        markers["position"] = _without_dummies(markers, bases, table.name).where(~(bases < 0))
    longest = np.nanmax(markers["position"], initial=0)
    has_length = len(markers) > 4 or (bases is not None and np.nanmax(bases, initial=0) > 2e7)
    if scale == 1 and 0 < longest < 5 and has_length and not is_physical and position.any():
        warn(f"No position in {table.name} is beyond 5 cM. If they are in Morgans, pass map_units='M'.")
    markers = markers[["chromosome", "position"]].assign(chromosome=_named(markers["chromosome"], species, table.name))
    if bases is not None and np.nanmax(bases, initial=0) > _LEAST_BASES:  # smaller ones are dummies
        markers[MBP] = np.where(bases > 0, bases / 1e6, np.nan)
    return markers


def _map_columns(table: Table) -> tuple[Table, MapColumns, Floats | None]:
    """By the headings if there are any, and otherwise PLINK's order, if the content allows it. With any base pairs."""
    if table.shape[1] < 3:
        raise explain_headings(table)
    found = find_map(table)
    if found is not None and found[0].shape[0] < table.shape[0]:
        physical = physical_positions(table[-found[0].shape[0] - 1 :, :])
        return *found, None if physical is None else 1e6 * physical
    if not is_number(table.row(0)[2]) and not table.missing()[0, 2] and found is None:
        if table.shape[0] == 1 or len(set(table.column(1)[1:])) < table.shape[0] - 1 or not is_number(table.row(1)[2]):
            raise explain_headings(table)
        warn(f"{table.name}: its first row, {' '.join(table.row(0))}, is taken for a heading.")
        table = table[1:, :]
    is_distinct = len(set(table.column(1))) == table.shape[0] or len(set(table.column(0))) < table.shape[0]
    columns = MapColumns(1, 0, 2) if found is None or (is_distinct and found[1].marker != 2) else found[1]
    if found is not None and found[1].marker == 0 and all(map(is_number, table.column(1))):
        columns = found[1]
    after = max(column or 0 for column in columns[:3]) + 1
    return table, columns, table.numbers(after) if after < table.shape[1] else None


def _without_dummies(markers: pd.DataFrame, bases: Floats, origin: str) -> pd.Series:
    """PLINK allows 0 for an unknown genetic position. Those come from the base pairs."""
    position, filled = markers["position"].to_numpy().copy(), 0
    for rows in markers.groupby("chromosome").indices.values():
        rows = rows[bases[rows] > 0]
        known = rows[position[rows] > 0]
        known = known[np.argsort(bases[known])]
        if len(known):
            dummies = rows[(position[rows] == 0) & (bases[rows] > bases[known[0]])]
            beyond = np.maximum(bases[dummies] - bases[known[-1]], 0) / _BASES_IN_A_CM
            position[dummies] = np.interp(bases[dummies], bases[known], position[known]) + beyond
        else:
            dummies = rows[position[rows] == 0] if len(rows) > 1 or not markers["position"].any() else rows[:0]
            position[dummies] = bases[dummies] / _BASES_IN_A_CM
        filled += len(dummies)
    if filled and len(markers) > 1:
        warn(
            f"{origin} has no genetic positions for {counted(filled, 'marker')}. They come from the base pairs: "
            "between markers that have one, and otherwise a million base pairs count as 1 cM."
        )
    return pd.Series(position, markers.index)


def _named(chromosomes: pd.Series, species: str | int | None, origin: str) -> pd.Series:
    """With PLINK's numbers for X, Y and the mitochondria replaced by those names."""
    numbers = pd.to_numeric(chromosomes.str.replace(r"(?i)^chr", "", regex=True), errors="coerce")
    if species is None:
        last = numbers.max()
        possible = [(name, n + 1) for name, n in _AUTOSOMES.items() if (numbers == n + 1).any() and last <= n + 4]
        is_whole = (
            last in _AUTOSOMES.values() and last - 1 not in _AUTOSOMES.values() and last != _AUTOSOMES["human"] + 4
        )
        if possible and not is_whole and not chromosomes.str.upper().str.removeprefix("CHR").eq("X").any():
            name, x = max(possible, key=lambda pair: (pair[0] == "human", pair[1]))
            warn(
                f"{origin}: chromosome {x} is mapped as an autosome, but in PLINK's numbering for the {name} it is X. "
                f"If that is your species, pass species={name!r}. Otherwise pass its name or its number of autosomes."
            )
        return chromosomes
    count = int(species) if str(species).isdecimal() else _AUTOSOMES.get(str(species).lower())
    if not count:
        raise unknown("species", species, [*_AUTOSOMES, "the number of autosomes"])
    if numbers.max() > count + len(_AFTER_AUTOSOMES):
        raise InputError(f"{origin} has a chromosome {numbers.max():g}, but species={species!r} has {count} autosomes.")
    return (numbers - count).map(dict(enumerate(_AFTER_AUTOSOMES, 1))).fillna(chromosomes)


def read_phenotypes(table: Table, ids: Collection[str]) -> pd.DataFrame:
    """With the columns of IDs as they were written. Without a heading, the family and the ID come first."""
    table = without_summary(without_row_numbers(table))
    if not set(ID_HEADINGS) & {name.lower() for name in table.row(0)}:
        has_family = table.shape[1] > 2 and np.mean([name in ids for name in table.column(1)]) > 0.5
        if table.row(0)[int(has_family)] not in ids:
            raise InputError(
                f"{table.name} needs a column of IDs, headed ID or IID. It begins {listing(table.row(0), 4)}."
            )
        table = with_heading(table, ["FID", "IID"] if has_family else ["IID"])
    is_key = np.isin([name.lower() for name in table.row(0)], [*ID_HEADINGS, *FAMILY_HEADINGS])
    keys = {table.row(0)[k]: table.column(k)[1:] for k in np.flatnonzero(is_key).tolist()}
    traits = table[:, ~is_key].frame()
    # A column of 0 and 1 alone is a covariate, or a trait for PLINK's --1.
    statuses = {name: as_status(values) for name, values in traits.items() if (values == 2).any()}
    return traits.assign(**statuses, **keys)


def as_status(trait: pd.Series) -> pd.Series:
    if trait.isin([0, 1, 2]).sum() < trait.count() or not (trait == 0).any():
        return trait
    warn(
        f"{trait.name!r} has only 0, 1 and 2, so it is an affection status, and 0 is missing. If these are "
        "measurements, give them in a DataFrame as phenotypes=."
    )
    return trait.where(trait != 0)
