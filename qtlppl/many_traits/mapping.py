"""`map_traits`."""

import inspect
import secrets
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from numbers import Integral
from typing import Any

import pandas as pd

from qtlppl.genetics.cross import Cross, check_is_cross
from qtlppl.genetics.cross_data import assumed_error_rate
from qtlppl.genetics.founder_genome import founder_grid
from qtlppl.genetics.genome import SharingCross
from qtlppl.genetics.maps import tile
from qtlppl.inference.sample import check_length, default_steps
from qtlppl.io.run_files import TABLES
from qtlppl.io.source import PathLike
from qtlppl.io.write import write_table
from qtlppl.locus.cross import TWO_PARENT_STEP
from qtlppl.locus.position_prior import locus_probabilities
from qtlppl.many_traits import first_defaults, workers
from qtlppl.many_traits.cluster import on_cluster
from qtlppl.many_traits.direct import USUAL_DRAWS, Sampler
from qtlppl.many_traits.folder import Folder
from qtlppl.many_traits.inputs import chosen_traits, genotypes_alone, resolved
from qtlppl.many_traits.job import Outcome, Plan
from qtlppl.many_traits.tables import tables, warn_of
from qtlppl.messages import InputError, counted, logger, warn, without_warnings
from qtlppl.models.multiple import multiple_qtl
from qtlppl.processes import check_client, usable_cores
from qtlppl.progress import with_progress


def map_traits(
    cross: Cross,
    traits: Any = None,
    covariates: Any = (),
    *,
    out: PathLike | None = None,
    force: bool = False,
    keep_draws: bool = False,
    min_probability: float = 0.5,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    random_seed: int | None = None,
    cores: int | None = None,
    client: Any = None,
    mp_ctx: Any = None,
    progressbar: bool = True,
    **model_arguments: Any,
) -> pd.DataFrame:
    """Fit `multiple_qtl` to each of many traits, and return one table of loci.

    A trait that fails does not stop the others. Ctrl-C returns the table of those that are done.

    Parameters
    ----------
    cross
        The population.
    traits
        Phenotype names, or a DataFrame by individual. By default, every phenotype that holds numbers and has no
        other role, such as a covariate, `sex` or `pgm`.
    covariates
        As in `multiple_qtl`, for every trait.
    out
        A folder, where each trait's loci are saved as it finishes. The same call again maps only the rest.
    force
        Start that folder afresh.
    keep_draws
        Also save each trait's whole results there, for `load`.
    min_probability
        The least probability at which a locus is listed, as in `loci`.
    draws, tune, chains
        As in `sample`. Without `draws`, each trait tunes for 50 draws, and stops once its chains converge: after 150
        to 2,000 draws.
    random_seed
        The table depends on this, and not on `cores` or `client`. Only `fdr` depends on the other traits.
    cores, mp_ctx
        How many traits to map at once here, all cores by default, and how to start their processes.
    client
        A `dask.distributed.Client`, to use its cluster instead.
    progressbar
        Whether to show progress.
    **model_arguments
        For `multiple_qtl`, such as `family`, `transform` or `priors`.

    Returns
    -------
    DataFrame
        `trait`, the columns of `loci`, `converged`, and `fdr`: the expected share of false loci among those that are at
        least as sure, given all the traits. `attrs["traits"]` is a dict of columns with a row for every trait, also one
        without loci: its `status`, `n_qtl`, `heritability`, `seed`, `notes`, the `family` and the `draws` used, and
        `no_qtl`, the probability that it has none, given all the traits.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> both = cross.with_phenotypes(root=cross.phenotypes["weight"] ** 0.5)
    >>> table = qp.map_traits(both, covariates="sex", draws=200, random_seed=1, cores=1, out="both")
    >>> table.query("probability > 0.9").groupby("trait").size().to_dict()
    {'root': 4, 'weight': 4}
    """
    check_is_cross(cross)
    check_client(client)
    check_length(USUAL_DRAWS if draws is None else draws, tune, chains)
    if keep_draws and out is None:
        raise InputError("keep_draws needs a folder: pass out=.")
    if not (0 <= min_probability <= 1 and (cores is None or cores >= 1) and isinstance(random_seed, Integral | None)):
        raise InputError("min_probability must be from 0 to 1, cores at least 1, and random_seed a whole number.")
    arguments = resolved(cross, {"covariates": covariates, **model_arguments})
    columns, folder = chosen_traits(cross, traits, arguments), None if out is None else Folder(out, force)
    if random_seed is None:
        random_seed = folder.earlier["random_seed"] if folder and folder.earlier else secrets.randbelow(2**31)
    bare = genotypes_alone(cross, arguments.get("chromosomes"))
    if draws is None and (chains == 1 or (folder is not None and folder.began_with("draws", USUAL_DRAWS))):
        draws = USUAL_DRAWS
    sampler = Sampler(draws, tune, chains)
    is_old = folder is not None and folder.has_first_defaults
    arguments = first_defaults.with_first_family(arguments) if is_old else arguments
    plan = Plan(SharingCross.of(bare), arguments, sampler, int(random_seed), min_probability, keep_draws, is_old)
    _try_out(replace(plan, cross=bare), list(columns.values()))

    if (arguments.get("epistasis") or arguments.get("by_covariate")) and not keep_draws:
        warn("The table lists loci, and not their interactions. To see those, pass keep_draws=True.")
    done: dict[str, Outcome] = {}
    if folder is not None:
        folder.begin(plan.seed, _settings(plan))
        if is_old:
            warn(f"{folder.path} {first_defaults.NOTICE}")
        done = {name: found for name, values in columns.items() if (found := folder.finished(values, keep_draws))}
    left = [values for name, values in columns.items() if name not in done]
    logger.info("Mapping %s with seed %d%s.", counted(len(left), "trait"), plan.seed, _besides(len(done)))
    cores = min(cores or usable_cores(), len(left))
    if client is not None and left:
        outcomes = on_cluster(plan, left, client)
    else:
        outcomes = workers.in_processes(plan, left, cores, mp_ctx) if cores > 1 else workers.here(plan, left)
    try:
        with closing(outcomes):
            for outcome in with_progress(outcomes, "Mapping traits", len(left), progressbar):
                if folder is not None and not outcome.failed:
                    folder.keep(outcome, columns[outcome.trait])
                done[outcome.trait] = outcome._replace(saved=None)
    except KeyboardInterrupt:
        advice = " Run it again to resume." if folder else ""
        warn(f"Interrupted after {len(done)} of {len(columns)} traits.{advice}")
    asked = [done.get(name, Outcome(name, {}, {"status": "not run"})) for name in columns]
    if folder is not None:
        for name, rows in zip(TABLES, tables([*asked, *folder.besides(columns)], plan), strict=True):
            write_table(rows, folder.path / name)
    warn_of(asked)
    table, facts = tables(asked, plan)
    table.attrs = {"traits": facts.astype(object).where(facts.notna(), None).to_dict("list"), "random_seed": plan.seed}
    return table


def _besides(done: int) -> str:
    return f"; {done:,} more were done before" if done else ""


def _try_out(plan: Plan, traits: Sequence[pd.Series]) -> None:
    """A mistake in the arguments shows now, and the sampler is compiled before any worker needs it."""
    errors = []
    for values in traits:
        try:
            with without_warnings():
                default_steps(plan.model(values))
            return
        except InputError as error:
            errors.append(error)
    raise InputError(f"No trait can be mapped. For {traits[0].name!r}: {errors[0]}")


def _settings(plan: Plan) -> dict[str, Any]:
    """All that the results depend on, but for the seed. An argument at its default counts as not given."""
    cross, sampler = plan.cross, plan.sampler
    defaults = {name: parameter.default for name, parameter in inspect.signature(multiple_qtl).parameters.items()}
    defaults["error_rate"] = assumed_error_rate(cross, None)
    defaults |= {"polygenic": False, "step": TWO_PARENT_STEP} if cross.ancestry is None else {}
    defaults = first_defaults.with_first_family(defaults) if plan.has_first_defaults else defaults
    arguments = {
        name: value
        for name, value in plan.model_arguments.items()
        if not (str(value) in ("[]", "{}", "None") or (pd.api.types.is_scalar(value) and value == defaults[name]))
    }
    if "position" in arguments.get("priors", {}):
        grid = tile(cross.markers, TWO_PARENT_STEP) if cross.ancestry is None else founder_grid(cross, None)
        weights = locus_probabilities(arguments["priors"]["position"], grid, cross.markers)
        arguments["priors"] = {**arguments["priors"], "position": weights.round(12)}
    if "chromosomes" in arguments:
        arguments["chromosomes"] = cross.subset(chromosomes=arguments["chromosomes"]).chromosomes
    data = [
        cross.cross_type,
        cross.map_function,
        cross.calls,
        cross.markers[["chromosome", "position"]],
        cross.phenotypes,
        *([] if cross.x_chromosomes is None else [cross.x_names]),
        *([] if cross.error_rate is None else [cross.error_rate]),
        *([] if cross.ancestry is None else [own.to_numpy() for own in cross.ancestry.data.variables.values()]),
    ]
    lengths = {"draws": sampler.draws, "tune": sampler.tune, "chains": sampler.chains}
    return {"the cross": data, **arguments, **lengths, "min_probability": float(plan.min_probability)}
