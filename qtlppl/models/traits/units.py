"""Genetic values on the scale of the trait."""

import numpy as np

from qtlppl.arrays import Floats, Results
from qtlppl.groups import groups_of
from qtlppl.locus.summaries.fit import Fit
from qtlppl.models.traits.residuals.warp import saved_warp, without_extremes


def in_trait_units(idata: Results, fit: Fit, values: Floats) -> Floats:
    """Genetic values by (chain, draw, individual). Those of a warped trait are taken through its curve.

    Each then gives the expected trait, at the covariates' means, when it is added to the intercept and their part.
    """
    warp = saved_warp(fit.constants)
    if warp is None:
        return values
    base = fit.draws["intercept"]
    if "covariate_values" in fit.constants:
        base = base + (fit.draws["covariate_effect"] * fit.constants["covariate_values"].mean("individual")).sum(
            "covariate"
        )
    tamed = without_extremes(groups_of(idata)["observed_data"]["y"].to_numpy())
    centres, sigmas, means = base.to_numpy(), np.sqrt(fit.draws["sigma2"].to_numpy()), np.empty_like(values)
    for draw in np.ndindex(fit.shape):
        means[draw] = warp.means(centres[draw] + values[draw], sigmas[draw], (tamed.min(), tamed.max()))
    return means - centres[..., None]
