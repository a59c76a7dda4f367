"""Put the map that a file gave in order and in cM, and refuse one that cannot be right."""

import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Integers
from qtlppl.genetics.maps import is_named_x
from qtlppl.genetics.physical import MBP
from qtlppl.io.map_tables import ORDER, PHYSICAL, in_mbp
from qtlppl.io.table import make_unique
from qtlppl.messages import InputError, counted, listing, logger, unknown, warn

_UNPLACED = r"(?i)(chr_?)?(un|unk|unknown|unplaced|unlinked|unmapped)"
_CENTIMORGANS_PER = {"cm": 1.0, "m": 100.0}
# No chromosome of a real cross is longer than this in cM, or in Morgans.
LONGEST_CM, LONGEST_MORGANS = 2000, 6
_MOST_LONE_MARKERS, _SURELY_BASES = 60, 500_000


def stated(markers: pd.DataFrame, column: str) -> Any:
    """What the file said of its map: the `origin` or the `unit`."""
    values = markers[column].dropna() if column in markers else ()
    return next(iter(values), None)


def in_map_order(markers: pd.DataFrame, origin: str) -> tuple[pd.DataFrame, Integers]:
    """The placed markers in map order, and where each stood."""
    check_chromosomes(markers, origin)
    markers = markers.set_axis(pd.Index(make_unique(list(markers.index), "marker name", origin), name="marker"))
    known = markers["chromosome"].notna() & ~markers["chromosome"].isin(
        [name for name in markers["chromosome"].dropna().unique() if re.fullmatch(_UNPLACED, str(name))]
    )
    placed = (known & np.isfinite(markers["position"])).to_numpy()
    if not placed.any():
        raise InputError(f"{origin}: every marker is unplaced. None has both a chromosome and a position.")
    if not placed.all():
        warn(
            f"Left out {counted((~placed).sum(), 'marker')} with no place on the map: "
            f"{listing(markers.index[~placed])}."
        )
    markers = markers[placed]
    spelled: dict[str, str] = {}
    tidy = {name: _chromosome_name(name, spelled) for name in markers["chromosome"].unique()}
    names = list(dict.fromkeys(tidy.values()))
    if all(re.search(r"\d", name) or is_named_x(name) for name in names):
        names.sort(key=_natural)
    chromosome = markers["chromosome"].map(tidy).astype(str)
    listed = markers["order"].to_numpy() if "order" in markers else np.arange(len(markers))
    order = np.lexsort((listed, markers["position"], chromosome.map({name: k for k, name in enumerate(names)})))
    if (np.diff(order) < 0).any():
        logger.info("%s: the markers were put in map order.", origin)
    tidied = pd.DataFrame({"chromosome": chromosome, "position": markers["position"].astype(float), "listed": listed})
    if MBP in markers and (markers[MBP] > 0).any():
        tidied[MBP] = markers[MBP].where(markers[MBP] >= 0).to_numpy(dtype=float)
    return tidied.iloc[order].copy(), np.flatnonzero(placed)[order]


def check_chromosomes(markers: pd.DataFrame, origin: str) -> None:
    """As many chromosomes as markers come of columns in the wrong order."""
    count, chromosomes = markers["chromosome"].count(), markers["chromosome"].dropna().unique()
    if count < 4 or len(chromosomes) < 0.9 * count:
        return
    problem = (
        f"{origin} has {len(chromosomes):,} chromosomes ({listing(chromosomes, 3)}) for {count:,} markers. Check "
        "that its chromosomes have not changed places with the markers' names or positions."
    )
    if count > _MOST_LONE_MARKERS or markers.index.has_duplicates:
        raise InputError(problem)
    warn(problem)


def _chromosome_name(name: str, spelled: dict[str, str]) -> str:
    """One spelling for each chromosome: the first, less a spreadsheet's ".0"."""
    name = "X" if name == "x" else re.sub(r"^(\d+)[.,]0+$", r"\1", name)
    return spelled.setdefault(bare_name(name), name)


def bare_name(chromosome: str) -> str:
    return re.sub(r"(?i)^chr[ _]?0?", "", chromosome)


def _natural(name: str) -> tuple[bool, list[Any]]:
    parts = re.split(r"([0-9]{1,18})", name)
    return is_named_x(name), [int(part) if index % 2 else part for index, part in enumerate(parts)]


def centimorgans_in(units: str | float) -> float:
    if isinstance(units, Real) and 0 < float(units) < np.inf:
        return float(units)
    if str(units).lower() not in _CENTIMORGANS_PER:
        raise unknown("map unit", units, ["cM", "M", "a number (the cM in one unit of the file)"])
    return _CENTIMORGANS_PER[str(units).lower()]


def lengths_of(markers: pd.DataFrame) -> pd.Series:
    by_chromosome = markers.groupby("chromosome", sort=False)["position"]
    return by_chromosome.max() - by_chromosome.min()


def in_centimorgans(
    markers: pd.DataFrame, asked: str | float | None, declared: str | None, origin: str
) -> tuple[pd.DataFrame, bool]:
    """And whether that is a genetic map. If not, the markers are spread evenly, as a start for its estimate."""
    positions, scale = markers["position"].to_numpy(), _scale_of(markers, asked, declared, origin)
    is_physical = declared == PHYSICAL or (None in (declared, scale) and lengths_of(markers).max() > _SURELY_BASES)
    if is_physical and MBP not in markers:
        markers = markers.assign(**{MBP: in_mbp(positions)})
    if scale is not None:
        positions = 1e6 * markers[MBP].to_numpy() if declared == ORDER else positions
        return markers.assign(position=scale * positions), True
    by_chromosome = markers.groupby("chromosome", sort=False)["position"]
    return markers.assign(position=100 * by_chromosome.cumcount() / by_chromosome.transform("size")), False


def _scale_of(markers: pd.DataFrame, asked: str | float | None, declared: str | None, origin: str) -> float | None:
    """The cM in one unit of the positions, if they are genetic. What the user asked beats what the file declares."""
    if asked is not None:
        if declared == ORDER and (MBP not in markers or markers[MBP].isna().any()):
            raise InputError(f"{origin} lacks the positions of some markers, so map_units= cannot be used.")
        if declared not in (None, PHYSICAL, ORDER) and centimorgans_in(asked) != centimorgans_in(str(declared)):
            warn(f"{origin} says that its map is in {declared}, but map_units={asked!r} is used.")
        return centimorgans_in(asked)
    if declared in (PHYSICAL, ORDER):
        return None
    scale, lengths = centimorgans_in(declared or "cM"), lengths_of(markers)
    longest, spare_markers = scale * lengths.max(), len(markers) - len(lengths)
    found = f"{origin}: the longest chromosome, {lengths.idxmax()}, spans {lengths.max():,.6g}"
    if longest > LONGEST_CM and scale > 1:
        raise InputError(f"{found}, which cannot be Morgans, as the file says. If these are cM, pass map_units='cM'.")
    if longest > _SURELY_BASES or (longest == 0 and spare_markers > 2 * len(lengths)):
        return None
    if longest > LONGEST_CM:
        raise InputError(
            f"{found}, which is too long for cM and too short for base pairs. If these are kb, head their column kb. "
            "Or pass the cM in one unit as map_units=, or map_units='cM' if these are cM."
        )
    if _only_counts(markers):
        warn(f"{origin}: the positions only count the markers, so a map is estimated. If cM, pass map_units='cM'.")
        return None
    if 0 < longest < LONGEST_MORGANS:
        problem = f"{found}, which looks like Morgans. Pass map_units='M' if it is, or map_units='cM' if not."
        if declared is None:
            raise InputError(problem)
        if scale == 1:
            warn(problem)
    return scale


def _only_counts(markers: pd.DataFrame) -> bool:
    by_chromosome = markers.groupby("chromosome", sort=False)["position"]
    steps = by_chromosome.diff().dropna()
    return len(steps) > 3 and (steps == 1).all() and by_chromosome.min().iloc[0] == 1


def sex_linked(chromosomes: Sequence[str], declared: Sequence[str] | None, origin: str) -> list[str]:
    """The chromosomes that are X: those declared, or else those so named."""
    named = [name for name in chromosomes if is_named_x(name)]
    is_roman = any(re.fullmatch(r"(?i)(chr\w*?)?[ _.-]?(ix|xi)", name) for name in chromosomes)
    if declared is None:
        if named and is_roman:
            logger.info("%s: X is read as the numeral 10. If it is the X chromosome, pass x_chromosome='X'.", origin)
        return [] if is_roman else named
    wanted = ["X" if name == "x" else name for name in declared]
    if absent := [name for name in wanted if name not in chromosomes]:
        warn(f"{origin} has no markers on {listing(absent)}, which is declared to be the X chromosome.")
    return [name for name in chromosomes if name in wanted]
