"""Plots of one locus: its position against its effect, and the trait against its genotype."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qtlppl.arrays import Results
from qtlppl.drawing import BLUE, ORANGE, GenomeAxis, legend_above, literal, new_axes
from qtlppl.inference.intervals import LEVEL
from qtlppl.models.qtl.summaries.effects import genotyped
from qtlppl.models.qtl.summaries.fit import Fit
from qtlppl.models.qtl.summaries.regions import points_of, region_of
from qtlppl.models.qtl.summaries.stretches import Stretch, stretch_at

if TYPE_CHECKING:
    import pymc as pm

_SURE = 0.9


def plot_joint(
    idata: Results,
    chromosome: str | int,
    position: float | None = None,
    *,
    effect: str = "additive",
    level: float = LEVEL,
    n_qtl: int | None = None,
    term: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The draws of a QTL's position and effect, with the outline of their `joint_region`.

    Examples
    --------
    >>> ax = qp.plot_joint(idata, 1)
    """
    fit = Fit(idata, n_qtl, term)
    stretch = stretch_at(fit, chromosome, position)
    return draw_joint(fit, stretch, effect, level, ax, whole=position is None)


def draw_joint(fit: Fit, stretch: Stretch, effect: str, level: float, ax: Axes | None, *, whole: bool = False) -> Axes:
    points = points_of(fit, stretch, effect, whole=whole)
    region, ax = region_of(fit, stretch, points, level), new_axes(ax, (6, 4))
    cells, start, end = (
        fit.grid.loc[points.index],
        fit.grid["start"].iloc[stretch.first],
        fit.grid["end"].iloc[stretch.stop - 1],
    )
    spread = np.random.default_rng(0).uniform(cells["start"], cells["end"])
    ax.plot(spread, points, ".", markersize=3, markeredgewidth=0, alpha=0.35, color=BLUE, rasterized=True)
    density = np.pad(region["density"].to_numpy(), ((1, 1), (0, 0)), mode="edge")
    cut = float(region["density"].where(region["inside"]).min())
    ax.contour(np.r_[start, region["position"], end], region["effect"], density.T, [cut], colors=ORANGE, linewidths=1.5)
    ax.axhline(0, color="0.35", linewidth=0.8, linestyle="--")
    GenomeAxis(fit.markers, [region.attrs["chromosome"]]).draw(ax)
    ax.set(xlim=(start, end), ylabel=literal(fit.label_of(effect)))
    legend_above(ax, [Line2D([], [], color=ORANGE, label=f"{100 * level:g}% HPD region")])
    return ax


def plot_phenotype(
    idata: Results,
    chromosome: str | int,
    position: float | None = None,
    *,
    model: "pm.Model | None" = None,
    term: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The trait, adjusted for the covariates, against the genotype, with `phenotype_by_genotype`.

    Individuals whose genotype is less than 90% sure are hollow, and stand at one drawn from their probabilities.

    Examples
    --------
    >>> ax = qp.plot_phenotype(idata, 3, 45)
    """
    (locus, trait, probabilities, means), ax = genotyped(idata, chromosome, position, model, term), new_axes(ax, (5, 4))
    chances, rng = probabilities.to_numpy(), np.random.default_rng(0)
    sure, drawn = (
        chances.max(axis=1) >= _SURE,
        (rng.random((len(trait), 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1),
    )
    x = np.where(sure, chances.argmax(axis=1), drawn) + rng.uniform(-0.22, 0.22, len(trait))
    ax.plot(x[sure], trait[sure], "o", markersize=3.5, markeredgewidth=0, alpha=0.6, color=BLUE)
    hollow = ax.plot(
        x[~sure],
        trait[~sure],
        "o",
        markersize=3.5,
        markerfacecolor="none",
        markeredgewidth=0.5,
        color="0.45",
        label="unsure",
    )
    places = np.arange(len(means))
    bars = ax.errorbar(
        places + 0.32,
        means["mean"],
        2 * means["standard_error"],
        fmt="D",
        markersize=4,
        color=ORANGE,
        label="mean ± 2 SE",
    )
    ax.set_xticks(places, [literal(name) for name in means.index])
    ax.set(xlim=(-0.5, len(means) - 0.4), xlabel=f"Genotype at {literal(locus)} cM", ylabel=literal(trait.name))
    legend_above(ax, [bars, *hollow * int(not sure.all())])
    return ax
