"""What the diagnostics need to know of the global stage of `snob`."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from qtlppl.arrays import Results
from qtlppl.inference.result_kind import Count, Event, ModelReport, Picture, Profile, ReportItem, Table
from qtlppl.messages import InputError, counted
from qtlppl.models.mixtures.dirichlet.fit import DirichletFit
from qtlppl.models.mixtures.dirichlet.global_stage.model import NO_ROWS, GlobalStageSpec, LocalClusters
from qtlppl.models.mixtures.dirichlet.plots import plot_coclustering
from qtlppl.models.mixtures.dirichlet.result_kind import DirichletResults
from qtlppl.models.mixtures.dirichlet.summaries import partition


class GlobalStageResults(DirichletResults):
    def advice_when_stuck(self, idata: Results) -> str:
        return (
            "Large local clusters seldom change their cluster. qp.coclustering of each chain shows which are in doubt. "
            "Smaller shards give smaller ones."
        )

    def hypotheses(self, idata: Results) -> list[Count | Event]:
        """The prior of the count, given that the local clusters stay whole, has no closed form."""
        return []

    def saved_spec(self, idata: Results, priors: dict[str, Any]) -> Any:
        fit = DirichletFit(idata)
        data: Any = LocalClusters(
            fit.data.table, fit.constants["n_rows"].to_numpy(), fit.constants["scatter"].to_numpy()
        )
        return GlobalStageSpec(data, {"alpha": fit.flat("alpha")[0], "base": fit.base_prior})

    def profiles(self, idata: Results) -> list[Profile]:
        return []

    def density(self, idata: Results, at: Any) -> pd.DataFrame:
        raise InputError(NO_ROWS)

    def plot_density(self, idata: Results, ax: Axes | None) -> Axes:
        raise InputError(NO_ROWS)

    def model_report(self, idata: Results, model: Any) -> ModelReport:
        fit, labels = DirichletFit(idata), partition(idata)
        rows = fit.constants["n_rows"].to_series().astype(int)
        sizes = rows.groupby(labels).agg(["size", "sum"]).set_axis(["local clusters", "rows"], axis=1)
        about = f"{counted(rows.sum(), 'row')} in {counted(len(rows), 'local cluster')}"
        answer: list[ReportItem] = [
            Table("The partition with the least expected variation of information.", sizes.reset_index()),
            Picture.of("Which local clusters belong together.", (6.4, 5.4), plot_coclustering, idata),
        ]
        headline = f"The {about} are best described by {counted(len(sizes), 'cluster')}."
        return ModelReport("Clusters of local clusters", headline, answer, [], [])


KIND = GlobalStageResults()
