"""Pictures of a marker regression along the genome."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qtlppl.arrays import Results
from qtlppl.drawing import BLUE, ORANGE, SKY, GenomeAxis, legend_above, literal, new_axes
from qtlppl.genetics.cross import Names, known_names
from qtlppl.messages import unknown
from qtlppl.models.markers.fit import MarkerFit, marker_fit
from qtlppl.models.markers.summaries import described, window_table

SIZE = (11, 3.6)
_MOST_NAMED = 40


def plot_effects(
    idata: Results, *, effect: str = "effect", chromosomes: Names | None = None, ax: Axes | None = None
) -> Axes:
    """Each marker's effect, with its 2.5% and 97.5% points. Symbols are left off where the whole interval is near zero.

    Parameters
    ----------
    idata
        A fit of `marker_shrinkage` or `replicated_lines`.
    effect
        "effect", or in an F2 "dominance".
    chromosomes
        Those to draw. All by default.
    ax
        A Matplotlib panel to draw on. By default, a new one.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> ax = qp.plot_effects(qp.example_fit("shrinkage"))
    """
    fit = marker_fit(idata)
    if effect not in fit.effects:
        raise unknown("effect", effect, fit.effects)
    ax, table = along_genome(fit, fit.markers.assign(**described("mean", fit.flat(effect))), chromosomes, ax)
    reach = table[["mean", "mean_lower", "mean_upper"]].abs().max(axis=1)
    shown = table[reach >= 0.04 * reach.max()]
    ax.axhline(0, color="0.35", linewidth=0.6)
    ax.vlines(shown["x"], shown["mean_lower"], shown["mean_upper"], SKY, linewidth=1.2)
    ax.plot(table["x"], table["mean"], ".", color=BLUE, markersize=2)
    handles: list[Any] = ax.plot(shown["x"], shown["mean"], "o", color=BLUE, markersize=4, label="posterior mean")
    for column, symbol, label in (("mean_lower", "^", "2.5%"), ("mean_upper", "v", "97.5%")):
        handles += ax.plot(shown["x"], shown[column], symbol, color=ORANGE, markersize=3, label=label)
    ax.set_ylabel(f"{effect.capitalize()} (units of {literal(fit.trait)})")
    legend_above(ax, handles)
    return ax


def plot_windows(
    idata: Results, *, width: float | None = None, chromosomes: Names | None = None, ax: Axes | None = None
) -> Axes:
    """The share of the variance that each window of `marker_windows` explains, with its 95% interval.

    Parameters
    ----------
    idata
        A fit of `marker_shrinkage` or `replicated_lines`.
    width
        Of a window: 30 cM by default. Without a map it is a number of columns, and by default 1.
    chromosomes
        Those to draw. All by default.
    ax
        A Matplotlib panel to draw on. By default, a new one.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> ax = qp.plot_windows(qp.example_fit("shrinkage"))
    """
    fit = marker_fit(idata)
    ax, table = along_genome(fit, window_table(fit, width), chromosomes, ax)
    span = np.maximum(
        table["end"] - table["start"], min(0.004 * np.ptp(ax.get_xlim()), 5) if fit.columns.is_mapped else 0.6
    )
    middle, share = table["x"] - table["position"] + (table["start"] + table["end"]) / 2, "variance_explained"
    bars = ax.bar(middle, table[share], span, color=BLUE, alpha=0.7, label="posterior mean")
    lines = ax.vlines(table["x"], table[f"{share}_lower"], table[f"{share}_upper"], ORANGE, label="95% interval")
    ax.set(ylabel="Share of the variance", ylim=(-0.04 * ax.get_ylim()[1], None))
    legend_above(ax, [bars, lines])
    return ax


def along_genome(
    fit: MarkerFit, table: pd.DataFrame, chromosomes: Names | None, ax: Axes | None
) -> tuple[Axes, pd.DataFrame]:
    """Draws the axis. Returns the rows of these chromosomes, with their place `x` on it."""
    ax, every = new_axes(ax, SIZE), list(fit.markers["chromosome"].unique())
    names = every if chromosomes is None else known_names("chromosome", chromosomes, every)
    axis, table = GenomeAxis(fit.markers, names), table[table["chromosome"].isin(names)]
    axis.draw(ax, rug=fit.columns.is_mapped)
    if not fit.columns.is_mapped:
        ax.set_xlabel("Marker, by column")
        if len(fit.markers) <= _MOST_NAMED:
            ax.set_xticks(fit.markers["position"], [literal(name) for name in fit.markers.index], rotation=90)
    ax.set_title(literal(fit.trait), loc="left")
    return ax, table.assign(x=table["position"] + table["chromosome"].map(axis.offsets))
