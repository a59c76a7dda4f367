"""Tables of a marker regression."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Results
from qtlppl.messages import InputError
from qtlppl.models.markers.fit import MarkerFit, marker_fit

ENDS = (0.025, 0.975)
_CHUNK = 1000  # markers, so that no copy of all the draws is made


class Window(NamedTuple):
    first: int  # marker
    stop: int  # one past the last
    peak: int


def marker_effects(idata: Results) -> pd.DataFrame:
    """The effect of each marker, in map order.

    Parameters
    ----------
    idata
        A fit of `marker_shrinkage` or `replicated_lines`.

    Returns
    -------
    DataFrame
        By marker: its `chromosome` and `position`, the posterior mean `effect`, and in an F2 `dominance`, each with its
        2.5% and 97.5% points. For replicated lines they are averaged over the models, and `probability` is that of the
        marker being in the model. `merged` names the markers that the row stands for besides its own.

    Examples
    --------
    >>> import qtlppl as qp
    >>> fit = qp.example_fit("shrinkage")
    >>> qp.marker_effects(fit)["effect"].idxmin()[:2]
    'c3'
    """
    return effect_table(marker_fit(idata))


def effect_table(fit: MarkerFit) -> pd.DataFrame:
    table = fit.markers[["chromosome", "position"]].assign(**fit.marker_columns())
    for name in fit.effects:
        table = table.assign(**described(name, fit.flat(name)))
    return table.assign(merged=fit.markers["merged"].map(", ".join))


def described(name: str, draws: Floats) -> dict[str, Any]:
    """The mean and the 95% interval of draws (sample, ...), as columns."""
    parts = [draws] if draws.ndim == 1 else np.split(draws, range(_CHUNK, draws.shape[1], _CHUNK), axis=1)
    lower, upper = np.concatenate([np.quantile(part, ENDS, axis=0) for part in parts], axis=-1)
    figures = np.array([draws.mean(axis=0), lower, upper])
    # A null marker's 1e-167 would push a whole column into scientific notation.
    figures[np.abs(figures) < 1e-7 * np.abs(figures).max(initial=0)] = 0
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), figures, strict=True))


def marker_windows(idata: Results, *, width: float | None = None, min_probability: float = 0.0) -> pd.DataFrame:
    """Summed effects and variance explained by window, since linked markers share a QTL's effect.

    The marker with the most weight takes those within half a window of it, then the weightiest of the rest does, and so
    on. So windows do not overlap, and a peak is not cut in two.

    Parameters
    ----------
    idata
        A fit of `marker_shrinkage` or `replicated_lines`.
    width
        Of a window: 30 cM by default. Without a map it is a number of columns, and by default 1.
    min_probability
        The least probability at which a window is listed.

    Returns
    -------
    DataFrame
        A row for each window, which runs from `start` to `end` on its `chromosome` and holds `n_markers`. `marker` and
        `position` are the peak's. `effect`, and in an F2 `dominance`, are sums over the window. `variance_explained` is
        a share of the variance of individuals, or of line means, covariates aside. `probability` is that of a share
        above 1%; for replicated lines, that of a marker in the model. Intervals run from the 2.5% to the 97.5% point.

    Examples
    --------
    >>> import qtlppl as qp
    >>> fit = qp.example_fit("shrinkage")
    >>> qp.marker_windows(fit).nlargest(1, "variance_explained")["chromosome"].tolist()
    ['1']
    """
    if not 0 <= min_probability <= 1:
        raise InputError(f"min_probability must be from 0 to 1, not {min_probability!r}.")
    table = window_table(marker_fit(idata), width)
    return table[table["probability"] >= min_probability].reset_index(drop=True)


def window_table(fit: MarkerFit, width: float | None = None) -> pd.DataFrame:
    rows, (chromosomes, positions) = [], (fit.markers[key].to_numpy() for key in ("chromosome", "position"))
    for first, stop, peak in sorted(windows(fit, width)):
        draws = window_draws(fit, first, stop)
        row = {"chromosome": chromosomes[peak], "position": positions[peak], "marker": fit.markers.index[peak]}
        row |= {"start": positions[first], "end": positions[stop - 1], "n_markers": stop - first}
        row["probability"] = draws.pop("probability").mean()
        rows.append(row | {key: value for name in draws for key, value in described(name, draws[name]).items()})
    return pd.DataFrame(rows)


def windows(fit: MarkerFit, width: float | None = None) -> Iterator[Window]:
    """The weightiest first."""
    width = (30.0 if fit.columns.is_mapped else 1.0) if width is None else width
    if not width > 0:
        raise InputError(f"width must be a positive number of {fit.columns.settings['position_unit']}, not {width!r}.")
    positions, blocks = fit.markers["position"].to_numpy(), fit.columns.blocks[: len(fit.markers)]
    free = np.ones(len(positions), dtype=bool)
    for peak in np.argsort(-fit.weight, kind="stable").tolist():
        if free[peak]:
            own = np.flatnonzero(free & (blocks == blocks[peak]) & (np.abs(positions - positions[peak]) <= width / 2))
            free[own] = False
            yield Window(int(own[0]), int(own[-1]) + 1, peak)


def window_draws(fit: MarkerFit, first: int, stop: int) -> dict[str, np.ndarray]:
    """By sample."""
    effects, own = fit.coefficients(first, stop)
    codes = fit.columns.codes[own] - fit.columns.codes[own].mean(axis=1, keepdims=True)
    root = np.linalg.qr(codes.T, mode="r") / np.sqrt(codes.shape[1])
    share = np.square(effects @ root.T).sum(axis=1) * (1 - fit.flat("heritability")) / fit.flat(fit.noise)
    sums = {name: fit.flat(name)[:, first:stop].sum(axis=1) for name in fit.effects}
    return {"probability": fit.present(first, stop, share), **sums, "variance_explained": share}
