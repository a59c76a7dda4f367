"""Checks of the markers: segregation, and whether each fits its neighbours."""

from collections.abc import Iterator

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
        groups = list(_groups(cross, name, cross.calls[:, columns]))
        if groups:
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
    used, sound = calls * ~aside[:, None], inheritance.emission(_USUAL_ERROR)
    posterior = hmm.smooth(
        hmm.Chromosome(inheritance, positions, used, map_function), positions, _USUAL_ERROR
    ).probabilities
    # Dividing out a marker's own calls leaves what the other markers say.
    others = posterior / sound[:, used].transpose(1, 0, 2)
    unlinked = np.tile(np.array(inheritance.initial) @ sound, (len(sound), 1))
    emissions = [sound, *map(inheritance.emission, _HIGH_ERRORS), unlinked, sound[::-1]]
    fits = np.array(
        [np.log10(np.einsum("mgi,gmi->mi", others, emission[:, calls])).sum(axis=1) for emission in emissions]
    )
    return (fits[1:] - fits[0]).T
