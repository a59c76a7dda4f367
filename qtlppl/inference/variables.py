"""Variables that several models share, in the form that kernels expect."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pymc.distributions.distribution import _support_point
from pytensor.tensor.random.basic import CategoricalRV

from qtlppl.arrays import Floats
from qtlppl.inference.priors import positive_prior, real_prior

_BULK = 0.95


def positive(name: str, priors: Mapping[str, Any], dims: str | None = None, *, ours: bool = False) -> Any:
    """A kernel of `ours` always reads it on the log scale. For NUTS, a bounded prior keeps its own transform."""
    model, prior = pm.modelcontext(None), positive_prior(name, priors[name])
    if dims is not None:
        prior = pm.distributions.shape_utils.change_dist_size(prior, (len(model.coords[dims]),))
    transform = {"default_transform": pm.distributions.transforms.log} if ours else {}
    return model.register_rv(prior, name, dims=dims and (dims,), **transform)


def real(name: str, priors: Mapping[str, Any], dims: str | None = None) -> Any:
    """Untransformed, so that a kernel can shift it."""
    model = pm.modelcontext(None)
    prior = real_prior(name, priors[name], None if dims is None else len(model.coords[dims]))
    return model.register_rv(prior, name, dims=dims and (dims,), default_transform=None)


def covariate_term(covariates: pd.DataFrame, priors: Mapping[str, Any], dim: str) -> Any:
    """What the coded covariates add to each row."""
    if not covariates.shape[1]:
        return 0.0
    pm.modelcontext(None).add_coord("covariate", list(covariates.columns))
    effect = real("covariate_effect", priors, "covariate")
    return effect @ pm.Data("covariate_values", covariates.to_numpy(dtype=float).T, dims=("covariate", dim))


def regression_priors(covariates: pd.DataFrame, centre: float, spread: float) -> dict[str, Any]:
    """Vague on the trait's own scale, so that its units and its origin do not matter."""
    slopes = spread / covariates.std(ddof=0).to_numpy()
    priors = {"intercept": pm.Normal.dist(centre, np.hypot(spread, np.linalg.norm(slopes * covariates.mean())))}
    return priors | ({"covariate_effect": pm.Normal.dist(0, slopes)} if len(slopes) else {})


class DispersedCountRV(CategoricalRV):
    """A Categorical whose support point is random. PyMC's model transforms would refuse an `initval`."""


def dispersed_count(name: str, probabilities: Floats) -> Any:
    """Add a count with these chances of 0, 1, 2, ... to the current model.

    A chain starts at any count in the bulk of the prior, each as likely as another.
    """
    plain = pm.Categorical.dist(p=probabilities)
    return pm.modelcontext(None).register_rv(DispersedCountRV().make_node(*plain.owner.inputs).default_output(), name)


@_support_point.register(DispersedCountRV)
def _start(op: DispersedCountRV, variable: Any, rng: Any, size: Any, probabilities: Any) -> Any:
    possible = (probabilities > 0) & (probabilities.cumsum() - probabilities < _BULK)
    return pm.Categorical.dist(p=possible / possible.sum(dtype=np.float64))
