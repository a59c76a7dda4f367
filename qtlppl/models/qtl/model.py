"""The multiple-QTL model of a cross."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from qtlppl.genetics.cross import Cross, Names, check_is_cross
from qtlppl.inference.priors import merge_priors
from qtlppl.inference.variables import covariate_term, real, regression_priors
from qtlppl.messages import InputError
from qtlppl.models.phenotypes import column_of, covariate_columns
from qtlppl.models.qtl.blueprint import ReadyMadeBlueprint
from qtlppl.models.qtl.families import Family, Normal, censoring, find_family
from qtlppl.models.qtl.interactions import Environments
from qtlppl.models.qtl.random_effects import add_group_effect, add_polygenic_effect, kinship_basis
from qtlppl.models.qtl.recipe import Recipe
from qtlppl.models.qtl.term import Options, add_qtl_term, default_term_priors
from qtlppl.models.qtl.traits import Observations, observations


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
        Truncates its prior: by default at twice its 99th percentile, and no lower than 20.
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
    if not isinstance(polygenic, bool | np.bool_):
        raise InputError("polygenic must be True or False. For a kinship of your own, write the model with qp.QTL.")
    if isinstance(group, list | tuple) and 1 < len(group) != len(cross.phenotypes):
        raise InputError("group takes one grouping. For several, write the model with qp.QTL.")
    below, above = (
        censoring(cross, censored_below, "censored_below"),
        censoring(cross, censored_above, "censored_above"),
    )
    groups = None if group is None else column_of(cross, group, "group")
    likelihood, interacting = find_family(family, below, above), covariate_columns(cross, by_covariate)
    columns = covariate_columns(cross, covariates)
    columns += [column for column in interacting if column.name not in {other.name for other in columns}]
    if groups is not None and groups.name in {column.name for column in columns}:
        raise InputError(f"{groups.name!r} cannot be both a covariate and the random grouping.")
    needed = [column for column in (below, above, groups) if isinstance(column, pd.Series)]
    data = likelihood.review(
        observations(cross.mappable(chromosomes), likelihood.response(cross, trait), columns, needed)
    )
    ids, scale = data.cross.phenotypes.index, likelihood.scale(data)

    options = Options(n_qtl, max_qtl, dominance, epistasis, error_rate, step)
    environments = Environments.of([column.loc[ids] for column in interacting], ids)
    defaults = default_term_priors(cross.design, scale, options, environments) | _regression_priors(data, likelihood)
    random = ["group_sd"] * (groups is not None) + ["polygenic_sd"] * polygenic
    defaults |= likelihood.default_priors(data) | {key: pm.HalfNormal.dist(scale) for key in random}
    is_plain = isinstance(likelihood, Normal) and not (epistasis or interacting or random)
    if is_plain and n_qtl is None:
        # Geometric with mean 3, so that the data can say "none" or "many". Richer models mix badly in so long a tail.
        defaults["n_qtl"] = pm.NegativeBinomial.dist(n=1, p=0.25)
    chosen, basis = merge_priors(defaults, priors), kinship_basis(data.cross, error_rate) if polygenic else None

    coords = {"trait": [data.name], "effect_unit": [likelihood.unit.format(data.name)]}
    with pm.Model(coords=coords, model=None) as model:
        genetic, term = add_qtl_term("", data.cross, cross.markers, options, environments, chosen)
        if not is_plain:
            genetic = pm.Deterministic(term.value_name, genetic, dims="individual")
        if basis is not None:
            genetic = genetic + add_polygenic_effect(basis, chosen)
        predictor = real("intercept", chosen) + covariate_term(data.covariates, chosen, "individual") + genetic
        term.own(*(model[name] for name in ("intercept", "covariate_effect") if name in chosen))
        if groups is not None:
            predictor = predictor + add_group_effect(groups.loc[ids], chosen)
        total = genetic.var() + likelihood.add(
            predictor, pm.Data("trait_values", data.trait, dims="individual"), chosen
        )
        pm.Deterministic("heritability", genetic.var() / total)
        if not is_plain:
            pm.Deterministic("total_variance", total)
        pm.Data("trait_scale", [[scale]], dims=tuple(coords))
    if isinstance(likelihood, Normal):
        term.own(model["sigma2"])

    arguments = {"family": family, "censored_below": below, "censored_above": above, "group": groups}
    arguments |= {"polygenic": polygenic, "by_covariate": interacting, "covariates": data.given, **options._asdict()}
    # A default prior on the covariates is left to a refit, in which a level may be gone.
    held = {key: prior for key, prior in term.priors.items() if key != "covariate_effect" or key in (priors or {})}
    ReadyMadeBlueprint(term, Recipe(multiple_qtl, cross, data, arguments, held), basis, is_plain).claim(*model.free_RVs)
    return model


def _regression_priors(data: Observations, likelihood: Family) -> dict[str, Any]:
    centre, spread = likelihood.centre_and_spread(data)
    return regression_priors(data.covariates, centre, likelihood.reach * spread)
