"""`qtlppl map` with `--all-traits`, or with several of `--trait`."""

from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import typer

import qtlppl as qp
from qtlppl.messages import InputError, counted, listing, warn


def map_all(
    cross: Any,
    names: list[str] | None,
    log: bool,
    scheduler: str | None,
    out: Path,
    arguments: dict[str, Any],
    run: dict[str, Any],
) -> bool:
    """Whether it came to the end, or was interrupted."""
    traits = _logarithms(cross, names, arguments) if log else names
    with _connect(scheduler) if scheduler else nullcontext() as client:
        table = qp.map_traits(cross, traits, out=out, client=client, **arguments, **run)
    statuses = Counter(table.attrs["traits"]["status"])
    typer.echo(
        f"Of {counted(statuses.total(), 'trait')}, "
        f"{', '.join(f'{count:,} {status}' for status, count in statuses.items())}. They have {len(table):,} QTL. "
        f"Wrote loci.csv and traits.csv to {out}."
    )
    return "not run" not in statuses


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install qtlppl with its extra, qtlppl[dask].") from None
    try:
        return Client(address)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None


def _logarithms(cross: Any, names: list[str] | None, arguments: dict[str, Any]) -> Any:
    import numpy as np
    import pandas as pd

    from qtlppl.many_traits.inputs import chosen_traits, resolved

    given = pd.DataFrame(chosen_traits(cross, names, resolved(cross, dict(arguments))))
    numbers = given.astype(object).apply(pd.to_numeric, errors="coerce").astype(float)
    unfit = (given.notna() & ~(numbers > 0)).any()
    if unfit.any():
        warn(f"Not mapped, since --log needs positive numbers: {listing(given.columns[unfit])}.")
    return np.log(numbers.loc[:, ~unfit]).rename(columns="log({})".format)
