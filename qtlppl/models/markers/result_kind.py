"""What the diagnostics and the report need to know of either marker regression."""

from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from qtlppl.arrays import Floats, Results
from qtlppl.formatting import figures
from qtlppl.genetics.cross import Cross
from qtlppl.inference.result_kind import Finding, ModelReport, Picture, ReportItem, ResultKind, Table
from qtlppl.inference.series import scalar_series
from qtlppl.inference.spec import by_draw
from qtlppl.messages import InputError, counted, listing
from qtlppl.models.markers.fit import MarkerFit
from qtlppl.models.markers.plots import SIZE, plot_effects, plot_windows
from qtlppl.models.markers.summaries import ENDS, marker_windows, window_draws, window_table, windows
from qtlppl.models.markers.table import MarkerTable, expected_codes, numeric_codes
from qtlppl.models.prediction import check_compatible

_MOST_JUDGED = 20  # markers, and windows
_LEADING = ("n_markers", "n_pairs", "heritability", "sigma2", "tau2", "intercept", "covariate_effect")


class MarkerResults(ResultKind):
    builder: ClassVar[str]
    fit_type: ClassVar[type[MarkerFit]]
    presence: ClassVar[str]  # what a window's probability is of
    where_to_look = "See qp.marker_windows, qp.marker_effects and qp.plot_effects."

    def summaries(self, idata: Results) -> dict[str, Floats]:
        fit = self.fit_type(idata)
        series = _parameters(fit)
        for first, stop, peak in islice(windows(fit), _MOST_JUDGED):
            if 0.05 <= (present := window_draws(fit, first, stop)["probability"]).mean() <= 0.95:
                series[f"QTL near {fit.markers.index[peak]}"] = present.reshape(fit.shape)
        for marker in np.argsort(-fit.weight)[:_MOST_JUDGED]:
            draws = fit.flat("effect")[:, marker].reshape(fit.shape)
            # An effect that is nearly always zero has no distribution to judge.
            if (np.abs(draws) > 0.01 * np.abs(draws).max()).mean() >= 0.05:
                series[f"effect of {fit.markers.index[marker]}"] = draws
        return series

    def unit_of(self, idata: Results, summary: str) -> str:
        units = {"heritability": "Share of variance", "sigma2": "Trait units²", "tau2": "Trait units²"}
        return "Number" if summary.startswith("n_") else units.get(summary, "Trait units")

    def advice_when_stuck(self, idata: Results) -> str:
        return (
            "Different markers stand in for the same effect, or for outliers. Thin out markers that are nearly alike, "
            "and if the trait is skewed, fit its logarithm or the normal scores of its ranks."
        )

    def loci(self, idata: Results, min_probability: float) -> pd.DataFrame:
        return marker_windows(idata, min_probability=min_probability)

    def map_of(self, idata: Results) -> pd.DataFrame:
        fit = self.fit_type(idata)
        return fit.markers if fit.columns.is_mapped else super().map_of(idata)

    def plot_overview(self, idata: Results, ax: Axes, chromosome: str | None) -> None:
        plot_effects(idata, chromosomes=chromosome, ax=ax)

    def findings(self, fits: Mapping[str, Results]) -> dict[str, list[Finding]]:
        decoded = {name: self.fit_type(idata) for name, idata in fits.items()}
        places: list[Any] = []
        for fit in decoded.values():
            for row in window_table(fit).query("probability >= 0.5").itertuples():
                rivals = (old for old in places if old.chromosome == row.chromosome)
                if not any(old.start <= row.position <= old.end or old.marker == row.marker for old in rivals):
                    places.append(row)
        return {name: list(_findings(fit, places)) for name, fit in decoded.items()}

    def predict(self, idata: Results, data: Any, rng: np.random.Generator, term: str | None) -> xr.DataArray:
        fit = self.fit_type(idata)
        columns, count = fit.columns, len(fit.markers)
        if isinstance(data, Cross) != bool(columns.settings["cross_type"]):
            raise InputError(
                f"This fit is to a {'Cross' if columns.settings['cross_type'] else 'marker table'}: give one."
            )
        if isinstance(data, Cross):
            check_compatible(data, fit.constants, fit.markers)
            cross = data.mappable(fit.markers["chromosome"].unique())
            additive, *dominance = expected_codes(cross, fit.markers, columns.error_rate, columns.has_dominance)
            codes = np.vstack([additive, *(z[columns.marker_of[count:]] for z in dominance)])
            ids = cross.phenotypes.index
        else:
            table = MarkerTable.of(data).values
            if len(absent := fit.markers.index.difference(table.columns)):
                raise InputError(f"This table lacks {counted(len(absent), 'marker')} of the fit: {listing(absent)}.")
            codes, ids = numeric_codes(table[fit.markers.index], columns.codes.mean(axis=1)), table.index
        return by_draw(fit.genetic_values(codes), fit.draws, "genetic_value", individual=ids.to_numpy())

    def model_report(self, idata: Results, model: Any) -> ModelReport:
        fit = self.fit_type(idata)
        table, mapped = window_table(fit), fit.columns.is_mapped
        found = table[table["probability"] >= 0.5]
        names = "chromosome " + found["chromosome"] + found["position"].map(" at {:.0f} cM".format)
        names = names if mapped else found["marker"]
        headline = f"{counted(len(found), 'region')} more likely than not: {listing(names, 12)}."
        low, high = np.quantile(fit.flat("heritability"), ENDS)
        answer: list[ReportItem] = [
            f"The markers explain {fit.flat('heritability').mean():.0%} of the variance (95%: {low:.0%} to {high:.0%})."
        ]
        if len(found):
            caption = f"Windows, with summed effects in units of {fit.trait}. The probability is that {self.presence}."
            answer.append(Table(caption, _readable(found, fit)))
        answer.append(Picture.of("Each marker's effect.", SIZE, plot_effects, idata))
        facts = {
            "Model": self.builder,
            "Markers": f"{len(fit.markers):,}, with {fit.markers['merged'].map(len).sum():,} more merged into them",
            "Data": f"{len(fit.covariates):,} values of {fit.trait}, on {len(fit.columns.ids):,} genotypes",
            "Covariates": listing(fit.covariates.columns, 20) or "none",
        }
        headline = headline if len(found) else "No region is more likely than not."
        by_window = Picture.of("Variance explained, by window.", SIZE, plot_windows, idata)
        return ModelReport(f"Marker effects on {fit.trait}", headline, answer, [Table.of_facts(facts)], [by_window])


def _parameters(fit: MarkerFit) -> dict[str, Floats]:
    return scalar_series(fit.draws[[name for name in _LEADING if name in fit.draws]], _LEADING)


def _findings(fit: MarkerFit, places: list[Any]) -> Iterator[Finding]:
    for name, draws in _parameters(fit).items():
        yield Finding(name, "", draws, name)
    labels = {"probability": "P(QTL)", "variance_explained": "Share of the variance"}
    for place in places:
        inside = (fit.markers["chromosome"] == place.chromosome) & fit.markers["position"].between(
            place.start, place.end
        )
        if inside.any():
            first, last = np.flatnonzero(inside)[[0, -1]]
            for name, draws in window_draws(fit, first, last + 1).items():
                label = labels.get(name, f"Summed {name} (units of {fit.trait})")
                yield Finding(name, place.marker, draws.reshape(fit.shape), label)


def _readable(found: pd.DataFrame, fit: MarkerFit) -> pd.DataFrame:
    def with_interval(name: str, write: Callable[[float], str]) -> list[str]:
        values = found[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
        return [f"{write(mean)} ({write(low)} to {write(high)})" for mean, low, high in values]

    table = found[["chromosome", "marker"]].assign(
        window=[f"{row.start:.0f} to {row.end:.0f}" for row in found.itertuples()],
        probability=found["probability"].map("{:.2f}".format),
        **{name: with_interval(name, figures) for name in fit.effects},
        variance=with_interval("variance_explained", "{:.0%}".format),
    )
    return table if fit.columns.is_mapped else table.drop(columns=["chromosome", "window"])
