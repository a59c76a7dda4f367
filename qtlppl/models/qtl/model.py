"""The multiple-QTL model of a cross."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from qtlppl.genetics.cross import Cross, Names, check_is_cross
from qtlppl.inference.priors import merge_priors, positive_prior, real_prior
from qtlppl.messages import InputError
from qtlppl.models.qtl.blueprint import QTLBlueprint
from qtlppl.models.qtl.recipe import Recipe
from qtlppl.models.qtl.term import add_qtl_term, default_term_priors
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
    priors: Mapping[str, Any] | None = None,
    step: float = 1.0,
) -> pm.Model:
    """One model of the whole genome, with an unknown number of QTL at unknown positions.

        y = intercept + covariates · covariate_effect + Σ_k (additive_k x_k + dominance_k z_k) + N(0, sigma2)

    Here x_k and z_k code the latent genotype at QTL k.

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
    if dominance not in (True, False):
        raise InputError(f"dominance must be True or False, not {dominance!r}.")
    data = observations(cross.mappable(chromosomes), trait, covariates)
    defaults = default_term_priors(cross.design, data.scale, fixed_count=n_qtl is not None, dominance=dominance)
    given, priors = priors, merge_priors(defaults | _default_regression_priors(data), priors)
    names = list(data.covariates.columns)

    with pm.Model(coords={"trait": [data.name]}, model=None) as model:
        term = add_qtl_term(
            data.cross, priors, whole_map=cross.markers, n_qtl=n_qtl, max_qtl=max_qtl, error_rate=error_rate, step=step
        )
        pm.Data("trait_scale", [data.scale], dims="trait")
        # Untransformed, because births and deaths shift the coefficients.
        mean = model.register_rv(real_prior("intercept", priors["intercept"]), "intercept", default_transform=None)
        if names:
            model.add_coord("covariate", names)
            prior = real_prior("covariate_effect", priors["covariate_effect"], len(names))
            effect = model.register_rv(prior, "covariate_effect", dims=("covariate",), default_transform=None)
            values = pm.Data("covariate_values", data.design[1:], dims=("covariate", "individual"))
            mean = mean + effect @ values
        prior = positive_prior("sigma2", priors["sigma2"])
        sigma2 = model.register_rv(prior, "sigma2", default_transform=pm.distributions.transforms.log)

        observed = pm.Data("trait_values", data.trait, dims="individual")
        pm.Normal("y", mean + term.value, pt.sqrt(sigma2), observed=observed, dims="individual")
        pm.Deterministic("heritability", term.value.var() / (term.value.var() + sigma2))

    if isinstance(priors["position"], Mapping) and not priors["position"]:
        priors["position"] = _uniform_weights(term.genome.loci)
    # A default prior on the covariates is left to a refit, in which a level may be gone.
    held = {key: prior for key, prior in priors.items() if key != "covariate_effect" or key in (given or {})}
    options = {"n_qtl": n_qtl, "max_qtl": max_qtl, "dominance": dominance, "error_rate": error_rate, "step": step}
    recipe = Recipe(multiple_qtl, cross, data, options, held)
    QTLBlueprint(term.genome, priors, recipe).claim(*model.free_RVs)
    return model


def _default_regression_priors(data: Observations) -> dict[str, Any]:
    """Vague on the trait's own scale, so that its units and its origin do not matter."""
    slopes = 10 * data.trait.std() / data.covariates.std(ddof=0).to_numpy()
    reach = np.hypot(10 * data.trait.std(), np.linalg.norm(slopes * data.covariates.mean().to_numpy()))
    priors = {"intercept": pm.Normal.dist(data.trait.mean(), reach)}
    if len(slopes):
        priors["covariate_effect"] = pm.Normal.dist(0, slopes)
    return priors | {"sigma2": pm.InverseGamma.dist(1, 0.1 * data.scale**2)}


def _uniform_weights(loci: pd.DataFrame) -> pd.DataFrame:
    extent = loci.groupby("chromosome", sort=False).agg({"start": "min", "end": "max"})
    return extent.reset_index().assign(weight=1.0)
