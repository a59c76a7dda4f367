"""The posterior along the genome."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qtlppl.arrays import Floats, Results
from qtlppl.drawing import ORANGE, Converters, GenomeAxis, label_colour, legend_above, literal, new_axes
from qtlppl.genetics.cross import Names, known_names
from qtlppl.genetics.physical import rulers
from qtlppl.locus.scan import Scan
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.tables import locus_table
from qtlppl.messages import InputError, listing, unknown

WINDOW_CM = 10


def plot_genome(
    idata: Results | Mapping[str, Results] | Sequence[Results],
    *,
    chromosomes: Names | None = None,
    min_probability: float = 0.5,
    n_qtl: int | None = None,
    term: str | None = None,
    scan: Scan | None = None,
    window: float | None = None,
    unit: str = "cM",
    ax: Axes | None = None,
) -> Axes:
    """The posterior probability of a QTL near each point, with the loci and the markers.

    Each locus is drawn at its `probability`, with a bar over its 95% HPD interval.

    Parameters
    ----------
    idata
        A fit. Or several fits of one map, by name or in a list, each of which gets a colour.
    chromosomes
        Those to draw; all by default.
    min_probability
        The least probability at which a locus is drawn.
    n_qtl
        Use only the draws with this many QTL.
    term
        Which QTL term, in a model that has several.
    scan
        The result of `interval_mapping`, to lay over it on a second axis.
    window
        The curve is the probability of a QTL within this many cM. By default it is half the narrowest interval of the
        loci that are drawn, so that a sharp peak looks sharp, and from 1 to 10 cM.
    unit
        Of the axis: "cM", or with a physical map "Mbp".
    ax
        Where to draw.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> ax = qp.plot_genome(idata, chromosomes=[1, 3])
    >>> ax = qp.plot_genome({"first": idata.sel(chain=[0, 1]), "second": idata.sel(chain=[2, 3])}, window=5)
    """
    if not isinstance(scan, Scan | None):
        raise InputError(f"scan takes the result of qp.interval_mapping, not a {type(scan).__name__}.")
    if window is not None and not (isinstance(window, Real) and 0 <= window < np.inf):
        raise InputError(f"window must be a number of cM, not {window!r}.")
    fits, ax = _named_fits(idata, n_qtl, term), new_axes(ax, (11, 3.8))
    draw_genome(fits, ax, chromosomes, min_probability, window, scan, unit)
    if n_qtl is not None:
        ax.set_title(", ".join(filter(None, [ax.get_title("left"), f"given {n_qtl} QTL"])), loc="left")
    return ax


def _named_fits(given: Any, n_qtl: int | None, term: str | None) -> dict[str, Fit]:
    if isinstance(given, dict):  # and not any Mapping, which results are too
        return {str(name): Fit(idata, n_qtl, term) for name, idata in given.items()}
    fits = [Fit(idata, n_qtl, term) for idata in (given if isinstance(given, list | tuple) else [given])]
    are_distinct = len({fit.trait for fit in fits}) == len(fits)
    return {fit.trait if are_distinct else f"fit {number}": fit for number, fit in enumerate(fits, 1)}


def draw_genome(
    fits: Mapping[str, Fit],
    ax: Axes,
    chromosomes: Names | None,
    min_probability: float = 0.5,
    window: float | None = None,
    scan: Scan | None = None,
    unit: str = "cM",
) -> None:
    markers = _common_map(list(fits.values()))
    every = list(markers["chromosome"].unique())
    names = every if chromosomes is None else known_names("chromosome", chromosomes, every)
    axis, is_alone = GenomeAxis(markers, names, _to_mbp(markers, names, unit)), len(fits) == 1
    tables = [locus_table(fit, min_probability) for fit in fits.values()]
    found = [table[table["chromosome"].isin(names)] for table in tables]
    if window is None:
        widths = np.concatenate([table["upper"] - table["lower"] for table in found])
        window = max(round(widths.min(initial=2 * WINDOW_CM) / 2), 1)
    handles = []
    for number, ((name, fit), table) in enumerate(zip(fits.items(), found, strict=True)):
        colour = label_colour(number)
        curves = _draw_curves(fit, axis, window, colour, is_alone, ax)
        # Earlier fits are drawn thicker, so that later ones do not hide them.
        dots = _draw_loci(table, axis, ORANGE if is_alone else colour, len(fits) - number, is_alone, ax)
        handles += [*curves, *dots] if is_alone else [Line2D([], [], color=colour, marker="o", label=literal(name))]
    axis.draw(ax)
    ax.set(ylim=(-0.05, 1.1), yticks=np.linspace(0, 1, 5), ylabel=f"P(QTL within {window:g} cM)")
    if len(traits := {fit.trait for fit in fits.values()}) == 1:
        ax.set_title(literal(traits.pop()), loc="left")
    if scan is not None:
        if not scan.markers.index.isin(markers.index).any():
            raise InputError("The scan shares no marker with these results, so it is of another cross.")
        second = ax.twinx()
        second.spines["top"].set_visible(False)
        handles += scan.draw(second, axis)
        top = second.get_ylim()[1]
        second.set_ylim(-0.05 / 1.1 * top, top)  # so that the two zeros are level
    legend_above(ax, handles)


def _to_mbp(markers: pd.DataFrame, chromosomes: list[str], unit: str) -> Converters | None:
    if str(unit).lower() == "cm":
        return None
    if str(unit).lower() not in ("mbp", "mb"):
        raise unknown("unit", unit, ["cM", "Mbp"])
    known = rulers(markers)
    if lacking := [name for name in chromosomes if name not in known]:
        raise InputError(f"These results have no physical map of chromosome {listing(lacking)}.")
    return {name: ruler.to_mbp for name, ruler in known.items()}


def _common_map(fits: list[Fit]) -> pd.DataFrame:
    if not fits:
        raise InputError("There is no fit to draw.")
    for one, other in combinations(fits, 2):
        if set(one.chromosomes) & set(other.chromosomes) and not one.markers.index.isin(other.markers.index).any():
            raise InputError("These fits share no marker, so they are of different crosses. Draw each on its own.")
    markers = pd.concat([fit.markers for fit in fits])
    return markers[~markers.reset_index().duplicated().to_numpy()]


def _draw_curves(fit: Fit, axis: GenomeAxis, window: float, colour: str, with_prior: bool, ax: Axes) -> list[Line2D]:
    handles = []
    for name, (first, stop) in fit.spans().items():
        if name in axis.offsets:
            cells = fit.grid.iloc[first:stop]
            x = axis.place(name, np.r_[cells["start"].iloc[0], cells["position"], cells["end"].iloc[-1]])
            posterior = np.pad(share_within(fit, fit.qtl, first, stop, window), 1, mode="edge")
            ax.fill_between(x, posterior, color=colour, alpha=0.3 if with_prior else 0.12, linewidth=0)
            handles = ax.plot(x, posterior, color=colour, linewidth=1.2, label="posterior")
            if with_prior:
                prior = np.pad(_prior_within(fit, first, stop, window), 1, mode="edge")
                handles += ax.plot(x, prior, color="0.35", linewidth=0.8, linestyle="--", label="prior")
    return handles


def _draw_loci(
    found: pd.DataFrame, axis: GenomeAxis, colour: str, weight: int, with_positions: bool, ax: Axes
) -> list[Line2D]:
    handles = []
    for locus in found.itertuples():
        ends = axis.place(locus.chromosome, np.array([locus.lower, locus.upper]))
        ax.plot(ends, [locus.probability] * 2, color=colour, linewidth=2 * weight**0.8, solid_capstyle="butt")
        point = axis.place(locus.chromosome, locus.position), locus.probability
        handles = ax.plot(
            *point, "o-", color=colour, markersize=2.5 + 2.5 * weight**0.8, label="locus, with 95% HPD interval"
        )
        if with_positions:
            label = f"{axis.in_unit(locus.chromosome, locus.position):.0f}"
            ax.annotate(label, point, (0, 5), textcoords="offset points", ha="center", fontsize=8)
    return handles


def share_within(fit: Fit, rows: pd.DataFrame, first: int, stop: int, window: float = WINDOW_CM) -> Floats:
    """For each locus of a chromosome, the share of draws with a row nearby. They are sorted like `fit.qtl`."""
    rows, length, reach = rows[rows["locus_index"].between(first, stop - 1)], stop - first, _reach(fit, first, window)
    index, sample = rows["locus_index"].to_numpy() - first, rows["sample"].to_numpy()
    opens, closes = np.maximum(index - reach, 0), np.minimum(index + reach + 1, length)
    # Where two QTL of a draw cover the same loci, the draw counts once.
    opens[1:] = np.where(sample[1:] == sample[:-1], np.maximum(opens[1:], closes[:-1]), opens[1:])
    covered = (np.bincount(opens, minlength=length + 1) - np.bincount(closes, minlength=length + 1)).cumsum()
    return covered[:length] / fit.size


def _prior_within(fit: Fit, first: int, stop: int, window: float) -> Floats:
    reach = _reach(fit, first, window)
    return np.array([fit.prior_occupied(max(k - reach, first), min(k + reach + 1, stop)) for k in range(first, stop)])


def _reach(fit: Fit, locus: int, window: float) -> int:
    return round(window / fit.cell(locus))
