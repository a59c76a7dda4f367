"""Plots of one locus: its position against its effect, and the trait against its genotype."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from qtlppl.arrays import Results
from qtlppl.drawing import BLUE, ORANGE, legend_above, literal, new_axes
from qtlppl.models.qtl.summaries.effects import genotyped

if TYPE_CHECKING:
    import pymc as pm

_SURE = 0.9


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

    Parameters
    ----------
    idata
        A fit of a cross of two parents.
    chromosome, position
        A chromosome and cM, a name such as "3:45", or a marker. A chromosome alone means its likeliest locus.
    model
        Needed only for results that do not hold the marker calls.
    term
        Which QTL term, in a model that has several.
    ax
        A Matplotlib panel to draw on. By default, a new one.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> ax = qp.plot_phenotype(idata, 3, 45)
    """
    (locus, trait, probabilities, means), ax = genotyped(idata, chromosome, position, model, term), new_axes(ax, (5, 4))
    chances, rng = probabilities.to_numpy(), np.random.default_rng(0)
    sure = chances.max(axis=1) >= _SURE
    drawn = (rng.random((len(trait), 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    x = np.where(sure, chances.argmax(axis=1), drawn) + rng.uniform(-0.22, 0.22, len(trait))
    ax.plot(x[sure], trait[sure], "o", markersize=3.5, markeredgewidth=0, alpha=0.6, color=BLUE)
    rings: dict[str, Any] = {"markersize": 3.5, "markerfacecolor": "none", "markeredgewidth": 0.5, "color": "0.45"}
    hollow = ax.plot(x[~sure], trait[~sure], "o", label="unsure", **rings)
    places = np.arange(len(means))
    reach = 2 * means["standard_error"]
    bars = ax.errorbar(places + 0.32, means["mean"], reach, fmt="D", markersize=4, color=ORANGE, label="mean ± 2 SE")
    ax.set_xticks(places, [literal(name) for name in means.index])
    ax.set(xlim=(-0.5, len(means) - 0.4), xlabel=f"Genotype at {literal(locus)} cM", ylabel=literal(trait.name))
    legend_above(ax, [bars] if sure.all() else [bars, *hollow])
    return ax
