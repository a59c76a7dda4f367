"""The multiple-QTL model of a cross."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from qtlppl.genetics.cross import Cross, Names, check_is_cross
from qtlppl.inference.priors import merge_priors, real_prior
from qtlppl.messages import InputError
from qtlppl.models.qtl.blueprint import ReadyMadeBlueprint
from qtlppl.models.qtl.families import Family, Normal, censoring, find_family
from qtlppl.models.qtl.interactions import Environments
from qtlppl.models.qtl.random_effects import add_group_effect, add_polygenic_effect, kinship_basis
from qtlppl.models.qtl.recipe import Recipe
from qtlppl.models.qtl.term import Options, add_qtl_term, default_term_priors
from qtlppl.models.qtl.traits import Observations, code_covariate, column_of, covariate_columns, observations


def multiple_qtl(
    cross: Cross,
    trait: Any,
    covariates: Any = (),
    chromosomes: Names | None = None,
    n_qtl: int | None = None,
    max_qtl: int | None = None,
    dominance: bool = True,
    error_rate: float = 1e-4,
    *,
    family: str = "normal",
    censored_below: Any = None,
    censored_above: Any = None,
    group: Any = None,
    polygenic: bool = False,
    epistasis: bool = False,
    by_covariate: Any = (),
    priors: Mapping[str, Any] | None = None,
    step: float = 1.0,
) -> pm.Model:
    """One model of the whole genome, with an unknown number of QTL at unknown positions.

        y = intercept + covariates · covariate_effect + Σ_k (additive_k x_k + dominance_k z_k) + N(0, sigma2)

    Here x_k and z_k code the latent genotype at QTL k. Another `family` puts its own likelihood over the same
    linear predictor. For any other model, see `QTL`.

    Parameters
    ----------
    trait
        A phenotype's name, or one value for each individual.
    covariates
        Phenotype names, or a DataFrame. Text and categories get one coefficient for each level after the first.
    chromosomes
        Those to map; all by default.
    n_qtl
        Fixes the number of QTL.
    max_qtl
        Truncates its prior: at 20 by default, or higher if the prior needs it.
    dominance
        Whether to fit dominance, in an F2.
    error_rate
        The chance that a marker call is wrong.
    family
        "normal", "student_t", "binary" or "ordinal" (logistic), or "count" (negative binomial).
    censored_below, censored_above
        A limit, at or beyond which the true value is unknown; or a phenotype that marks such individuals.
    group
        A phenotype, such as litter, whose levels get a random effect.
    polygenic
        Whether to add a random effect with the markers' kinship.
    epistasis
        Whether two QTL may interact.
    by_covariate
        Covariates with which a QTL may interact. They are added to `covariates`.
    priors
        PyMC distributions by variable name, and weights along the map for "position". See `default_priors`.
    step
        The largest distance, in cM, between the loci where a QTL may lie.

    Examples
    --------
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex", priors={"n_qtl": pm.Poisson.dist(5)})
    >>> [variable.name for variable in model.free_RVs]
    ['n_qtl', 'locus_index', 'qtl_genotype', 'additive', 'dominance', 'intercept', 'covariate_effect', 'sigma2']
    """
    check_is_cross(cross)
    if polygenic not in (True, False):
        raise InputError(f"polygenic must be True or False, not {polygenic!r}.")
    extras = {
        "censored_below": censoring(cross, censored_below, "censored_below"),
        "censored_above": censoring(cross, censored_above, "censored_above"),
        "group": None if group is None else column_of(cross, group, "group"),
    }
    likelihood, interacting = (
        find_family(family, extras["censored_below"], extras["censored_above"]),
        covariate_columns(cross, by_covariate),
    )
    needed = [column for column in extras.values() if isinstance(column, pd.Series)]
    data = _observations(cross, chromosomes, trait, covariates, interacting, needed, likelihood)
    ids, options = data.cross.phenotypes.index, Options(n_qtl, max_qtl, dominance, epistasis, error_rate, step)
    environments = Environments.of({str(c.name): code_covariate(c.loc[ids]) for c in interacting}, ids)
    scale, names = likelihood.scale(data), list(data.covariates.columns)
    defaults = default_term_priors(cross.design, scale, options, environments) | _regression_priors(data, likelihood)
    defaults |= {
        key: pm.HalfNormal.dist(scale)
        for key, on in (("group_sd", group is not None), ("polygenic_sd", polygenic))
        if on
    }
    given, priors = priors or {}, merge_priors(defaults | likelihood.default_priors(data), priors)
    is_normal, basis = isinstance(likelihood, Normal), kinship_basis(data.cross, error_rate) if polygenic else None
    is_plain = is_normal and not (epistasis or interacting or polygenic) and group is None

    with pm.Model(
        coords={"trait": [data.name], "effect_unit": [likelihood.unit.format(data.name)]}, model=None
    ) as model:
        genetic, term = add_qtl_term("", data.cross, cross.markers, options, environments, priors)
        if not is_plain:
            genetic = pm.Deterministic(term.value_name, genetic, dims="individual")
        pm.Data("trait_scale", [[scale]], dims=("trait", "effect_unit"))
        # Untransformed, because births and deaths shift the coefficients.
        fixed = model.register_rv(real_prior("intercept", priors["intercept"]), "intercept", default_transform=None)
        term.own(fixed)
        if names:
            model.add_coord("covariate", names)
            prior = real_prior("covariate_effect", priors["covariate_effect"], len(names))
            effect = model.register_rv(prior, "covariate_effect", dims=("covariate",), default_transform=None)
            term.own(effect)
            fixed = fixed + effect @ pm.Data("covariate_values", data.design[1:], dims=("covariate", "individual"))
        if extras["group"] is not None:
            fixed = fixed + add_group_effect(extras["group"].loc[ids], priors)  # type: ignore[union-attr]
        heritable = genetic if basis is None else genetic + add_polygenic_effect(basis, priors)

        observed = pm.Data("trait_values", data.trait, dims="individual")
        total = heritable.var() + likelihood.add(fixed + heritable, observed, priors)
        pm.Deterministic("heritability", heritable.var() / total)
        if not is_plain:
            pm.Deterministic("total_variance", total)
        if is_normal:
            term.own(model["sigma2"])

    # A default prior on the covariates is left to a refit, in which a level may be gone.
    held = {key: prior for key, prior in term.priors.items() if key != "covariate_effect" or key in given}
    arguments = (
        options._asdict()
        | extras
        | {"family": family, "polygenic": polygenic, "by_covariate": interacting, "covariates": data.given}
    )
    ReadyMadeBlueprint(term, Recipe(multiple_qtl, cross, data, arguments, held), basis, is_plain).claim(*model.free_RVs)
    return model


def _observations(
    cross: Cross,
    chromosomes: Names | None,
    trait: Any,
    covariates: Any,
    interacting: list[pd.Series],
    needed: list[pd.Series],
    likelihood: Family,
) -> Observations:
    columns = covariate_columns(cross, covariates)
    columns += [column for column in interacting if column.name not in {given.name for given in columns}]
    return likelihood.review(
        observations(cross.mappable(chromosomes), likelihood.response(cross, trait), columns, needed)
    )


def _regression_priors(data: Observations, likelihood: Family) -> dict[str, Any]:
    """Vague on the trait's own scale, so that its units and its origin do not matter."""
    centre, spread = likelihood.centre_and_spread(data)
    slopes = likelihood.reach * spread / data.covariates.std(ddof=0).to_numpy()
    reach = np.hypot(likelihood.reach * spread, np.linalg.norm(slopes * data.covariates.mean().to_numpy()))
    priors = {"intercept": pm.Normal.dist(centre, reach)}
    return priors | ({"covariate_effect": pm.Normal.dist(0, slopes)} if len(slopes) else {})
