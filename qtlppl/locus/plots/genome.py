"""The posterior along the genome."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qtlppl.arrays import Floats, Results
from qtlppl.drawing import BLUE, ORANGE, GenomeAxis, legend_above, literal, new_axes
from qtlppl.genetics.cross import Names
from qtlppl.locus.scan import Scan
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.tables import locus_table
from qtlppl.messages import InputError

WINDOW_CM = 10


def plot_genome(
    idata: Results,
    *,
    chromosomes: Names | None = None,
    min_probability: float = 0.5,
    n_qtl: int | None = None,
    term: str | None = None,
    scan: Scan | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The posterior probability of a QTL within 10 cM of each point, with the loci and the markers.

    Each locus is drawn at its `probability`, with a bar over its 95% HPD interval. `n_qtl` uses only the
    draws with that many QTL. `scan`, from `interval_mapping`, is laid over it on a second axis.

    Examples
    --------
    >>> ax = qp.plot_genome(idata, chromosomes=[1, 3])
    """
    if not isinstance(scan, Scan | None):
        raise InputError(f"scan takes the result of qp.interval_mapping, not a {type(scan).__name__}.")
    fit, ax = Fit(idata, n_qtl, term), new_axes(ax, (11, 3.8))
    names = fit.chosen(chromosomes)
    axis = GenomeAxis(fit.markers, names)
    for name in names:
        first, stop = fit.spans()[name]
        cells = fit.grid.iloc[first:stop]
        x = axis.place(name, np.r_[cells["start"].iloc[0], cells["position"], cells["end"].iloc[-1]])
        curves = share_within(fit, fit.qtl, first, stop), _prior_within(fit, first, stop)
        posterior, prior = (np.pad(curve, 1, mode="edge") for curve in curves)
        ax.fill_between(x, posterior, color=BLUE, alpha=0.3, linewidth=0)
        (curve,) = ax.plot(x, posterior, color=BLUE, linewidth=1.2, label="posterior")
        (dashes,) = ax.plot(x, prior, color="0.35", linewidth=0.8, linestyle="--", label="prior")
    found = locus_table(fit, min_probability)
    handles = [curve, dashes]
    for locus in found[found["chromosome"].isin(names)].itertuples():
        ends = axis.place(locus.chromosome, np.array([locus.lower, locus.upper]))
        ax.plot(ends, [locus.probability] * 2, color=ORANGE, linewidth=2, solid_capstyle="butt")
        x = axis.place(locus.chromosome, locus.position)
        handles[2:] = ax.plot(
            x, locus.probability, "o-", color=ORANGE, markersize=5, label="locus, with 95% HPD interval"
        )
        ax.annotate(
            f"{locus.position:.0f}", (x, locus.probability), (0, 5), textcoords="offset points", ha="center", fontsize=8
        )
    axis.draw(ax)
    ax.set(ylim=(-0.05, 1.1), yticks=np.linspace(0, 1, 5), ylabel=f"P(QTL within {WINDOW_CM} cM)")
    ax.set_title(literal(fit.trait) + ("" if n_qtl is None else f", given {n_qtl} QTL"), loc="left")
    if scan is not None:
        if not scan.markers.index.isin(fit.markers.index).any():
            raise InputError("The scan shares no marker with these results, so it is of another cross.")
        second = ax.twinx()
        second.spines["top"].set_visible(False)
        handles += scan.draw(second, axis)
        top = second.get_ylim()[1]
        second.set_ylim(-0.05 / 1.1 * top, top)  # so that the two zeros are level
    legend_above(ax, handles)
    return ax


def share_within(fit: Fit, rows: pd.DataFrame, first: int, stop: int) -> Floats:
    """For each locus of a chromosome, the share of draws with a row nearby. They are sorted like `fit.qtl`."""
    rows, length, reach = rows[rows["locus_index"].between(first, stop - 1)], stop - first, _reach(fit, first)
    index, sample = rows["locus_index"].to_numpy() - first, rows["sample"].to_numpy()
    opens, closes = np.maximum(index - reach, 0), np.minimum(index + reach + 1, length)
    # Where two QTL of a draw cover the same loci, the draw counts once.
    opens[1:] = np.where(sample[1:] == sample[:-1], np.maximum(opens[1:], closes[:-1]), opens[1:])
    covered = (np.bincount(opens, minlength=length + 1) - np.bincount(closes, minlength=length + 1)).cumsum()
    return covered[:length] / fit.size


def _prior_within(fit: Fit, first: int, stop: int) -> Floats:
    reach = _reach(fit, first)
    return np.array([fit.prior_occupied(max(k - reach, first), min(k + reach + 1, stop)) for k in range(first, stop)])


def _reach(fit: Fit, locus: int) -> int:
    return round(WINDOW_CM / (fit.grid["end"].iloc[locus] - fit.grid["start"].iloc[locus]))
