"""Pictures of the loci of many traits."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qtlppl.drawing import BLUE, ORANGE, GenomeAxis, legend_above, literal, new_axes
from qtlppl.genetics.cross import Cross, check_is_cross
from qtlppl.messages import InputError, listing

_MOST_NAMED = 40


def plot_traits(table: pd.DataFrame, cross: Cross, *, fdr: float | None = 0.1, ax: Axes | None = None) -> Axes:
    """Each locus at its position and in the row of its trait, with its 95% interval.

    Parameters
    ----------
    table
        From `map_traits`, or its `loci.csv`. The traits that have loci are drawn in its order, from the top.
    cross
        The cross that was mapped, which gives the map.
    fdr
        The highest false discovery rate of a locus that is drawn. None draws all.
    ax
        To draw on.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> growth = qp.example_growth()
    >>> table = qp.map_traits(growth, ["y4", "y10"], draws=100, random_seed=1, cores=1)
    >>> ax = qp.plot_traits(table, growth)
    """
    loci, axis = _chosen(table, cross, fdr)
    rows, names = pd.factorize(loci["trait"])
    is_named = len(names) <= _MOST_NAMED
    ax = new_axes(ax, (10, max(1.4 + 0.2 * len(names), 2.5) if is_named else 6))
    x = {end: loci[end] + axis.offsets[loci["chromosome"]].to_numpy() for end in ("position", "lower", "upper")}
    colours: Any = np.where(loci["additive"] < 0, BLUE, ORANGE) if "additive" in loci else np.full(len(loci), BLUE)
    ax.hlines(rows + 1, x["lower"], x["upper"], colours, linewidth=1.2 if is_named else 0.5, alpha=0.4)
    ax.scatter(x["position"], rows + 1, np.clip(1000 / max(len(names), 1), 3, 20), colours, linewidths=0, zorder=3)
    ax.set(ylim=(max(len(names), 1) + 0.7, 0.3), ylabel="Trait" if is_named else "Traits with a locus, in order")
    if is_named:
        ax.set_yticks(range(1, len(names) + 1), map(literal, names), fontsize=8)
    axis.draw(ax, rug=False)
    if "additive" in loci:
        signs = {"Positive additive effect": ORANGE, "Negative": BLUE}
        style: dict[str, Any] = {"marker": "o", "linestyle": "", "markersize": 5}
        legend_above(ax, [Line2D([], [], color=colour, label=sign, **style) for sign, colour in signs.items()])
    return ax


def plot_hotspots(
    table: pd.DataFrame, cross: Cross, *, fdr: float | None = 0.1, window: float = 10.0, ax: Axes | None = None
) -> Axes:
    """How many traits have a locus near each position. Correlated traits make a peak too, from one chance finding.

    Parameters
    ----------
    table, cross, fdr, ax
        As in `plot_traits`.
    window
        The width, in cM, within which loci count for the position at its middle.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> growth = qp.example_growth()
    >>> table = qp.map_traits(growth, ["y4", "y10"], draws=100, random_seed=1, cores=1)
    >>> ax = qp.plot_hotspots(table, growth)
    """
    if not window > 0:
        raise InputError(f"window must be a positive number of cM, and not {window!r}.")
    (loci, axis), ax = _chosen(table, cross, fdr), new_axes(ax, (10, 3.2))
    for name, (start, end) in axis.extent.iterrows():
        own, grid = loci[loci["chromosome"] == name], np.linspace(start, end, int(2 * (end - start)) + 2)
        is_near = pd.DataFrame(np.abs(own["position"].to_numpy()[:, None] - grid) <= window / 2)
        counts = is_near.groupby(own["trait"].to_numpy()).any().sum()
        ax.fill_between(axis.place(name, grid), counts, step="mid", color=BLUE, linewidth=0)
    ax.set(ylim=(0, max(ax.get_ylim()[1], 1)), ylabel=f"Traits with a locus\nwithin {window / 2:g} cM")
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axis.draw(ax, rug=False)
    return ax


def _chosen(table: pd.DataFrame, cross: Cross, fdr: float | None) -> tuple[pd.DataFrame, GenomeAxis]:
    check_is_cross(cross)
    if not (isinstance(table, pd.DataFrame) and "trait" in table and (table.empty or "position" in table)):
        raise InputError("This takes the table of loci that qp.map_traits returns.")
    if fdr is not None and not 0 <= fdr <= 1:
        raise InputError(f"fdr must be from 0 to 1, or None, and not {fdr!r}.")
    if fdr is not None and len(table) and ("fdr" not in table or table["fdr"].isna().any()):
        raise InputError("Some loci have no false discovery rate, as those from an earlier release. Pass fdr=None.")
    loci = table if len(table) else pd.DataFrame(columns=["trait", "chromosome", "position", "lower", "upper", "fdr"])
    loci = (loci if fdr is None else loci[loci["fdr"] <= fdr]).astype({"chromosome": str, "position": float})
    if strangers := sorted(set(loci["chromosome"]) - set(cross.chromosomes)):
        raise InputError(f"The table has loci on chromosome {listing(strangers)}, which this cross lacks.")
    return loci, GenomeAxis(cross.markers, cross.chromosomes)
