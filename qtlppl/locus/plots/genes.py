"""A locus, with the genes under it."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtlppl.arrays import Results
from qtlppl.drawing import BLUE, ORANGE, literal, new_axes, new_figure
from qtlppl.io.source import PathLike
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.genes import (
    WINDOW_CM,
    between,
    genes_on,
    probabilities_between,
    probabilities_near,
    rulers_of,
)
from qtlppl.locus.summaries.stretches import stretch_at, supported, surroundings
from qtlppl.locus.summaries.tables import describe_locus
from qtlppl.messages import InputError, counted

SIZE = (11, 5)
_MARGIN, _MOST_NAMED, _ROWS = 0.15, 30, 12
_LETTER = 0.0065  # of the axis's width


def plot_genes(
    idata: Results,
    annotation: PathLike | pd.DataFrame,
    chromosome: str | int,
    position: float | None = None,
    *,
    term: str | None = None,
    figure: Figure | None = None,
) -> Figure:
    """The posterior along a locus's interval in Mbp, over the genes there. Of many, the likeliest are named.

    Parameters
    ----------
    idata, annotation
        As in `genes`.
    chromosome, position
        The locus: a chromosome and cM, a name such as "3:45", or a marker. A chromosome alone means its likeliest.
    term
        Which QTL term, in a model that has several.
    figure
        Where to draw.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import pandas as pd
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> markers = cross.markers.assign(mbp=2 * cross.markers["position"])
    >>> physical = qp.read_cross(cross.genotypes, markers, cross.phenotypes)
    >>> fit = qp.sample(qp.multiple_qtl(physical, "weight", "sex"), 200, random_seed=1, progressbar=False)
    >>> listed = pd.DataFrame({"gene": ["near"], "chromosome": "chr3", "start": [90e6], "end": [91e6]})
    >>> figure = qp.plot_genes(fit, listed, "3:45")
    """
    fit = Fit(idata, term=term)
    chromosome, position = fit.place(chromosome, position)
    if (ruler := rulers_of(fit).get(chromosome)) is None:
        raise InputError(f"The markers of chromosome {chromosome} have no physical positions.")
    likeliest = fit.grid["position"].iloc[stretch_at(fit, chromosome, None).median]
    stretch = stretch_at(fit, chromosome, likeliest if position is None else position)
    locus = describe_locus(fit, stretch, surroundings(fit, stretch, supported(fit)))
    lower, upper = ruler.interval(locus["lower"], locus["upper"])
    margin = max(_MARGIN * (upper - lower), 0.01)
    shown = between(genes_on(annotation, fit.chromosomes), chromosome, lower - margin, upper + margin)
    shown = shown.assign(probability=probabilities_near(fit, chromosome, ruler, shown, WINDOW_CM))

    figure = new_figure(figure, SIZE)
    above, below = (new_axes(ax, (0, 0)) for ax in figure.subplots(2, sharex=True, height_ratios=[1, 1.1]))
    along = np.linspace(max(lower - margin, 0), upper + margin, 400)
    chances = probabilities_between(fit, chromosome, ruler.to_cm(along) - WINDOW_CM, ruler.to_cm(along) + WINDOW_CM)
    above.fill_between(along, chances, color=BLUE, alpha=0.5, linewidth=0)
    above.set(ylabel=f"P(QTL within {WINDOW_CM:g} cM)", xlim=along[[0, -1]], ylim=(0, None))
    count = counted(len(between(shown, chromosome, lower, upper)), "gene")
    above.set_title(
        literal(f"{fit.trait}, locus {fit.name_of(stretch.median)}: {count} in its 95% interval"), loc="left"
    )
    for ax in (above, below):
        ax.axvspan(lower, upper, color=ORANGE, alpha=0.08, linewidth=0)
    _draw_genes(below, shown)
    below.set_xlabel(f"Position on chromosome {literal(chromosome)} (Mbp)")
    return figure


def _draw_genes(ax: Axes, shown: pd.DataFrame) -> None:
    """All as ticks along the top, and the named ones in rows below, each where its name has room."""
    width = np.ptp(ax.get_xlim())
    ends = np.maximum(shown["mbp_end"], shown["mbp_start"] + width / 700)
    ax.hlines(np.zeros(len(shown)), shown["mbp_start"], ends, "0.45", linewidth=9)
    rows: list[list[tuple[float, float]]] = [[] for _ in range(_ROWS)]
    for gene in shown.assign(end=ends).nlargest(_MOST_NAMED, "probability").sort_values("mbp_start").itertuples():
        label = literal(gene.name) + {"+": " →", "-": " ←"}.get(gene.strand, "")
        low, high = gene.mbp_start, gene.end + width * _LETTER * (len(label) + 2)
        row = next((k for k, taken in enumerate(rows) if all(high < a or low > b for a, b in taken)), None)
        if row is not None:
            rows[row].append((low, high))
            ax.hlines(row + 1.3, gene.mbp_start, gene.end, BLUE, linewidth=6)
            ax.annotate(label, (gene.end, row + 1.3), (3, 0), textcoords="offset points", va="center", fontsize=8)
    ax.set(ylim=(max(sum(map(bool, rows)), 4) + 1, -0.7), yticks=[], ylabel="Genes")
    ax.spines["left"].set_visible(False)
