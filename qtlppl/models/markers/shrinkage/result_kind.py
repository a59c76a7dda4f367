"""What the diagnostics need to know of all-marker shrinkage."""

from typing import Any

import pymc as pm

from qtlppl.arrays import Results
from qtlppl.inference.result_kind import Count, Event
from qtlppl.models.markers.fit import MarkerFit
from qtlppl.models.markers.result_kind import MarkerResults
from qtlppl.models.markers.shrinkage.model import ShrinkageData, ShrinkageSpec


class ShrinkageResults(MarkerResults):
    builder, fit_type, presence = "marker_shrinkage", MarkerFit, "a window explains more than 1% of the variance"

    def hypotheses(self, idata: Results) -> list[Count | Event]:
        return []

    def saved_spec(self, idata: Results, priors: dict[str, Any]) -> Any:
        fit = MarkerFit(idata)
        data = ShrinkageData(fit.columns, fit.trait, fit.observed.to_numpy(), fit.covariates)
        return ShrinkageSpec(data, priors, pm.Exponential.dist(1))


KIND = ShrinkageResults()
