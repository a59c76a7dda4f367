"""Run the traits on a Dask cluster. Outcomes come as they finish."""

import secrets
import time
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from qtlppl.many_traits.job import Outcome, Plan, map_one
from qtlppl.many_traits.workers import DIED
from qtlppl.messages import warn

_POLL_SECONDS, _PATIENCE = 2, "90s"


class _NoWorkers(Exception):
    pass


def on_cluster(plan: Plan, traits: Sequence[pd.Series], client: Any) -> Generator[Outcome, None, None]:
    """Dask blames a worker's death on every task that it held. So each of those is tried again, alone."""
    cluster = _Cluster(client, plan.packed())
    try:
        for suspect in (yield from cluster.run(traits)):
            if (yield from cluster.run([suspect])):
                yield Outcome.failure(str(suspect.name), DIED)
    except _NoWorkers:
        warn("The cluster lost its workers, and none came back. Start some, and run this again for the other traits.")


class _Cluster:
    def __init__(self, client: Any, packed: bytes) -> None:
        import dask

        self.client, self.packed, self.last_seen = client, packed, float("inf")
        self.last_join: list[float] = []
        self.patience = dask.utils.parse_timedelta(
            dask.config.get("distributed.scheduler.no-workers-timeout", None) or _PATIENCE
        )

    def run(self, traits: Sequence[pd.Series]) -> Generator[Outcome, None, list[pd.Series]]:
        """Returns the traits that were blamed for a death."""
        from distributed import KilledWorker, wait

        waiting, running, blamed, plan = deque(traits), dict[Any, pd.Series](), [], self._send_plan()
        try:
            while waiting or running:
                plan, most = self._send_plan() if plan.status == "error" else plan, 2 * max(self._threads(), 1)
                while waiting and len(running) < most:
                    future = self.client.submit(map_one, plan, waiting[0], key=f"trait-{secrets.token_hex(8)}")
                    running[future] = waiting.popleft()
                with suppress(TimeoutError):
                    for future in wait(list(running), _POLL_SECONDS, "FIRST_COMPLETED").done:
                        try:
                            # A result can be lost with its worker, and must then be awaited again.
                            outcome = future.result(_POLL_SECONDS)
                        except KilledWorker:
                            blamed.append(running[future])
                        else:
                            yield outcome
                        del running[future]
        finally:
            self.client.cancel([*running, plan])
        return blamed

    def _send_plan(self) -> Any:
        """As a task and not scattered data, so that the scheduler can restore it if its worker is lost."""
        return self.client.submit(bytes, self.packed, key=f"plan-{secrets.token_hex(8)}")

    def _threads(self) -> int:
        """The first worker may take any time to come, as from a batch queue."""
        if (threads := sum(self.client.nthreads().values())) or self._has_a_worker_joined():
            self.last_seen = time.monotonic()
        elif time.monotonic() - self.last_seen > self.patience:
            raise _NoWorkers
        return threads

    def _has_a_worker_joined(self) -> bool:
        """Since this was last asked. One that a trait kills at once may come and go between two looks."""
        joins = [when for when, event in self.client.get_events("all") if event.get("action") == "add-worker"]
        before, self.last_join = self.last_join, joins[-1:]
        return self.last_join != before
