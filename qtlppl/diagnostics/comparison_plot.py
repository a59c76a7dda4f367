"""The picture of a `Comparison`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from qtlppl.drawing import label_colour, literal, new_axes, new_figure

_MARKERS = "osD^vP*X"
_PANELS, _MOST_LINES = 5, 3  # of quantities of the whole fit
_SHADE = "#FFF2CC"


def plot_comparison(details: pd.DataFrame, changed: Sequence[str], figure: Figure | None) -> Figure:
    """The quantities of the whole fit on top, and below them a row for each locus."""
    rows = details.reset_index().assign(changed=lambda table: table["name"].isin(changed))
    fits = rows["fit"].unique().tolist()
    blocks, heights = _blocks(rows)
    figure = new_figure(figure, size_of(details))
    grid = figure.add_gridspec(len(blocks), 1, height_ratios=heights)
    for place, block in zip(grid, blocks, strict=False):  # type: ignore[call-overload]
        places = block["at"].unique().tolist()
        count = block["quantity"].nunique()
        row = place.subgridspec(1, count if places[0] else max(count, _PANELS))
        axes = [figure.add_subplot(row[0])]
        axes += [figure.add_subplot(row[k], sharey=axes[0]) for k in range(1, count)]
        for ax in axes[1:]:
            ax.tick_params(labelleft=False)
        for ax, (_, panel) in zip(axes, block.groupby("quantity", sort=False), strict=True):
            _draw_panel(new_axes(ax, (0, 0)), panel, places, fits)
        axes[0].set_yticks(range(len(places)), [literal(at) for at in places])
        axes[0].set(ylim=(len(places) - 0.5, -0.5), ylabel="Locus" if places[0] else "")
    handles = [Line2D([], [], label=literal(name), **_style(number)) for number, name in enumerate(fits)]
    shade = [Patch(color=_SHADE, label="changed")] if changed else []
    figure.legend(handles=handles + shade, loc="outside upper center", ncols=min(len(fits) + 1, 6), frameon=False)
    return figure


def size_of(details: pd.DataFrame) -> tuple[float, float]:
    return 12, sum(_blocks(details.reset_index())[1]) + 0.6


def _blocks(rows: pd.DataFrame) -> tuple[list[pd.DataFrame], list[float]]:
    """The rows of panels, and their heights."""
    whole = rows[rows["at"] == ""]
    lines = [line for _, line in whole.groupby(pd.factorize(whole["quantity"])[0] // _PANELS)][:_MOST_LINES]
    blocks = [block for block in (*lines, rows[rows["at"] != ""]) if len(block)]
    return blocks, [block["at"].nunique() * (0.12 * rows["fit"].nunique() + 0.15) + 0.7 for block in blocks]


def _style(number: int) -> dict:
    return {"color": label_colour(number), "marker": _MARKERS[number % len(_MARKERS)], "markersize": 4.5}


def _draw_panel(ax: Axes, panel: pd.DataFrame, places: list[str], fits: list[str]) -> None:
    origin = panel.groupby("at")["mean"].transform("first") if panel["centred"].iloc[0] else 0.0
    row, number = panel["at"].map(places.index), panel["fit"].map(fits.index)
    y = row + 0.8 * ((number + 0.5) / len(fits) - 0.5)
    ax.hlines(y, panel["lower"] - origin, panel["upper"] - origin, [label_colour(k) for k in number], linewidth=1.2)
    for k in range(len(fits)):
        ax.plot((panel["mean"] - origin)[number == k], y[number == k], linestyle="", clip_on=False, **_style(k))
    for changed in row[panel["changed"]].unique():
        ax.axhspan(changed - 0.5, changed + 0.5, color=_SHADE, zorder=0, linewidth=0)
    ax.hlines(np.arange(1, len(places)) - 0.5, 0, 1, "0.85", linewidth=0.6, transform=ax.get_yaxis_transform())
    if panel["is_probability"].iloc[0]:
        ax.set_xlim(0, 1)
    if places[0]:
        ax.axvline(0.5 if panel["is_probability"].iloc[0] else 0, color="0.35", linewidth=0.8, linestyle="--")
    ax.set_xlabel(literal(panel["label"].iloc[0]).replace(" (units", "\n(units"))
    ax.tick_params(axis="y", length=0)
    ax.locator_params(axis="x", nbins=5)
