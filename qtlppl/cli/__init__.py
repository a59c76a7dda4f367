"""The command line. It imports the rest of the package only when a command runs, so that `--help` is quick."""

from typing import Annotated

import typer

import qtlppl
from qtlppl.cli.inspection import inspect_cross
from qtlppl.cli.mapping import map_trait
from qtlppl.cli.reporting import write_report

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command("inspect")(inspect_cross)
app.command("map")(map_trait)
app.command("report")(write_report)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"qtlppl {qtlppl.__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Bayesian QTL mapping with PyMC."""
