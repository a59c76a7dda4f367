"""The thesis's comparison for `nested_dp`: k-means on each group's first moments."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.cluster import vq

from qtlppl.arrays import Seed
from qtlppl.messages import InputError
from qtlppl.models.mixtures.dirichlet.clustering import checked_count
from qtlppl.models.mixtures.dirichlet.moves.loss import by_size
from qtlppl.models.mixtures.dirichlet.tables import checked_mass, read_groups

_MOST_CLUSTERS, _STARTS = 20, 100


def group_moments(groups: Any, order: int = 7) -> pd.DataFrame:
    """The moments of each group's values.

    Parameters
    ----------
    groups
        A sample of numbers for each name, as in `nested_dp`.
    order
        The highest power.

    Returns
    -------
    DataFrame
        By group, the means of y, y² and so on, in a column for each power.

    Examples
    --------
    >>> import qtlppl as qp
    >>> qp.group_moments({"a": [1, 3], "b": [2]}, 3).loc["a"].tolist()
    [2.0, 5.0, 14.0]
    """
    powers = np.arange(1, checked_count("order", order) + 1)
    rows = {name: (sample[:, None] ** powers).mean(axis=0) for name, sample in read_groups(groups).items()}
    return pd.DataFrame.from_dict(rows, "index", columns=powers).rename_axis(index="group", columns="moment")


class MomentClusters(NamedTuple):
    labels: pd.Series
    unexplained: pd.Series  # SSE / SST, by the number of clusters


def moment_kmeans(
    groups: Any, n_clusters: int | None = None, *, order: int = 7, penalty: float = 0.03, random_seed: Seed = None
) -> MomentClusters:
    """Cluster groups by k-means on their standardised moments, taken about the mean of all values.

    It is a quick method to compare `nested_dp` with.

    Parameters
    ----------
    groups
        A sample of numbers for each name, as in `nested_dp`.
    n_clusters
        By default, the number that minimises the unexplained share of the sum of squares plus the penalties.
    order
        The highest power.
    penalty
        What each cluster adds to that share.
    random_seed
        For a result that can be repeated.

    Returns
    -------
    tuple
        `labels`, the cluster of each group; and `unexplained`, that share for each number of clusters.

    Examples
    --------
    >>> import qtlppl as qp
    >>> qp.moment_kmeans({"a": [0, 1], "b": [0.1, 1], "c": [7, 9]}, random_seed=1).labels.tolist()
    [0, 0, 1]
    """
    samples, rng = read_groups(groups), np.random.default_rng(random_seed)
    pooled = np.concatenate(list(samples.values()))
    table = group_moments({name: (x - pooled.mean()) / (pooled.std() or 1) for name, x in samples.items()}, order)
    points = ((table - table.mean()) / table.std().where(table.std() > 1e-12, np.inf)).to_numpy()
    distinct = len(np.unique(points, axis=0))
    if n_clusters is not None and checked_count("n_clusters", n_clusters) > distinct:
        raise InputError(f"n_clusters is {n_clusters}, and only {distinct} groups have distinct moments.")
    labels, shares = {}, {}
    for count in sorted({*range(1, min(distinct, _MOST_CLUSTERS) + 1), n_clusters or 1}):
        tries = [vq.vq(points, vq.kmeans(points, count, 1, seed=rng)[0]) for _ in range(_STARTS)]
        labels[count], distances = min(tries, key=lambda found: found[1] @ found[1])
        shares[count] = distances @ distances / ((points**2).sum() or 1)
    unexplained = pd.Series(shares, name="unexplained").rename_axis("n_clusters")
    chosen = n_clusters or (unexplained + checked_mass("penalty", penalty) * unexplained.index).idxmin()
    return MomentClusters(pd.Series(by_size(labels[chosen]), table.index, name="cluster"), unexplained)
