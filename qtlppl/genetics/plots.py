"""Plots of a cross."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qtlppl.drawing import BLUE, literal, new_axes
from qtlppl.genetics.cross import Cross, Names, check_is_cross


def plot_map(cross: Cross, *, chromosomes: Names | None = None, ax: Axes | None = None) -> Axes:
    """The genetic map: each chromosome, with a tick at each marker.

    Parameters
    ----------
    cross
        The population.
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
    >>> ax = qp.plot_map(qp.example_cross())
    """
    check_is_cross(cross)
    cross = cross.subset(chromosomes=chromosomes)
    ax, names = new_axes(ax, (min(3 + 0.35 * len(cross.chromosomes), 14), 4.5)), cross.chromosomes
    for x, (_, positions) in enumerate(cross.markers.groupby("chromosome", sort=False)["position"]):
        ax.vlines(x, positions.min(), positions.max(), color="0.4", linewidth=1)
        ax.hlines(positions, x - 0.25, x + 0.25, color=BLUE, linewidth=0.8)
    ax.set_xticks(range(len(names)), map(literal, names), rotation=90 if max(map(len, names)) > 3 else 0)
    ax.set(xlim=(-0.7, len(names) - 0.3), xlabel="Chromosome", ylabel="Position (cM)")
    ax.yaxis.set_inverted(True)
    return ax


def plot_missing(cross: Cross, *, chromosomes: Names | None = None, ax: Axes | None = None) -> Axes:
    """Individuals by markers, dark where a genotype is missing.

    Parameters
    ----------
    cross
        The population.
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
    >>> ax = qp.plot_missing(qp.example_cross())
    """
    check_is_cross(cross)
    cross, ax = cross.subset(chromosomes=chromosomes), new_axes(ax, (11, 4.5))
    missing, names = cross.calls == 0, cross.chromosomes
    extent = (0, missing.shape[1], missing.shape[0] + 0.5, 0.5)
    ax.imshow(missing, cmap="Greys", vmin=0, vmax=1.15, aspect="auto", extent=extent, interpolation_stage="data")
    edges = np.r_[0, cross.markers.groupby("chromosome", sort=False).size().cumsum()]
    ax.vlines(edges[1:], 0, 1, transform=ax.get_xaxis_transform(), color=BLUE, linewidth=0.7)
    crowded = max(map(len, names)) > 3 or np.diff(edges).min() < 0.006 * edges[-1] * max(map(len, names))
    ax.set_xticks((edges[:-1] + edges[1:]) / 2, map(literal, names), rotation=90 * crowded, fontsize=9)
    ax.tick_params(axis="x", length=0)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Markers in map order, by chromosome", ylabel="Individual (row)")
    ax.set_title(f"Missing genotypes, in black: {missing.mean():.1%}", loc="left")
    return ax
