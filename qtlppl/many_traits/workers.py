"""Run the traits here, or in other processes. Outcomes come as they finish."""

from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any

import pandas as pd

from qtlppl.many_traits.job import Outcome, Plan, map_one
from qtlppl.messages import InputError
from qtlppl.processes import Workers

DIED = "The process that was mapping it died, perhaps for lack of memory."


def here(plan: Plan, traits: Sequence[pd.Series]) -> Generator[Outcome, None, None]:
    for values in traits:
        yield map_one(plan, values)


def in_processes(plan: Plan, traits: Sequence[pd.Series], cores: int, mp_ctx: Any) -> Generator[Outcome, None, None]:
    """A death takes the whole pool with it. The traits that were running are then tried alone, to find the cause."""
    job, waiting = partial(map_one, plan.packed()), deque(traits)
    while waiting:
        for suspect in (yield from _until_a_death(Workers(job, cores, mp_ctx), waiting)):
            if (yield from _until_a_death(Workers(job, 1, mp_ctx), deque([suspect]))):
                yield Outcome.failure(str(suspect.name), DIED)


def _until_a_death(workers: Workers, waiting: deque[pd.Series]) -> Generator[Outcome, None, list[pd.Series]]:
    """Returns the traits that were running then."""
    running: dict[Future[Outcome], pd.Series] = {}
    try:
        with workers:
            if not workers.can_start():
                raise InputError(
                    "The worker processes could not start. In a script, call map_traits under "
                    "`if __name__ == '__main__':`, or pass cores=1."
                )
            while waiting or running:
                while waiting and len(running) < workers.count:
                    future = workers.submit(waiting[0])
                    running[future] = waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield future.result()
                    del running[future]
    except BrokenProcessPool:
        return list(running.values())
    return []
