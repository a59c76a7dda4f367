"""The picture of convergence: traces, ranks, autocorrelation and the growth of ESS."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from scipy import signal, stats

from qtlppl.arrays import Floats, Results
from qtlppl.drawing import chain_colour, literal, new_axes, new_figure
from qtlppl.genetics.cross import known_names
from qtlppl.inference.mixing import LEAST_ESS, ess_growth, mixing_table
from qtlppl.inference.result_kind import kind_of

_LEADING, _RANK_BINS, _MOST_LAGS = 3, 20, 40
_ROW, _PATHS = 1.75, 4.5  # inches
_ESS: dict[str, Any] = {"bulk": "-", "tail": "--"}


def plot_convergence(
    idata: Results, *, summaries: Sequence[str] | str | None = None, figure: Figure | None = None
) -> Figure:
    """Traces, ranks, autocorrelation and the growth of ESS, and the positions of the QTL against iteration.

    In a good run the traces overlap, every chain's ranks are level, autocorrelation soon dies, and ESS grows in a
    straight line.

    Parameters
    ----------
    idata
        A fit of any model.
    summaries
        Rows of `convergence(idata).table`. By default, the leading ones and the worst of the rest.
    figure
        An empty Matplotlib figure to draw on. By default, a new one.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> figure = qp.plot_convergence(idata, summaries=["n_qtl", "sigma2"])
    """
    kind = kind_of(idata)
    series = kind.summaries(idata)
    names = _telling(series) if summaries is None else known_names("summary", summaries, series)
    heights = [_ROW] * len(names) + ([_PATHS] if kind.plot_paths is not None else [])
    figure = new_figure(figure, (12, sum(heights) + 0.4))
    grid = figure.add_gridspec(len(heights), 4, height_ratios=heights, width_ratios=[2.2, 1, 1, 1])
    for row, name in enumerate(names):
        values = np.asarray(series[name])
        for column, panel in enumerate((_trace, _ranks, _autocorrelation, _growth)):
            ax = new_axes(figure.add_subplot(grid[row, column]), (0, 0))
            panel(ax, values)
            ax.tick_params(labelsize=8)
            if column == 0:
                ax.set_title(literal(_title(name, mixing_table({name: values}).loc[name])), loc="left", fontsize=10)
                ax.set_ylabel(
                    "Running mean" if values.dtype == bool else literal(kind.unit_of(idata, name)), fontsize=9
                )
            if row < len(names) - 1:
                ax.set_xlabel("")
    if kind.plot_paths is not None:
        kind.plot_paths(idata, new_axes(figure.add_subplot(grid[-1, :]), (0, 0)))
    chains = range(min(len(next(iter(series.values()))), 8))
    handles = [Line2D([], [], color=chain_colour(chain), label=f"chain {chain}") for chain in chains]
    handles += [Line2D([], [], color="black", linestyle=style, label=f"{name} ESS") for name, style in _ESS.items()]
    figure.legend(handles=handles, loc="outside upper right", ncols=len(handles), frameon=False, fontsize=9)
    return figure


def _telling(series: dict[str, Floats]) -> list[str]:
    """The leading summaries that vary, and the one of the rest with the fewest effective draws."""
    varying = [name for name, values in series.items() if np.ptp(values.astype(float)) > 0] or list(series)
    rest = mixing_table({name: series[name] for name in varying[_LEADING:]})[["ess_bulk", "ess_tail"]].min(axis=1)
    return [*varying[:_LEADING], *rest.sort_values().index[:1]]


def _title(name: str, measured: pd.Series) -> str:
    return name if np.isnan(measured["r_hat"]) else f"{name} (R-hat {measured['r_hat']:.3f})"


def _trace(ax: Axes, values: Floats) -> None:
    """A trace that only flips between 0 and 1 shows nothing, so such a series gets its running mean."""
    flips = values.dtype == bool
    shown = values.cumsum(axis=1) / np.arange(1, values.shape[1] + 1) if flips else values
    for chain, trace in enumerate(shown):
        ax.plot(trace, color=chain_colour(chain), linewidth=1 if flips else 0.4, alpha=0.8)
    ax.set(xlabel="Iteration", xlim=(0, values.shape[1]))
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=values.dtype.kind == "i"))


def _ranks(ax: Axes, values: Floats) -> None:
    """Each chain's histogram of the pooled ranks. Ties are broken at random, or a count would have spikes."""
    shuffled = np.random.default_rng(0).permutation(values.size)
    ranks = np.empty(values.size)
    ranks[shuffled] = stats.rankdata(values.ravel()[shuffled], method="ordinal") - 0.5
    edges = np.linspace(0, 1, _RANK_BINS + 1)
    counts = np.array([np.histogram(own / values.size, edges)[0] for own in ranks.reshape(values.shape)])
    for chain, heights in enumerate(0.9 * counts / counts.max()):
        ax.stairs(chain + heights, edges, baseline=chain, fill=True, color=chain_colour(chain))
    ax.hlines(np.arange(len(values)) + 0.9 * counts.mean() / counts.max(), 0, 1, "black", "--", linewidth=0.6)
    ax.set_yticks(np.arange(len(values)) + 0.4, map(str, range(len(values))))
    ax.set(xlabel="Rank among all draws", ylabel="Chain", xlim=(0, 1), xticks=[0, 0.5, 1])


def _autocorrelation(ax: Axes, values: Floats) -> None:
    for chain, trace in enumerate(values - values.mean(axis=1, keepdims=True)):
        products = signal.correlate(trace, trace)[len(trace) - 1 :][: _MOST_LAGS + 1]
        ax.plot(
            products / products[0] if np.ptp(trace) else np.ones(len(products)), color=chain_colour(chain), linewidth=1
        )
    ax.axhline(0, color="0.35", linewidth=0.6)
    ax.set(xlabel="Lag (draws)", ylabel="Autocorrelation", ylim=(-0.25, 1.05), yticks=[0, 0.5, 1])


def _growth(ax: Axes, values: Floats) -> None:
    growth = ess_growth(values)
    for name, style in _ESS.items():
        ax.plot(growth[f"ess_{name}"], color="black", linestyle=style, linewidth=1)
    ax.axhline(LEAST_ESS, color="0.35", linewidth=0.8, linestyle=":")
    ax.set(xlabel="Draws in all", ylabel="ESS", xlim=(0, values.size), ylim=(0, None))
    ax.locator_params(nbins=3)
