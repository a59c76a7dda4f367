"""What the diagnostics need to know of `dp_mixture` and `nested_dp`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from matplotlib.axes import Axes

from qtlppl.arrays import Floats, Results
from qtlppl.formatting import figures
from qtlppl.groups import groups_of
from qtlppl.inference.result_kind import (
    Count,
    Event,
    Finding,
    ModelReport,
    Picture,
    Profile,
    ReportItem,
    ResultKind,
    Table,
)
from qtlppl.inference.spec import by_draw
from qtlppl.messages import InputError, counted, listing
from qtlppl.models.mixtures.dirichlet import plots, summaries
from qtlppl.models.mixtures.dirichlet.cuts import best_cut
from qtlppl.models.mixtures.dirichlet.fit import START, DirichletFit
from qtlppl.models.mixtures.dirichlet.model import DirichletSpec
from qtlppl.models.mixtures.profiles import column_profiles

_JUDGED_ITEMS, _JUDGED_PAIRS, _MOST_ROWS = 100, 10, 20
_BEYOND_CHANCE = 10.0  # a draw from the posterior fails the test of its cuts with a probability below exp(-this)


def _missed_gain(fit: DirichletFit) -> float:
    """The most that a cut adds to the log density of a chain's last draw, if that is beyond chance; or else 0.

    A partition of K clusters can be cut from fewer than K² others, so under the posterior exp(gain) / K² has a mean
    below 1, however the cut is chosen. Markov's inequality does the rest.
    """
    draws, values, missed = fit.posterior.sizes["draw"], fit.data.values, 0.0
    for labels, alpha in zip(fit.labels[draws - 1 :: draws], fit.flat("alpha")[draws - 1 :: draws], strict=True):
        gain, cut = best_cut(labels, values, fit.base, alpha)
        if gain > 2 * np.log(len(np.unique(cut))) + _BEYOND_CHANCE:
            missed = max(missed, gain)
    return missed


def _started_apart(idata: Results) -> bool:
    """Results without the record began in one cluster, as every chain once did."""
    stats = groups_of(idata).get("sample_stats", xr.Dataset())
    return START in stats and bool(np.ptp(stats[START].to_numpy().reshape(stats[START].sizes["chain"], -1)[:, 0]))


def _largest(fit: DirichletFit) -> np.ndarray:
    return np.array([np.bincount(draw).max() for draw in fit.labels])


def _doubtful_pairs(fit: DirichletFit) -> dict[str, np.ndarray]:
    """Whether each draw has them in one cluster. Chains that are stuck apart disagree on these."""
    labels = fit.labels
    items = np.arange(0, labels.shape[1], -(-labels.shape[1] // _JUDGED_ITEMS))
    first, second = np.triu_indices(len(items), 1)
    doubt = np.abs(summaries.together(labels[:, items])[first, second] - 0.5)
    chosen = np.argsort(doubt, kind="stable")[: min((doubt <= 0.45).sum(), _JUDGED_PAIRS)]
    pairs = zip(items[first[chosen]], items[second[chosen]], strict=True)
    return {f"{fit.items[one]} with {fit.items[other]}": labels[:, one] == labels[:, other] for one, other in pairs}


class DirichletResults(ResultKind):
    where_to_look = "See qp.partition and qp.coclustering."

    def traces(self, idata: Results) -> xr.Dataset:
        fit = DirichletFit(idata)
        traces = {"largest_cluster": by_draw(_largest(fit), fit.posterior)}
        if pairs := _doubtful_pairs(fit):
            together = np.column_stack(list(pairs.values())).astype(np.int64)
            traces["together"] = by_draw(together, fit.posterior, pair=list(pairs))
        return xr.Dataset(traces)

    def summaries(self, idata: Results) -> dict[str, Floats]:
        fit = DirichletFit(idata)
        series = {name: fit.flat(name) for name in ("n_clusters", "alpha", "beta") if name in fit.posterior}
        series |= {"size of the largest cluster": _largest(fit)} | _doubtful_pairs(fit)
        return {name: values.reshape(fit.posterior["n_clusters"].shape) for name, values in series.items()}

    def unit_of(self, idata: Results, summary: str) -> str:
        return "Mass" if summary in ("alpha", "beta") else "Number"

    def problems(self, idata: Results) -> list[str]:
        fit = DirichletFit(idata)
        if fit.holds_rows and (gain := _missed_gain(fit)):
            return [
                f"The chains have missed clusters: cutting one of theirs in two raises the log posterior by {gain:,.0f}"
                f". More draws are unlikely to help. {self.advice_when_stuck(idata)}"
            ]
        if len(fit.items) > 1 and (fit.labels == fit.labels[0]).all() and not _started_apart(idata):
            return [
                f"Every draw has the same {counted(fit.flat('n_clusters')[0], 'cluster')}, and the chains did not "
                "start apart, so they may all be stuck. Sample again with several chains, and without initvals."
            ]
        return []

    def advice_when_stuck(self, idata: Results) -> str:
        if DirichletFit(idata).is_nested:
            return (
                "Large groups seldom change their cluster: take a random part of each. qp.coclustering of each chain "
                "shows which groups are in doubt."
            )
        return (
            "qp.partition(idata, 'mode') searches for the most probable partition. Chains move more freely in fewer "
            "columns: keep those that tell its clusters apart, or a few principal components."
        )

    def hypotheses(self, idata: Results) -> list[Count | Event]:
        fit = DirichletFit(idata)
        counts, prior = fit.posterior["n_clusters"].to_numpy(), fit.constants["n_clusters_prior"].to_numpy()
        last = max(int(counts.max()), min(int(np.searchsorted(prior.cumsum(), 0.9999)), len(prior) - 1))
        return [Count("n_clusters", "Number of clusters", counts, np.pad(prior, (0, last))[: last + 1])]

    def findings(self, fits: Mapping[str, Results]) -> dict[str, list[Finding]]:
        """Two partitions may differ though their sizes agree, so each draw is also set against the first fit's."""
        first, found = summaries.partition(next(iter(fits.values()))), {}
        for name, idata in fits.items():
            fit = DirichletFit(idata)
            shared, shape = fit.items.isin(first.index), fit.posterior["n_clusters"].shape
            if shared.sum() < 2:
                raise InputError(f"The fit {name!r} shares no two items with the first, so they cannot be compared.")
            agreement = summaries.adjusted_rand(fit.labels[:, shared], first.loc[fit.items[shared]].to_numpy())
            found[name] = [
                Finding("n_clusters", "", fit.posterior["n_clusters"].to_numpy(), "Number of clusters"),
                Finding("size of the largest cluster", "", _largest(fit).reshape(shape), "Size of the largest"),
                Finding("agreement with the first partition", "", agreement.reshape(shape), "Adjusted Rand index"),
            ]
        return found

    def saved_spec(self, idata: Results, priors: dict[str, Any]) -> Any:
        fit = DirichletFit(idata)
        known: dict[str, Any] = {"base": fit.base_prior}
        for name in ("alpha", "beta")[: 1 + fit.is_nested]:
            known[name] = priors.get(name, pm.Gamma.dist(1, 1)) if name in fit.posterior else fit.flat(name)[0]
        spec = DirichletSpec(fit.data, known)
        spec.count_prior = None if "alpha" in priors else fit.constants["n_clusters_prior"].to_numpy()
        return spec

    def profiles(self, idata: Results) -> list[Profile]:
        return column_profiles(DirichletFit(idata).data.table.columns)

    def plot_overview(self, idata: Results, ax: Axes, chromosome: str | None) -> None:
        plots.plot_coclustering(idata, ax=ax)

    def density(self, idata: Results, at: Any) -> pd.DataFrame:
        return summaries.density(idata, at)

    def plot_density(self, idata: Results, ax: Axes | None) -> Axes:
        return plots.plot_density(idata, ax)

    def model_report(self, idata: Results, model: Any) -> ModelReport:
        fit, labels = DirichletFit(idata), summaries.partition(idata)
        table, noun = fit.data.table, "group" if fit.is_nested else "observation"
        if fit.is_nested:
            shown = labels.groupby(labels).agg(size="size", groups=lambda members: listing(members.index, 12))
        else:
            means = table.groupby(labels.to_numpy()).mean().map(figures, digits=4).add_prefix("mean ")
            shown = pd.concat([labels.value_counts().rename("size"), means], axis=1).rename_axis("cluster")
        headline = (
            f"The {counted(len(labels), noun)} are best described by {counted(len(shown), 'cluster')}. A draw has "
            f"{fit.flat('n_clusters').mean():.1f} on average, small ones included."
        )
        caption = "The partition with the least expected variation of information."
        answer: list[ReportItem] = [Table(caption, shown.head(_MOST_ROWS).reset_index())]
        answer.append(Picture.of("The data, by cluster.", (7, 5.5), plots.plot_clusters, idata))
        pictures: list[ReportItem] = [Picture.of("Which belong together.", (6.4, 5.4), plots.plot_coclustering, idata)]
        if table.shape[1] == 1:
            pictures.append(Picture.of("The predictive density.", (7, 3.4), plots.plot_density, idata))
        about = f"{counted(len(table), 'observation')} of {listing(table.columns)}."
        return ModelReport(
            "Clusters of distributions" if fit.is_nested else "Clusters", headline, answer, [about], pictures
        )


KIND = DirichletResults()
