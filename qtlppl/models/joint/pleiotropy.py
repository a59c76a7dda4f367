"""Whether two traits share a QTL, or have two linked ones."""

from itertools import chain, product
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Flags, Floats, Integers, Results
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import Stretch, supported
from qtlppl.messages import InputError, unknown, warn
from qtlppl.models.joint.summaries import joint_fit

LINKED_CM = (5.0, 30.0)
_COST_OF_A_CM = 0.005  # in probability
_COLUMNS = {"chromosome": str} | dict.fromkeys(
    ("position", "shared", "separate", "first_position", "second_position", "start", "end"), float
)


def pleiotropy(
    idata: Results,
    first: str,
    second: str,
    *,
    prior_shared: float | None = 0.5,
    distance: tuple[float, float] = LINKED_CM,
    min_probability: float = 0.5,
) -> pd.DataFrame:
    """For each region where two traits probably both have a QTL: is it one QTL, or two linked ones?

    Parameters
    ----------
    idata
        A fit of `multi_trait_qtl`.
    first, second
        The names of two of its traits.
    prior_shared
        The prior probability of one QTL, against two linked ones. The draws are weighted to it. With None it is the
        model's own. That is usually above 0.95, since the model scatters its QTL independently, so that two seldom
        lie close. A fixed `n_qtl` allows only None.
    distance
        The least and the most cM between two linked QTL. A cross of usual size cannot tell closer ones from a single
        QTL, so a high `shared` does not rule those out. Lower it for a population with many generations of crossovers.
    min_probability
        The least probability of each trait's QTL, for a region to be listed.

    Returns
    -------
    DataFrame
        A row for each region, which runs from `start` to `end` on its `chromosome`. `shared` is the probability that
        the two traits' QTL there are one and the same, and `separate` that they are two. What they leave of 1 is the
        probability that a trait has none there. If it has several, its largest counts. `first_position` and
        `second_position` are the median positions of each trait's QTL, in cM, and `position` lies halfway between.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("traits")
    >>> regions = qp.pleiotropy(idata, "weight", "fat")
    >>> regions.set_index("chromosome")["shared"].gt(0.5).to_dict()
    {'1': True, '3': False}
    """
    return regions_table(joint_fit(idata, "multi_trait"), first, second, prior_shared, distance, min_probability)


def regions_table(
    fit: Any, first: str, second: str, prior_shared: float | None, distance: Any, min_probability: float
) -> pd.DataFrame:
    if prior_shared is not None and not 0 < prior_shared < 1:
        raise InputError(f"prior_shared must lie between 0 and 1, or be None, and not {prior_shared!r}.")
    if not (np.shape(distance) == (2,) and 0 <= distance[0] < distance[1]):
        raise InputError(f"distance takes the least and the most cM, as in (5, 30), and not {distance!r}.")
    if prior_shared is not None and fit.count_prior.max() == 1:
        warn("With a fixed number of QTL, one cannot stand for two. So prior_shared is taken as None.")
    entries, traits = fit.meaning.entries(fit.qtl), numbers_of(fit, first, second)
    sizes, grid, rows = fit.meaning.sd_caused(entries[:, traits]), fit.grid, []
    for pair in _pairs(fit, [fit.with_only(own > 0) for own in sizes.T], min_probability, distance[1]):
        one, other = (_largest(fit, stretch, own) for stretch, own in zip(pair, sizes.T, strict=True))
        both, weights = (one >= 0) & (other >= 0), np.ones(fit.size)
        if prior_shared is not None:
            apart = np.flatnonzero(both)[(sizes[one[both], 1] == 0) & (sizes[other[both], 0] == 0)]
            weights[apart] = _weights_of_two(fit, one[apart], other[apart], (1 - prior_shared) / prior_shared, distance)
        chances = np.bincount(one[both] != other[both], weights[both], 2) * both.mean() / (weights[both].sum() or 1)
        positions = grid["position"].to_numpy()[[own.median for own in pair]]
        ends = grid["start"].iloc[min(own.first for own in pair)], grid["end"].iloc[max(own.stop for own in pair) - 1]
        rows.append((grid["chromosome"].iloc[pair[0].first], positions.mean(), *chances, *positions, *ends))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def numbers_of(fit: Any, *traits: str) -> list[int]:
    for name in map(str, traits):
        if name not in fit.meaning.labels:
            raise unknown("trait", name, fit.meaning.labels)
    if len(set(map(str, traits))) < len(traits):
        raise InputError(f"Name two different traits, and not {traits[0]!r} twice.")
    return [fit.meaning.labels.index(str(name)) for name in traits]


def _pairs(fit: Fit, fits: list[Fit], min_probability: float, furthest: float) -> list[tuple[Stretch, Stretch]]:
    """Each trait's loci are paired with the other's, the surest and nearest first.

    A linked QTL of one trait often seems to move the other a little too. That must not hide the pair of sure ones.
    """
    chromosome, position = (fit.grid[name].to_numpy() for name in ("chromosome", "position"))
    loci = [{own: trait.occupied(*own[:2]).mean() for own in supported(trait, min_probability)} for trait in fits]
    candidates = []
    for one, other in product(*loci):
        apart = abs(position[one.median] - position[other.median])
        # Positions are uncertain, so stretches that overlap may hold QTL closer than their medians are.
        is_near = apart <= furthest or max(one.first, other.first) < min(one.stop, other.stop)
        if is_near and chromosome[one.median] == chromosome[other.median]:
            candidates.append((apart * _COST_OF_A_CM - loci[0][one] * loci[1][other], one, other))
    pairs: list[tuple[Stretch, Stretch]] = []
    for _, one, other in sorted(candidates):
        if not any(taken.first <= own.median < taken.stop for taken in chain(*pairs) for own in (one, other)):
            pairs.append((one, other))
    return sorted(pairs)


def _largest(fit: Fit, stretch: Stretch, sizes: Floats) -> Integers:
    """For each sample, the row of the QTL there that moves the trait most, or -1."""
    rows, found = np.flatnonzero(fit.rows_in(*stretch[:2]) & (sizes > 0)), np.full(fit.size, -1)
    np.put(found, fit.columns["sample"][rising := rows[sizes[rows].argsort()]], rising)
    return found


def _weights_of_two(fit: Fit, one: Integers, other: Integers, wanted_odds: float, distance: Any) -> Floats:
    """For pairs of QTL that affect one trait each: the wanted prior odds of that over the model's, if they are linked.

    They stand for one of K - 1 QTL, which affects both traits. With p the prior of the count, and π that of the loci
    within reach, the model's odds of two are

    K p(K) / p(K - 1) × π × P(a QTL affects the first trait and not the second)² / P(it affects both).
    """
    left, right = fit.columns["locus_index"][[one, other]]
    count, prior = fit.flat("n_qtl")[fit.columns["sample"][one]], fit.count_prior
    loci, which = np.unique(np.r_[left, right], return_inverse=True)
    within = _are_linked(fit, loci[:, None], np.arange(len(fit.grid)), distance) @ fit.grid["prior"].to_numpy()
    reach = 2 / (1 / np.maximum(within[which], 1e-300)).reshape(2, -1).sum(axis=0)
    chances = fit.constants["acts_prior"].to_numpy()
    traits, sizes = len(chances), np.arange(1, len(chances) + 1)
    alone, both = chances * sizes / (traits * (traits - 1)) @ np.c_[traits - sizes, sizes - 1]
    weights = wanted_odds * prior[count - 1] * both / (count * prior[count] * reach * alone**2)
    return np.where(_are_linked(fit, left, right, distance) & (weights > 0), weights, 1.0)


def _are_linked(fit: Fit, one: Integers, other: Integers, distance: Any) -> Flags:
    chromosome, position = pd.factorize(fit.grid["chromosome"])[0], fit.grid["position"].to_numpy()
    apart = np.abs(position[one] - position[other]).round(6)
    return (chromosome[one] == chromosome[other]) & (distance[0] <= apart) & (apart <= distance[1])
