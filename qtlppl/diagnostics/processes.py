"""Apply one function to several items, here or in other processes, so that Ctrl-C stops them all."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import connection
from typing import Any, TypeVar

import cloudpickle

from qtlppl.messages import InputError

Outcome = TypeVar("Outcome")
_function: Any = None  # in a worker process


def as_finished(
    function: Callable[[Any], Outcome], items: Sequence[Any], cores: int, mp_ctx: Any
) -> Generator[tuple[int, Outcome], None, None]:
    """Each outcome comes with the number of its item. Closing the generator ends the processes."""
    if min(cores, len(items)) == 1:
        return ((number, function(item)) for number, item in enumerate(items))
    context = multiprocessing.get_context(mp_ctx) if mp_ctx is None or isinstance(mp_ctx, str) else mp_ctx
    outcomes = _in_processes(cloudpickle.dumps(function), items, min(cores, len(items)), context)
    next(outcomes)  # they are forked now, and not while a progress bar's thread may hold a lock
    return outcomes


def _in_processes(packed: bytes, items: Sequence[Any], cores: int, context: Any) -> Generator[Any, None, None]:
    stopped, stop = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(cores, context, _serve, (packed, stopped))
    try:
        numbers = {pool.submit(_apply, item): number for number, item in enumerate(items)}
        yield None
        for future in as_completed(numbers):
            yield numbers[future], future.result()
    except BrokenProcessPool:
        raise InputError(
            "A worker process could not start, or died, perhaps for lack of memory. In a script, make this call under "
            "`if __name__ == '__main__':`. Otherwise try fewer cores."
        ) from None
    except BaseException:
        stop.send(True)
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _serve(packed: bytes, stopped: Any) -> None:
    global _function
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_told_or_orphaned, args=(stopped,), daemon=True).start()
    _function = cloudpickle.loads(packed)


def _exit_when_told_or_orphaned(stopped: Any) -> None:
    parent: Any = multiprocessing.parent_process()
    connection.wait([parent.sentinel, stopped])
    os._exit(1)


def _apply(item: Any) -> Any:
    return _function(item)
