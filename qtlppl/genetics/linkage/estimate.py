"""`estimate_map`."""

from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from qtlppl.arrays import Flags, Floats
from qtlppl.genetics.ancestry.sibs import FullSibs
from qtlppl.genetics.cross import Cross, check_is_cross
from qtlppl.genetics.linkage import em, phase, sib_em
from qtlppl.genetics.linkage.misfits import misfits
from qtlppl.genetics.maps import check_map_function, distances, haldane
from qtlppl.messages import InputError, counted, listing, warn

_GAP_CM, _LONGEST_CM, _FEW_INDIVIDUALS = 60, 400, 30


def estimate_map(
    cross: Cross,
    *,
    error_rate: float | None = None,
    map_function: str | None = None,
    keep_misfits: bool = False,
    progressbar: bool = True,
) -> Cross:
    """Estimate the distances between the markers, in their present order, by EM under the genotype HMM.

    Parameters
    ----------
    cross
        Its positions give the order of the markers.
    error_rate
        The chance that a call is wrong. By default it is estimated too, since errors that are taken for crossovers
        stretch a dense map many times over.
    map_function
        The scale of the new positions, "haldane" or "kosambi". By default, that of the cross.
    keep_misfits
        By default a marker is named and left out if it is much less linked to its neighbours than they are to each
        other. It is then misplaced, or its calls are bad.
    progressbar
        Whether a long estimate shows that it is at work.

    Returns
    -------
    Cross
        Each chromosome starts at 0 cM. Its `error_rate` is the one found or given, and the models use it by default.
        Full sibs get a map for each sex, which `parent_phases` lists, and their positions are the mean of the two.

    Examples
    --------
    >>> import qtlppl as qp
    >>> noisy = qp.simulate_cross("f2", 200, chromosomes=[100], spacing=1, error_rate=0.02, random_seed=1)
    >>> mapped = qp.estimate_map(noisy)
    >>> round(mapped.error_rate, 2), bool(85 < mapped.markers["position"].max() < 115)
    (0.02, True)
    """
    check_is_cross(cross)
    if error_rate is not None and not (isinstance(error_rate, Real) and 0 <= error_rate < 0.5):
        raise InputError(f"error_rate must be at least 0 and below 0.5, not {error_rate!r}.")
    function = check_map_function(map_function or cross.map_function)
    cross = cross if keep_misfits else without_misfits(cross)
    is_sibs = isinstance(cross.ancestry, FullSibs)
    fractions, rate = (sib_em if is_sibs else em).estimate(cross, _start(cross), error_rate, progressbar)
    by_sex = np.insert(
        distances(np.where(fractions < em.UNLINKED, fractions, 0), function).reshape(-1, 1 + is_sibs), 0, 0, axis=0
    )
    maps = pd.DataFrame(by_sex).groupby(cross.markers["chromosome"].to_numpy(), sort=False).cumsum().round(6)
    # A father has one X, so only the mother's map means anything there.
    steps, positions = (
        np.where(cross.on_x, by_sex[:, 0], by_sex.mean(axis=1)),
        maps.mean(axis=1).mask(cross.on_x, maps[0]),
    )
    markers = cross.markers.assign(position=positions.to_numpy())
    if isinstance(cross.ancestry, FullSibs):
        cross = replace(cross, ancestry=cross.ancestry.with_data(parent_position=(("marker", "role"), maps.to_numpy())))
    if len(cross.phenotypes) >= _FEW_INDIVIDUALS:
        _warn_of_length(markers.iloc[positions.argmax()])
        _warn_of_gaps(markers, steps, "" if is_sibs else " See qp.plot_recombination.")
    return replace(cross, markers=markers, map_function=function, error_rate=rate)


def error_rate_of_sibs(cross: Cross) -> float:
    """On their present map."""
    return sib_em.estimate(cross, _start(cross), None, False, keep_map=True)[1]


def without_misfits(cross: Cross) -> Cross:
    aside: Flags = np.zeros(len(cross.markers), dtype=bool)
    if isinstance(cross.ancestry, FullSibs):
        aside = phase.misfits(cross)
    else:
        for columns in cross.markers.groupby("chromosome", sort=False).indices.values():
            aside[columns] = misfits(cross.calls[:, columns[0] : columns[-1] + 1])
    if not aside.any():
        return cross
    warn(
        f"Set aside {counted(aside.sum(), 'marker')} that {'does' if aside.sum() == 1 else 'do'} not fit between "
        f"the neighbours: {listing(cross.markers.index[aside])}."
    )
    ancestry = cross.ancestry and cross.ancestry.take(marker=~aside)
    return replace(cross, calls=cross.calls[:, ~aside], markers=cross.markers[~aside], ancestry=ancestry)


def _start(cross: Cross) -> Floats:
    """From the present map, within bounds from which EM soon recovers."""
    numbers, gaps = pd.factorize(cross.markers["chromosome"])[0], np.diff(cross.markers["position"])
    even = 1 / np.bincount(numbers)[numbers[1:]]
    return np.where(np.diff(numbers), em.UNLINKED, np.clip(haldane(gaps, 0), np.minimum(even / 10, 0.01), 0.3))


def _warn_of_length(last: pd.Series) -> None:
    if last["position"] > _LONGEST_CM:
        warn(
            f"Chromosome {last['chromosome']} comes to {last['position']:,.0f} cM, and few real ones pass 300. "
            "The calls may be poor, their order wrong, or the individuals not a cross of two parents."
        )


def _warn_of_gaps(markers: pd.DataFrame, steps: Floats, advice: str) -> None:
    after = np.flatnonzero(steps > _GAP_CM)
    if after.size:
        gaps = (f"{markers.index[k - 1]} and {markers.index[k]}" for k in after)
        warn(
            f"The map has {counted(len(after), 'gap')} of over {_GAP_CM} cM, between {listing(gaps, 4)}. Unless "
            f"markers are lacking there, their order or their chromosome is wrong.{advice}"
        )
