"""A progress bar for long work."""

from collections.abc import Iterable
from typing import TypeVar

from rich.console import Console
from rich.progress import track

Item = TypeVar("Item")


def with_progress(items: Iterable[Item], description: str, total: int, shown: bool = True) -> Iterable[Item]:
    """It shows in a terminal or a notebook, and vanishes when done."""
    console = Console(stderr=True)
    if not (shown and (console.is_terminal or console.is_jupyter)):
        return items
    return track(items, description, total=total, console=console, transient=True)
