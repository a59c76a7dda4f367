"""Pictures of the model checks."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from scipy import stats

from qtlppl.arrays import Results
from qtlppl.diagnostics.checks import profiled, replicated
from qtlppl.drawing import BLUE, ORANGE, SKY, legend_above, literal, new_axes, new_figure
from qtlppl.groups import groups_of
from qtlppl.messages import InputError

_MOST_NAMED = 4
_STUDENTIZED = "Studentized residual"


def plot_check(checked: xr.Dataset, *, figure: Figure | None = None) -> Figure:
    """Six panels of residuals, predictive densities and influence. Flagged individuals are named.

    Parameters
    ----------
    checked
        The result of `check`.
    figure
        An empty Matplotlib figure to draw on. By default, a new one.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> idata = qp.example_fit()
    >>> figure = qp.plot_check(qp.check(model, idata, random_seed=1))
    """
    if not isinstance(checked, xr.Dataset) or "icpo" not in checked:
        raise InputError("plot_check takes the result of qp.check(model, idata).")
    table, figure = checked.to_dataframe(), new_figure(figure, (12, 6.8))
    table["order"] = np.arange(1, len(table) + 1)
    table["quantile"] = stats.norm.ppf(
        (table["studentized_residual"].rank(method="first") - 0.5) / table["observed"].count()
    )
    order, label = f"{str(table.index.name).capitalize()}, in order", literal(checked.attrs["label"])
    whole_numbers = (table["observed"].dropna() % 1 == 0).all()
    panels = [
        ("A. Normal probability plot", "quantile", "Normal quantile", "studentized_residual", _STUDENTIZED),
        ("B. Residuals, with 95% intervals", "order", order, "studentized_residual", _STUDENTIZED),
        ("C. Residuals against fit", "fitted", f"Fitted {label}", "studentized_residual", _STUDENTIZED),
        (
            "D. Surprise, given the others",
            "order",
            order,
            "icpo",
            "ICPO" if whole_numbers else f"ICPO (units of {label})",
        ),
        ("E. Global influence", "order", order, "influence", "Kullback–Leibler divergence (nats)"),
        ("F. Instability of influence", "order", order, "weight_variance", "Variance of importance weights"),
    ]
    for ax, (title, x, x_label, y, y_label) in zip(figure.subplots(2, 3).flat, panels, strict=True):
        _scatter(new_axes(ax, (0, 0)), table, x, y)
        ax.set(xlabel=x_label, ylabel=y_label, yscale="log" if y in ("icpo", "weight_variance") else "linear")
        ax.set_title(title, loc="left", fontsize=10)
        if x == "quantile":
            ax.axline((0, 0), slope=1, color="0.35", linewidth=0.8)
        elif y == "studentized_residual":
            ends = table["studentized_lower"], table["studentized_upper"]
            ax.vlines(table[x], *ends, SKY, linewidth=0.5, alpha=0.6, zorder=1)
            for level, style in ((2, ":"), (checked.attrs["limit"], "--")):
                ax.hlines([-level, level], 0, 1, "0.35", style, linewidth=0.8, transform=ax.get_yaxis_transform())
    return figure


def plot_predictive(idata: Results, *, ax: Axes | None = None) -> Axes:
    """The histogram of the data, over those of data simulated from the posterior.

    Parameters
    ----------
    idata
        A fit that has been through `check`.
    ax
        A Matplotlib panel to draw on. By default, a new one.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> idata = qp.example_fit()
    >>> checked = qp.check(model, idata, random_seed=1)
    >>> ax = qp.plot_predictive(idata)
    """
    (observed, replicates), ax = replicated(idata), new_axes(ax, (6, 3.4))
    low, high = min(observed.min(), np.quantile(replicates, 0.001)), max(observed.max(), np.quantile(replicates, 0.999))
    edges = np.linspace(low, high, int(np.clip(1.5 * np.sqrt(len(observed)), 8, 40)) + 1)
    if high - low <= 40 and (replicates == replicates.round()).all():
        edges = np.arange(low - 0.5, high + 1)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    counts = np.array([np.histogram(values, edges)[0] for values in replicates[:: max(len(replicates) // 1000, 1)]])
    lower, upper = np.quantile(counts, [0.025, 0.975], axis=0)
    band = ax.stairs(upper, edges, baseline=lower, fill=True, color=SKY, alpha=0.6, label="95% of simulated data")
    seen = ax.stairs(np.histogram(observed, edges)[0], edges, color="black", linewidth=1.2, label="observed")
    traits = groups_of(idata).get("constant_data", xr.Dataset()).coords.get("trait", np.array([]))
    ax.set(xlabel=literal(traits.item()) if traits.size == 1 else "Value", ylabel="Observations")
    legend_above(ax, [seen, band])
    return ax


def plot_structure(idata: Results, *, figure: Figure | None = None) -> Figure:
    """The rows of `predictive_checks` that follow time, columns or lags. Call `check` first.

    Each panel has a statistic of the data, over the range of 95% of simulated data. Triangles lie outside it.

    Parameters
    ----------
    idata
        A fit of curves, of a table with several columns, or of a sequence.
    figure
        Where to draw.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("mixture")
    >>> checked = qp.check(None, idata, random_seed=1)
    >>> figure = qp.plot_structure(idata)
    """
    if not (profiles := list(profiled(idata))):
        raise InputError("These data have no times, columns or order to follow. See qp.plot_predictive.")
    figure = new_figure(figure, structure_size(len(profiles)))
    for ax, (profile, table) in zip(figure.subplots(1, len(profiles), squeeze=False)[0], profiles, strict=True):
        x, outside = np.arange(len(table)), ~table["observed"].between(table["lower"], table["upper"]).to_numpy()
        ax.vlines(x, table["lower"], table["upper"], SKY, linewidth=8)
        ax.plot(x[~outside], table["observed"][~outside], "o", color="black", markersize=3)
        ax.plot(x[outside], table["observed"][outside], "^", color=ORANGE, markersize=6)
        labels = [literal(at) for at in table.index]
        ax.set_xticks(x, labels, rotation=90 if sum(map(len, labels)) > 30 else 0, fontsize=8)
        new_axes(ax, (0, 0)).set(xlabel=profile.along.capitalize(), xlim=(-0.5, len(table) - 0.5))
        ax.set_title(profile.statistic.capitalize().replace("Sd", "SD"), loc="left", fontsize=10)
    styles: dict[str, Any] = {
        "95% of simulated data": {"color": SKY, "linewidth": 8},
        "observed": {"color": "black", "marker": "o", "markersize": 3, "linestyle": ""},
        "observed, outside them": {"color": ORANGE, "marker": "^", "linestyle": ""},
    }
    handles = [Line2D([], [], label=label, **style) for label, style in styles.items()]
    figure.legend(handles=handles, loc="outside upper right", ncols=3, frameon=False, fontsize=9)
    return figure


def structure_size(panels: int) -> tuple[float, float]:
    return min(2 + 4 * panels, 12), 3.4 + 0.4 * panels


def _scatter(ax: Axes, table: pd.DataFrame, x: str, y: str) -> None:
    shown = table.assign(height=table[y].clip(upper=1e300))
    ax.plot(shown[x], shown["height"], ".", markersize=4, markeredgewidth=0, color=BLUE)
    flagged = shown[shown["flagged"]]
    ax.plot(flagged[x], flagged["height"], "^", markersize=5, color=ORANGE)
    for name, row in flagged.nlargest(_MOST_NAMED, "icpo").iterrows():
        side = 1 if row[x] < table[x].mean() else -1
        align = "left" if side > 0 else "right"
        style: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8, "ha": align, "va": "center"}
        ax.annotate(literal(name), (row[x], row["height"]), (5 * side, 0), **style)
