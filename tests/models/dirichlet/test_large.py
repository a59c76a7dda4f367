"""`prc` and `snob`."""

import os
import signal
import threading
import time

import numpy as np
import pandas as pd
import pytest

import qtlppl as qp
from benchmarks.clustering import THESIS, data_sets, error_rate, rand_index
from qtlppl.models.mixtures.dirichlet.moves.recursion import recur
from qtlppl.models.mixtures.dirichlet.tables import Moments, Space

METHODS = [qp.prc, qp.snob]


def blobs(rows, seed=1):
    rng = np.random.default_rng(seed)
    classes = np.sort(rng.integers(3, size=rows))
    return pd.DataFrame(rng.normal(size=(rows, 3)) + 9 * np.eye(3)[classes], columns=list("abc")), classes


@pytest.mark.proof
@pytest.mark.parametrize(("name", "of_prc", "of_snob"), [("wine", 50.8, 45.0), ("simulated", 2.8, 0.0)])
def test_error_rates_are_within_three_points_of_the_thesis(shared, name, of_prc, of_snob):
    y, classes = data_sets(shared / "data/clustering")[name]
    by_prc = [error_rate(qp.prc(y, join=False, random_seed=seed, **THESIS).labels, classes) for seed in range(3)]
    by_snob = qp.snob(y, shard_size=1000, draws=200, tune=200, singletons=True, random_seed=0, **THESIS)
    assert np.median(by_prc) <= of_prc + 3
    assert error_rate(by_snob.labels, classes) <= of_snob + 3


@pytest.mark.proof
def test_the_iris_against_the_thesis(shared):
    """Its 21.3% for PRC is of one order of the rows. Its ten clusters for SNOB cannot come from the stated model."""
    y, classes = data_sets(shared / "data/clustering")["iris"]
    by_order = [error_rate(qp.prc(y, join=False, random_seed=seed, **THESIS).labels, classes) for seed in range(31)]
    assert np.quantile(by_order, 0.25) <= 21.3 <= np.quantile(by_order, 0.75)

    white = np.linalg.solve(np.linalg.cholesky(np.cov(y.T)), (y - y.mean(axis=0)).T).T
    exact = qp.sample(qp.dp_mixture(white, base=THESIS["base"]), 300, chains=2, random_seed=1, progressbar=False)
    by_snob = qp.snob(y, draws=300, tune=1000, singletons=True, random_seed=0, **THESIS).labels
    assert exact["posterior"]["n_clusters"].max() < 10
    assert rand_index(by_snob, qp.partition(exact)) > 0.9


def test_one_shard_is_the_full_sampler(shared):
    y, _ = data_sets(shared / "data/clustering")["iris"]
    full = qp.partition(qp.sample(qp.dp_mixture(y), 300, chains=1, random_seed=1, progressbar=False))
    assert rand_index(qp.snob(y, draws=1000, tune=200, random_seed=1).labels, full) > 0.9


def test_the_recursion_keeps_its_weights_summing_to_one():
    table = np.random.default_rng(1).standard_t(2, size=(600, 2))
    space = Space.of(Moments.of(table), ["a", "b"], False, None)
    weights = recur(space.statistics(table)[0], np.arange(600), 1.0, 2.8, space.family())[1]
    assert len(weights) > 2
    assert weights.sum() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_untidy_rows_far_from_zero_and_sorted_by_class(method):
    table, classes = blobs(6000)
    table = (table / 100 + 1e9).assign(flat=2.5)
    table.iloc[:300], table.iloc[5000, 1] = table.iloc[0], np.nan
    with pytest.warns(qp.QtlpplWarning, match="1 row with missing|constant column flat"):
        found = method(table, random_seed=1)
    assert found.labels[5000] == -1
    assert rand_index(found.labels[300:], classes[300:]) > 0.99
    np.testing.assert_allclose(
        found.means - 1e9, (table[list("abc")] - 1e9).groupby(found.labels).mean().loc[0:], atol=1e-6
    )
    assert (found.assign(table[["flat", "c", "b", "a"]]) == found.labels).mean() > 0.99


@pytest.mark.parametrize("method", METHODS)
def test_whitening_gives_means_on_the_datas_scale(method):
    table, classes = blobs(900)
    found = method(table, whiten=True, random_seed=1)
    assert error_rate(found.labels, classes) < 1
    np.testing.assert_allclose(found.means, table.groupby(found.labels).mean())


@pytest.mark.parametrize("method", [*METHODS, qp.dp_mixture])
@pytest.mark.parametrize(
    ("y", "keywords", "message"),
    [
        (pd.DataFrame({"a": [1, 2], "kind": ["x", "y"]}), {}, "column kind is not numeric"),
        (pd.DataFrame({"day": pd.to_datetime(["2020", None])}), {}, "day is not numeric"),
        (np.ma.masked_equal([1, 1, -999], -999), {}, "the same"),
        ([[1, 2], [1, 2]], {}, "the same"),
        ([[1, np.nan], [2, np.nan]], {}, "no complete row"),
        ([], {}, "no complete row"),
        ([1, np.inf], {}, "infinite"),
        ([[1, 2], [3]], {}, "one length"),
        ("rows.csv", {}, "must be a table"),
        ([1, 2], {"alpha": -1}, "alpha must be"),
        ([1, 2], {"base": (0, 1, 1, 1)}, "base must be"),
        ([1, 2], {"base": qp.NormalInverseGamma([0, 0], 1, 1, 1)}, "for 2 columns"),
    ],
)
def test_bad_input_is_named(method, y, keywords, message):
    with pytest.raises(qp.InputError, match=message):
        method(y, **keywords)


def test_rows_sorted_by_a_column_get_a_warning():
    with pytest.warns(qp.QtlpplWarning, match="sorted by column a"):
        qp.snob(blobs(900)[0].sort_values("a"), shard_size=200, random_seed=1)


@pytest.mark.skipif(os.name != "posix", reason="it stops a worker by a signal")
def test_a_cluster_gives_the_local_labels_even_if_it_loses_a_worker(tmp_path):
    import dask.array
    import dask.dataframe
    from distributed import Client, LocalCluster

    table, classes = blobs(12_000)
    table = table.sample(frac=1, random_state=1) * [1, 3, 5]
    options = {"shard_size": 500, "draws": 60, "whiten": True, "random_seed": 1}
    local = qp.snob(table, **options).labels
    assert error_rate(local, classes[table.index]) < 1
    dask.dataframe.from_pandas(table.reset_index(drop=True), npartitions=7).to_parquet(tmp_path / "rows")
    stored = dask.dataframe.read_parquet(tmp_path / "rows")
    np.testing.assert_array_equal(qp.snob(stored, **options).labels, local)
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        for y in (table, dask.array.from_array(table.to_numpy(), chunks=(1700, 2)), stored):
            np.testing.assert_array_equal(qp.snob(y, client=client, **options).labels, local)
        victim, stopped = next(iter(client.run(os.getpid).values())), []

        def stop_part_way():
            deadline = time.monotonic() + 60
            while time.monotonic() < deadline and not stopped:
                states = [
                    task.state for task in list(cluster.scheduler.tasks.values()) if "local_clusters" in str(task.key)
                ]
                if "memory" in states and {"processing", "queued", "waiting"} & set(states):
                    os.kill(victim, signal.SIGKILL)
                    stopped.append(True)
                time.sleep(0.002)

        watcher = threading.Thread(target=stop_part_way)
        watcher.start()
        labels = qp.snob(stored, client=client, **options).labels
        watcher.join()
    assert stopped
    np.testing.assert_array_equal(labels, local)
