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
    """By group, the means of y, y², ... up to `order`. `groups` is as in `nested_dp`.

    Examples
    --------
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

    Unless `n_clusters` is given, it minimises the unexplained share of the sum of squares plus `penalty` for each
    cluster. Returns `labels`, and that share, `unexplained`, by the number of clusters.

    Examples
    --------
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
