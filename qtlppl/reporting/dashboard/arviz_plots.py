"""ArviZ's plots of some series, under either of its generations."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text

from qtlppl.drawing import chain_colour
from qtlppl.groups import from_groups

_WIDTH, _ROW = 11, 1.9  # inches
_LAID_OUT: dict[str, Any] = {"layout": "constrained"}


def _traces(series: xr.Dataset) -> Any:
    size, colours = (_WIDTH, _ROW * len(series) + 0.3), _colours(series)
    if _is_first_generation():
        axes = az.plot_trace(
            _data(series),
            compact=False,
            figsize=size,
            chain_prop={"color": colours},
            trace_kwargs={"alpha": 0.7},
            backend_kwargs=_LAID_OUT,
        )
        return axes.flat[0].figure
    # ArviZ wants three colours, even for fewer chains.
    options = {"figure_kwargs": {"figsize": size, **_LAID_OUT}, "backend": "matplotlib", "color": colours * 3}
    # A density cannot be drawn of a chain that never moves.
    if all(np.ptp(values.to_numpy(), axis=1).all() for values in series.values()):
        return az.plot_trace_dist(_data(series), compact=False, **options)
    return az.plot_trace(_data(series), col_wrap=1, **options)


def _ranks(series: xr.Dataset) -> Any:
    """Ties are broken at random, or a count would look as if its chains disagreed."""
    rng = np.random.default_rng(0)
    series = series.map(lambda own: own + 1e-9 * float(own.std()) * rng.random(own.shape))
    if _is_first_generation():
        return _in_a_row(az.plot_rank, series, colors=_colours(series))
    return _in_a_row(az.plot_rank, series, color=_colours(series))


def _autocorrelation(series: xr.Dataset) -> Any:
    if _is_first_generation():
        return _in_a_row(az.plot_autocorr, series, combined=True, max_lag=min(40, series.sizes["draw"] - 1))
    return _in_a_row(az.plot_autocorr, series, max_lag=min(40, series.sizes["draw"] - 1), color=_colours(series))


def _effective_draws(series: xr.Dataset) -> Any:
    if _is_first_generation():
        return _in_a_row(az.plot_ess, series, kind="evolution", n_points=8)
    return _in_a_row(az.plot_ess_evolution, series, n_points=8)


PLOTS: dict[str, Callable[[xr.Dataset], Any]] = {
    "Traces": _traces,
    "Ranks": _ranks,
    "Autocorrelation": _autocorrelation,
    "Effective draws": _effective_draws,
}


def drawn(plot: str, series: xr.Dataset) -> Figure:
    """The figure is not left to pyplot, so a notebook does not show it again."""
    with _off_screen():
        made = PLOTS[plot](series)
        return made if isinstance(made, Figure) else made.viz["figure"].item()


def _in_a_row(plot: Callable[..., Any], series: xr.Dataset, **options: Any) -> Any:
    size = (min(_WIDTH, 5 * len(series)), 3.2)
    if _is_first_generation():
        figure, axes = plt.subplots(1, len(series), figsize=size, squeeze=False, **_LAID_OUT)
        plot(_data(series), ax=axes, **options)
        for text in figure.findobj(Text):  # it sizes them for far larger panels
            text.set_fontsize(9)
        return figure
    figure_options = {"figsize": size, **_LAID_OUT}
    return plot(_data(series), col_wrap=len(series), figure_kwargs=figure_options, backend="matplotlib", **options)


def _data(series: xr.Dataset) -> Any:
    return from_groups({"posterior": series})


def _colours(series: xr.Dataset) -> list[str]:
    """A chain keeps its colour when others are hidden."""
    return [chain_colour(int(chain)) for chain in series["chain"].to_numpy()]


def _is_first_generation() -> bool:
    return az.__version__.startswith("0.")


@contextmanager
def _off_screen() -> Iterator[None]:
    before = set(plt.get_fignums())
    style: Any = {"text.parse_math": False, "axes.prop_cycle": cycler(color=[chain_colour(k) for k in range(6)])}
    try:
        with plt.ioff(), plt.rc_context(style), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of series that hardly vary, which the verdict speaks of
            yield
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)
