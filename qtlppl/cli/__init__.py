"""The command line. It imports the rest of the package only when a command runs, so that `--help` is quick."""

import atexit
import gc
from typing import Annotated

import typer

import qtlppl
from qtlppl.cli.compiling import compile_ahead
from qtlppl.cli.inspection import inspect_cross
from qtlppl.cli.mapping import map_trait
from qtlppl.cli.reporting import write_report

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command("inspect")(inspect_cross)
app.command("map")(map_trait)
app.command("report")(write_report)
app.command("compile")(compile_ahead)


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


def run() -> None:
    """Importing PyMC makes a million objects, which the collector would walk again and again, and once more at exit."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    app(prog_name="qtlppl")
