"""Subset nonparametric Bayes: cluster each shard, then cluster the clusters."""

from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from qtlppl.arrays import Floats, Integers, Seed
from qtlppl.compiled.waiting import specialise
from qtlppl.inference.turns import Turn, lay_out
from qtlppl.messages import listing, warn
from qtlppl.models.mixtures.components.moves.calls import Conjugate
from qtlppl.models.mixtures.components.normal import NormalInverseGamma
from qtlppl.models.mixtures.dirichlet.clustering import Clustering, checked_count, totals_by
from qtlppl.models.mixtures.dirichlet.moves import sweep
from qtlppl.models.mixtures.dirichlet.moves.loss import least_loss
from qtlppl.models.mixtures.dirichlet.moves.state import empty_state, plain_data
from qtlppl.models.mixtures.dirichlet.shards import Shards
from qtlppl.models.mixtures.dirichlet.tables import Moments, Space, checked_mass
from qtlppl.progress import with_progress

_MOST_KEPT = 200  # draws, for the point partition
_GLOBAL_LENGTH = 5  # times that of a local chain


class _Chain(NamedTuple):
    alpha: float
    draws: int
    tune: int
    seed: int
    singletons: bool
    loss: str = "vi"


def snob(
    y: Any,
    *,
    alpha: float = 1,
    base: NormalInverseGamma | None = None,
    whiten: bool = False,
    shard_size: int = 2000,
    draws: int = 15,
    tune: int = 15,
    singletons: bool = False,
    client: Any = None,
    cores: int | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> Clustering:
    """Cluster many rows: sample `dp_mixture` in each shard, then join the local clusters by their statistics.

    It is not exact, because the local clusters are frozen. The labels depend on the seed and `shard_size`, and not
    on where the work is done. The result's `model` is the second stage as a PyMC model. Sample it for a verdict on that
    stage, and for the co-clustering of the local clusters.

    Parameters
    ----------
    y
        A table, a memory-mapped array, or a Dask array or DataFrame.
    alpha, base, whiten
        As in `prc`.
    shard_size
        The most rows in a shard. A shard is a run of adjacent rows.
    draws, tune
        The sweeps to keep in each shard, and those before them. Clusters that overlap need some hundreds.
    singletons
        Start each chain with every item alone, and not all together. It finds small clusters sooner, and its first
        sweep takes quadratic time.
    client
        A `dask.distributed.Client`. Without one, threads on this machine do the work.
    cores
        How many such threads. By default, one on each core.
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
    >>> y, truth = qp.simulate_mixture("normal", [[0, 1], [12, 1]], 5000, random_seed=1)
    >>> qp.snob(y, random_seed=1).sizes.tolist() == sorted(map(int, [truth.sum(), 5000 - truth.sum()]))[::-1]
    True
    """
    seed = int(np.random.default_rng(random_seed).integers(2**63))
    chain = _Chain(
        checked_mass("alpha", alpha), checked_count("draws", draws), checked_count("tune", tune, 0), seed, singletons
    )
    cores = None if cores is None else checked_count("cores", cores)
    shards = Shards(y, checked_count("shard_size", shard_size, 2), client, cores, progressbar)
    moments = list(shards.map(_moments, "Reading"))
    space = Space.of(reduce(Moments.plus, moments), shards.names, whiten, base)
    _warn_if_sorted(moments, space)
    # Binder's loss leaves doubtful rows on their own, for the second stage to place with all the data.
    has_stages = len(moments) > 1
    in_shard = partial(_local_clusters, space, chain._replace(loss="binder" if has_stages else "vi"))
    labels, found, count = np.empty(shards.edges[-1], np.int32), [], 0
    for k, (own, totals) in enumerate(shards.map(in_shard, "Shards")):
        labels[shards.edges[k] : shards.edges[k + 1]] = np.where(own < 0, -1, own + count)
        found.append(totals)
        count += len(totals)
    local, longer = np.vstack(found), chain._replace(draws=_GLOBAL_LENGTH * draws, tune=_GLOBAL_LENGTH * tune)
    joined = (
        _point_partition(local, space.family(), longer, len(found), progressbar) if has_stages else np.arange(count)
    )
    shard = np.repeat(range(len(found)), list(map(len, found)))
    return Clustering.of_local_clusters(joined, labels, shard, local, space, chain.alpha)


def _moments(rows: Any, number: int) -> Moments:
    return Moments.of(rows)


def _warn_if_sorted(moments: list[Moments], space: Space) -> None:
    lowest, highest = (np.array([shard[end] for shard in moments if shard.size]) for end in (-2, -1))
    apart = (lowest[1:] >= highest[:-1]).all(axis=0) | (highest[1:] <= lowest[:-1]).all(axis=0)
    if len(lowest) > 2 and (apart & space.kept).any():
        warn(
            f"The rows are sorted by column {listing(np.array(space.names)[apart & space.kept])}, so the shards cut "
            "clusters into slices. Shuffle the rows, and drop any column that only numbers them."
        )


def _local_clusters(space: Space, chain: _Chain, rows: Any, number: int) -> tuple[np.ndarray, Floats]:
    """All that leaves a worker: a label for each row, and the statistics of each local cluster."""
    statistics, complete = space.statistics(rows)
    labels = np.full(len(complete), -1, np.int32)
    if not len(statistics):
        return labels, statistics
    labels[complete] = _point_partition(statistics, space.family(), chain, number, False)
    return labels, totals_by(labels[complete], statistics)


def _point_partition(statistics: Floats, family: Conjugate, chain: _Chain, number: int, shown: bool) -> Integers:
    rng, data = np.random.default_rng([chain.seed, number]), plain_data(statistics, family)
    state, kept = empty_state(data), []
    state.mass[:], state.label[:] = chain.alpha, np.arange(len(statistics)) * bool(chain.singletons)
    tuning, keeping = (lay_out([Turn(sweep.SPLIT_MERGE, n), Turn(sweep.GIBBS, 1)], len(sweep.MOVES)) for n in (4, 1))
    run = specialise(sweep.run, rng, state, data, tuning)
    for draw in with_progress(range(-chain.tune, chain.draws), "Joining", chain.tune + chain.draws, shown):
        run(rng, state, data, tuning if draw < 0 else keeping)
        if draw >= 0 and draw % -(-chain.draws // _MOST_KEPT) == 0:
            kept.append(state.label.astype(np.int32))
    return least_loss(np.array(kept), chain.loss)
