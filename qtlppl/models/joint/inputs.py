"""The arguments that the joint models share, checked and lined up by individual."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross, Names
from qtlppl.genetics.cross_data import assumed_error_rate
from qtlppl.locus.cross import TWO_PARENT_STEP, Options, genome_of
from qtlppl.messages import InputError, check_flags, counted, listing, logger, warn
from qtlppl.models.joint.many_founders import ManyFounders
from qtlppl.models.joint.population import Population
from qtlppl.models.joint.responses import Plots, Responses
from qtlppl.models.joint.study import Study, design_of
from qtlppl.models.joint.two_parents import ExpectedGenotypes, LatentGenotypes
from qtlppl.models.phenotypes import (
    Observations,
    coded_covariates,
    complete_rows,
    covariate_columns,
    independent_columns,
    unexplained,
)
from qtlppl.models.traits.residuals.choice import AUTO, MEANINGS, fixed_basis, looks_normal
from qtlppl.models.traits.residuals.sketch import residual_of, with_clear_qtl
from qtlppl.models.traits.residuals.warp import Warp, fit_warp, has_a_scale

_FAMILIES = (AUTO, "normal", "warped")
_FEWEST_VALUES, _MOST_RESPONSES = 5, 100
_COLLINEAR = 1e-3  # what is left of a response's SD
_ALIKE, _SAME = 0.99, 0.9999  # rank correlations


class Settings(NamedTuple):
    chromosomes: Names | None
    n_qtl: int | None
    max_qtl: int | None
    dominance: bool
    error_rate: float | None
    family: str
    heavy_tails: bool
    polygenic: bool | None
    step: float | None
    latent_genotypes: bool | None


def checked_study(
    cross: Cross,
    table: pd.DataFrame,
    noun: str,
    covariates: Any,
    settings: Settings,
    lacking: pd.DataFrame | None = None,
    plots: Plots | None = None,
) -> Study:
    """The tables have a row for each individual of the cross, and a column for each of the `noun`s."""
    _check_settings(cross, settings)
    if not 2 <= table.shape[1] <= _MOST_RESPONSES:
        advice = "For one, use qp.multiple_qtl." if table.shape[1] < 2 else "For more, map each alone: qp.map_traits."
        raise InputError(f"This model takes 2 to {_MOST_RESPONSES} {noun}s, and not {table.shape[1]}. {advice}")
    mapped, whole_map = cross.mappable(settings.chromosomes).chromosomes, cross.markers
    # Relatedness is judged on every autosome. X takes part only if it is mapped, since it needs the sexes.
    others = [] if cross.ancestry is None else [name for name in cross.chromosomes if name not in cross.x_names]
    cross = cross.subset(chromosomes=[name for name in cross.chromosomes if name in (*mapped, *others)])
    given, classes = covariate_columns(cross, covariates), x_chromosome.classes(cross)
    needed = [table.bfill(axis=1).iloc[:, 0].rename(f"without any {noun}"), *given]
    if cross.ancestry is not None:
        needed.append(pd.Series(np.where(cross.ancestry.untyped(cross), np.nan, 1), table.index, name="genotypes"))
    kept = complete_rows(needed, classes)
    coded, table = coded_covariates(given, classes, table.index[kept]), table[kept]
    population = _population(cross.subset(individuals=kept), mapped, whole_map, design_of(coded), settings)

    each = [_observations(population.cross, values, coded, noun) for _, values in table.items()]
    _check_independent(table, coded, noun)
    _check_not_alike(table, noun)
    warps = _warps(each, table, population, settings.family)
    responses = Responses(
        labels=list(table),
        values=np.ascontiguousarray(table.to_numpy().T),
        lacking=np.zeros(table.T.shape) if lacking is None else lacking[kept].fillna(0).to_numpy().T,
        warps=warps,
        scales=np.array([data.scale if warp is None else warp.scale for data, warp in zip(each, warps, strict=True)]),
        plots=plots or Plots(*np.zeros((2, table.shape[1]))),
    )
    return Study(population, responses, coded, settings.heavy_tails and population.kinship is None)


def _check_settings(cross: Cross, settings: Settings) -> None:
    check_flags(dominance=settings.dominance, heavy_tails=settings.heavy_tails)
    check_flags(polygenic=settings.polygenic or False, latent_genotypes=settings.latent_genotypes or False)
    if not isinstance(settings.family, str) or settings.family not in _FAMILIES:
        raise InputError(f"This model's family is {listing(map(repr, _FAMILIES))}, and not {settings.family!r}.")
    if settings.polygenic and cross.ancestry is None:
        raise InputError("In a cross of two parents this model has no polygenic background. Leave out polygenic=.")
    if settings.latent_genotypes and cross.ancestry is not None:
        raise InputError("With many founders the traits are regressed on probabilities. Leave out latent_genotypes=.")


def _population(cross: Cross, mapped: list[str], whole_map: Any, design: Floats, settings: Settings) -> Population:
    step: Any = TWO_PARENT_STEP if settings.step is None and cross.ancestry is None else settings.step
    error_rate = assumed_error_rate(cross, settings.error_rate)
    options = Options(settings.n_qtl, settings.max_qtl, bool(settings.dominance), False, error_rate, step)
    if cross.ancestry is None:
        genome = genome_of(cross, options)
        is_latent = not genome.is_dense() if settings.latent_genotypes is None else settings.latent_genotypes
        crossed = (LatentGenotypes if is_latent else ExpectedGenotypes)(
            cross, mapped, whole_map, design, options, False
        )
        crossed.genome = genome
        return crossed
    polygenic = cross.ancestry.relatedness_varies if settings.polygenic is None else bool(settings.polygenic)
    population = ManyFounders(cross, mapped, whole_map, design, options, polygenic)
    if settings.polygenic and population.kinship is None:
        raise InputError("The markers do not tell the individuals apart, so there is no polygenic background to fit.")
    return population


def _observations(cross: Cross, values: pd.Series, covariates: pd.DataFrame, noun: str) -> Observations:
    """Of those who have this response."""
    name, seen = str(values.name), values.dropna()
    own = independent_columns(covariates.loc[seen.index])
    if len(seen) < _FEWEST_VALUES + own.shape[1]:
        raise InputError(f"The {noun} {name!r} has only {counted(len(seen), 'value')} to fit. Leave it out.")
    if seen.nunique() == 1:
        raise InputError(f"The {noun} {name!r} is constant: every individual has {seen.iloc[0]:g}. Leave it out.")
    if seen.nunique() == 2:
        warn(f"The {noun} {name!r} has two values, and is fitted as if Normal. multiple_qtl has a binary family.")
    data = Observations(cross, name, seen.to_numpy(), own, [])
    if data.residual.std() < 1e-6 * seen.std():
        raise InputError(f"The covariates ({listing(own.columns)}) leave nothing of {name!r} to map.")
    return data


def _check_independent(table: pd.DataFrame, covariates: pd.DataFrame, noun: str) -> None:
    if len(table) < table.shape[1] + covariates.shape[1] + 3:
        raise InputError(
            f"{counted(len(table), 'individual')} are too few to show how {table.shape[1]} {noun}s are correlated."
        )
    for k, name in enumerate(table):
        earlier = table.iloc[:, : k + 1].dropna()
        others = independent_columns(
            pd.concat([covariates.loc[earlier.index], earlier.iloc[:, :k]], axis=1).T.reset_index(drop=True).T
        )
        values = earlier[name].to_numpy()
        if k and len(values) > others.shape[1] + 10 and unexplained(values, others).std() < _COLLINEAR * values.std():
            raise InputError(
                f"The {noun} {name!r} is a copy or a sum of those before it ({listing(table.columns[:k])}), and so "
                "says nothing more. Leave it out."
            )


def _check_not_alike(table: pd.DataFrame, noun: str) -> None:
    """By ranks, since a warp makes a trait and its logarithm the same."""
    alike = (
        table.corr("spearman", min_periods=20).abs().where(np.tri(table.shape[1], k=-1, dtype=bool)).stack().dropna()
    )
    if len(alike) and alike.max() > _ALIKE:
        pair = "The {}s {!r} and {!r}".format(noun, *alike.idxmax()[::-1])
        if alike.max() > _SAME:
            raise InputError(f"{pair} rank the individuals alike, so the second says nothing more. Leave it out.")
        warn(f"{pair} have a rank correlation of {alike.max():.3f}, which can hide their QTL. Keep one of them.")


def _warps(each: list[Observations], table: pd.DataFrame, population: Population, family: str) -> list[Warp | None]:
    """By default a response is warped unless it looks Normal once its clear QTL are fitted."""
    codes, warps = population.sketch(), []
    for data, seen in zip(each, table.notna().to_numpy().T, strict=True):
        is_warped = family != "normal" and has_a_scale(data.trait)
        if is_warped and family == AUTO:
            basis = with_clear_qtl(data.trait, fixed_basis(data, None), codes[..., seen])
            is_warped = not looks_normal(data.trait, residual_of(data.trait, basis))
        warps.append(fit_warp(data.trait, data.covariates) if is_warped else None)
    if family == AUTO and any(warps):
        names = (repr(data.name) for data, warp in zip(each, warps, strict=True) if warp)
        logger.info("Not Normal, and so warped: %s. For each, %s.", listing(names), MEANINGS["warped"])
    return warps
