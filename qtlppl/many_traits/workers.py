"""Run the traits here, in other processes, or on a Dask cluster. Outcomes come as they finish."""

import gc
import multiprocessing
import os
import secrets
import signal
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import connection
from typing import Any

import pandas as pd

from qtlppl.many_traits.job import Outcome, Plan, map_one
from qtlppl.messages import InputError

_DIED = "The process that was mapping it died, perhaps for lack of memory."
_plan = b""  # in a worker process


def here(plan: Plan, traits: Sequence[pd.Series]) -> Generator[Outcome, None, None]:
    for values in traits:
        yield map_one(plan, values)


def in_processes(plan: Plan, traits: Sequence[pd.Series], cores: int, mp_ctx: Any) -> Generator[Outcome, None, None]:
    """A death takes the whole pool with it. The traits that were running are then tried alone, to find the cause."""
    context = multiprocessing.get_context(mp_ctx) if mp_ctx is None or isinstance(mp_ctx, str) else mp_ctx
    packed, waiting = plan.packed(), deque(traits)
    while waiting:
        for suspect in (yield from _until_a_death(packed, waiting, cores, context)):
            if (yield from _until_a_death(packed, deque([suspect]), 1, context)):
                yield Outcome.failure(str(suspect.name), _DIED)


def _until_a_death(
    packed: bytes, waiting: deque[pd.Series], cores: int, context: Any
) -> Generator[Outcome, None, list[pd.Series]]:
    """Returns the traits that were running then."""
    stopped, stop = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(cores, context, _begin, (packed, stopped))
    running: dict[Future[Outcome], pd.Series] = {}
    try:
        try:
            pool.submit(os.getpid).result()
        except BrokenProcessPool:
            raise InputError(
                "The worker processes could not start. In a script, call map_traits under "
                "`if __name__ == '__main__':`, or pass cores=1."
            ) from None
        while waiting or running:
            while waiting and len(running) < cores:
                future = pool.submit(_map_in_worker, waiting[0])
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del running[future]
    except BrokenProcessPool:
        return list(running.values())
    finally:
        if running:
            stop.send(True)
        pool.shutdown(cancel_futures=True)
    return []


def _begin(packed: bytes, stopped: Any) -> None:
    global _plan
    _plan, parent = packed, multiprocessing.parent_process()
    assert parent is not None
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # or each full collection would walk all of PyMC and Numba

    def end_with_the_parent() -> None:
        connection.wait([parent.sentinel, stopped])
        os._exit(1)

    threading.Thread(target=end_with_the_parent, daemon=True).start()


def _map_in_worker(values: pd.Series) -> Outcome:
    return map_one(_plan, values)


def on_cluster(plan: Plan, traits: Sequence[pd.Series], client: Any) -> Generator[Outcome, None, None]:
    """The plan is a task and not scattered data, so the scheduler can restore it if its worker is lost."""
    from distributed import KilledWorker, as_completed

    run = secrets.token_hex(4)
    packed = client.submit(bytes, plan.packed(), key=f"plan-{run}")
    futures = client.map(
        map_one, [packed] * len(traits), traits, key=[f"trait-{run}{k:08x}" for k in range(len(traits))]
    )
    names = {future.key: str(values.name) for future, values in zip(futures, traits, strict=True)}
    try:
        for future in as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except KilledWorker:
                yield Outcome.failure(names[future.key], _DIED)
            future.release()
    finally:
        client.cancel([*futures, packed])
