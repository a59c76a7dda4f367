"""Pictures by which to judge a map."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtlppl.drawing import BLUE, literal, new_axes, new_figure
from qtlppl.genetics.cross import Cross, Names, check_is_cross
from qtlppl.genetics.designs.cross_types import Call
from qtlppl.genetics.physical import MBP
from qtlppl.messages import InputError

_COLUMNS, _MOST_MARKERS, _FEWEST_TYPED = 5, 600, 10


def plot_physical_map(cross: Cross, *, chromosomes: Names | None = None, figure: Figure | None = None) -> Figure:
    """Each marker's position in cM against that in Mbp, with a panel for each chromosome.

    A sound map rises steadily, and is flat around the centromere. A jump or a stray point is a misplaced marker.

    Parameters
    ----------
    cross
        One whose markers have `mbp`.
    chromosomes
        Those to draw; all by default.
    figure
        Where to draw.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> markers = cross.markers.assign(mbp=2 * cross.markers["position"])
    >>> figure = qp.plot_physical_map(qp.read_cross(cross.genotypes, markers, cross.phenotypes))
    """
    check_is_cross(cross)
    markers = cross.subset(chromosomes=chromosomes).markers
    if MBP not in markers:
        raise InputError("This cross has no physical map. Give its map a column headed Mbp or bp.")
    parts = list(markers.groupby("chromosome", sort=False))
    rows, columns = -(-len(parts) // _COLUMNS), min(len(parts), _COLUMNS)
    figure = new_figure(figure, (1.5 + 2.2 * columns, 0.8 + 2 * rows))
    for number, (name, own) in enumerate(parts, 1):
        ax = new_axes(figure.add_subplot(rows, columns, number), (0, 0))
        ax.plot(own[MBP], own["position"], ".", color=BLUE, markersize=3)
        ax.set_title(literal(name), loc="left", fontsize=10)
    figure.supxlabel("Physical position (Mbp)", fontsize=10)
    figure.supylabel("Genetic position (cM)", fontsize=10)
    return figure


def plot_recombination(cross: Cross, *, chromosomes: Names | None = None, ax: Axes | None = None) -> Axes:
    """The recombination fraction of each pair of markers, in map order.

    A sound map is dark along the diagonal alone. A pale cross in it is a bad marker, and a dark spot elsewhere a
    misplaced one. The fractions come from the correlations of the calls, so they owe nothing to the map. Of more than
    600 markers it shows an even sample.

    Parameters
    ----------
    cross
        Its dominant calls are left out.
    chromosomes
        Those to draw; all by default.
    ax
        Where to draw.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> ax = qp.plot_recombination(cross, chromosomes=[1, 2])
    """
    check_is_cross(cross)
    cross, ax = cross.subset(chromosomes=chromosomes), new_axes(ax, (7, 5.8))
    shown = slice(None, None, -(-len(cross.markers) // _MOST_MARKERS))
    calls = cross.calls[:, shown]
    codes = pd.DataFrame(np.where((calls > 0) & (calls <= Call.BB), calls, np.nan))
    fractions = np.linspace(0.5, 0, 101)
    steps = cross.design.autosome.transition(fractions)
    estimates = np.interp(codes.corr(min_periods=_FEWEST_TYPED), steps[0, 0] - steps[0, -1], fractions)
    image = ax.imshow(estimates, cmap="Blues_r", vmin=0, vmax=0.5, extent=(0, len(estimates), len(estimates), 0))
    ax.figure.colorbar(image, ax=ax, label="Recombination fraction")
    sizes = cross.markers.iloc[shown].groupby("chromosome", sort=False).size()
    for axis, draw_lines in ((ax.xaxis, ax.vlines), (ax.yaxis, ax.hlines)):
        draw_lines(sizes.cumsum()[:-1], 0, len(estimates), color="0.3", linewidth=0.5)
        axis.set_ticks(sizes.cumsum() - sizes / 2, [literal(name) for name in sizes.index], fontsize=8)
        axis.set_label_text("Markers in map order, by chromosome")
    ax.tick_params(length=0)
    ax.tick_params(axis="x", labelrotation=90 if sum(map(len, sizes.index)) > 45 else 0)
    return ax
