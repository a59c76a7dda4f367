"""The default model of a folder of format 1. A run that began with it ends with it, so that its table has one model."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import pymc as pm

from qtlppl.genetics.cross import Cross
from qtlppl.inference.spec import spec_of
from qtlppl.messages import without_warnings
from qtlppl.models.multiple import multiple_qtl
from qtlppl.models.traits.residuals.choice import AUTO

_EFFECT_SCALE = 0.3
NOTICE = (
    "was begun with earlier defaults: a Normal residual, and Normal priors on the effects. It goes on with those, "
    "which can invent QTL on a skewed trait. New rows follow today's rule for listing loci. "
    "For today's defaults, choose another out=, or pass force=True."
)


def with_first_family(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {**arguments, "family": "normal" if arguments.get("family", AUTO) == AUTO else arguments["family"]}


def first_model(cross: Cross, values: pd.Series, arguments: Mapping[str, Any]) -> pm.Model:
    """Its effects were Normal. Its count was Poisson, but in the plain Normal model."""
    given = arguments.get("priors") or {}
    with without_warnings():
        model = multiple_qtl(cross, values, **arguments)
    today: Any = spec_of(model)
    sd = _EFFECT_SCALE * model["trait_scale"].get_value().item()
    priors = {"n_qtl": pm.Poisson.dist(3)} if "n_qtl" in today.priors() and not today.is_plain else {}
    priors["additive"] = pm.Normal.dist(0, sd / cross.design.code_variances[0] ** 0.5)
    if "dominance" in today.priors():
        priors["dominance"] = pm.Normal.dist(0, sd)
    return multiple_qtl(cross, values, **{**arguments, "priors": priors | dict(given)})
