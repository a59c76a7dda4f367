"""The two families that stand in for the Normal. Our own kernels move all of their parameters."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from qtlppl.inference.variables import positive, real
from qtlppl.models.phenotypes import Observations
from qtlppl.models.traits.families import TraitFamily
from qtlppl.models.traits.residuals.distributions import skew_t, warped_normal
from qtlppl.models.traits.residuals.warp import Warp, fit_warp, has_a_scale, without_extremes

NU_PRIOR = 2.0, 8.0  # inverse gamma, so that 1 / nu, the weight of the tails, has a mean of 1/4
SKEW_SD = 1.0
_THRESHOLD_SHAPE = 100  # of a prior that holds the latent scale, where the trait cannot


class SkewT(TraitFamily):
    """QTL add to the trait, and the rest of it is skewed or has outliers."""

    name, in_kernel = "skew_t", ("sigma2", "nu", "skew")

    def centre_and_spread(self, data: Observations) -> tuple[float, float]:
        return float(np.median(data.trait)), float(without_extremes(data.trait).std())

    def scale(self, data: Observations) -> float:
        return data._replace(trait=without_extremes(data.trait)).scale

    def default_priors(self, data: Observations) -> dict[str, Any]:
        shape = {"nu": pm.InverseGamma.dist(*NU_PRIOR), "skew": pm.Normal.dist(0, SKEW_SD)}
        return super().default_priors(data) | shape

    def add(self, predictor: Any, observed: Any, priors: dict[str, Any]) -> Any:
        sigma2, nu = positive("sigma2", priors, ours=True), positive("nu", priors, ours=True)
        _observe(skew_t(predictor, pt.sqrt(sigma2), nu, real("skew", priors)), observed)
        return (observed - predictor).var()  # a Student-t may have no variance of its own


class Warped(TraitFamily):
    """QTL add to a Normal value, and the trait is a rising function of that."""

    name, in_kernel = "warped", ("sigma2",)
    warp: Warp

    def __init__(self, warp: Warp | None = None) -> None:
        self.given = warp
        if warp is not None:
            self.warp = warp

    def review(self, data: Observations) -> Observations:
        self.warp = self.given or fit_warp(data.trait, data.covariates)
        return data

    def centre_and_spread(self, data: Observations) -> tuple[float, float]:
        tamed = without_extremes(data.trait)
        return float(tamed.mean()), float(tamed.std())

    def scale(self, data: Observations) -> float:
        return self.warp.scale

    def default_priors(self, data: Observations) -> dict[str, Any]:
        if has_a_scale(data.trait):
            return super().default_priors(data)
        return {"sigma2": pm.InverseGamma.dist(_THRESHOLD_SHAPE, _THRESHOLD_SHAPE * self.warp.scale**2)}

    def add(self, predictor: Any, observed: Any, priors: dict[str, Any]) -> Any:
        pm.modelcontext(None).add_coord("knot", range(len(self.warp.latent)))
        latent = pm.Data("warp_latent", self.warp.latent, dims="knot")
        trait, sigma2 = pm.Data("warp_trait", self.warp.trait, dims="knot"), positive("sigma2", priors, ours=True)
        _observe(warped_normal(predictor, pt.sqrt(sigma2), latent, trait), observed)
        return sigma2


def warp_of(model: pm.Model) -> Warp | None:
    if "warp_trait" not in model.named_vars:
        return None
    latent, trait, scale = (model[name].get_value() for name in ("warp_latent", "warp_trait", "trait_scale"))
    return Warp(latent, trait, scale.item())


def _observe(distribution: Any, observed: Any) -> None:
    pm.modelcontext(None).register_rv(distribution, "y", observed=observed, dims=("individual",))
