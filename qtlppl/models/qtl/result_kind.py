"""What the diagnostics need to know of multiple-QTL results."""

import json
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from scipy import stats

import qtlppl
from qtlppl.arrays import Results
from qtlppl.groups import groups_of
from qtlppl.inference.result_kind import Event, ModelReport
from qtlppl.inference.schema import UNNAMED
from qtlppl.locus.record import GROUP
from qtlppl.locus.result_kind import LociResults, recorded_priors
from qtlppl.locus.summaries.fit import Fit, term_names
from qtlppl.messages import InputError
from qtlppl.models.qtl.rebuilding import BuiltFrom
from qtlppl.models.qtl.report import model_report
from qtlppl.models.qtl.summaries.individuals import predict
from qtlppl.models.qtl.summaries.interactions import interaction_events

_SYMMETRIC, _FLEXIBLE = ("normal", "student_t"), ("skew_t", "warped")
_SKEWED = 0.5


def remedies(idata: Results) -> list[str]:
    """The arguments of `multiple_qtl` that this fit has not tried. There are none for other models, or for classes."""
    groups = groups_of(idata)
    arguments = json.loads(groups.get(GROUP, xr.Dataset()).attrs.get("arguments", "{}"))
    family, transform, found = arguments.get("family"), arguments.get("transform"), []
    if family not in (*_SYMMETRIC, *_FLEXIBLE):
        return []
    trait = groups["observed_data"]["y"].to_numpy()
    if len(set(trait)) == 2:
        return ["family='binary', since the trait has two values"]
    if transform is None and trait.min() > 0 and stats.skew(trait) > _SKEWED:
        found.append("transform='log', since the trait is positive and skewed")
    if any(arguments.get(f"censored_{side}") is not None for side in ("below", "above")):
        return [*found, "no censoring, so that the family follows the trait's shape"]
    if transform != "rank" and family != "warped":
        found.append("transform='rank'")
    if transform is None and family in _SYMMETRIC:
        found.append("the default family, 'auto', which follows the trait's shape, if you chose another")
    return found


class QTLResults(LociResults):
    def saved_spec(self, idata: Results, priors: dict[str, Any]) -> Any:
        if term_names(idata) != [UNNAMED]:
            raise InputError(
                "These results come from a model that you wrote, which they do not hold. Pass the model too."
            )
        fit, saved = Fit(idata), BuiltFrom.saved(idata)
        priors, n_qtl, max_qtl = recorded_priors(fit, priors)
        for key in {"epistasis", "by_covariate"} & set(fit.draws):
            priors.setdefault(key, pm.Bernoulli.dist(fit.constants[f"{key}_prior"].item()))
        arguments = saved.arguments | {"n_qtl": n_qtl, "max_qtl": max_qtl}
        return saved._replace(builder=qtlppl.multiple_qtl, arguments=arguments, priors=priors)

    def predict(self, idata: Results, data: Any, rng: np.random.Generator, term: str | None) -> xr.DataArray:
        return predict(idata, data, rng, term)

    def model_report(self, idata: Results, model: Any) -> ModelReport:
        return model_report(idata, model)

    def further_events(self, fit: Fit) -> list[Event]:
        return list(interaction_events(fit))

    def remedies(self, idata: Results) -> list[str]:
        return remedies(idata)


KIND = QTLResults()
