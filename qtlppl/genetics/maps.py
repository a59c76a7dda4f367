"""Genetic maps: map functions, and grids of loci along the chromosomes."""

import re
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.messages import InputError, unknown
from qtlppl.processes import check_memory

MAP_FUNCTIONS = ("haldane", "kosambi")
USUAL_ERROR_RATE = 1e-4
_MOST_LOCI = 500_000


def check_map_function(name: str) -> str:
    if str(name).lower() not in MAP_FUNCTIONS:
        raise unknown("map function", name, MAP_FUNCTIONS)
    return name.lower()


def recombination_fractions(markers: Floats, positions: Floats, map_function: str) -> Floats:
    """Between successive sorted positions, which are on the scale of the markers' map.

    The model has no interference, so a Kosambi map is stretched, one marker interval at a time, to the
    Haldane map with the same recombination between neighbouring markers.
    """
    if map_function == "kosambi":
        gaps = np.diff(markers)
        # -50 log(1 - tanh(d / 50)) - d, written so that it holds for any gap.
        extra = gaps + 50 * (np.log1p(np.exp(-gaps / 25)) - np.log(2))
        positions = positions + np.interp(positions, markers, np.r_[0, np.cumsum(extra)])
    # As in R/qtl, the floor lets markers at one position disagree even without genotyping error.
    return haldane(np.diff(positions), 1e-14)


def haldane(distance: Any, floor: float) -> Any:
    """The recombination fraction over so many cM. Kernels compile it too."""
    return np.maximum(-0.5 * np.expm1(-np.abs(distance) / 50), floor)


def distances(fractions: Floats, map_function: str) -> Floats:
    """In cM, from recombination fractions."""
    return 50 * np.arctanh(2 * fractions) if map_function == "kosambi" else -50 * np.log1p(-2 * fractions)


def markers_and_steps(markers: pd.DataFrame, step: float) -> pd.DataFrame:
    """The markers, and a locus every `step` cM from each chromosome's first marker: R/qtl's grid."""
    if not 0 <= step < np.inf:
        raise InputError(f"step must be 0 or a positive number of cM, not {step!r}.")
    if step == 0:
        return markers[["chromosome", "position"]]
    _check_grid(markers, step)
    parts = []
    for chromosome, part in markers.groupby("chromosome", sort=False):
        typed = part["position"].to_numpy()
        offsets = step * np.arange(int((typed[-1] - typed[0]) / step + 1e-10) + 1)
        offsets = offsets[~np.isin(typed[0] + offsets, typed)]
        names = [f"c{chromosome}.loc{offset:.10g}" for offset in offsets]
        between = pd.DataFrame({"chromosome": chromosome, "position": typed[0] + offsets}, index=names)
        both = pd.concat([part[["chromosome", "position"]], between])
        parts.append(both.sort_values("position", kind="stable"))
    return pd.concat(parts)


def tile(markers: pd.DataFrame, step: float) -> pd.DataFrame:
    """Cut each chromosome's mapped length into equal cells of at most `step` cM.

    A row holds a cell's `start`, `end` and middle `position`. A chromosome shorter than one step, such
    as a lone marker, gets one whole cell, so that it can hold a QTL.
    """
    if not 0 < step < np.inf:
        raise InputError(f"step must be a positive number of cM, not {step!r}.")
    _check_grid(markers, step)
    parts = []
    for chromosome, part in markers.groupby("chromosome", sort=False):
        first, last = part["position"].min(), part["position"].max()
        padding = max(step - (last - first), 0) / 2
        cells = max(int(np.ceil((last - first) / step - 1e-6)), 1)
        edges = np.linspace(first - padding, last + padding, cells + 1)
        columns = {"position": (edges[:-1] + edges[1:]) / 2, "start": edges[:-1], "end": edges[1:]}
        parts.append(pd.DataFrame({"chromosome": chromosome, **columns}))
    return pd.concat(parts, ignore_index=True)


def cells_around(markers: pd.DataFrame) -> pd.DataFrame:
    """As `tile`, with a cell for each position that has a marker. It reaches halfway to its neighbours."""
    parts = []
    for chromosome, part in markers.groupby("chromosome", sort=False):
        positions = np.unique(part["position"])
        edges = np.r_[positions[0], (positions[:-1] + positions[1:]) / 2, positions[-1]]
        edges = edges + [-0.5, 0.5] if len(positions) == 1 else edges  # noqa: RUF005
        parts.append(
            pd.DataFrame({"chromosome": chromosome, "position": positions, "start": edges[:-1], "end": edges[1:]})
        )
    return pd.concat(parts, ignore_index=True)


def check_grid_fits(loci: int, individuals: int, numbers_each: int) -> None:
    what = f"The genotype probabilities of {individuals:,} individuals at {loci:,} loci"
    check_memory(8 * loci * individuals * numbers_each, what, "Check that the map is in cM, or pass a larger step=.")


def _check_grid(markers: pd.DataFrame, step: float) -> None:
    length = markers.groupby("chromosome")["position"].agg(np.ptp).sum()
    if length / step > _MOST_LOCI:
        raise InputError(
            f"A map of {length:,.0f} cM in steps of {step:g} has more than {_MOST_LOCI:,} loci. If its positions are "
            "base pairs, read it with map_units= as the cM in one unit. Otherwise pass a larger step=."
        )


def is_named_x(chromosome: str) -> bool:
    return bool(re.fullmatch(r"(c|ch|chr|chrom|chromosome)?[ _.-]?x", chromosome.lower()))
