"""The multiple-QTL model of a cross of two parents."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

import qtlppl
from qtlppl.genetics.cross import Cross, Names
from qtlppl.inference.priors import merge_priors
from qtlppl.inference.schema import UNNAMED
from qtlppl.inference.variables import covariate_term, real, regression_priors
from qtlppl.locus.cross import Options
from qtlppl.models.qtl.inputs import Inputs, checked_inputs
from qtlppl.models.qtl.random_effects import RANDOM_EFFECTS, add_group_effect, add_polygenic_effect
from qtlppl.models.qtl.rebuilding import BuiltFrom
from qtlppl.models.qtl.spec import MultipleQTLSpec
from qtlppl.models.qtl.term import Term, add_qtl_term, default_term_priors
from qtlppl.models.traits.checked import Trait


def two_parent_qtl(
    cross: Cross,
    trait: Trait,
    covariates: Any,
    chromosomes: Names | None,
    by_covariate: Any,
    group: Any,
    polygenic: bool,
    options: Options,
    priors: Mapping[str, Any] | None,
) -> pm.Model:
    inputs = checked_inputs(cross, chromosomes, trait, covariates, by_covariate, group, polygenic, options)
    model, term = _equations(inputs, merge_priors(_default_priors(inputs), priors))

    data, asked = inputs.data, {"family": trait.asked_family, "priors": priors}
    values = pd.Series(data.trait, data.cross.phenotypes.index, name=data.name)
    arguments = inputs.arguments | {"chromosomes": data.cross.chromosomes}
    left_out = len(cross.phenotypes) - len(values)
    built_from = BuiltFrom(cross, values, arguments, left_out, qtlppl.multiple_qtl, term.priors, trait.transform, asked)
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
    ours = ("intercept", "covariate_effect", *family.in_kernel, *RANDOM_EFFECTS)
    term.own(*(variable for variable in model.free_RVs if variable.name in ours))
    return model, term
