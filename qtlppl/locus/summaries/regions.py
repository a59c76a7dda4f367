"""HPD regions: of position, which may be in several parts, and of position and effect together."""

from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import find_objects, gaussian_filter, gaussian_filter1d, label

from qtlppl.arrays import Results
from qtlppl.inference.intervals import LEVEL, densest_cells
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import Stretch, stretch_at, supported
from qtlppl.messages import InputError, unknown, warn

_SMOOTHING_CM = 1.0
_EFFECT_CELLS = 80


def hpd_regions(
    idata: Results,
    *,
    level: float = LEVEL,
    by: str = "locus",
    min_probability: float = 0.5,
    n_qtl: int | None = None,
    term: str | None = None,
) -> pd.DataFrame:
    """The smallest set of positions that holds `level` of a QTL's posterior, with a row for each of its parts.

    Parameters
    ----------
    idata
        A fit of any model that places QTL on the map.
    level
        The probability that a region holds.
    by
        "locus": one region for each row of `loci`, within its stretch. "chromosome": one for all the QTL on
        each chromosome that has any with `min_probability`.
    min_probability
        The least probability at which a locus is listed, as in `loci`.
    n_qtl
        Use only the draws with this many QTL.
    term
        Which QTL term, in a model that has several.

    Returns
    -------
    DataFrame
        `locus` names the region by its median position. A part runs from `start` to `end` cM on `chromosome`, and holds
        `share` of the QTL that the region describes.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> qp.hpd_regions(idata, by="chromosome").query("chromosome == '1'").shape[0] > 1
    True
    """
    fit = Fit(idata, n_qtl, term)
    if by not in ("locus", "chromosome"):
        raise unknown("choice of by=", by, ("locus", "chromosome"))
    stretches = supported(fit, min_probability)
    if by == "chromosome":
        likely = [
            name for name, span in fit.spans().items() if fit.occupied(*span).mean() >= max(min_probability, 1e-300)
        ]
        stretches = [stretch_at(fit, name, None) for name in likely]
    rows = []
    for first, stop, median in stretches:
        rows_there = fit.leading(first, stop) if by == "locus" else fit.qtl[fit.rows_in(first, stop)]
        mass = np.bincount(rows_there["locus_index"] - first, minlength=stop - first) / len(rows_there)
        cells = fit.grid.iloc[first:stop]
        density = gaussian_filter1d(mass, _SMOOTHING_CM / fit.cell(first))
        for (part,) in find_objects(label(densest_cells(mass, density, level))[0]):
            start, end = cells["start"].iloc[part.start], cells["end"].iloc[part.stop - 1]
            rows.append((fit.name_of(median), cells["chromosome"].iloc[0], start, end, mass[part].sum()))
    return pd.DataFrame(rows, columns=["locus", "chromosome", "start", "end", "share"])


def joint_region(
    idata: Results,
    chromosome: str | int,
    position: float | None = None,
    *,
    effect: str | None = None,
    level: float = LEVEL,
    n_qtl: int | None = None,
    term: str | None = None,
) -> xr.Dataset:
    """The joint HPD region of a QTL's position and effect, on a grid of the two.

    Parameters
    ----------
    idata
        A fit of any model that places QTL on the map.
    chromosome, position
        A chromosome and cM, a name such as "3:45", or a marker. A chromosome alone means all of its QTL.
    effect
        By default, the first that `loci` lists, such as "additive".
    level
        The probability that the region holds.
    n_qtl
        Use only the draws with this many QTL.
    term
        Which QTL term, in a model that has several.

    Returns
    -------
    Dataset
        Along the position and the effect: the smoothed `density`, the `share` of the draws in each cell, and `inside`,
        which marks the region.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> region = qp.joint_region(idata, 3, 45)
    >>> round(float(region["share"].where(region["inside"]).sum()), 2)
    0.95
    """
    fit = Fit(idata, n_qtl, term)
    chromosome, position = fit.place(chromosome, position)
    stretch = stretch_at(fit, chromosome, position)
    return region_of(fit, stretch, points_of(fit, stretch, effect, whole=position is None), level)


def points_of(fit: Fit, stretch: Stretch, effect: str | None, *, whole: bool) -> pd.Series:
    """An effect's draws, by locus. A whole chromosome may hold several QTL, which stay apart."""
    if (effect := effect or fit.effects[0]) not in fit.effects:
        raise unknown("effect", effect, fit.effects)
    rows = fit.qtl[fit.rows_in(*stretch[:2])] if whole else fit.pooled(*stretch[:2])
    if rows[effect].nunique() < 2:
        raise InputError(f"Too few draws have a QTL near {fit.name_of(stretch.median)} to describe it.")
    if (chance := fit.occupied(*stretch[:2]).mean()) < 0.5:
        warn(
            f"Only {chance:.0%} of the draws have a QTL near {fit.name_of(stretch.median)}. This describes those alone."
        )
    return rows.set_index("locus_index")[effect]


def region_of(fit: Fit, stretch: Stretch, points: pd.Series, level: float) -> xr.Dataset:
    cells, margin = fit.grid.iloc[stretch.first : stretch.stop], 0.5 * points.std()
    edges = np.linspace(points.min() - margin, points.max() + margin, _EFFECT_CELLS + 1)
    share = np.histogram2d(points.index, points, [np.arange(stretch.first, stretch.stop + 1), edges])[0] / len(points)
    width, height = fit.cell(stretch.first), edges[1] - edges[0]
    # Scott's rule, with the position's bandwidth capped because it often has several modes.
    scott = len(points) ** (-1 / 6)
    bandwidths = min(scott * np.std(points.index.to_numpy()), 2 * _SMOOTHING_CM / width), scott * points.std() / height
    density = gaussian_filter(share, bandwidths) / (width * height)
    grids = {"density": density, "share": share, "inside": densest_cells(share, density, level)}
    coords = {"position": cells["position"].to_numpy(), "effect": (edges[:-1] + edges[1:]) / 2}
    attributes = {"chromosome": cells["chromosome"].iloc[0], "effect": points.name, "level": level}
    return xr.Dataset({name: (tuple(coords), grid) for name, grid in grids.items()}, coords, attributes)


def effect_correlations(
    idata: Results,
    *,
    linked_only: bool = True,
    min_probability: float = 0.5,
    n_qtl: int | None = None,
    term: str | None = None,
) -> pd.DataFrame:
    """For each pair of loci on one chromosome, the posterior correlation of their effects and of their positions.

    A strongly negative one means that the data know the sum of the two effects better than either.

    Parameters
    ----------
    idata
        A fit of any model that places QTL on the map.
    linked_only
        False also lists the pairs on different chromosomes.
    min_probability
        The least probability at which a locus is listed, as in `loci`.
    n_qtl
        Use only the draws with this many QTL.
    term
        Which QTL term, in a model that has several.

    Returns
    -------
    DataFrame
        A row for each pair, `first` and `second`. `probability` is the share of draws that have both. The correlations
        over those draws are in a column for each effect, such as `additive`, and in `position`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> bool(qp.effect_correlations(idata)["additive"].item() < 0)
    True
    """
    fit, rows = Fit(idata, n_qtl, term), []
    names = [*fit.effects, "position"]
    pooled = {median: fit.pooled(first, stop)[names] for first, stop, median in supported(fit, min_probability)}
    for one, other in combinations(pooled, 2):
        if not linked_only or fit.grid["chromosome"].iloc[one] == fit.grid["chromosome"].iloc[other]:
            first, second = pooled[one].align(pooled[other], join="inner", axis=0)
            varies = [name for name in names if min(first[name].nunique(), second[name].nunique()) > 1]
            pair = {"first": fit.name_of(one), "second": fit.name_of(other), "probability": len(first) / fit.size}
            rows.append(pair | {name: first[name].corr(second[name]) for name in varies})
    return pd.DataFrame(rows, columns=["first", "second", "probability", *names])
