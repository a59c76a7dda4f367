"""What the commands share: the options for reading a cross, and plain messages in place of tracebacks."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import qtlppl
from qtlppl.messages import InputError, QtlpplWarning

if TYPE_CHECKING:
    from qtlppl.genetics.cross import Cross

INTERRUPTED = 130
_READING: tuple[str, ...] = (
    "cross_type",
    "genotypes",
    "map_function",
    "map_units",
    "na_values",
    "decimal",
    "encoding",
    "select",
)
_READING += ("x_chromosome",)


def _reading(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Reading the files", show_default=False)


Files = Annotated[list[Path] | None, typer.Argument(help="The cross, in one file or several.", show_default=False)]
Example = Annotated[bool, typer.Option("--example", help="Use the simulated cross that ships with qtlppl.")]
CrossType = Annotated[str | None, _reading("bc, f2, dh, riself or risib.")]
Genotypes = Annotated[str | None, _reading("The codes for AA, AB, BB, not BB and not AA, joined by commas.")]
MapFunction = Annotated[str | None, _reading("haldane or kosambi.")]
MapUnits = Annotated[str | None, _reading("cM, M, or the number of cM in one unit.")]
NaValues = Annotated[list[str] | None, _reading("A further word that means missing. Repeatable.", "--na-values")]
Decimal = Annotated[str | None, _reading("The decimal mark: . or ,")]
Encoding = Annotated[str | None, _reading("Such as cp1251, if the text is not Unicode.")]
Select = Annotated[str | None, _reading("Which cross, sheet or control file, if the file holds several.")]
XChromosome = Annotated[list[str] | None, _reading("Which chromosome is X, or none. Repeatable.", "--x-chromosome")]


def open_cross(given: Mapping[str, Any]) -> "Cross":
    """From a command's arguments."""
    if given["example"] == bool(given["files"]):
        raise InputError("Give either the file of a cross, or --example.")
    if given["example"]:
        return qtlppl.example_cross()
    options = {name: given[name] for name in _READING if given[name] not in (None, [], ())}
    with suppress(KeyError, ValueError):
        options["map_units"] = float(options["map_units"])
    return qtlppl.read_cross(*given["files"], **options)


@contextmanager
def plain_messages() -> Iterator[list[str]]:
    """Print our warnings as lines, and collect them. Turn errors that a user can mend into a line and an exit code."""
    seen: list[str] = []

    def show(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, QtlpplWarning):
            seen.append(str(message))
            typer.echo(f"Warning: {as_flags(str(message))}", err=True)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            warnings.simplefilter("always", QtlpplWarning)
            yield seen
    except (InputError, OSError) as error:
        typer.echo(f"Error: {as_flags(str(error))}", err=True)
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        typer.echo("Interrupted. Nothing was written.", err=True)
        raise typer.Exit(INTERRUPTED) from None


def as_flags(message: str) -> str:
    """Messages name Python's arguments; here the user needs the flags."""
    names = "|".join((*_READING, "family", "transform", "censored_below", "censored_above", "out", "cores"))
    message = message.replace("force=True", "--force").replace("keep_draws=True", "--keep-draws")
    message = re.sub(rf"\b({names})=(?:\[([^\]]*)\])?", lambda m: f"--{m[1].replace('_', '-')} {m[2] or ''}", message)
    return re.sub(r"(--[a-z-]+) (?=[ .,;)]|$)(?!\.\.\.)", r"\1", message).replace("raise max_qtl", "raise --max-qtl")
