"""The prior on a QTL's position: weights along the map, times the length that each locus stands for."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.messages import InputError, unknown

_FORMS = (
    "Give a DataFrame of regions (chromosome, start, end, weight) or of points (chromosome, position, weight), "
    "a dict of weights by chromosome, one weight for each marker, or a function of chromosome and positions."
)


def locus_probabilities(weights: Any, loci: pd.DataFrame, markers: pd.DataFrame) -> Floats:
    """Weights are relative densities for each cM. Wherever none is given it is 1.

    `markers` is the whole map of the cross, so weights may name chromosomes that the model leaves out.
    """
    try:
        density = _density(weights, loci, markers)
    except InputError:
        raise
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"The prior for 'position' cannot be read ({error}). {_FORMS}") from error
    mass = _checked(density) * (loci["end"] - loci["start"]).to_numpy()
    if not mass.any():
        raise InputError("The prior for 'position' is zero over the whole of the mapped chromosomes.")
    return mass / mass.sum()


def _density(weights: Any, loci: pd.DataFrame, markers: pd.DataFrame) -> Floats:
    table = None if callable(weights) else _as_table(weights, markers)
    density = np.ones(len(loci))
    for name, rows in loci.groupby("chromosome", sort=False).indices.items():
        cells = loci.iloc[rows]
        if table is None:
            density[rows] = weights(name, cells["position"].to_numpy())
        elif len(part := table[table["chromosome"] == name]):
            density[rows] = _over_regions(part, cells) if "start" in part else _between_points(part, cells)
    return density


def _as_table(weights: Any, markers: pd.DataFrame) -> pd.DataFrame:
    if isinstance(weights, Mapping):
        rows = {"chromosome": list(weights), "weight": list(weights.values())}
        weights = pd.DataFrame(rows).assign(start=-np.inf, end=np.inf)
    elif isinstance(weights, pd.Series) and not isinstance(weights.index, pd.RangeIndex):
        for name in weights.index.difference(markers.index):
            raise unknown("marker", name, markers.index)
        weights = markers.assign(weight=weights.reindex(markers.index, fill_value=1.0))
    elif isinstance(weights, pd.Series | np.ndarray | list | tuple) and np.shape(weights) == (len(markers),):
        weights = markers.assign(weight=np.asarray(weights))
    columns = set(weights.columns) if isinstance(weights, pd.DataFrame) else set()
    place = ["start", "end"] if {"start", "end"} <= columns else ["position"]
    if not {"chromosome", "weight", *place} <= columns:
        raise InputError(f"The prior for 'position' takes weights along the map. {_FORMS}")
    table = weights[[*place, "weight"]].astype(float).assign(chromosome=weights["chromosome"].astype(str))
    _checked(table["weight"].to_numpy())
    if table[place].isna().any(axis=None):
        raise InputError("The prior for 'position' has a row without a position.")
    for name in set(table["chromosome"]) - set(markers["chromosome"]):
        raise unknown("chromosome", name, markers["chromosome"].unique())
    return table


def _over_regions(regions: pd.DataFrame, cells: pd.DataFrame) -> Floats:
    """A cell that a region covers in part gets its share of the weight."""
    regions = regions.sort_values("start")
    start, end, weight = (regions[column].to_numpy() for column in ("start", "end", "weight"))
    chromosome = regions["chromosome"].iloc[0]
    if (end <= start).any() or (start[1:] < end[:-1]).any():
        raise InputError(f"The prior for 'position' has empty or overlapping regions on chromosome {chromosome}.")
    left, right = cells[["start"]].to_numpy(), cells[["end"]].to_numpy()
    shares = np.maximum(np.minimum(right, end) - np.maximum(left, start), 0) / (right - left)
    if not shares.any(axis=0).all():
        raise InputError(
            f"The prior for 'position' has a region off the map of chromosome {chromosome}, "
            f"which runs from {left.min():g} to {right.max():g} cM."
        )
    return shares @ weight + np.maximum(1 - shares.sum(axis=1), 0).round(12)


def _between_points(points: pd.DataFrame, cells: pd.DataFrame) -> Floats:
    points = points.sort_values("position")
    return np.interp(cells["position"], points["position"], points["weight"])


def _checked(weights: Floats) -> Floats:
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("The prior for 'position' has a weight that is negative, missing or infinite.")
    return weights
