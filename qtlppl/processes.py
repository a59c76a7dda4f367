"""Where work may run, and how to apply a function in other processes, which end with the parent or on Ctrl-C."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import connection
from typing import Any, Self, TypeVar

import cloudpickle

from qtlppl.messages import InputError

Outcome = TypeVar("Outcome")
_MOST_ON_WINDOWS = 61
_function: Any = None  # in a worker process


def usable_cores() -> int:
    """Those that this process may use, which a cluster's scheduler may have limited."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def can_fork() -> bool:
    """Only a fork starts fast enough for seconds of work. It is not safe on macOS, and a daemon may have no child."""
    return sys.platform == "linux" and not multiprocessing.current_process().daemon


def check_memory(needed: float, what: str, advice: str) -> None:
    """The system may grant more bytes than it has, and end the process without a word once they are used."""
    if hasattr(os, "sysconf") and needed > (present := os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")):
        raise InputError(f"{what} need {needed / 1e9:,.0f} GB, and this computer has {present / 1e9:,.0f}. {advice}")


def check_client(client: Any) -> None:
    if client is not None and not hasattr(client, "as_current"):
        raise InputError(f"client must be a dask.distributed.Client, not this {type(client).__name__}.")


class Workers:
    """A pool for one function. If the block is left by an exception, work in hand is cut short."""

    def __init__(self, function: Callable[[Any], Any], cores: int, mp_ctx: Any) -> None:
        context = multiprocessing.get_context(mp_ctx) if mp_ctx is None or isinstance(mp_ctx, str) else mp_ctx
        self.count = min(cores, _MOST_ON_WINDOWS) if sys.platform == "win32" else cores
        stopped, stop = context.Pipe(duplex=False)
        self._stop: Any = stop
        job = function if context.get_start_method() == "fork" else cloudpickle.dumps(function)
        self._pool = ProcessPoolExecutor(self.count, context, _serve, (job, stopped))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: Any, *_: Any) -> None:
        if kind is not None:
            self._stop.send(True)
        self._pool.shutdown(cancel_futures=True)

    def submit(self, item: Any) -> Future[Any]:
        return self._pool.submit(_apply, item)

    def can_start(self) -> bool:
        return not isinstance(self._pool.submit(os.getpid).exception(), BrokenProcessPool)


def as_finished(
    function: Callable[[Any], Outcome], items: Sequence[Any], cores: int, mp_ctx: Any
) -> Generator[tuple[int, Outcome], None, None]:
    """Each outcome comes with the number of its item. Closing the generator ends the processes."""
    if min(cores, len(items)) <= 1:
        return ((number, function(item)) for number, item in enumerate(items))
    outcomes = _in_processes(Workers(function, min(cores, len(items)), mp_ctx), items)
    next(outcomes)  # they are forked now, and not while a progress bar's thread may hold a lock
    return outcomes


def _in_processes(workers: Workers, items: Sequence[Any]) -> Generator[Any, None, None]:
    try:
        with workers:
            numbers = {workers.submit(item): number for number, item in enumerate(items)}
            yield None
            for future in as_completed(numbers):
                yield numbers[future], future.result()
    except BrokenProcessPool:
        raise InputError(
            "A worker process could not start, or died, perhaps for lack of memory. In a script, make this call under "
            "`if __name__ == '__main__':`. Otherwise try fewer cores."
        ) from None


def _serve(job: Any, stopped: Any) -> None:
    global _function
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_told_or_orphaned, args=(stopped,), daemon=True).start()
    _function = cloudpickle.loads(job) if isinstance(job, bytes) else job
    gc.freeze()  # or each full collection would walk all of PyMC and Numba


def _exit_when_told_or_orphaned(stopped: Any) -> None:
    parent: Any = multiprocessing.parent_process()
    connection.wait([parent.sentinel, stopped])
    os._exit(1)


def _apply(item: Any) -> Any:
    return _function(item)
