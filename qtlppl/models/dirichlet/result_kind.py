"""What the diagnostics need to know of `dp_mixture` and `nested_dp`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from matplotlib.axes import Axes

from qtlppl.arrays import Floats, Results
from qtlppl.inference.result_kind import Count, Digest, Event, Exhibit, Finding, Picture, ResultKind, Table
from qtlppl.messages import counted, listing
from qtlppl.models.components.normal import NormalInverseGamma
from qtlppl.models.dirichlet import plots, summaries
from qtlppl.models.dirichlet.fit import DirichletFit
from qtlppl.models.dirichlet.model import partition_model

_JUDGED_ITEMS, _JUDGED_PAIRS, _MOST_ROWS = 100, 10, 20


class DirichletResults(ResultKind):
    where_to_look = "See qp.partition and qp.coclustering."

    def summaries(self, idata: Results) -> dict[str, Floats]:
        """With the most doubtful pairs, on which chains that are stuck apart disagree."""
        fit = DirichletFit(idata)
        shape, labels = fit.posterior["n_clusters"].shape, fit.labels
        series = {
            name: fit.posterior[name].to_numpy() for name in ("n_clusters", "alpha", "beta") if name in fit.posterior
        }
        series["size of the largest cluster"] = np.array([np.bincount(draw).max() for draw in labels]).reshape(shape)
        items = np.arange(0, labels.shape[1], -(-labels.shape[1] // _JUDGED_ITEMS))
        first, second = np.triu_indices(len(items), 1)
        doubt = np.abs(summaries.together(labels[:, items])[first, second] - 0.5)
        for pair in np.argsort(doubt, kind="stable")[: min((doubt <= 0.45).sum(), _JUDGED_PAIRS)]:
            one, other = items[first[pair]], items[second[pair]]
            series[f"{fit.items[one]} with {fit.items[other]}"] = (labels[:, one] == labels[:, other]).reshape(shape)
        return series

    def unit_of(self, idata: Results, summary: str) -> str:
        return "Mass" if summary in ("alpha", "beta") else "Number"

    def cautions(self, idata: Results) -> list[str]:
        return []

    def hypotheses(self, idata: Results) -> list[Count | Event]:
        fit = DirichletFit(idata)
        counts, prior = fit.posterior["n_clusters"].to_numpy(), fit.constants["n_clusters_prior"].to_numpy()
        last = max(int(counts.max()), min(int(np.searchsorted(prior.cumsum(), 0.9999)), len(prior) - 1))
        return [Count("n_clusters", "Number of clusters", counts, np.pad(prior, (0, last))[: last + 1])]

    def findings(self, fits: Mapping[str, Results]) -> dict[str, list[Finding]]:
        found = {}
        for name, idata in fits.items():
            series = self.summaries(idata)
            found[name] = [
                Finding(key, "", series[key], "Number") for key in ("n_clusters", "size of the largest cluster")
            ]
        return found

    def rebuild(self, idata: Results) -> Any:
        fit = DirichletFit(idata)
        mu, lam, a, b = fit.base
        priors: dict[str, Any] = {"base": NormalInverseGamma(mu, lam[0], a[0], b)}
        for name in ("alpha", "beta")[: 1 + fit.is_nested]:
            priors[name] = pm.Gamma.dist(1, 1) if name in fit.posterior else fit.flat(name)[0]
        model = partition_model(fit.data, priors)
        model.set_dim("count", fit.constants.sizes["count"], range(fit.constants.sizes["count"]))
        model["n_clusters_prior"].set_value(fit.constants["n_clusters_prior"].to_numpy())
        return model

    def density(self, idata: Results, at: Any) -> pd.DataFrame:
        return summaries.density(idata, at)

    def plot_density(self, idata: Results, ax: Axes | None) -> Axes:
        return plots.plot_density(idata, ax)

    def digest(self, idata: Results, model: Any) -> Digest:
        fit, labels = DirichletFit(idata), summaries.partition(idata)
        table, noun = fit.data.table, "group" if fit.is_nested else "observation"
        if fit.is_nested:
            shown = labels.groupby(labels).agg(size="size", groups=lambda members: listing(members.index, 12))
        else:
            means = table.groupby(labels.to_numpy()).mean().map("{:.4g}".format).add_prefix("mean ")
            shown = pd.concat([labels.value_counts().rename("size"), means], axis=1).rename_axis("cluster")
        headline = (
            f"The {counted(len(labels), noun)} are best described by {counted(len(shown), 'cluster')}. A draw has "
            f"{fit.flat('n_clusters').mean():.1f} on average, small ones included."
        )
        answer: list[Exhibit] = [
            Table(
                "The partition with the least expected variation of information.", shown.head(_MOST_ROWS).reset_index()
            ),
            Picture("The data, by cluster.", (7, 5.5), lambda f: plots.plot_clusters(idata, ax=f.subplots())),
        ]
        pictures: list[Exhibit] = [
            Picture("Which belong together.", (6.4, 5.4), lambda f: plots.plot_coclustering(idata, ax=f.subplots()))
        ]
        if table.shape[1] == 1:
            pictures.append(
                Picture("The predictive density.", (7, 3.4), lambda f: plots.plot_density(idata, f.subplots()))
            )
        about = f"{counted(len(table), 'observation')} of {listing(table.columns)}."
        return Digest("Clusters of distributions" if fit.is_nested else "Clusters", headline, answer, [about], pictures)


KIND = DirichletResults()
