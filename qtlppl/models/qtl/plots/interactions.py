"""Plots of the interactions in a fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from scipy.ndimage import uniform_filter

from qtlppl.arrays import Results
from qtlppl.drawing import ORANGE, GenomeAxis, chain_colour, legend_above, literal, new_axes
from qtlppl.genetics.cross import Names
from qtlppl.locus.plots.genome import WINDOW_CM, share_within
from qtlppl.locus.summaries.fit import Fit
from qtlppl.models.qtl.summaries.interactions import covariate_draws, epistasis_draws, epistasis_table

_CELL_CM = 4.0
_STYLES = ("-", "--", ":", "-.")


def plot_epistasis(
    idata: Results,
    *,
    chromosomes: Names | None = None,
    min_probability: float = 0.5,
    term: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The posterior number of interactions near each pair of positions. The rows of `epistasis` are ringed and named.

    Parameters
    ----------
    idata
        A fit with `epistasis=True`.
    chromosomes
        Those to draw. All by default.
    min_probability
        The least probability at which a pair is ringed.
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
    >>> cross = qp.example_cross()
    >>> ax = qp.plot_epistasis(qp.sample(qp.multiple_qtl(cross, "weight", epistasis=True), 100, progressbar=False))
    """
    fit = Fit(idata, term=term)
    drawn, ax, names = epistasis_draws(fit), new_axes(ax, (7.5, 6.5)), fit.chosen(chromosomes)
    axis = GenomeAxis(fit.markers, names)
    place, (starts, ends) = (fit.grid["position"] + fit.grid["chromosome"].map(axis.offsets)).to_numpy(), axis.ends()
    edges = np.arange(starts.iloc[0] - axis.gap / 2, ends.iloc[-1] + axis.gap / 2 + _CELL_CM, _CELL_CM)
    pairs = np.sort(place[drawn[["first", "second"]].to_numpy()], axis=1)
    counts = np.histogramdd(pairs[np.isfinite(pairs).all(axis=1)], [edges, edges])[0] / fit.size
    width = round(2 * WINDOW_CM / _CELL_CM)
    nearby = np.maximum(uniform_filter(counts, width, mode="constant") * width**2, 0)
    image = ax.pcolormesh(
        edges, edges, nearby.T, cmap="Blues", norm=PowerNorm(0.5, 0, max(nearby.max(), 0.1)), rasterized=True
    )
    ax.figure.colorbar(image, ax=ax, shrink=0.7, label=f"Interactions within {WINDOW_CM} cM of both positions")
    for row in (
        epistasis_table(fit, min_probability).query("chromosome_1 in @names and chromosome_2 in @names").itertuples()
    ):
        x, y = sorted([axis.place(row.chromosome_1, row.position_1), axis.place(row.chromosome_2, row.position_2)])
        ax.plot(x, y, "o", markersize=16, markerfacecolor="none", color=ORANGE)
        name = (
            f"{row.chromosome_1}:{row.position_1:.0f} × {row.chromosome_2}:{row.position_2:.0f} ({row.probability:.2f})"
        )
        ax.annotate(literal(name), (x, y), (11, 0), textcoords="offset points", va="center", fontsize=8)
    axis.draw_square(ax)
    ax.set_title(literal(f"Epistasis for {fit.trait}"), loc="left")
    return ax


def plot_qtl_by_covariate(
    idata: Results, *, chromosomes: Names | None = None, term: str | None = None, ax: Axes | None = None
) -> Axes:
    """Along the genome, the chance of a QTL within 10 cM, and of one whose effect depends on each covariate.

    Parameters
    ----------
    idata
        A fit with `by_covariate=`.
    chromosomes
        Those to draw. All by default.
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
    >>> cross = qp.example_cross()
    >>> by_sex = qp.multiple_qtl(cross, "weight", by_covariate="sex")
    >>> ax = qp.plot_qtl_by_covariate(qp.sample(by_sex, 100, progressbar=False))
    """
    fit = Fit(idata, term=term)
    drawn, ax = covariate_draws(fit).sort_values(["sample", "locus_index"]), new_axes(ax, (11, 3.8))
    names = fit.chosen(chromosomes)
    axis = GenomeAxis(fit.markers, names)
    for name in names:
        first, stop = fit.span(name)
        x = axis.place(name, fit.grid["position"].iloc[first:stop])
        handles = [
            ax.fill_between(x, share_within(fit, fit.qtl, first, stop), color="0.75", linewidth=0, label="any QTL")
        ]
        for k, covariate in enumerate(fit.draws["interacting"].to_numpy()):
            curve = share_within(fit, drawn[drawn["covariate"] == covariate], first, stop)
            handles += ax.plot(
                x, curve, _STYLES[k % len(_STYLES)], color=chain_colour(k), label=literal(f"QTL by {covariate}")
            )  # type: ignore[arg-type]
    axis.draw(ax)
    ax.set(ylim=(-0.05, 1.05), ylabel=f"Probability within {WINDOW_CM} cM")
    ax.set_title(literal(fit.trait), loc="left")
    legend_above(ax, handles)
    return ax
