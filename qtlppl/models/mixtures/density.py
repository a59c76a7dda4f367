"""The predictive density, of any of the mixtures."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qtlppl.arrays import Floats, Results
from qtlppl.inference.result_kind import kind_of
from qtlppl.messages import InputError


def predictive_density(idata: Results, at: Any = None) -> pd.DataFrame:
    """The density of a new observation, or its probability, averaged over the number of components.

    Parameters
    ----------
    idata
        A fit of `mixture`, `dp_mixture` or `nested_dp`.
    at
        The values. By default, a grid over the data.

    Returns
    -------
    DataFrame
        By value: the `density`, and a 95% band from `lower` to `upper`. For a multinomial the rows are the categories.
        For `nested_dp` there is a density for each cluster.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("mixture")
    >>> qp.predictive_density(idata, at=[0, 5]).columns.tolist()
    ['density', 'lower', 'upper']
    """
    return kind_of(idata).density(idata, at)


def plot_density(idata: Results, *, ax: Axes | None = None) -> Axes:
    """`predictive_density` over the data.

    Parameters
    ----------
    idata
        A fit of `mixture`, `dp_mixture` or `nested_dp`.
    ax
        A Matplotlib panel to draw on. By default, a new one.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("mixture")
    >>> ax = qp.plot_density(idata)
    """
    return kind_of(idata).plot_density(idata, ax)


def grid_over(values: Floats, at: Any = None) -> Floats:
    if at is not None:
        try:
            return np.asarray(at, dtype=float).ravel()
        except (TypeError, ValueError):
            raise InputError("at must be numbers.") from None
    low, high = (values.min(), values.max()) if len(values) else (-3.0, 3.0)
    margin = 0.1 * (high - low or abs(high) or 1)
    return np.linspace(low - margin, high + margin, 300)


def with_band(densities: Floats, index: pd.Index) -> pd.DataFrame:
    """From (draw, value)."""
    lower, upper = np.quantile(densities, [0.025, 0.975], axis=0)
    return pd.DataFrame({"density": densities.mean(axis=0), "lower": lower, "upper": upper}, index)


def draw_band(ax: Axes, table: pd.DataFrame, colour: str, label: str) -> Any:
    ax.fill_between(table.index, table["lower"], table["upper"], color=colour, alpha=0.25, linewidth=0)
    return ax.plot(table.index, table["density"], color=colour, label=label)[0]


def draw_histogram(ax: Axes, values: Floats) -> Any:
    bins = int(np.clip(3 * np.sqrt(len(values)), 10, 80))
    return ax.stairs(*np.histogram(values, bins, density=len(values) > 0), fill=True, color="0.8", label="observed")
