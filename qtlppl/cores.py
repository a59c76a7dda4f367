"""Where work may run: cores, memory and clusters."""

import os
from typing import Any

from qtlppl.messages import InputError


def usable_cores() -> int:
    """Those that this process may use, which a cluster's scheduler may have limited."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_memory(needed: float, what: str, advice: str) -> None:
    """The system may grant more bytes than it has, and end the process without a word once they are used."""
    if hasattr(os, "sysconf") and needed > (present := os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")):
        raise InputError(f"{what} need {needed / 1e9:,.0f} GB, and this computer has {present / 1e9:,.0f}. {advice}")


def check_client(client: Any) -> None:
    if client is not None and not hasattr(client, "as_current"):
        raise InputError(f"client must be a dask.distributed.Client, not this {type(client).__name__}.")
