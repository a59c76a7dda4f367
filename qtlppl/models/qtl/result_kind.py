"""What the diagnostics need to know of multiple-QTL results."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.inference.result_kind import Event, ModelReport
from qtlppl.locus.result_kind import LociResults, recorded_priors
from qtlppl.locus.summaries.fit import Fit, term_names
from qtlppl.messages import InputError, quietly
from qtlppl.models.qtl.model import multiple_qtl
from qtlppl.models.qtl.rebuilding import record_of
from qtlppl.models.qtl.remedies import remedies
from qtlppl.models.qtl.report import model_report
from qtlppl.models.qtl.summaries.interactions import interaction_events
from qtlppl.models.qtl.summaries.prediction import predict


class QTLResults(LociResults):
    def rebuild(self, idata: Results) -> Any:
        if term_names(idata) != [""]:
            raise InputError(
                "These results come from a model that you wrote, which they do not hold. Pass the model too."
            )
        fit, (cross, trait, _, arguments, _) = Fit(idata), record_of(idata)
        priors, counts = recorded_priors(fit)
        priors |= {
            key: pm.Bernoulli.dist(fit.constants[f"{key}_prior"].item())
            for key in ("epistasis", "by_covariate")
            if key in fit.draws
        }
        with quietly():
            return multiple_qtl(cross, trait, priors=priors, **(arguments or {}) | counts)

    def predict(self, idata: Results, data: Any, rng: np.random.Generator, term: str | None) -> xr.DataArray:
        return predict(idata, data, rng, term)

    def model_report(self, idata: Results, model: Any) -> ModelReport:
        return model_report(idata, model)

    def further_events(self, fit: Fit) -> list[Event]:
        return list(interaction_events(fit))

    def remedies(self, idata: Results) -> list[str]:
        return remedies(idata)


KIND = QTLResults()
