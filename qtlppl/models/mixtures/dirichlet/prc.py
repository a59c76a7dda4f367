"""Predictive recursion clustering."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from qtlppl.arrays import Floats, Seed
from qtlppl.messages import InputError
from qtlppl.models.mixtures.components.moves.calls import Conjugate, evidence_of_rows
from qtlppl.models.mixtures.components.normal import NormalInverseGamma
from qtlppl.models.mixtures.dirichlet.clustering import Clustering, checked_count, totals_by
from qtlppl.models.mixtures.dirichlet.moves.loss import by_size
from qtlppl.models.mixtures.dirichlet.moves.recursion import allocate, recur
from qtlppl.models.mixtures.dirichlet.tables import Moments, Space, as_table, checked_mass, names_of
from qtlppl.progress import with_progress

_REALLOCATIONS = 5


def prc(
    y: Any,
    *,
    alpha: float = 1,
    base: NormalInverseGamma | None = None,
    whiten: bool = False,
    orderings: int = 10,
    merge_level: float = 0.5,
    join: bool = True,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> Clustering:
    """Cluster rows in one pass for each ordering, by predictive recursion. It approximates `dp_mixture`.

    Parameters
    ----------
    y, alpha, base
        As in `dp_mixture`, but `alpha` is a number.
    whiten
        Centre the columns and remove their correlation first. `base` is then on that scale.
    orderings
        Random orders of the rows. The one with the highest pseudo-marginal likelihood is kept.
    merge_level
        Terms are merged if their distance is below this quantile of χ². More gives fewer clusters.
    join
        Whether to join clusters at the end while that makes the partition more probable.
    random_seed
        For a result that can be repeated.
    progressbar
        Whether to show progress.

    Returns
    -------
    Clustering
        With each row's `labels`, and the clusters' `sizes` and `means`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> y, truth = qp.simulate_mixture("normal", [[0, 1], [12, 1]], 1000, random_seed=1)
    >>> found = qp.prc(y, random_seed=1)
    >>> found.n_clusters, len(set(found.assign([0, 12])))
    (2, 2)
    """
    table, rng, alpha = as_table(y), np.random.default_rng(random_seed), checked_mass("alpha", alpha)
    if not 0 < merge_level < 1:
        raise InputError(f"merge_level must lie between 0 and 1, not {merge_level!r}.")
    space = Space.of(Moments.of(table), names_of(table), whiten, base)
    (statistics, complete), family, none = space.statistics(table), space.family(), np.empty(0)
    cutoff, passes = stats.chi2.ppf(merge_level, len(space.centre)), []
    for _ in with_progress(range(checked_count("orderings", orderings)), "Orderings", orderings, progressbar):
        terms, weights = recur(statistics, rng.permutation(len(statistics)), alpha, cutoff, family)
        kept = weights >= min(0.5 / len(statistics), weights.max())
        terms, weights = terms[kept], weights[kept]
        drawn, fit = allocate(statistics, terms, weights / weights.sum(), rng.random(len(statistics)), family)
        passes.append((len(terms), fit))
        if fit >= max(other for _, other in passes):
            labels = drawn
    for left in reversed(range(_REALLOCATIONS)):
        totals = totals_by(by_size(labels), statistics)
        totals = _joined(totals, alpha, family) if join and left < 2 else totals
        labels = by_size(allocate(statistics, totals, totals[:, 0].copy(), none, family)[0])
    found = np.full(len(table), -1, np.int32)
    found[complete] = labels
    details = pd.DataFrame(passes, columns=["terms", "log_pml"]).rename_axis("ordering")
    return Clustering(found, details, space, totals_by(labels, statistics))


def _joined(totals: Floats, alpha: float, family: Conjugate) -> Floats:
    """The best pair first, by the posterior of `dp_mixture`."""

    def log_factors(rows: Floats) -> Floats:
        return np.log(alpha) + special.gammaln(rows[:, 0]) + evidence_of_rows(rows, family)

    while len(totals) > 1:
        first, second = np.triu_indices(len(totals), 1)
        apart, joined = log_factors(totals), totals[first] + totals[second]
        gains = log_factors(joined) - apart[first] - apart[second]
        if gains.max() <= 0:
            break
        best = gains.argmax()
        totals = np.vstack([np.delete(totals, [first[best], second[best]], axis=0), joined[best]])
    return totals
