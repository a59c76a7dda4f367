"""Whether two traits share a QTL, or have two linked ones."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from qtlppl.arrays import Flags, Floats, Results
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import Stretch, supported
from qtlppl.messages import InputError, unknown
from qtlppl.models.joint.summaries import joint_fit

LINKED_CM = 30.0
_COLUMNS = {"chromosome": str} | dict.fromkeys(
    ("position", "shared", "separate", "first_position", "second_position", "start", "end"), float
)


class Region(NamedTuple):
    first: int  # locus
    stop: int
    medians: tuple[int, int]  # of each trait's QTL


def pleiotropy(
    idata: Results, first: str, second: str, *, prior_shared: float | None = 0.5, min_probability: float = 0.5
) -> pd.DataFrame:
    """For each region where two traits probably both have a QTL: is it one QTL, or two linked ones?

    Parameters
    ----------
    idata
        A fit of `multi_trait_qtl`.
    first, second
        The names of two of its traits.
    prior_shared
        The prior probability of one QTL, where the two traits have QTL within 30 cM of each other. The draws are
        weighted to it. With None it is the model's own. That is usually above 0.95, since the model scatters its QTL
        independently, so that two seldom lie so close.
    min_probability
        The least probability of each trait's QTL, for a region to be listed.

    Returns
    -------
    DataFrame
        A row for each region, which runs from `start` to `end` on its `chromosome`. `shared` is the probability of a
        QTL there that affects both traits, and `separate` that each has a QTL of its own. What they leave of 1 is the
        probability that a trait has none there. `first_position` and `second_position` are the median positions of
        each trait's QTL, in cM, and `position` lies halfway between them.

    Examples
    --------
    >>> regions = qp.pleiotropy(traits_idata, "weight", "fat")
    >>> regions.set_index("chromosome")["shared"].gt(0.5).to_dict()
    {'1': True, '3': False}
    """
    return regions_table(joint_fit(idata, "multi_trait"), first, second, prior_shared, min_probability)


def regions_table(
    fit: Any, first: str, second: str, prior_shared: float | None, min_probability: float
) -> pd.DataFrame:
    if prior_shared is not None and not 0 < prior_shared < 1:
        raise InputError(f"prior_shared must lie between 0 and 1, or be None, and not {prior_shared!r}.")
    acts, traits = fit.meaning.entries(fit.qtl).any(axis=2), numbers_of(fit, first, second)
    grid, rows = fit.grid, []
    for region in _regions(fit, [supported(fit.with_only(acts[:, trait]), min_probability) for trait in traits]):
        inside, positions = fit.rows_in(*region[:2]), grid["position"].to_numpy()[list(region.medians)]
        one, other = (inside & acts[:, trait] for trait in traits)
        shared, both = _samples_with(fit, one & other), _samples_with(fit, one) & _samples_with(fit, other)
        weights = np.where(both & ~shared, 1.0, 0.0)
        if prior_shared is not None:
            weights *= _weights_of_two(fit, acts, one, other, (1 - prior_shared) / prior_shared)
        chances = both.mean() * np.array([shared.sum(), weights.sum()]) / max(shared.sum() + weights.sum(), 1e-300)
        ends = grid["start"].iloc[region.first], grid["end"].iloc[region.stop - 1]
        rows.append((grid["chromosome"].iloc[region.first], positions.mean(), *chances, *positions, *ends))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def numbers_of(fit: Any, *traits: str) -> list[int]:
    for name in map(str, traits):
        if name not in fit.meaning.labels:
            raise unknown("trait", name, fit.meaning.labels)
    if len(set(map(str, traits))) < len(traits):
        raise InputError(f"Name two different traits, and not {traits[0]!r} twice.")
    return [fit.meaning.labels.index(str(name)) for name in traits]


def _regions(fit: Fit, stretches: list[list[Stretch]]) -> list[Region]:
    """Each trait's loci are paired with the other's, the nearest first."""
    chromosome, position = (fit.grid[name].to_numpy() for name in ("chromosome", "position"))
    pairs = sorted(
        (abs(position[one.median] - position[other.median]), one, other)
        for one in stretches[0]
        for other in stretches[1]
        if chromosome[one.median] == chromosome[other.median]
    )
    regions: list[Region] = []
    for distance, one, other in pairs:
        is_free = all(own.medians[0] != one.median and own.medians[1] != other.median for own in regions)
        # Positions are uncertain, so stretches that overlap may hold QTL closer than their medians are.
        if is_free and (distance <= LINKED_CM or max(one.first, other.first) < min(one.stop, other.stop)):
            regions.append(Region(min(one.first, other.first), max(one.stop, other.stop), (one.median, other.median)))
    return sorted(regions)


def _samples_with(fit: Fit, rows: Flags) -> Flags:
    return np.bincount(fit.columns["sample"][rows], minlength=fit.size) > 0


def _weights_of_two(fit: Fit, acts: Flags, one: Flags, other: Flags, wanted_odds: float) -> Floats:
    """For each sample that has two QTL which one could stand for: the wanted prior odds of that, over the model's.

    One of K - 1 QTL, which affects the set U of traits, stands for two within reach that share out U between them.
    With p the prior of the count, π that of the loci within reach, and s that of a set, the model's odds of two are

    K p(K) / p(K - 1) × π × Σ s(A) s(U - A) / s(U), over the sets A that hold the first trait and not the second.
    """
    sample, locus, prior = fit.columns["sample"], fit.columns["locus_index"], fit.count_prior
    rows = np.full((2, fit.size), -1)
    for own, chosen in zip(rows, (one, other), strict=True):
        own[sample[chosen]] = np.flatnonzero(chosen)
    count, position = fit.flat("n_qtl"), fit.grid["position"].to_numpy()
    could_be_one = (rows >= 0).all(axis=0) & ~(acts[rows[0]] & acts[rows[1]]).any(axis=1) & (prior[count - 1] > 0)
    could_be_one &= np.abs(position[locus[rows[0]]] - position[locus[rows[1]]]) <= LINKED_CM
    weights, (left, right), count = np.ones(fit.size), rows[:, could_be_one], count[could_be_one]
    reach = (_within_reach(fit, locus[left]) + _within_reach(fit, locus[right])) / 2
    splits = _splits(fit.constants["acts_prior"].to_numpy())[(acts[left] | acts[right]).sum(axis=1)]
    weights[could_be_one] = wanted_odds / (count * prior[count] / prior[count - 1] * reach * splits)
    return weights


def _within_reach(fit: Fit, loci: np.ndarray) -> Floats:
    chromosome, position = pd.factorize(fit.grid["chromosome"])[0], fit.grid["position"].to_numpy()
    distinct, which = np.unique(loci[:, None], return_inverse=True)
    near = (chromosome[distinct, None] == chromosome) & (np.abs(position[distinct, None] - position) <= LINKED_CM)
    return (near @ fit.grid["prior"].to_numpy())[which.ravel()]


def _splits(chances: Floats) -> Floats:
    """That sum, by the size of U, from the chances that a QTL affects 1, 2, ... traits."""
    of_a_set = np.r_[0, chances / special.comb(len(chances), np.arange(1, len(chances) + 1))]
    sums = [
        sum(special.comb(size - 2, k - 1) * of_a_set[k] * of_a_set[size - k] for k in range(1, size)) / of_a_set[size]
        for size in range(2, len(of_a_set))
    ]
    return np.r_[0, 0, sums]
