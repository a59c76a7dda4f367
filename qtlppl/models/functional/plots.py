"""Pictures of a functional fit over time."""

from typing import Any

import numpy as np
import pymc as pm
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from qtlppl.arrays import Floats, Results
from qtlppl.drawing import BLUE, GREEN, ORANGE, legend_above, literal, new_axes
from qtlppl.groups import groups_of
from qtlppl.messages import InputError
from qtlppl.models.functional.summaries import CurveFit, effects_over_time

SIZE = (6, 3.8)
_MOST_TRACES = 300


def plot_curves(
    idata: Results,
    chromosome: str | int | None = None,
    position: float | None = None,
    *,
    model: pm.Model | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each genotype's curve with its 95% band, over the individuals' own.

    Parameters
    ----------
    idata
        A fit of `functional_qtl`.
    chromosome, position
        The locus nearest this position in cM, or the chromosome's likeliest. By default, the likeliest of all.
    model
        Needed only for a curve of your own.
    ax
        A Matplotlib panel to draw on. By default, a new one.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("growth")
    >>> ax = qp.plot_curves(idata, 1)
    """
    fit, ax = CurveFit(idata, model), new_axes(ax, SIZE)
    ((name, stretch),) = fit.chosen_loci(*_place(fit, chromosome, position), 0).items()
    points = np.c_[fit.constants["measurement_time"], groups_of(idata)["observed_data"]["y"]]
    traces = np.split(points, np.flatnonzero(np.diff(fit.constants["measurement_individual"])) + 1)
    ax.add_collection(
        LineCollection(traces[:: -(-len(traces) // _MOST_TRACES)], colors="0.6", linewidths=0.3, alpha=0.5)
    )
    times = np.linspace(*fit.curve.span, 100)
    curves = fit.curves(fit.by_genotype(stretch), times)
    colours = (BLUE, GREEN, ORANGE) if fit.design.has_dominance else (BLUE, ORANGE)
    handles = [
        _band(ax, times, _summary(own), *style) for own, *style in zip(curves, colours, fit.genotypes, strict=True)
    ]
    return _finish(ax, handles, f"QTL at {name}", fit.trait)


def plot_effects_over_time(
    idata: Results,
    chromosome: str | int | None = None,
    position: float | None = None,
    *,
    model: pm.Model | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A locus's additive and dominance effects against time, with 95% bands. See `effects_over_time`.

    Parameters
    ----------
    idata
        A fit of `functional_qtl`.
    chromosome, position
        The locus nearest this position in cM, or the chromosome's likeliest. By default, the likeliest of all.
    model
        Needed only for a curve of your own.
    ax
        A Matplotlib panel to draw on. By default, a new one.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("growth")
    >>> ax = qp.plot_effects_over_time(idata, 3)
    """
    fit, ax = CurveFit(idata, model), new_axes(ax, SIZE)
    table = effects_over_time(idata, *_place(fit, chromosome, position), model=model)
    ax.axhline(0, color="0.35", linewidth=0.8, linestyle="--")
    handles = [
        _band(ax, fit.times, table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy().T, colour, name)
        for name, colour in zip(fit.effects, (BLUE, ORANGE), strict=False)
    ]
    return _finish(ax, handles, f"QTL at {table.index[0][0]}", f"Effect on {fit.trait}")


def plot_heritability(idata: Results, *, ax: Axes | None = None) -> Axes:
    """The share of the variance that all QTL of `functional_qtl` explain, against time, with its 95% band.

    Parameters
    ----------
    idata
        A fit of `functional_qtl`.
    ax
        A Matplotlib panel to draw on. By default, a new one.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("growth")
    >>> ax = qp.plot_heritability(idata)
    """
    fit, ax = CurveFit(idata), new_axes(ax, SIZE)
    line = _band(ax, fit.times, _summary(fit.flat("heritability_over_time")), BLUE, "all QTL")
    ax.set_ylim(0, None)
    return _finish(ax, [line], fit.trait, "Heritability")


def _place(fit: CurveFit, chromosome: Any, position: float | None) -> tuple[Any, float | None]:
    if chromosome is not None:
        return chromosome, position
    if not (stretches := fit.chosen_loci(None, None, 0).values()):
        raise InputError("No draw has a QTL.")
    median = fit.grid.iloc[max(stretches, key=lambda stretch: fit.occupied(*stretch[:2]).mean()).median]
    return median["chromosome"], median["position"]


def _summary(draws: Floats) -> Floats:
    return np.vstack([draws.mean(axis=0), np.quantile(draws, [0.025, 0.975], axis=0)])


def _band(ax: Axes, times: Floats, figures: Floats, colour: str, label: str) -> Any:
    ax.fill_between(times, figures[1], figures[2], color=colour, alpha=0.3, linewidth=0, zorder=3)
    return ax.plot(times, figures[0], color=colour, linewidth=1.5, label=literal(label), zorder=4)[0]


def _finish(ax: Axes, handles: list[Any], title: str, label: str) -> Axes:
    ax.set(xlabel="Time", ylabel=literal(label))
    ax.set_title(literal(title), loc="left", fontsize=10)
    legend_above(ax, handles)
    return ax
