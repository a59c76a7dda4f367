"""Pictures of the traits that loci move, of shared and linked QTL, and of effects by environment."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from qtlppl.arrays import Results
from qtlppl.drawing import BLUE, GREEN, ORANGE, PURPLE, legend_above, literal, new_axes, new_figure
from qtlppl.locus.plots.genome import draw_genome
from qtlppl.locus.summaries.stretches import Stretch, supported
from qtlppl.locus.summaries.traces import named
from qtlppl.messages import InputError, unknown
from qtlppl.models.joint.pleiotropy import LINKED_CM, numbers_of, regions_table
from qtlppl.models.joint.summaries import effects_in, joint_fit

_LARGEST_DOT, _MOST_ACROSS = 220, 3


def plot_trait_effects(idata: Results, *, min_probability: float = 0.5, ax: Axes | None = None) -> Axes:
    """A dot for each locus and trait. Its area is the probability of an effect, and its colour is the effect.

    Parameters
    ----------
    idata
        A fit of `multi_trait_qtl`.
    min_probability
        The least probability at which a locus is drawn.
    ax
        To draw on.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("traits")
    >>> ax = qp.plot_trait_effects(idata)
    """
    fit = joint_fit(idata, "multi_trait")
    loci, meaning = _listed(fit, min_probability), fit.meaning
    table, ax = (
        pd.concat(effects_in(fit, own, name) for name, own in loci.items()),
        new_axes(ax, grid_size(fit, len(loci))),
    )
    x, y = np.indices((len(loci), len(meaning.labels))).reshape(2, -1)
    effects = table["effect"] / meaning.scales[y]
    most = effects.abs().max()
    colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -most} if meaning.has_sign else {"cmap": "Reds", "vmin": 0}
    dots = ax.scatter(
        x, y, _LARGEST_DOT * table["probability"], effects, vmax=most, edgecolors="0.3", linewidths=0.5, **colours
    )
    ax.set_xticks(range(len(loci)), map(literal, loci), rotation=90 * (len(loci) > 5), fontsize=9)
    ax.set_yticks(range(len(meaning.labels)), map(literal, meaning.labels), fontsize=9)
    ax.set(
        xlim=(-0.6, len(loci) - 0.4),
        ylim=(len(meaning.labels) - 0.4, -0.6),
        xlabel="Locus (chromosome:cM)",
        axisbelow=True,
    )
    ax.grid(color="0.93")
    label = f"Effect of {fit.names['alleles'][1]}" if meaning.has_sign else "Size of the effect"
    ax.figure.colorbar(dots, ax=ax, label=literal(f"{label}\n(SDs of the trait)"))
    style: dict[str, Any] = {"marker": "o", "linestyle": "", "color": "0.3", "markerfacecolor": "white"}
    legend_above(
        ax, [Line2D([], [], markersize=np.sqrt(_LARGEST_DOT * p), label=f"P = {p:g}", **style) for p in (0.2, 0.5, 1)]
    )
    return ax


def grid_size(fit: Any, loci: int) -> tuple[float, float]:
    labels = fit.meaning.labels
    return max(2.2 + 0.08 * max(map(len, labels)) + 0.3 * loci, 6), max(1.6 + 0.28 * len(labels), 3)


def plot_pleiotropy(
    idata: Results,
    first: str,
    second: str,
    *,
    prior_shared: float | None = 0.5,
    distance: tuple[float, float] = LINKED_CM,
    min_probability: float = 0.5,
    figure: Figure | None = None,
) -> Figure:
    """Where each of two traits has QTL and, for each region of `pleiotropy`, the probabilities of one QTL and of two.

    Parameters
    ----------
    idata, first, second, prior_shared, distance, min_probability
        As in `pleiotropy`.
    figure
        An empty one to draw on.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("traits")
    >>> figure = qp.plot_pleiotropy(idata, "weight", "fat")
    """
    fit = joint_fit(idata, "multi_trait")
    table, acts = (
        regions_table(fit, first, second, prior_shared, distance, min_probability),
        fit.meaning.entries(fit.qtl).any(axis=2),
    )
    heights = [3.2, 0.9 + 0.3 * max(len(table), 1)]
    above, below = new_figure(figure, (10, sum(heights))).subplots(2, height_ratios=heights)
    fits = {fit.meaning.labels[trait]: fit.with_only(acts[:, trait]) for trait in numbers_of(fit, first, second)}
    draw_genome(fits, new_axes(above, (0, 0)), None)
    above.set_title("", loc="left")
    ax, names = new_axes(below, (0, 0)), [literal(f"{row.chromosome}:{row.position:.0f}") for row in table.itertuples()]
    ax.barh(range(len(table)), table["shared"], color=GREEN)
    ax.barh(range(len(table)), table["separate"], left=table["shared"], color=PURPLE)
    ax.set_yticks(range(len(table)), names)
    ax.set(xlim=(0, 1), ylim=(max(len(table), 1) - 0.4, -0.6), xlabel="Probability", ylabel="Region")
    if table.empty:
        ax.text(0.5, 0, "In no region do both traits probably have a QTL.", ha="center", va="center")
    legend_above(ax, [Patch(color=GREEN, label="One shared QTL"), Patch(color=PURPLE, label="Two separate QTL")])
    return ax.figure  # type: ignore[return-value]


def plot_environment_effects(
    idata: Results, *, covariate: str | None = None, min_probability: float = 0.5, figure: Figure | None = None
) -> Figure:
    """The effect in each environment with its 95% HPD interval, in a panel for each locus.

    A locus that is probably stable is blue, and one that probably deviates is orange. A line marks its mean effect.

    Parameters
    ----------
    idata
        A fit of `multi_environment_qtl`.
    covariate
        One of its `environment_covariates`, along which to place the environments.
    min_probability
        The least probability at which a locus is drawn.
    figure
        An empty one to draw on.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("trial")
    >>> figure = qp.plot_environment_effects(idata, covariate="rainfall")
    """
    fit = joint_fit(idata, "multi_environment")
    if covariate is not None and covariate not in fit.meaning.covariates:
        raise unknown("covariate of the environments", covariate, fit.meaning.covariates.columns)
    loci, labels = _listed(fit, min_probability), fit.meaning.labels
    across, down, size = panels(fit, len(loci))
    figure, x = new_figure(figure, size), range(len(labels)) if covariate is None else fit.meaning.covariates[covariate]
    for number, (name, stretch) in enumerate(loci.items()):
        ax = new_axes(figure.add_subplot(down, across, number + 1, sharey=figure.axes[0] if number else None), size)
        _draw_environments(effects_in(fit, stretch, name), x, ax)
        is_lowest = number + across >= len(loci)
        if covariate is None:
            ax.set_xticks(x, map(literal, labels), fontsize=8, rotation=90 * (sum(map(len, labels)) > 30))
            ax.tick_params(labelbottom=is_lowest)
        ax.set_xlabel(literal(covariate or "") if is_lowest else "")
        if number % across == 0:
            ax.set_ylabel(literal(fit.label_of(fit.effects[0]).replace(" (", "\n(", 1)))
    return figure


def panels(fit: Any, loci: int) -> tuple[int, int, tuple[float, float]]:
    """How many go across and down, and the figure's size."""
    width = max(1.0 + 0.18 * len(fit.meaning.labels), 3.4)
    across = min(loci, _MOST_ACROSS, max(int(13 / width), 1))
    down = -(-loci // across)
    return across, down, (width * across + 0.4, 2.2 * down + 0.7)


def _draw_environments(table: pd.DataFrame, x: Any, ax: Axes) -> None:
    name, deviates = table.loc[0, ["locus", "deviates"]]
    colour = ORANGE if deviates > 0.5 else BLUE
    ax.axhline(0, color="0.35", linewidth=0.8, linestyle="--")
    ax.axhline(table["effect"].mean(), color=colour, linewidth=0.8, alpha=0.6)
    ax.vlines(x, table["lower"], table["upper"], color=colour, linewidth=1.2)
    ax.plot(x, table["effect"], "o", color=colour, markersize=4)
    ax.set_title(literal(f"{name} (deviates: {deviates:.2f})"), loc="left", fontsize=10)


def _listed(fit: Any, min_probability: float) -> dict[str, Stretch]:
    if not (loci := named(fit, supported(fit, min_probability))):
        raise InputError(f"No locus has a probability of {min_probability:g}. Lower min_probability.")
    return loci
