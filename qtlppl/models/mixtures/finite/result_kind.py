"""What the diagnostics need to know of a mixture."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from matplotlib.axes import Axes

from qtlppl.arrays import Floats, Results
from qtlppl.formatting import figures
from qtlppl.inference.result_kind import (
    Count,
    Event,
    Finding,
    ModelReport,
    Picture,
    Profile,
    Recount,
    ReportItem,
    ResultKind,
    Table,
)
from qtlppl.inference.spec import by_draw
from qtlppl.messages import counted
from qtlppl.models.mixtures.finite import plots, summaries
from qtlppl.models.mixtures.finite.fit import DEPENDENCE, MixtureFit
from qtlppl.models.mixtures.finite.model import MixtureSpec, count_prior
from qtlppl.models.mixtures.finite.segmentation import segments
from qtlppl.models.mixtures.profiles import column_profiles, lag_profiles

_MOST_PARAMETERS, _MOST_SEGMENTS = 4, 20


class MixtureResults(ResultKind):
    where_to_look = "See qp.count_and_dependence, qp.components and qp.segments."

    def traces(self, idata: Results) -> xr.Dataset:
        """Averages over the components stand in for them. Empty components, which follow the prior, count little."""
        fit = MixtureFit(idata)
        draws, shares, parameter = fit.draws, fit.draws.shares(), fit.posterior["parameter"].to_numpy()
        centre = np.einsum("dk,dkp->dp", shares, draws.theta)
        spread = np.sqrt(np.einsum("dk,dkp->dp", shares, (draws.theta - centre[:, None]) ** 2))
        return xr.Dataset(
            {
                "largest_weight": by_draw(shares.max(axis=1), fit.posterior),
                "chance_to_stay": by_draw(np.einsum("dk,dkk->d", shares, draws.transition), fit.posterior),
                "theta_average": by_draw(centre, fit.posterior, parameter=parameter),
                "theta_spread": by_draw(spread, fit.posterior, parameter=parameter),
            }
        )

    def summaries(self, idata: Results) -> dict[str, Floats]:
        fit, traces = MixtureFit(idata), self.traces(idata)
        series = {name.replace("_", " "): traces[name].to_numpy() for name in ("largest_weight", "chance_to_stay")}
        for k, name in enumerate(fit.data.categories[:_MOST_PARAMETERS]):
            series[f"average {name}"] = traces["theta_average"].to_numpy()[..., k]
            series[f"spread of {name}"] = traces["theta_spread"].to_numpy()[..., k]
        single = fit.count == 1  # where all but the averages are constant, up to rounding
        varying = {
            name: np.where(single & (not name.startswith("average")), x.round(9), x)
            for name, x in series.items()
            if name.startswith("average") or single.mean() < 0.9
        }
        counts = {name: fit.posterior[name].to_numpy() for name in ("n_components", "n_occupied")}
        return counts | ({"markov": fit.markov == 1} if 0 < fit.markov_prior < 1 else {}) | varying

    def unit_of(self, idata: Results, summary: str) -> str:
        return "Number" if summary.startswith("n_") else "Value"

    def cautions(self, idata: Results) -> list[str]:
        fit, found = MixtureFit(idata), []
        cap = len(fit.count_prior) - 1
        at_cap = (fit.count == cap).mean()
        if at_cap >= 0.05 and fit.count_prior.max() < 1:
            found.append(
                f"{at_cap:.0%} of the draws have {cap} components, the most allowed. The data do not rule out more: "
                "raise max_components, or give 'n_components' a prior that falls."
            )
        if fit.constants["family"].item() == "categorical" and fit.markov.mean() < 0.9:
            found.append(
                "Without dependence, single labels cannot tell components apart, so the count follows its prior."
            )
        return found

    def advice_when_stuck(self, idata: Results) -> str:
        fit = MixtureFit(idata)
        options = ["the count with n_components="] if fit.count_prior.max() < 1 else []
        options += ["dependence='markov' or 'independent'"] if 0 < fit.markov_prior < 1 else []
        if not options:
            return "Try another number of components, or leave it free, so that splits and merges can join the modes."
        return f"Fix {', or '.join(options)}, and compare such fits with qp.log_likelihood and az.compare."

    def hypotheses(self, idata: Results) -> list[Count | Event]:
        fit = MixtureFit(idata)
        found: list[Count | Event] = [Count("n_components", "Number of components", fit.count, fit.count_prior)]
        if 0 < fit.markov_prior < 1:
            found.append(Event("dependence", "markov", fit.markov == 1, fit.markov_prior))
        return found

    def findings(self, fits: Mapping[str, Results]) -> dict[str, list[Finding]]:
        return {
            name: [
                Finding(quantity, "", draws, "Probability" if draws.dtype == bool else self.unit_of(idata, quantity))
                for quantity, draws in self.summaries(idata).items()
            ]
            for name, idata in fits.items()
        }

    def saved_spec(self, idata: Results, priors: dict[str, Any]) -> Any:
        fit, dependence = MixtureFit(idata), "infer"
        is_fixed = fit.count_prior[-1] == 1 and "n_components" not in priors
        as_data = {} if is_fixed else {"n_components": pm.Categorical.dist(fit.count_prior)}
        if 0 < fit.markov_prior < 1:
            as_data["markov"] = pm.Bernoulli.dist(fit.markov_prior)
        else:
            dependence = DEPENDENCE[int(fit.markov_prior)]
        return MixtureSpec(fit.data, as_data | priors, fit.family, len(fit.count_prior) - 1, is_fixed, dependence)

    def recount(self, idata: Results, key: str, prior: Any) -> Recount | None:
        fit = MixtureFit(idata)
        if key != "n_components" or fit.count_prior.max() == 1:
            return None
        new = count_prior({key: prior}, len(fit.count_prior) - 1)
        return Recount.of(fit.count, "n_components_prior", fit.count_prior, new)

    def profiles(self, idata: Results) -> list[Profile]:
        fit = MixtureFit(idata)
        data, sequence = fit.data, fit.data.first.cumsum()[fit.data.seen]
        by_column = column_profiles(data.categories) if data.values.ndim > 1 else []
        return [*lag_profiles(data.seen, sequence, data.trials, fit.family.observes), *by_column]

    def plot_overview(self, idata: Results, ax: Axes, chromosome: str | None) -> None:
        plots.plot_count_and_dependence(idata, ax=ax)

    def density(self, idata: Results, at: Any) -> pd.DataFrame:
        return summaries.density(idata, at)

    def plot_density(self, idata: Results, ax: Axes | None) -> Axes:
        return plots.plot_density(idata, ax)

    def model_report(self, idata: Results, model: Any) -> ModelReport:
        fit, joint = MixtureFit(idata), summaries.count_and_dependence(idata)
        counts, data = joint["posterior"].groupby("n_components").sum(), fit.data
        headline = f"The most probable count is {counted(counts.idxmax(), 'component')} ({counts.max():.2f})."
        if 0 < fit.markov_prior < 1:
            headline += f" The allocation is a Markov chain with probability {fit.markov.mean():.2f}."
        components = summaries.components(idata).map(figures, digits=4).reset_index()
        answer: list[ReportItem] = [
            Picture.of("The count and the dependence.", (6, 3.2), plots.plot_count_and_dependence, idata),
            Table(f"Given {counted(counts.idxmax(), 'component')}.", components),
        ]
        pictures: list[ReportItem] = [
            Picture.of("The predictive distribution.", (7, 3.4), plots.plot_density, idata),
            Picture("The components, with 95% intervals.", (10, 3.2), lambda f: plots.plot_components(idata, figure=f)),
        ]
        if len(data.values) and counts.idxmax() > 1 and fit.markov[fit.count == counts.idxmax()].mean() >= 0.5:
            runs = segments(idata, progressbar=False)
            longest = runs.nlargest(_MOST_SEGMENTS, "length").sort_index().round(3)
            answer.append(Table(f"The {len(longest)} longest of {counted(len(runs), 'segment')}.", longest))
            pictures += [
                Picture("The segments.", (11, 5.6), lambda f: plots.plot_segments(idata, figure=f, progressbar=False)),
                Picture.of("The transitions.", (4.4, 4), plots.plot_transitions, idata),
            ]
        about = (
            f"{counted(len(data.values), 'observation')} in {counted(len(data.lengths), 'sequence')}, with "
            f"{len(data.positions) - len(data.values):,} missing. The family is {fit.family.name}."
        )
        if fit.markov_prior in (0, 1):
            about += f" The allocation is fixed as {DEPENDENCE[int(fit.markov_prior)]}."
        return ModelReport(f"A mixture for {data.name}", headline, answer, [about], pictures)


KIND = MixtureResults()
