"""The multiple-QTL model of a cross."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from qtlppl.genetics.cross import Cross, Names, check_is_cross
from qtlppl.genetics.genome import Genome
from qtlppl.genetics.maps import tile
from qtlppl.inference.priors import merge_priors
from qtlppl.inference.variables import covariate_term, real, regression_priors
from qtlppl.messages import InputError
from qtlppl.models.phenotypes import column_of, covariate_columns
from qtlppl.models.qtl.blueprint import ReadyMadeBlueprint
from qtlppl.models.qtl.families import Family, Normal, censoring
from qtlppl.models.qtl.interactions import Environments
from qtlppl.models.qtl.random_effects import add_group_effect, add_polygenic_effect, grouping, kinship_basis
from qtlppl.models.qtl.recipe import Recipe
from qtlppl.models.qtl.residuals.choice import AUTO, choose_family, find_family
from qtlppl.models.qtl.term import Options, add_qtl_term, default_term_priors
from qtlppl.models.qtl.traits import Observations, observations
from qtlppl.models.qtl.transforms import transformed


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
    family: str = AUTO,
    transform: str | None = None,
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

    Here x_k and z_k code the latent genotype at QTL k. If the trait is not Normal, a `family` that suits it is put
    over the same linear predictor, and effects stay in the trait's units. For any other model, see `QTL`.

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
        "auto" chooses "normal", "skew_t" or "warped" by the trait's shape, and `idata.constant_data["family"]` says
        which. Or name one of those, or "student_t", "binary" or "ordinal" (logistic), or "count" (negative binomial).
    transform
        "log", "sqrt", or "rank" for the normal scores of the ranks. Priors and effects are then on that scale.
    censored_below, censored_above
        A limit, at or beyond which the true value is unknown; or a phenotype that marks such individuals.
        The family is then Normal. A limit is on the trait's scale before any `transform`.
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
    named = find_family(family, below, above)
    response, below, above = transformed(transform, named, named.response(cross, trait), below, above)
    labels = None if group is None else column_of(cross, group, "group")
    interacting, columns = covariate_columns(cross, by_covariate), covariate_columns(cross, covariates)
    columns += [column for column in interacting if column.name not in {other.name for other in columns}]
    if labels is not None and labels.name in {column.name for column in columns}:
        raise InputError(f"{labels.name!r} cannot be both a covariate and the random grouping.")
    needed = [column for column in (below, above, labels) if isinstance(column, pd.Series)]
    data = observations(cross.mappable(chromosomes), response, columns, needed)
    ids, genome = data.cross.phenotypes.index, Genome.of(data.cross, tile(data.cross.markers, step), error_rate)
    groups = None if labels is None else grouping(labels.loc[ids])
    if family == AUTO and below is None and above is None:
        likelihood = choose_family(data, groups, genome)
    else:
        likelihood = find_family(family, below, above)
    data = likelihood.review(data)
    scale = likelihood.scale(data)

    options = Options(n_qtl, max_qtl, dominance, epistasis, error_rate, step)
    environments = Environments.of([column.loc[ids] for column in interacting], ids)
    defaults = default_term_priors(cross.design, scale, options, environments) | _regression_priors(data, likelihood)
    random = ["group_sd"] * (groups is not None) + ["polygenic_sd"] * polygenic
    defaults |= likelihood.default_priors(data) | {key: pm.HalfNormal.dist(scale) for key in random}
    is_plain = isinstance(likelihood, Normal) and not (epistasis or interacting or random)
    chosen, basis = merge_priors(defaults, priors), kinship_basis(data.cross, error_rate) if polygenic else None

    coords = {"trait": [data.name], "effect_unit": [likelihood.unit.format(data.name)], "family": [likelihood.name]}
    with pm.Model(coords=coords, model=None) as model:
        genetic, term = add_qtl_term("", data.cross, cross.markers, options, environments, chosen, genome)
        if not is_plain:
            genetic = pm.Deterministic(term.value_name, genetic, dims="individual")
        if basis is not None:
            genetic = genetic + add_polygenic_effect(basis, chosen)
        predictor = real("intercept", chosen) + covariate_term(data.covariates, chosen, "individual") + genetic
        if groups is not None:
            predictor, term.groups = predictor + add_group_effect(groups, chosen), groups.cat.codes.to_numpy(np.int64)
        total = genetic.var() + likelihood.add(
            predictor, pm.Data("trait_values", data.trait, dims="individual"), chosen
        )
        pm.Deterministic("heritability", genetic.var() / total)
        if not is_plain:
            pm.Deterministic("total_variance", total)
        pm.Data("trait_scale", [[[scale]]], dims=tuple(coords))
    term.limits = likelihood.limits
    term.own(*(model[name] for name in ("intercept", "covariate_effect", *likelihood.in_kernel) if name in chosen))

    arguments = {"family": likelihood.name, "censored_below": below, "censored_above": above, "group": labels}
    arguments |= {"polygenic": polygenic, "by_covariate": interacting, "covariates": data.given, **options._asdict()}
    # A default prior on the covariates is left to a refit, in which a level may be gone.
    held = {key: prior for key, prior in term.priors.items() if key != "covariate_effect" or key in (priors or {})}
    recipe = Recipe(multiple_qtl, cross, data, arguments, held, transform, {"family": family, "priors": priors})
    ReadyMadeBlueprint(term, recipe, basis, is_plain).claim(*model.free_RVs)
    return model


def _regression_priors(data: Observations, likelihood: Family) -> dict[str, Any]:
    centre, spread = likelihood.centre_and_spread(data)
    return regression_priors(data.covariates, centre, likelihood.reach * spread)
