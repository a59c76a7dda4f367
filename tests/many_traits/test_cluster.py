"""A worker's death costs one trait at most. The fits are stand-ins, so that workers restart quickly."""

import os
import time
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace

import dask
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import qtlppl as qp
from qtlppl import processes
from qtlppl.many_traits import cluster

PLAN, NAMES = SimpleNamespace(packed=lambda: b"plan"), ["a", "fatal", "b", "c", "d", "e"]
TRAITS = [pd.Series([1.0], name=name) for name in NAMES]
LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}


@pytest.fixture(autouse=True)
def _stand_in(monkeypatch):
    def map_one(plan, values):
        time.sleep(0.2)
        if values.name == "fatal":
            os._exit(9)
        return SimpleNamespace(trait=values.name, failed=plan != b"plan")

    monkeypatch.setattr(cluster, "map_one", map_one)


@pytest.mark.parametrize(("workers", "allowed_failures"), [(1, 3), (2, 0)])
def test_a_trait_that_kills_its_worker_fails_alone(workers, allowed_failures):
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": allowed_failures}),
        # A local cluster gives up on a worker that is away 15 s after its death, as it may be on a busy machine.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "10m"}),
        LocalCluster(n_workers=workers, **LOCAL) as local,
        Client(local) as client,
    ):
        outcomes = list(cluster.on_cluster(PLAN, TRAITS, client))
    assert sorted(outcome.trait for outcome in outcomes) == sorted(NAMES)
    assert [outcome.trait for outcome in outcomes if outcome.failed] == ["fatal"]


def test_a_cluster_whose_workers_do_not_come_back_ends_the_run(monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", "1s")
    with LocalCluster(n_workers=1, **LOCAL) as local, Client(local) as client:
        outcomes = cluster.on_cluster(PLAN, TRAITS[2:], client)
        assert not next(outcomes).failed
        local.scale(0)
        with pytest.warns(qp.QtlpplWarning, match="lost its workers"):
            assert not any(outcome.failed for outcome in outcomes)


def test_a_worker_that_came_and_went_between_two_looks_counts_as_seen(monkeypatch):
    events, clock = [], SimpleNamespace(monotonic=lambda: 60.0 * len(events))
    monkeypatch.setattr(cluster, "time", clock)
    watched = cluster._Cluster(SimpleNamespace(nthreads=dict, get_events=lambda topic: events), b"")
    for minute in range(5):
        events.append((minute, {"action": "add-worker"}))
        assert watched._threads() == 0
    events += [(5, {"action": "remove-worker"})] * 2
    with pytest.raises(cluster._NoWorkers):
        watched._threads()


def test_windows_gets_no_more_processes_than_it_allows(monkeypatch):
    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform="win32"))
    with processes.Workers(abs, 128, "spawn") as workers:
        assert isinstance(workers._pool, ProcessPoolExecutor)
        assert workers.count == workers._pool._max_workers == 61
