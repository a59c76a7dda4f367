"""`qtlppl report`."""

import os
from pathlib import Path
from typing import Annotated

import typer

import qtlppl as qp
from qtlppl.cli import common
from qtlppl.messages import InputError


def write_report(
    results: Annotated[Path, typer.Argument(help="A results.nc, or the folder that holds one.", show_default=False)],
    out: Annotated[Path | None, typer.Option(help="The page; report.html beside the results by default.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier page.")] = False,
) -> None:
    """Write the report of saved results, as one self-contained page."""
    with common.plain_messages():
        results = results / "results.nc" if results.is_dir() else results
        idata = qp.load(results)
        out = results.with_name("report.html") if out is None else out / "report.html" if out.is_dir() else out
        if out.exists() and out.samefile(results):
            raise InputError(f"{out} holds the results. Choose another --out.")
        if os.path.lexists(out) and not force:
            raise InputError(f"{out} exists already. Choose another --out, or pass --force to replace it.")
        typer.echo(f"Wrote {qp.report(idata, out)}.")
