"""Checks of the markers: segregation, and whether each fits its neighbours."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from qtlppl.arrays import Codes, Floats
from qtlppl.genetics import hmm, x_chromosome
from qtlppl.genetics.cross_data import CrossData
from qtlppl.genetics.designs.cross_types import Call, Inheritance
from qtlppl.genetics.designs.x_classes import X_CLASSES
from qtlppl.messages import InputError

_USUAL_ERROR = 0.01
_MOST_COMPARED = 150  # individuals, where each costs a pass over all pairs of founders
_HIGH_ERRORS = (0.05, 0.1, 0.2)
_CAUSES = (
    *(f"about {rate:.0%} wrong calls" for rate in _HIGH_ERRORS),
    "not linked to its neighbours",
    "alleles switched",
)


def marker_table(cross: CrossData) -> pd.DataFrame:
    """By marker: its place, the share `missing`, `segregation_p`, and `misfit_lod` with its likely `cause`."""
    table = cross.markers[["chromosome", "position"]].assign(missing=(cross.calls == 0).mean(axis=0))
    p_values, lods = np.full(len(table), np.nan), np.full((len(table), len(_CAUSES)), np.nan)
    for name, columns in table.groupby("chromosome", sort=False).indices.items():
        if cross.ancestry is not None:
            lods[columns] = _against_founders(cross, name)
        elif groups := list(_groups(cross, name, cross.calls[:, columns])):
            p_values[columns] = _segregation(groups)
            lods[columns] = _misfit(
                groups, table["position"].to_numpy()[columns], cross.map_function, misfit_threshold(cross)
            )
    cause = np.where(lods.max(axis=1) > misfit_threshold(cross), np.array(_CAUSES)[lods.argmax(axis=1)], "")
    return table.assign(segregation_p=p_values, misfit_lod=lods.max(axis=1), cause=cause)


def misfit_threshold(cross: CrossData) -> float:
    """A likelihood ratio that sound markers reach, anywhere in the cross, at most one time in twenty."""
    return float(np.log10(len(cross.markers) * len(_CAUSES) / 0.05))


def _groups(cross: CrossData, chromosome: str, calls: Codes) -> Iterator[tuple[Inheritance, Codes]]:
    """The calls (marker, individual) of each class of individuals; none for an X that cannot be interpreted."""
    try:
        labels = x_chromosome.classes(cross) if chromosome in cross.x_names else None
    except InputError:
        return
    if labels is None:
        yield cross.design.autosome, np.ascontiguousarray(calls.T)
        return
    for label, kind in X_CLASSES[cross.cross_type].items():
        if (labels == label).any():
            own = calls[(labels == label).to_numpy()].T
            yield kind.inheritance, x_chromosome.read_calls(cross.design, label, own)


def _segregation(groups: list[tuple[Inheritance, Codes]]) -> Floats:
    """Pearson's test against Mendel. A dominant marker is tested against 1:3."""
    statistic = freedom = np.zeros(len(groups[0][1]))
    for inheritance, calls in groups:
        counts = np.array([(calls == call).sum(axis=1) for call in Call])
        observed = counts[list(inheritance.calls)]
        expected = np.tile(np.array(inheritance.initial)[:, None], len(calls))
        for dominant, row in ((Call.NOT_AA, 0), (Call.NOT_BB, 2)) if len(observed) == 3 else ():
            these = counts[dominant] > 0
            total = observed[:, these].sum(axis=0) + counts[dominant, these]
            observed[:, these] = observed[row, these], total - observed[row, these], 0 * total
            expected[:, these] = [[0.25], [0.75], [0]]
        expected = expected * observed.sum(axis=0)
        statistic = statistic + ((observed - expected) ** 2 / np.maximum(expected, 1e-12)).sum(axis=0)
        freedom = freedom + np.maximum((expected > 0).sum(axis=0) - 1, 0)
    return stats.chi2.sf(statistic, np.where(freedom > 0, freedom, np.nan))


def _misfit(groups: list[tuple[Inheritance, Codes]], positions: Floats, map_function: str, threshold: float) -> Floats:
    """LOD scores (marker, cause) of each cause against a sound marker, given all the other markers.

    A bad marker makes its neighbours look bad too, so the worst are set aside and the rest judged again.
    """
    lods, aside = np.zeros((len(positions), len(_CAUSES))), np.zeros(len(positions), dtype=bool)
    for _ in range(4):
        scores = sum(_lods(inheritance, calls, aside, positions, map_function) for inheritance, calls in groups)
        lods = np.asarray(scores)
        best = np.where(aside, 0, lods.max(axis=1))
        worst = (best > threshold) & (best >= pd.Series(best).rolling(5, center=True, min_periods=1).max().to_numpy())
        if not worst.any():
            break
        aside |= worst
    return lods


def _lods(inheritance: Inheritance, calls: Codes, aside: np.ndarray, positions: Floats, map_function: str) -> Floats:
    used = calls * ~aside[:, None]
    posterior = hmm.smooth(
        hmm.Chromosome(inheritance, positions, used, map_function), positions, _USUAL_ERROR
    ).probabilities
    return _against_sound(posterior, used, calls, inheritance.emission, np.array(inheritance.initial), _switched_rows)


def _against_founders(cross: CrossData, chromosome: str) -> Floats | float:
    """Likewise, from a sample of the individuals. NaN if the population has no typed founders to compare with."""
    assert cross.ancestry is not None
    here = np.flatnonzero(cross.markers["chromosome"] == chromosome)
    rows = np.unique(np.linspace(0, len(cross.calls) - 1, _MOST_COMPARED).astype(int))
    parts = {"phenotypes": cross.phenotypes.iloc[rows], "ancestry": cross.ancestry.take(individual=rows, marker=here)}
    some = replace(cross, calls=cross.calls[np.ix_(rows, here)], markers=cross.markers.iloc[here], **parts)
    try:
        found = parts["ancestry"].marker_kinds(some, chromosome, _USUAL_ERROR)
    except InputError:  # an X that cannot be interpreted
        return np.nan
    if found is None:
        return np.nan
    posterior, calls = found[0].transpose(1, 2, 0), some.calls.T
    return _against_sound(posterior, calls, calls, found[1], posterior.mean(axis=2), found[2])


def _against_sound(
    posterior: Floats, used: Codes, calls: Codes, emission: Any, shares: Floats, switched: Any
) -> Floats:
    """`posterior` (marker, genotype, individual) rests on the calls that were `used`."""
    sound = emission(_USUAL_ERROR)
    # Dividing out a marker's own calls leaves what the other markers say.
    others = posterior / sound[:, used].transpose(1, 0, 2)
    tables = [sound, *map(emission, _HIGH_ERRORS), switched(sound)]
    fits = [np.einsum("mgi,gmi->mi", others, table[:, calls]) for table in tables]
    by_call = np.broadcast_to(shares @ sound, (len(calls), sound.shape[1]))
    fits.insert(-1, others.sum(axis=1) * np.take_along_axis(by_call, calls.astype(int), axis=1))
    lods = np.log10(fits).sum(axis=2)
    return (lods[1:] - lods[0]).T


def _switched_rows(emission: Floats) -> Floats:
    return emission[::-1]
