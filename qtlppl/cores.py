"""Where parallel work may run."""

import os
from typing import Any

from qtlppl.messages import InputError


def usable_cores() -> int:
    """Those that this process may use, which a cluster's scheduler may have limited."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_client(client: Any) -> None:
    if client is not None and not hasattr(client, "as_current"):
        raise InputError(f"client must be a dask.distributed.Client, not this {type(client).__name__}.")
