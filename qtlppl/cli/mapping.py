"""`qtlppl map`."""

import secrets
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import qtlppl as qp
from qtlppl.cli import common, models
from qtlppl.cli.all_traits import map_all
from qtlppl.io.run_files import OF_ONE_TRAIT, files_of_a_run
from qtlppl.messages import InputError, counted, listing

if TYPE_CHECKING:
    import pandas as pd

_FAMILIES = "auto chooses normal, skew_t or warped. Or one of those, or student_t, binary, ordinal or count."
_DRAWS = "In each of the four chains: by default 1,000, or for each of many traits until they converge."
_POLYGENIC = "A polygenic background from the markers. A population with many founders has one by default."


def _model(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="The model")


def _many(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Many traits", show_default=False)


def _joint(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Several traits or environments", show_default=False)


def _curves(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Curves, with a trait for each time", show_default=False)


def map_trait(
    files: common.Files = None,
    trait: Annotated[
        list[str] | None, typer.Option(help="The phenotype to map. Repeatable.", show_default=False)
    ] = None,
    all_traits: Annotated[bool, _many("Map every numeric phenotype. Run it again to resume.", "--all-traits")] = False,
    scheduler: Annotated[str | None, _many("The address of a Dask scheduler, whose cluster is to do it.")] = None,
    keep_draws: Annotated[bool, _many("Save each trait's whole results too.", "--keep-draws")] = False,
    log: Annotated[bool, typer.Option("--log", help="Map its natural logarithm.")] = False,
    covariate: Annotated[list[str] | None, typer.Option(help="A phenotype to adjust for. Repeatable.")] = None,
    chromosome: Annotated[list[str] | None, typer.Option(help="Map only this one. Repeatable.")] = None,
    family: Annotated[str, _model(_FAMILIES)] = "auto",
    transform: Annotated[
        str | None, _model("Map the trait's log, sqrt or rank, and give effects on that scale.")
    ] = None,
    censored_below: Annotated[str | None, _model("A lower limit, or a phenotype that marks such values.")] = None,
    censored_above: Annotated[str | None, _model("An upper limit, or a phenotype that marks such values.")] = None,
    group: Annotated[str | None, _model("A phenotype whose levels get a random effect.")] = None,
    polygenic: Annotated[bool | None, _model(_POLYGENIC, "--polygenic/--no-polygenic")] = None,
    epistasis: Annotated[bool, _model("Let pairs of QTL interact.", "--epistasis")] = False,
    by_covariate: Annotated[list[str] | None, _model("A covariate that QTL may interact with. Repeatable.")] = None,
    prior: Annotated[list[str] | None, _model('Another prior, as in n_qtl="Poisson(6)". Repeatable.')] = None,
    joint: Annotated[bool, _joint("Fit the traits in one model, to see which share QTL.", "--joint")] = False,
    plots: Annotated[Path | None, _joint("A trial's table, with a row for each plot. It holds the trait.")] = None,
    line: Annotated[str | None, _joint("Its column of lines; line by default.")] = None,
    environment: Annotated[str | None, _joint("Its column of environments; environment by default.")] = None,
    environment_covariate: Annotated[list[str] | None, _joint("A column such as rainfall. Repeatable.")] = None,
    block: Annotated[list[str] | None, _joint("A column such as replicate or row. Repeatable.")] = None,
    curve: Annotated[str | None, _curves("logistic, gompertz, richards, spline or legendre.")] = None,
    times: Annotated[str | None, _curves("Joined by commas. By default, the numbers in the traits' names.")] = None,
    covariance: Annotated[str | None, _curves("sad1, which is the default, ar1 or unstructured.")] = None,
    founders: Annotated[str | None, common.of_pedigrees("outbred, which is the default, or line_cross.")] = None,
    max_qtl: Annotated[int | None, typer.Option(help="The most QTL allowed; 32 by default.", min=1)] = None,
    genes: Annotated[Path | None, typer.Option(help="A GFF3 or GTF file. Lists the genes under each locus.")] = None,
    seed: Annotated[int | None, typer.Option(help="For a run that can be repeated.", min=0)] = None,
    draws: Annotated[int | None, typer.Option(help=_DRAWS, min=1, show_default=False)] = None,
    cores: Annotated[int | None, typer.Option(help="Chains, traits or pictures to work on at once.", min=1)] = None,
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
    x_chromosome: common.XChromosome = None,
    sex: common.Sex = None,
    parents: common.Parents = None,
    min_depth: common.MinDepth = None,
    min_quality: common.MinQuality = None,
    bins: common.Bins = None,
    join: common.Join = None,
    pedigree: common.Pedigree = False,
    species: common.Species = None,
) -> None:
    """Map QTL, and write results.nc, loci.csv, genome.png and report.html; or map each of many traits."""
    given = dict(locals())
    with common.plain_messages():
        is_pedigree = common.is_pedigree(given)
        build = models.builder(given, is_pedigree)
        many = build is models.cross_model and (all_traits or len(trait or ()) > 1)
        if all_traits and trait:
            raise InputError("Give either --trait or --all-traits.")
        if many and genes:
            raise InputError("--genes goes with one trait. For many, pass --keep-draws and call qp.genes on each.")
        if not many:
            if scheduler or keep_draws:
                raise InputError("--scheduler and --keep-draws go with --all-traits, or with several traits.")
            _check_destination(out, force)
        data = common.open_pedigree(given) if is_pedigree else common.open_cross(given)
        if example and not trait:
            given |= {"all_traits": True} if curve or joint else {"trait": ["weight"]}
            given |= {} if curve else {"covariate": covariate or ["sex"]}
        if many:
            run = {"draws": draws, "random_seed": seed, "cores": cores, "force": force, "keep_draws": keep_draws}
            finished = map_all(data, trait or None, log, scheduler, out, models.cross_arguments(data, given), run)
            raise typer.Exit(0 if finished else common.INTERRUPTED)
        model, annotation = build(data, given), _annotation(genes, data)
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()  # fail now, and not after sampling

        seed = secrets.randbelow(2**31) if seed is None else seed
        typer.echo(f"Mapping {listing(model.coords['trait'])} with seed {seed}.", err=True)
        idata = qp.sample(
            model,
            draws or 1000,
            random_seed=seed,
            cores=cores,
            progressbar="combined",
            compute_convergence_checks=False,
        )
        _check_destination(out, force)
        _write_results(idata, model, annotation, out, cores)
    if idata["posterior"].attrs["interrupted"]:
        raise typer.Exit(common.INTERRUPTED)


def _annotation(path: Path | None, data: Any) -> Any:
    """Checked now, and not after sampling."""
    if path is None:
        return None
    from qtlppl.io.annotation import read_annotation
    from qtlppl.locus.summaries.genes import genes_on

    if "mbp" not in data.markers:
        raise InputError("--genes needs a physical map, as in a VCF, R/qtl2's pmap, or a column headed Mbp or bp.")
    genes_on(annotation := read_annotation(path), data.chromosomes)
    return annotation


def _write_results(idata: Any, model: Any, annotation: Any, out: Path, cores: int | None) -> None:
    from qtlppl.io.run_files import replacing_run

    failure: BaseException | None = None
    with replacing_run(out) as stage:
        qp.save(idata, stage / "results.nc")
        try:
            _write_summaries(idata, model, annotation, stage, cores)
        except (Exception, KeyboardInterrupt) as error:  # the draws took long, and are kept
            failure = error
        written = f"Wrote {', '.join(name for name in OF_ONE_TRAIT if (stage / name).exists())} to {out}."
    if isinstance(failure, KeyboardInterrupt):
        typer.echo(f"Interrupted. {written} `qtlppl report` makes the page.", err=True)
        raise typer.Exit(common.INTERRUPTED)
    typer.echo(written)
    if failure is not None:
        raise failure


def _write_summaries(idata: Any, model: Any, annotation: Any, folder: Path, cores: int | None) -> None:
    from qtlppl.cli.tables import tables_of
    from qtlppl.locus.summaries.fit import Fit
    from qtlppl.models.qtl.summaries.interactions import readable_interactions

    table = qp.loci(idata)
    qp.write_table(table, folder / "loci.csv")
    typer.echo(f"\n{_format_loci(table)}\n")
    for name, further in tables_of(idata, model):
        qp.write_table(further, folder / name)
    if annotation is not None:
        qp.write_table(found := qp.genes(idata, annotation), folder / "genes.csv")
        typer.echo(f"Their intervals hold {counted(len(found), 'gene')}.\n")
    for caption, rows in readable_interactions(Fit(idata), wide=False):
        typer.echo(f"{caption}\n{rows.to_string(index=False)}\n" if len(rows) else f"{caption}\n")
    typer.echo(common.as_flags(qp.convergence(idata).verdict))
    _save_plot(idata, folder / "genome.png")
    qp.report(idata, folder / "report.html", model=model, annotation=annotation, cores=cores)


def _check_destination(out: Path, force: bool) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. --out takes a folder.")
    earlier = [file.name for file in files_of_a_run(out) if not file.name.startswith(".")]
    if earlier and not force:
        raise InputError(
            f"{out} already holds {listing(earlier[::-1])}. Choose another --out, or pass --force to replace them."
        )


def _save_plot(idata: Any, path: Path) -> None:
    from matplotlib.figure import Figure

    from qtlppl.io.atomic import atomic_path

    figure = Figure(figsize=(11, 3.8), layout="constrained")
    qp.plot_genome(idata, ax=figure.subplots())
    with atomic_path(path) as temporary:
        figure.savefig(temporary, dpi=150)


def _format_loci(table: "pd.DataFrame") -> str:
    from qtlppl.locus.summaries.readable import readable

    if table.empty:
        return "No locus has a probability of 0.5 or more."
    return f"{len(table)} QTL with a probability of 0.5 or more:\n{readable(table).to_string(index=False)}"
