"""What the commands share: the options for reading a cross, and plain messages in place of tracebacks."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import qtlppl
from qtlppl.messages import InputError, QtlpplWarning, unknown

if TYPE_CHECKING:
    from qtlppl.genetics.cross import Cross

INTERRUPTED = 130
_OF_ANY_FILE = ("map_units", "na_values", "decimal", "encoding")
_READING: tuple[str, ...] = ("cross_type", "genotypes", "map_function", "select", "x_chromosome", *_OF_ANY_FILE)
_READING += ("parents", "min_depth", "min_quality", "bins")
_OF_MODELS = ("family", "transform", "censored_below", "censored_above", "times", "curve", "covariance", "founders")
_OF_TRIALS = ("line", "environment", "block")
_SEXES = ("female", "male", "f", "m")


def _reading(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Reading the files", show_default=False)


Files = Annotated[list[Path] | None, typer.Argument(help="The cross or pedigree, in its files.", show_default=False)]
Example = Annotated[bool, typer.Option("--example", help="Use the simulated cross that ships with qtlppl.")]
CrossType = Annotated[
    str | None, _reading("bc, f2, dh, riself, risib or 4way; or R/qtl2's name for a design, such as do.")
]
Genotypes = Annotated[str | None, _reading("The codes for AA, AB, BB, not BB and not AA, joined by commas.")]
MapFunction = Annotated[str | None, _reading("haldane or kosambi.")]
MapUnits = Annotated[str | None, _reading("cM, M, or the number of cM in one unit.")]
NaValues = Annotated[list[str] | None, _reading("A further word that means missing. Repeatable.", "--na-values")]
Decimal = Annotated[str | None, _reading("The decimal mark: . or ,")]
Encoding = Annotated[str | None, _reading("Such as cp1251, if the text is not Unicode.")]
Select = Annotated[str | None, _reading("Which cross, sheet or control file, if the file holds several.")]
XChromosome = Annotated[list[str] | None, _reading("Which chromosome is X, or none. Repeatable.", "--x-chromosome")]
Parents = Annotated[
    str | None, _reading("The two samples that are the parents, joined by a comma. The first is AA, or the mother.")
]
MinDepth = Annotated[float | None, _reading("In a VCF, a call with a lower depth is missing.")]
MinQuality = Annotated[float | None, _reading("In a VCF, a call with a lower quality (GQ) is missing.")]
Bins = Annotated[bool | None, _reading("Join markers between which nobody has a crossover.", "--bins/--no-bins")]
Join = Annotated[
    list[str] | None,
    _reading("A family's file and its two parents, as FILE,P1,P2. Repeatable. The other files serve every family."),
]
Sex = Annotated[str | None, _reading("For X, if no column is named sex: female, male, or the phenotype that has it.")]


def of_pedigrees(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Pedigrees", show_default=False)


Pedigree = Annotated[bool, of_pedigrees("The files are a pedigree and its map. A .ped file says so.", "--pedigree")]
Species = Annotated[str | None, of_pedigrees("Such as human or cow, or the number of autosomes.")]


def open_cross(given: Mapping[str, Any]) -> "Cross":
    """From a command's arguments."""
    if given["example"] == bool(given["files"] or given["join"]):
        raise InputError("Give either the file of a cross, or --example.")
    if given.get("species"):
        raise InputError("--species is for a pedigree.")
    if given["example"]:
        special = {"curve": qtlppl.example_growth, "joint": qtlppl.example_traits}
        cross = next((example for flag, example in special.items() if given.get(flag)), qtlppl.example_cross)()
    elif given["join"]:
        cross = _joined(given)
    else:
        cross = qtlppl.read_cross(*given["files"], **_options(given, _READING))
    return cross if given["sex"] is None else _with_sex(cross, given["sex"])


def _joined(given: Mapping[str, Any]) -> "Cross":
    if given["parents"]:
        raise InputError("With --join, each family names its own parents. Leave out --parents.")
    families = {}
    for text in given["join"]:
        file, *parents = (part.strip() for part in text.rsplit(",", 2))
        if len(parents) != 2:
            raise InputError(f"--join takes a file and its two parents, as in family.txt,P1,P2, and not {text!r}.")
        if (name := Path(file).stem) in families:
            raise InputError(f"A family is named after its file, and two are named {name!r}.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* without genotypes, kept as untyped")  # they are the other families
            families[name] = qtlppl.read_cross(
                file, *given["files"] or (), parents=parents, **_options(given, _READING)
            )
    return qtlppl.join_crosses(families)


def _with_sex(cross: "Cross", sex: str) -> "Cross":
    if any(str(name).lower() == "sex" for name in cross.phenotypes.columns):
        raise InputError("This cross has a phenotype named sex, so it needs no --sex.")
    if sex not in cross.phenotypes.columns and sex.lower() not in _SEXES:
        raise unknown("sex or phenotype", sex, ["female", "male", *cross.phenotypes.columns])
    from qtlppl.genetics import x_chromosome

    cross = cross.with_phenotypes(sex=cross.phenotypes[sex] if sex in cross.phenotypes.columns else sex.lower())
    try:
        x_chromosome.classes(cross)
    except InputError as problem:
        raise InputError(f"With --sex {sex}: {problem}") from None
    return cross


def is_pedigree(given: Mapping[str, Any]) -> bool:
    return given["pedigree"] or any(file.suffix.lower() == ".ped" for file in given["files"] or ())


def open_pedigree(given: Mapping[str, Any]) -> Any:
    """Its files are known by their endings, or else come in order."""
    files = list(given["files"] or ())
    if {".ped", ".map"} <= {file.suffix.lower() for file in files}:
        files.sort(key=lambda file: {".ped": 0, ".map": 1}.get(file.suffix.lower(), 2))
    if len(files) not in (2, 3):
        raise InputError("For a pedigree give its file, then its map, and then any table of further phenotypes.")
    if of_crosses := [
        name for name in (*_READING, "sex", "example", "join") if given[name] and name not in _OF_ANY_FILE
    ]:
        raise InputError(f"--{of_crosses[0].replace('_', '-')} cannot be used with a pedigree.")
    options = _options(given, (*_OF_ANY_FILE, "species"))
    with suppress(KeyError, ValueError):
        options["species"] = int(options["species"])
    return qtlppl.read_pedigree(*files, **options)


def _options(given: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    options = {name: given[name] for name in names if given[name] not in (None, [], ())}
    with suppress(KeyError, ValueError):
        options["map_units"] = float(options["map_units"])
    if "parents" in options:
        options["parents"] = [name.strip() for name in options["parents"].split(",")]
    return options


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
    names = "|".join((*_READING, *_OF_MODELS, *_OF_TRIALS, "species", "out", "cores"))
    message = (
        message.replace("polygenic=False", "--no-polygenic")
        .replace("environment_covariates=", "--environment-covariate")
        .replace("covariates=", "--covariate")
        .replace("force=True", "--force")
        .replace("keep_draws=True", "--keep-draws")
    )
    message = message.replace("cross.with_phenotypes(sex='female')", "--sex female").replace("log=True", "--log")
    message = re.sub(rf"\b({names})=(?:\[([^\]]*)\])?", lambda m: f"--{m[1].replace('_', '-')} {m[2] or ''}", message)
    return re.sub(r"(--[a-z-]+) (?=[ .,;)]|$)(?!\.\.\.)", r"\1", message).replace("raise max_qtl", "raise --max-qtl")
