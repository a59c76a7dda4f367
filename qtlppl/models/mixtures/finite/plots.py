"""Pictures of a mixture."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from qtlppl.arrays import Floats, Results
from qtlppl.drawing import BLUE, ORANGE, label_colour, legend_above, literal, new_axes, new_figure
from qtlppl.models.mixtures.density import draw_band, draw_histogram
from qtlppl.models.mixtures.finite.fit import MixtureFit
from qtlppl.models.mixtures.finite.segmentation import Segmentation
from qtlppl.models.mixtures.finite.summaries import components, count_and_dependence, density, transition_matrix

_MOST_POINTS = 2000  # a longer sequence is drawn in windows


def plot_count_and_dependence(idata: Results, *, ax: Axes | None = None) -> Axes:
    """The posterior of the number of components, divided by the dependence.

    Parameters
    ----------
    idata
        A fit of `mixture`.
    ax
        A Matplotlib panel to draw on. By default, a new one.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("mixture")
    >>> ax = qp.plot_count_and_dependence(idata)
    """
    table, ax, bars = count_and_dependence(idata), new_axes(ax, (6, 3.4)), []
    posterior, prior = table["posterior"].unstack(), table["prior"].groupby("n_components").sum()
    for (name, heights), tops in zip(posterior.items(), posterior.cumsum(axis=1).to_numpy().T, strict=True):
        colour, label = BLUE if name == "markov" else ORANGE, f"{name} ({heights.sum():.2f})"
        bars.append(ax.bar(posterior.index, heights, bottom=tops - heights, color=colour, alpha=0.8, label=label))
    dots = ax.plot(prior, "o--", color="0.2", linewidth=0.8, markersize=4, label="prior")
    ax.set(xlabel="Number of components", ylabel="Probability", ylim=(0, 1.05 * max(tops.max(), prior.max())))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend_above(ax, [*bars, *dots])
    return ax


def plot_components(idata: Results, n_components: int | None = None, *, figure: Figure | None = None) -> Figure:
    """The weight and the parameters of each component, with 95% intervals.

    Parameters
    ----------
    idata
        A fit of `mixture`.
    n_components
        Use the draws with this many components. By default, the most probable number.
    figure
        An empty Matplotlib figure to draw on. By default, a new one.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("mixture")
    >>> figure = qp.plot_components(idata)
    """
    table, family = components(idata, n_components), MixtureFit(idata).family
    labels, figure = table.index.unique("component"), new_figure(figure, (10, 3.4))
    by_component = table.to_numpy().reshape(len(labels), -1, 4)
    by_category = family.observes in ("counts", "label")
    names = ["weight", *(["category"] if by_category else family.parameters)]
    ratios = [1, 3] if by_category else None
    for place, (ax, name) in enumerate(zip(figure.subplots(1, len(names), width_ratios=ratios), names, strict=True)):
        spread = by_category and place == 1
        for k, rows in enumerate(by_component):
            mean, _, lower, upper = (rows[1:] if spread else rows[place : place + 1]).T
            x = np.arange(len(mean)) + 0.7 * (k + 0.5) / len(labels) - 0.35 if spread else [k]
            new_axes(ax, (0, 0)).vlines(x, lower, upper, color=label_colour(k))
            ax.plot(x, mean, "o", color=label_colour(k), markersize=4)
        ticks = [literal(tick) for tick in (family.parameters if spread else labels)]
        ax.set_xticks(range(len(ticks)), ticks)
        ax.set(xlabel="Category" if spread else "Component", ylabel="Probability" if spread else literal(name))
        ax.set_xlim(-0.5, len(ticks) - 0.5)
    return figure


def plot_transitions(idata: Results, n_components: int | None = None, *, ax: Axes | None = None) -> Axes:
    """`transition_matrix` as a heat map.

    Parameters
    ----------
    idata
        A fit of `mixture`.
    n_components
        Use the draws with this many components. By default, the most probable number.
    ax
        A Matplotlib panel to draw on. By default, a new one.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("mixture")
    >>> ax = qp.plot_transitions(idata)
    """
    matrix, ax = transition_matrix(idata, n_components).to_numpy(), new_axes(ax, (4.4, 4))
    ax.imshow(matrix, cmap="Blues", vmin=0, vmax=1)
    for (j, k), chance in np.ndenumerate(matrix):
        text = f"1 − {1 - chance:.1g}" if 0.995 < chance < 1 else f"{chance:.2g}" if chance < 0.005 else f"{chance:.2f}"
        ax.text(k, j, text, ha="center", va="center", color="white" if chance > 0.6 else "black", fontsize=8)
    ax.set(xticks=range(len(matrix)), yticks=range(len(matrix)), xlabel="To component", ylabel="From component")
    return ax


def plot_segments(
    idata: Results, n_components: int | None = None, *, figure: Figure | None = None, progressbar: bool = True
) -> Figure:
    """The data over their segments, the membership probabilities, and the probability of a change.

    Parameters
    ----------
    idata
        A fit of `mixture`.
    n_components
        Use the draws with this many components. By default, the most probable number.
    figure
        An empty Matplotlib figure to draw on. By default, a new one.
    progressbar
        Whether to show progress.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("mixture")
    >>> figure = qp.plot_segments(idata)
    """
    found, family = Segmentation.of(idata, n_components, None, progressbar), MixtureFit(idata).family
    data, figure, count = found.data, new_figure(figure, (11, 5.6)), found.membership.shape[1]
    top, middle, bottom = (new_axes(ax, (0, 0)) for ax in figure.subplots(3, sharex=True, height_ratios=[2, 1.2, 0.8]))
    length = len(data.positions)
    width = (
        max(length // 300, int(length**0.5 / 2), 1) if family.observes == "label" else max(length // _MOST_POINTS, 1)
    )
    edges, windows = _edges(data.positions, width), np.arange(len(data.positions)) // width
    shares = pd.DataFrame(found.membership).groupby(windows).mean().to_numpy()
    best, reach = shares.argmax(axis=1), shares.cumsum(axis=1)
    for k in range(count):
        style: dict[str, Any] = {"fill": True, "color": label_colour(k), "linewidth": 0}
        top.stairs(best == k, edges, alpha=0.18, transform=top.get_xaxis_transform(), **style)
        middle.stairs(reach[:, k], edges, baseline=reach[:, k] - shares[:, k], alpha=0.8, **style)
    shown, label = _observed(found, family)
    values = pd.DataFrame(shown).groupby(windows[data.seen]).mean()
    top.plot((edges[1:] + edges[:-1])[values.index] / 2, values, ".", color="0.15", markersize=3)
    low, high = (values[0].min(), values[0].max()) if len(values) else (0, 1)
    top.set_ylim(low - 0.06 * (high - low or 1), high + 0.06 * (high - low or 1))
    bottom.stairs(np.bincount(windows, found.change), edges, fill=True, color="0.3")
    for ax in (top, middle, bottom):
        starts = np.flatnonzero(data.first[1:-1]) + 0.5
        ax.vlines(starts, 0, 1, "black", linewidth=0.8, transform=ax.get_xaxis_transform())
    top.set_ylabel(literal(label) + (f"\n(windows of {width:,})" if width > 1 else ""))
    middle.set(ylabel="Membership", ylim=(0, 1))
    bottom.set(ylabel="P(change)" if width == 1 else "Changes", xlim=edges[[0, -1]], ylim=(0, None))
    joined = ", sequences end to end" if len(data.lengths) > 1 else ""
    bottom.set_xlabel(literal(data.positions.name or "Position") + joined)
    legend_above(top, [Patch(color=label_colour(k), alpha=0.8, label=f"component {k}") for k in range(count)])
    return figure


def _edges(positions: pd.Index, width: int) -> Floats:
    """Of the windows: on the scale of the labels, such as years, if those are rising numbers."""
    numeric = positions.dtype.kind in "iuf" and positions.is_monotonic_increasing and len(positions) > 1
    x = positions.to_numpy(dtype=float) if numeric else np.arange(max(len(positions), 2.0))
    edges = np.r_[1.5 * x[0] - x[1] / 2, (x[1:] + x[:-1]) / 2, 1.5 * x[-1] - x[-2] / 2]
    return np.r_[edges[: len(positions) : width], edges[len(positions)]]


def _observed(found: Segmentation, family: Any) -> tuple[Floats, str]:
    """One number for each observation. Among categories, the share of the most telling one."""
    data = found.data
    if family.observes not in ("counts", "label"):
        return data.values / np.maximum(data.trials, 1), data.name + (" / trials" if family.has_trials else "")
    if set("GC") <= set(family.parameters) <= set("ACGTU") and family.observes == "label":
        return np.isin(data.values, [family.parameters.index(base) for base in "GC"]).astype(float), "GC content"
    shares = family.statistics(data.values, data.trials) / np.maximum(data.trials, 1)[:, None]
    telling = np.abs((shares - shares.mean(axis=0)).T @ found.membership[data.seen]).sum(axis=1).argmax()
    return shares[:, telling], f"Share of {family.parameters[telling]}"


def plot_density(idata: Results, ax: Axes | None) -> Axes:
    fit, table, ax = MixtureFit(idata), density(idata, None), new_axes(ax, (7, 3.6))
    data, family, label = fit.data, fit.family, "predictive, with 95% band"
    if family.observes == "number":
        handles = [draw_histogram(ax, data.values), draw_band(ax, table, BLUE, label)]
        ax.set(xlabel=literal(data.name), ylabel="Density")
    else:
        if family.observes == "count":
            x, counts = table.index.to_numpy(), pd.Series(data.values).value_counts()
        else:
            x, counts = np.arange(len(table)), pd.Series(family.statistics(data.values, data.trials).sum(axis=0))
            ax.set_xticks(x, [literal(name) for name in table.index])
        seen = ax.bar(counts.index, counts / max(counts.sum(), 1), color="0.8", label="observed")
        ax.vlines(x, table["lower"], table["upper"], color=BLUE, linewidth=1)
        handles = [seen, *ax.plot(x, table["density"], "o", color=BLUE, markersize=3, label=label)]
        ax.set(xlabel=literal(table.index.name), ylabel="Probability")
    legend_above(ax, handles)
    return ax
