"""`qtlppl compile`."""

from typing import Annotated

import typer

import qtlppl as qp
from qtlppl.cli import common


def compile_ahead(
    parts: Annotated[
        list[str] | None,
        typer.Argument(help="Only these, such as cross or founders. All by default.", show_default=False),
    ] = None,
    cores: Annotated[int | None, typer.Option(help="Parts to compile at once.", min=1)] = None,
) -> None:
    """Compile now what first runs would compile, as for a container or a cluster."""
    with common.plain_messages():
        typer.echo(f"Compiled. The kernels are in {qp.compile_ahead(parts or None, cores=cores)}.")
