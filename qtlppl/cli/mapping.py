"""`qtlppl map`."""

import os
import secrets
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import qtlppl as qp
from qtlppl.cli import common
from qtlppl.messages import InputError, listing

if TYPE_CHECKING:
    import pandas as pd

OUTPUTS = ("results.nc", "loci.csv", "genome.png", "report.html")
_TUNE = 250


def map_trait(
    files: common.Files = None,
    trait: Annotated[str | None, typer.Option(help="The phenotype to map.", show_default=False)] = None,
    log: Annotated[bool, typer.Option("--log", help="Map its natural logarithm.")] = False,
    covariate: Annotated[list[str] | None, typer.Option(help="A phenotype to adjust for. Repeatable.")] = None,
    chromosome: Annotated[list[str] | None, typer.Option(help="Map only this one. Repeatable.")] = None,
    max_qtl: Annotated[int | None, typer.Option(help="The most QTL allowed; 20 by default.", min=1)] = None,
    seed: Annotated[int | None, typer.Option(help="For a run that can be repeated.", min=0)] = None,
    draws: Annotated[int, typer.Option(help="In each of the four chains.", min=1)] = 1000,
    cores: Annotated[int | None, typer.Option(help="Chains to run at once.", min=1)] = None,
    out: Annotated[Path, typer.Option(help="The folder for the results.")] = Path("qtlppl-results"),
    force: Annotated[bool, typer.Option("--force", help="Replace earlier results in that folder.")] = False,
    example: common.Example = False,
    cross_type: common.CrossType = None,
    genotypes: common.Genotypes = None,
    map_function: common.MapFunction = None,
    map_units: common.MapUnits = None,
    na_values: common.NaValues = None,
    decimal: common.Decimal = None,
    encoding: common.Encoding = None,
    select: common.Select = None,
) -> None:
    """Map the QTL of one trait, and write results.nc, loci.csv, genome.png and report.html."""
    with common.plain_messages():
        _check_destination(out, force)
        cross = common.open_cross(locals())
        if example and trait is None:
            trait, covariate = "weight", covariate or ["sex"]
        if trait is None:
            raise InputError(f"Name a trait with --trait: {listing(cross.phenotypes.columns, 24) or 'there are none'}.")
        values = _response(cross, trait, log, covariate or [])
        chromosome = [name for given in chromosome or () for name in given.split(",")]
        model = qp.multiple_qtl(cross, values, covariate or (), chromosome or None, max_qtl=max_qtl)
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()  # fail now, and not after sampling

        seed = secrets.randbelow(2**31) if seed is None else seed
        typer.echo(f"Mapping {values.name} with seed {seed}.", err=True)
        idata = qp.sample(
            model,
            draws,
            tune=_TUNE,
            random_seed=seed,
            cores=cores,
            progressbar="combined",
            compute_convergence_checks=False,
        )
        _check_destination(out, force)
        (out / "report.html").unlink(missing_ok=True)  # it is written last, and must never describe another run
        qp.save(idata, out / "results.nc")
        table = qp.loci(idata)
        qp.write_table(table, out / "loci.csv")
        _save_plot(idata, out / "genome.png")
        typer.echo(f"\n{_format_loci(table)}\n\n{common.as_flags(qp.convergence(idata).verdict)}")
        try:
            qp.report(idata, out / "report.html", model=model)
        except KeyboardInterrupt:
            typer.echo(
                f"Interrupted. Wrote {', '.join(OUTPUTS[:-1])} to {out}; `qtlppl report` makes the page.", err=True
            )
            raise typer.Exit(common.INTERRUPTED) from None
        typer.echo(f"Wrote {', '.join(OUTPUTS)} to {out}.")
    if idata["posterior"].attrs["interrupted"]:
        raise typer.Exit(common.INTERRUPTED)


def _check_destination(out: Path, force: bool) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. --out takes a folder.")
    earlier = [name for name in OUTPUTS if os.path.lexists(out / name)]
    if earlier and not force:
        raise InputError(
            f"{out} already holds {', '.join(earlier)}. Choose another --out, or pass --force to replace them."
        )


def _response(cross: Any, trait: str, log: bool, covariates: list[str]) -> "pd.Series":
    import numpy as np

    from qtlppl.models.qtl.traits import numeric_trait

    values = numeric_trait(cross, trait)
    if trait in covariates:
        raise InputError(f"{trait!r} cannot be both the trait and a covariate.")
    if log and (values <= 0).any():
        raise InputError(
            f"--log needs positive values, but {trait!r} is 0 or less for individual "
            f"{listing(values.index[values <= 0])}."
        )
    return np.log(values).rename(f"log({trait})") if log else values


def _save_plot(idata: Any, path: Path) -> None:
    from matplotlib.figure import Figure

    from qtlppl.io.atomic import atomic_path

    figure = Figure(figsize=(11, 3.8), layout="constrained")
    qp.plot_genome(idata, ax=figure.subplots())
    with atomic_path(path) as temporary:
        figure.savefig(temporary, dpi=150)


def _format_loci(table: "pd.DataFrame") -> str:
    from qtlppl.models.qtl.summaries.readable import readable

    if table.empty:
        return "No locus has a probability of 0.5 or more."
    return f"{len(table)} QTL with a probability of 0.5 or more:\n{readable(table).to_string(index=False)}"
