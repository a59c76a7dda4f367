"""Turn what a file gave into a `Cross`: tidy the map, read the codes, and report what is odd."""

import re
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Integers
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.cross_types import Call
from qtlppl.io.codes import decode
from qtlppl.io.individuals import join_individuals
from qtlppl.io.raw import RawCross
from qtlppl.io.table import make_unique
from qtlppl.messages import InputError, counted, listing, logger, unknown, warn

_UNPLACED = r"(?i)(chr_?)?(un|unk|unknown|unplaced|unlinked|unmapped)"
_CENTIMORGANS_PER = {"cm": 1.0, "m": 100.0}
# No chromosome of a real cross is longer than this in cM, or in Morgans.
_LONGEST_CM, _LONGEST_MORGANS = 2000, 6


def assemble(
    raw: RawCross, *, cross_type: str | None, genotypes: Any, map_function: str | None, map_units: str | float | None
) -> Cross:
    name = raw.genotypes.name
    if not raw.genotypes.cells.size:
        raise InputError(f"{name} has no individuals or no markers.")
    if map_units is None and "physical" in raw.markers and raw.markers["physical"].any():
        raise InputError("The map is physical. Use a genetic map, or pass the cM in one of its units as map_units=.")
    markers, order = _tidy_map(raw.markers, name)
    markers["position"] *= _scale(markers, "cM" if map_units is None and raw.in_centimorgans else map_units, name)
    on_x = markers["chromosome"].isin([c for c in markers["chromosome"].unique() if x_chromosome.is_x(c)]).to_numpy()
    in_order = np.array_equal(order, np.arange(raw.genotypes.shape[1]))
    table = raw.genotypes if in_order else raw.genotypes[:, order]
    design, calls, codes = decode(table, on_x, cross_type or raw.cross_type, genotypes, raw.codes)
    phenotypes = join_individuals(raw)
    calls = np.pad(calls, ((0, len(phenotypes) - len(calls)), (0, 0)))
    cross = Cross(design.name, calls, markers, phenotypes, map_function or raw.map_function or "haldane", codes)
    logger.info(
        "%s: %s (cross_type=%r), %s, %s on %s. Read %s.",
        name,
        design.description,
        design.name,
        counted(len(phenotypes), "individual"),
        counted(len(markers), "marker"),
        counted(len(cross.chromosomes), "chromosome"),
        codes,
    )
    _report_oddities(cross, on_x)
    return cross


def _tidy_map(markers: pd.DataFrame, origin: str) -> tuple[pd.DataFrame, Integers]:
    """The placed markers in map order, and where each stood."""
    markers = markers.set_axis(pd.Index(make_unique(list(markers.index), "marker name", origin), name="marker"))
    known = markers["chromosome"].notna() & ~markers["chromosome"].astype(str).str.fullmatch(_UNPLACED)
    placed = (known & np.isfinite(markers["position"])).to_numpy()
    if not placed.any():
        raise InputError(f"{origin}: no marker has both a chromosome and a position.")
    if not placed.all():
        warn(
            f"Left out {counted((~placed).sum(), 'marker')} with no place on the map: "
            f"{listing(markers.index[~placed])}."
        )
    markers = markers[placed]
    spelled: dict[str, str] = {}
    tidy = {name: _chromosome_name(name, spelled) for name in markers["chromosome"].unique()}
    names = list(dict.fromkeys(tidy.values()))
    if all(re.search(r"\d", name) or x_chromosome.is_x(name) for name in names):
        names.sort(key=_natural)
    chromosome = markers["chromosome"].map(tidy).astype(str)
    order = np.lexsort(
        (
            markers.get("order", np.arange(len(markers))),
            markers["position"],
            chromosome.map({name: rank for rank, name in enumerate(names)}),
        )
    )
    if (chromosome.to_numpy()[order] != chromosome.to_numpy()).any() or (np.diff(order) < 0).any():
        logger.info("%s: the markers were put in map order.", origin)
    tidied = pd.DataFrame({"chromosome": chromosome, "position": markers["position"].astype(float)})
    return tidied.iloc[order].copy(), np.flatnonzero(placed)[order]


def _chromosome_name(name: str, spelled: dict[str, str]) -> str:
    """One spelling for each chromosome: the first, less a spreadsheet's ".0"."""
    name = "X" if name == "x" else re.sub(r"^(\d+)[.,]0+$", r"\1", name)
    return spelled.setdefault(re.sub(r"(?i)^chr[ _]?0?", "", name), name)


def _natural(name: str) -> tuple[bool, list[Any]]:
    parts = re.split(r"([0-9]{1,18})", name)
    return x_chromosome.is_x(name), [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _scale(markers: pd.DataFrame, units: str | float | None, origin: str) -> float:
    if isinstance(units, Real) and 0 < float(units) < np.inf:
        return float(units)
    if units is not None:
        if str(units).lower() not in _CENTIMORGANS_PER:
            raise unknown("map unit", units, ["cM", "M", "a number (the cM in one unit of the file)"])
        return _CENTIMORGANS_PER[str(units).lower()]
    by_chromosome = markers.groupby("chromosome", sort=False)["position"]
    lengths = by_chromosome.max() - by_chromosome.min()
    found = f"{origin}: the longest chromosome, {lengths.idxmax()}, spans {lengths.max():,.6g}"
    if lengths.max() > _LONGEST_CM:
        raise InputError(
            f"{found}, which looks like base pairs. Use a genetic map, or pass the cM in one unit as map_units= "
            "(5e-7 for 0.5 cM/Mb), or map_units='cM' if these are cM."
        )
    if (
        lengths.max() < _LONGEST_MORGANS
        and len(markers) > len(lengths)
        and (lengths.max() > 0 or len(markers) > 3 * len(lengths))
    ):
        raise InputError(f"{found}, which looks like Morgans. Pass map_units='M' if it is, or map_units='cM' if not.")
    return 1.0


def _report_oddities(cross: Cross, on_x: Any) -> None:
    typed = cross.calls > 0
    for what, names in (
        ("marker", cross.markers.index[~typed.any(axis=0)]),
        ("individual", cross.phenotypes.index[~typed.any(axis=1)]),
    ):
        if len(names):
            logger.info("Kept %s with no genotypes: %s.", counted(len(names), what), listing(names))
    highest = cross.calls.max(axis=0)
    alike = (cross.calls == highest).sum(axis=0)
    monomorphic = cross.markers.index[(alike == typed.sum(axis=0)) & (alike >= 30) & (highest > 0)]
    if len(monomorphic):
        warn(
            f"Every call is the same at {counted(len(monomorphic), 'marker')}, which suggests a failed assay and would "
            f"look like crossovers: {listing(monomorphic)}. Remove with cross.drop_markers([...])."
        )
    try:
        classes = x_chromosome.classes(cross)
    except InputError:
        return  # said when X is needed, since the phenotypes may yet be added
    if classes is None and cross.cross_type == "f2":
        _report_unnamed_x(cross)
    if classes is not None:
        counts = x_chromosome.impossible_calls(cross.design, classes, cross.calls[:, on_x]).values()
        if impossible := sum(number for number, _ in counts):
            warn(
                f"On X, {counted(impossible, 'call')} cannot occur with that sex and cross direction, and "
                "will be ignored."
            )


def _report_unnamed_x(cross: Cross) -> None:
    """Taken for an autosome, X would turn a difference between the sexes into a QTL."""
    try:
        male = x_chromosome.sex_and_direction(cross.phenotypes)[0]
    except InputError:
        return
    if male is None or (male == 1).sum() < 15:
        return
    of_males = cross.calls[(male == 1).to_numpy()]
    for name, columns in cross.markers.groupby("chromosome", sort=False).indices.items():
        typed, heterozygous = (of_males[:, columns] > 0).any(axis=1).sum(), (of_males[:, columns] == Call.AB).sum()
        if typed >= 15 and heterozygous < 0.02 * np.isin(of_males[:, columns], (Call.AA, Call.BB)).sum():
            warn(
                f"Males are never heterozygous on chromosome {name}. If it is the X chromosome, name it X in the file."
            )
