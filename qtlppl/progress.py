"""A progress bar for long work."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import BinaryIO, TypeVar

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn, track, wrap_file

Item = TypeVar("Item")


def with_progress(items: Iterable[Item], description: str, total: int | None, shown: bool = True) -> Iterable[Item]:
    """It shows in a terminal or a notebook, and vanishes when done."""
    if (console := _console(shown)) is None:
        return items
    return track(
        items if total else (item for item in items), description, total=total, console=console, transient=True
    )


def reading_with_progress(stream: BinaryIO, size: int, shown: bool) -> AbstractContextManager[BinaryIO]:
    if (console := _console(shown)) is None:
        return nullcontext(stream)
    return wrap_file(stream, size, description="Reading", console=console, transient=True)


@contextmanager
def counting(description: str, things: str) -> Iterator[Callable[[], None]]:
    """For work of unknown length. It gives a function to call for each thing done."""
    if (console := _console(True)) is None:
        yield lambda: None
        return
    columns = SpinnerColumn(), f"{description}: {{task.completed}} {things}", TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True) as progress:
        task = progress.add_task(description, total=None)
        yield lambda: progress.advance(task)


def _console(shown: bool) -> Console | None:
    console = Console(stderr=True)
    return console if shown and (console.is_terminal or console.is_jupyter) else None
