"""The multiple-QTL model of a cross."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from qtlppl.genetics.cross import Cross, Names
from qtlppl.genetics.cross_data import assumed_error_rate
from qtlppl.inference.priors import merge_priors
from qtlppl.inference.schema import UNNAMED
from qtlppl.inference.variables import covariate_term, real, regression_priors
from qtlppl.locus.cross import Options
from qtlppl.models.qtl.inputs import Inputs, checked_inputs, checked_trait
from qtlppl.models.qtl.random_effects import add_group_effect, add_polygenic_effect
from qtlppl.models.qtl.rebuilding import BuiltFrom
from qtlppl.models.qtl.residuals.choice import AUTO
from qtlppl.models.qtl.spec import MultipleQTLSpec
from qtlppl.models.qtl.term import Term, add_qtl_term, default_term_priors


def multiple_qtl(
    cross: Cross,
    trait: Any,
    covariates: Any = (),
    chromosomes: Names | None = None,
    n_qtl: int | None = None,
    max_qtl: int | None = None,
    dominance: bool = True,
    error_rate: float | None = None,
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
        The chance that a marker call is wrong. By default, that found with an estimated map, or else 0.0001.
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
    error_rate = assumed_error_rate(cross, error_rate)
    options = Options(n_qtl, max_qtl, dominance, epistasis, error_rate, step)
    trait = checked_trait(cross, trait, family, transform, censored_below, censored_above)
    inputs = checked_inputs(cross, chromosomes, trait, covariates, by_covariate, group, polygenic, options)
    model, term = _equations(inputs, merge_priors(_default_priors(inputs), priors))

    data, asked = inputs.data, {"family": family, "priors": priors}
    values = pd.Series(data.trait, data.cross.phenotypes.index, name=data.name)
    arguments = inputs.arguments | {"chromosomes": data.cross.chromosomes}
    left_out = len(cross.phenotypes) - len(values)
    built_from = BuiltFrom(cross, values, arguments, left_out, multiple_qtl, term.priors, transform, asked)
    MultipleQTLSpec(term, built_from, inputs.kinship, inputs.is_plain).claim(*model.free_RVs)
    return model


def _default_priors(inputs: Inputs) -> dict[str, Any]:
    """Of the QTL, the regression, the residual and the random effects, in turn."""
    data, family = inputs.data, inputs.family
    scale, (centre, spread) = family.scale(data), family.centre_and_spread(data)
    priors = default_term_priors(data.cross.design, scale, inputs.options, inputs.interactive)
    priors |= regression_priors(data.covariates, centre, family.reach * spread)
    priors |= family.default_priors(data)
    if inputs.groups is not None:
        priors["group_sd"] = pm.HalfNormal.dist(scale)
    if inputs.kinship is not None:
        priors["polygenic_sd"] = pm.HalfNormal.dist(scale)
    return priors


def _equations(inputs: Inputs, priors: dict[str, Any]) -> tuple[pm.Model, Term]:
    data, family = inputs.data, inputs.family
    term = Term(UNNAMED, data.cross, inputs.genome, inputs.options, dict(priors), inputs.interactive)
    term.limits = family.limits
    coords = {"trait": [data.name], "effect_unit": [family.unit.format(data.name)], "family": [family.name]}
    with pm.Model(coords=coords, model=None) as model:
        # genetic = Σ_k (additive_k x_k + dominance_k z_k) + interactions + polygenic
        genetic = add_qtl_term(term, inputs.whole_map)
        if not inputs.is_plain:
            genetic = pm.Deterministic(term.value_name, genetic, dims="individual")
        if inputs.kinship is not None:
            genetic += add_polygenic_effect(inputs.kinship, priors)

        # predictor = intercept + covariates · covariate_effect + genetic + group_effect
        intercept = real("intercept", priors)
        predictor = intercept + covariate_term(data.covariates, priors, "individual") + genetic
        if inputs.groups is not None:
            predictor += add_group_effect(inputs.groups, priors)
            term.groups = inputs.groups.cat.codes.to_numpy(np.int64)

        # y ~ Normal(predictor, sigma2), or another family
        observed = pm.Data("trait_values", data.trait, dims="individual")
        residual_variance = family.add(predictor, observed, priors)

        total_variance = genetic.var() + residual_variance
        pm.Deterministic("heritability", genetic.var() / total_variance)
        if not inputs.is_plain:
            pm.Deterministic("total_variance", total_variance)
        pm.Data("trait_scale", [[[family.scale(data)]]], dims=tuple(coords))
    term.own(*(model[name] for name in ("intercept", "covariate_effect", *family.in_kernel) if name in priors))
    return model, term
