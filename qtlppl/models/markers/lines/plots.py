"""Pictures of a fit of replicated lines."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtlppl.arrays import Results
from qtlppl.drawing import BLUE, ORANGE, SKY, legend_above, literal, new_axes, new_figure
from qtlppl.genetics.cross import Names
from qtlppl.messages import listing
from qtlppl.models.markers.fit import marker_fit
from qtlppl.models.markers.lines.summaries import line_means
from qtlppl.models.markers.plots import along_genome
from qtlppl.models.markers.summaries import window_table

_MOST_NAMED = 40


def plot_activation(idata: Results, *, chromosomes: Names | None = None, ax: Axes | None = None) -> Axes:
    """The probability that each marker of `replicated_lines` is in the model, and that one in each likely window is.

    Parameters
    ----------
    idata
        A fit of `replicated_lines`.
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
    >>> fit = qp.example_fit("lines")
    >>> ax = qp.plot_activation(fit)
    """
    fit = marker_fit(idata, "replicated_lines")
    ax, table = along_genome(fit, fit.markers.assign(**fit.marker_columns()), chromosomes, ax)
    handles: list[Any] = [ax.vlines(table["x"], 0, table["probability"], BLUE, linewidth=1.4, label="marker")]
    shown = table[table["probability"] >= 0.05]
    ax.plot(shown["x"], shown["probability"], "o", color=BLUE, markersize=4)
    if fit.columns.is_mapped:
        found = window_table(fit).query("probability >= 0.5").join(table["x"], "marker", how="inner")
        starts, ends = (found["x"] - found["position"] + found[end] for end in ("start", "end"))
        handles.append(ax.hlines(found["probability"], starts, ends, ORANGE, linewidth=2, label="any in the window"))
    ax.set(ylim=(-0.05, 1.05), ylabel="Activation probability")
    legend_above(ax, handles)
    return ax


def plot_lines(idata: Results, *, figure: Figure | None = None) -> Figure:
    """Each line's mean and variance, with 95% intervals, in the order of the means. See `line_means`.

    Parameters
    ----------
    idata
        A fit of `replicated_lines`.
    figure
        An empty Matplotlib figure to draw on. By default, a new one.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> fit = qp.example_fit("lines")
    >>> figure = qp.plot_lines(fit)
    """
    table, figure = line_means(idata).sort_values("mean"), new_figure(figure, (11, 5.5))
    (top, bottom), x = figure.subplots(2, sharex=True, height_ratios=[3, 2]), np.arange(1, len(table) + 1)
    for ax, name in ((top, "mean"), (bottom, "variance")):
        new_axes(ax, (0, 0)).vlines(x, table[f"{name}_lower"], table[f"{name}_upper"], SKY, linewidth=1)
        ax.plot(x, table[name], "o", color=BLUE, markersize=3, label="posterior")
    top.plot(x, table["average"], "x", color="0.3", markersize=3, label="its average, adjusted for covariates")
    top.plot(x, table["fitted"], ".", color=ORANGE, markersize=3, label="from the markers")
    legend_above(top, top.get_lines())
    top.set_ylabel(f"Mean of {literal(marker_fit(idata).trait)}")
    bottom.set(ylabel="Variance within the line", yscale="log", xlabel="Line, in order of its mean")
    if len(table) <= _MOST_NAMED:
        bottom.set_xticks(x, [literal(name) for name in table.index], rotation=90)
    else:
        title = f"Lowest: {listing(table.index[:3])}. Highest: {listing(table.index[:-4:-1])}."
        top.set_title(literal(title), loc="left", fontsize=9)
    return figure
