"""What the diagnostics need to know of replicated lines."""

from typing import Any

import numpy as np

from qtlppl.arrays import Floats, Results
from qtlppl.inference.result_kind import Count, Event, ModelReport, Picture, Recount, ReportItem, Table
from qtlppl.messages import listing
from qtlppl.models.markers.lines.data import LinesData
from qtlppl.models.markers.lines.fit import LinesFit
from qtlppl.models.markers.lines.model import LinesSpec
from qtlppl.models.markers.lines.plots import plot_activation, plot_lines
from qtlppl.models.markers.lines.subsets import SubsetPrior
from qtlppl.models.markers.lines.summaries import best_models, marker_pairs
from qtlppl.models.markers.plots import SIZE
from qtlppl.models.markers.result_kind import MarkerResults

_MOST_JUDGED, _FEW = 100, 30  # markers


class LinesResults(MarkerResults):
    builder, fit_type, presence = "replicated_lines", LinesFit, "a marker in the window is in the model"

    def summaries(self, idata: Results) -> dict[str, Floats]:
        fit, series = LinesFit(idata), super().summaries(idata)
        for dim, (flag, _) in fit.kinds.items():
            doubt = np.abs(fit.flat(flag).mean(axis=0) - 0.5)
            for k in np.argsort(doubt)[: min((doubt <= 0.45).sum(), _MOST_JUDGED)]:
                series[f"{fit.draws[dim].to_numpy()[k]} included"] = fit.draws[flag].to_numpy()[..., k] == 1
        return series | {"mean log line_variance": np.log(fit.draws["line_variance"].to_numpy()).mean(axis=2)}

    def hypotheses(self, idata: Results) -> list[Count | Event]:
        fit = LinesFit(idata)
        prior, counts = fit.prior("marker"), fit.draws["n_markers"].to_numpy()
        included = fit.draws["included"].to_numpy()
        sizes = prior.sizes()
        sizes = sizes[: max(counts.max() + 1, np.searchsorted(sizes.cumsum(), 0.9999)) + 1]
        found: list[Count | Event] = [Count("n_markers", "Number of markers", counts, sizes)]
        for name, rows in (
            fit.markers.groupby("chromosome", sort=False).indices.items() if fit.columns.is_mapped else ()
        ):
            found.append(Event("chromosome", name, included[..., rows].sum(axis=2) > 0, 1 - prior.sizes(rows)[0]))
        for k in np.flatnonzero(included.mean(axis=(0, 1)) >= (0.25 if len(fit.markers) > _FEW else 0)):
            found.append(Event("marker", fit.markers.index[k], included[..., k] == 1, prior.sizes([k])[1]))
        return found

    def saved_spec(self, idata: Results, priors: dict[str, Any]) -> Any:
        fit = LinesFit(idata)
        data = LinesData(fit.columns, fit.trait, fit.observed.to_numpy(), fit.line, fit.covariates, fit.pairs)
        spec = LinesSpec(data, priors)
        spec.records_priors = bool(priors)
        return spec

    def recount(self, idata: Results, key: str, prior: Any) -> Recount | None:
        if key != "included":
            return None
        fit = LinesFit(idata)
        old, new = fit.prior("marker"), SubsetPrior.of(key, prior, len(fit.markers))
        shift = new.log_odds - old.log_odds
        if np.ptp(shift) > 1e-6:  # it favours some markers, and is more than a prior on their number
            return None
        with np.errstate(invalid="ignore"):
            log_ratio = shift[0] * np.arange(len(new.log_size)) + new.log_size - old.log_size
        constants = {"marker_odds_prior": new.log_odds, "marker_size_prior": new.log_size}
        return Recount(fit.draws["n_markers"].to_numpy(), log_ratio, constants)

    def model_report(self, idata: Results, model: Any) -> ModelReport:
        model_report, best = super().model_report(idata, model), best_models(idata, 5)
        shown = best.assign(markers=best["markers"].map(lambda names: ", ".join(names) or "none")).round(3)
        answer: list[ReportItem] = [
            Picture.of("Which markers are in the model.", SIZE, plot_activation, idata),
            Table("The most probable models.", shown.reset_index()),
        ]
        if "pair_included" in LinesFit(idata).draws:
            pairs = marker_pairs(idata).head(12).round(3)
            if len(sure := pairs.query("probability >= 0.5")):
                names = listing(sure["first"] + " × " + sure["second"])
                model_report = model_report._replace(headline=f"{model_report.headline} Interactions: {names}.")
            answer.append(Table("Interactions.", pairs) if len(pairs) else "No interaction has a probability of 0.05.")
        lines = Picture("The lines, with 95% intervals.", (11, 5.5), lambda figure: plot_lines(idata, figure=figure))
        return model_report._replace(answer=[*model_report.answer, *answer], plots=[*model_report.plots, lines])


KIND = LinesResults()
