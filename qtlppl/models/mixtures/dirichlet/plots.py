"""Pictures of clusters."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qtlppl.arrays import Integers, Results
from qtlppl.drawing import BLUE, label_colour, legend_above, literal, new_axes
from qtlppl.messages import InputError, counted
from qtlppl.models.mixtures.density import draw_band, draw_histogram
from qtlppl.models.mixtures.dirichlet.fit import DirichletFit
from qtlppl.models.mixtures.dirichlet.summaries import density, partition, together
from qtlppl.models.mixtures.dirichlet.tables import as_table, names_of, numbers_of

_MOST_CELLS, _MOST_NAMED, _MOST_POINTS, _MOST_LISTED = 400, 45, 20_000, 12


def plot_coclustering(idata: Results, *, ax: Axes | None = None) -> Axes:
    """`coclustering`, in the order of `partition`. Of many observations it shows an even sample.

    Parameters
    ----------
    idata
        A fit of `dp_mixture` or `nested_dp`.
    ax
        A Matplotlib panel to draw on. By default, a new one.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("groups")
    >>> ax = qp.plot_coclustering(idata)
    """
    fit, clusters, ax = DirichletFit(idata), partition(idata).to_numpy(), new_axes(ax, (6.4, 5.4))
    order = np.argsort(clusters, kind="stable")[:: -(-len(clusters) // _MOST_CELLS)]
    image = ax.imshow(together(fit.labels[:, order]), cmap="Blues", vmin=0, vmax=1, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="Probability of sharing a cluster")
    names = [literal(name) for name in fit.items[order]] if len(order) <= _MOST_NAMED else []
    ax.set_xticks(range(len(names)), names, rotation=90, fontsize=7)
    ax.set_yticks(range(len(names)), names, fontsize=7)
    ax.set_xlabel(f"{str(fit.items.name).capitalize()}s, by cluster")
    return ax


def plot_clusters(clustering: Any, y: Any = None, *, ax: Axes | None = None) -> Axes:
    """The observations, coloured by cluster. Beyond two columns it shows their first principal components.

    Parameters
    ----------
    clustering
        A fit of `dp_mixture` or `nested_dp`, or the result of `prc` or `snob`.
    y
        For `prc` and `snob`, the rows that were clustered.
    ax
        A Matplotlib panel to draw on. By default, a new one.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("groups")
    >>> ax = qp.plot_clusters(idata)
    """
    if not hasattr(clustering, "labels"):
        fit, labels = DirichletFit(clustering), partition(clustering).to_numpy()
        return _plot_groups(fit, labels, ax) if fit.is_nested else _scatter(fit.data.table, labels, ax)
    if y is None or len(table := as_table(y)) != len(clustering.labels):
        raise InputError("This result does not hold its rows. Pass the table that was clustered as y.")
    return _scatter(table, np.asarray(clustering.labels), ax)


def _scatter(table: Any, labels: Integers, ax: Axes | None) -> Axes:
    shown, ax = np.flatnonzero(labels >= 0)[:: -(-len(labels) // _MOST_POINTS)], new_axes(ax, (6.4, 4.6))
    values, names = numbers_of(table.iloc[shown] if isinstance(table, pd.DataFrame) else table[shown]), names_of(table)
    if values.shape[1] == 1:
        values, names = np.column_stack([values, labels[shown]]), [*names, "Cluster"]
    elif values.shape[1] > 2:
        scaled = (values - values.mean(axis=0)) / np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1)
        values = scaled @ np.linalg.svd(scaled, full_matrices=False)[2][:2].T
        names = ["First principal component", "Second principal component"]
    for k, size in enumerate(np.bincount(labels[labels >= 0])):
        style: dict[str, Any] = {"markersize": 6 if len(shown) < 1000 else 2, "alpha": 0.8, "color": label_colour(k)}
        style |= (
            {"marker": ".", "markeredgewidth": 0, "label": f"{k} ({size:,})"} if k < _MOST_LISTED else {"marker": "x"}
        )
        ax.plot(*values[labels[shown] == k].T, linestyle="", **style)
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "fontsize": 8}
    ax.legend(title="Cluster (size)", markerscale=2 if len(shown) < 1000 else 6, **beside)
    ax.set(xlabel=literal(names[0]), ylabel=literal(names[1]))
    return ax


def _plot_groups(fit: DirichletFit, labels: Integers, ax: Axes | None) -> Axes:
    """Each group's histogram, as a ridge."""
    ax, values = new_axes(ax, (7, min(1.5 + 0.2 * len(labels), 10))), fit.data.values[:, 0]
    order = np.argsort(labels, kind="stable")
    edges = np.histogram_bin_edges(values, int(np.clip(2 * np.sqrt(len(values) / len(labels)), 8, 60)))
    for row, group in enumerate(order):
        counts = np.histogram(values[fit.data.group == group], edges)[0]
        ax.stairs(row - 0.95 * counts / counts.max(), edges, baseline=row, fill=True, color=label_colour(labels[group]))
    names = [literal(name) for name in fit.items[order]] if len(order) <= _MOST_NAMED else []
    ax.set_yticks(np.arange(len(names)) - 0.3, names, fontsize=8)
    ax.set(xlabel="Value", ylabel="Groups, by cluster", ylim=(len(order) - 0.7, -1.2))
    return ax


def plot_density(idata: Results, ax: Axes | None) -> Axes:
    fit = DirichletFit(idata)
    if fit.data.values.shape[1] > 1:
        raise InputError("A density is drawn for one column only. See qp.plot_clusters.")
    table, ax = density(idata, None), new_axes(ax, (7, 3.6))
    ax.set(xlabel=literal(fit.data.table.columns[0]), ylabel="Density")
    if not fit.is_nested:
        legend_above(
            ax, [draw_histogram(ax, fit.data.values[:, 0]), draw_band(ax, table, BLUE, "predictive, with 95% band")]
        )
        return ax
    for k, size in enumerate(np.bincount(partition(idata))):
        draw_band(ax, table.loc[k], label_colour(k), f"{k} ({counted(size, 'group')})" if k < _MOST_LISTED else "")
    ax.legend(title="Cluster, with 95% band", loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    return ax
