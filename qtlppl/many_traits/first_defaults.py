"""The default model of a folder of format 1. A run that began with it ends with it, so that its table has one model."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import pymc as pm

from qtlppl.genetics.cross import Cross
from qtlppl.inference.blueprint import blueprint_of
from qtlppl.inference.priors import parameters_if
from qtlppl.messages import without_warnings
from qtlppl.models.qtl.interactions import EFFECTS
from qtlppl.models.qtl.model import multiple_qtl
from qtlppl.models.qtl.residuals.choice import AUTO

NOTICE = (
    "was begun with earlier defaults: a Normal residual, and Normal priors on the effects. It goes on with those, "
    "which can invent QTL on a skewed trait. For today's defaults, choose another out=, or pass force=True."
)


def with_first_family(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {**arguments, "family": "normal" if arguments.get("family", AUTO) == AUTO else arguments["family"]}


def first_model(cross: Cross, values: pd.Series, arguments: Mapping[str, Any]) -> pm.Model:
    """Its effects were Normal, with today's variances. Its count was Poisson, but in the plain Normal model."""
    given = arguments.get("priors") or {}
    with without_warnings():
        today: Any = blueprint_of(multiple_qtl(cross, values, **arguments))
    priors = {"n_qtl": pm.Poisson.dist(3)} if "n_qtl" in today.priors() and not today.is_plain else {}
    for key in set(EFFECTS) & set(today.priors()) - set(given):
        nu, _, scale = parameters_if(today.priors()[key], pm.StudentT.rv_type)  # type: ignore[misc]
        priors[key] = pm.Normal.dist(0, scale * (nu / (nu - 2)) ** 0.5)
    return multiple_qtl(cross, values, **{**arguments, "priors": priors | dict(given)})
