"""A QTL's position against its effect."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qtlppl.arrays import Results
from qtlppl.drawing import BLUE, ORANGE, GenomeAxis, legend_above, literal, new_axes
from qtlppl.inference.intervals import LEVEL
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.regions import points_of, region_of
from qtlppl.locus.summaries.stretches import Stretch, stretch_at


def plot_joint(
    idata: Results,
    chromosome: str | int,
    position: float | None = None,
    *,
    effect: str | None = None,
    level: float = LEVEL,
    n_qtl: int | None = None,
    term: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The draws of a QTL's position and effect, with the outline of their `joint_region`.

    Parameters
    ----------
    idata
        A fit of any model that places QTL on the map.
    chromosome, position
        A chromosome and cM, a name such as "3:45", or a marker. A chromosome alone means all of its QTL.
    effect
        By default, the first that `loci` lists, such as "additive".
    level
        The probability that the region holds.
    n_qtl
        Use only the draws with this many QTL.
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
    >>> ax = qp.plot_joint(idata, 1)
    """
    fit = Fit(idata, n_qtl, term)
    chromosome, position = fit.place(chromosome, position)
    stretch = stretch_at(fit, chromosome, position)
    return draw_joint(fit, stretch, effect, level, ax, whole=position is None)


def draw_joint(
    fit: Fit, stretch: Stretch, effect: str | None, level: float, ax: Axes | None, *, whole: bool = False
) -> Axes:
    points = points_of(fit, stretch, effect, whole=whole)
    region, ax = region_of(fit, stretch, points, level), new_axes(ax, (6, 4))
    cells, start = fit.grid.loc[points.index], fit.grid["start"].iloc[stretch.first]
    end = fit.grid["end"].iloc[stretch.stop - 1]
    spread = np.random.default_rng(0).uniform(cells["start"], cells["end"])
    ax.plot(spread, points, ".", markersize=3, markeredgewidth=0, alpha=0.35, color=BLUE, rasterized=True)
    density = np.pad(region["density"].to_numpy(), ((1, 1), (0, 0)), mode="edge")
    cut = float(region["density"].where(region["inside"]).min())
    ax.contour(np.r_[start, region["position"], end], region["effect"], density.T, [cut], colors=ORANGE, linewidths=1.5)
    ax.axhline(0, color="0.35", linewidth=0.8, linestyle="--")
    GenomeAxis(fit.markers, [region.attrs["chromosome"]]).draw(ax)
    ax.set(xlim=(start, end), ylabel=literal(fit.label_of(str(points.name))))
    legend_above(ax, [Line2D([], [], color=ORANGE, label=f"{100 * level:g}% HPD region")])
    return ax
