"""The default priors. They follow the rough fit, so the units of the trait and of time do not matter."""

from typing import Any

import numpy as np
import pymc as pm

from qtlppl.arrays import Floats
from qtlppl.inference.wishart import inverse_wishart
from qtlppl.locus.priors import EFFECT_SCALE, default_count_prior, effect_prior
from qtlppl.models.functional.design import Design
from qtlppl.models.functional.start import Start


def effect_spreads(design: Design, start: Start) -> dict[str, Floats]:
    """By effect, the prior standard deviation of a QTL's shift in each parameter."""
    cross_type, size = design.data.cross.design, EFFECT_SCALE * start.spread
    has_dominance = design.options.dominance and cross_type.has_dominance
    return {"additive": size / np.sqrt(cross_type.code_variances[0])} | ({"dominance": size} if has_dominance else {})


def default_priors(design: Design, start: Start) -> dict[str, Any]:
    covariance, covariates = design.covariance, design.data.covariates
    design.options.check()
    priors: dict[str, Any] = {"n_qtl": default_count_prior()} if design.options.n_qtl is None else {}
    priors["position"] = {}
    priors |= {key: effect_prior(spread) for key, spread in effect_spreads(design, start).items()}
    wide = np.where(np.array(design.curve.parameters) == "log_nu", 1.0, 10 * start.spread)
    priors["curve"] = pm.Normal.dist(start.theta, wide)
    if covariates.shape[1]:
        reach = wide / covariates.std().min() + 3 * np.abs(start.covariate_effect).max(axis=0)
        priors["covariate_effect"] = pm.Normal.dist(0, reach)
    if design.own is not None and len(design.own.shapes):
        priors["departure"] = pm.Normal.dist(0, np.sqrt(np.mean(start.residual**2)))
    if covariance.heavy:
        priors["nu"] = pm.InverseGamma.dist(3, 20)
    if covariance.name == "unstructured":
        return priors | {"covariance": _unstructured_prior(start.covariance(covariance), design.own is not None)}
    priors["sigma2"] = pm.InverseGamma.dist(1, 0.1 * start.recursion(covariance)[0])
    if design.own is not None:
        priors["curve_covariance"] = inverse_wishart(len(start.spread) + 2, np.diag(start.spread**2))
    if covariance.name == "ar1":
        return priors | {"rho": pm.Uniform.dist(-1 if covariance.whole_steps else 0, 1)}
    return priors | {"phi": pm.Normal.dist(0, 3) if covariance.whole_steps else pm.Uniform.dist(0, 3)}


def _unstructured_prior(rough: Floats, own_curves: bool) -> Any:
    """As if twice as many individuals as times had shown the rough covariance.

    The paper's model has the weakest prior whose mean is that covariance. Most of its mass is on far smaller matrices,
    so it rewards any QTL that make some contrast of the times nearly constant.
    """
    size = len(rough)
    return inverse_wishart(2 * size, 2 * size * rough) if own_curves else inverse_wishart(size + 2, rough)
