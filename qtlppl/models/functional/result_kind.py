"""What the diagnostics and the report need to know of functional results."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from matplotlib.figure import Figure

from qtlppl.arrays import Floats, Results
from qtlppl.formatting import figures
from qtlppl.genetics.genome import Genome
from qtlppl.groups import groups_of
from qtlppl.inference.provenance import recorded
from qtlppl.inference.result_kind import ModelReport, Picture, Profile, ReportItem, Table
from qtlppl.inference.schema import draws_of, saved_covariates
from qtlppl.inference.spec import by_draw
from qtlppl.locus import record
from qtlppl.locus.cross import Options
from qtlppl.locus.moves.genotypes import given_markers, transitions
from qtlppl.locus.plots.genome import plot_genome
from qtlppl.locus.result_kind import LociResults, recorded_priors
from qtlppl.locus.summaries.readable import headline, overall, readable
from qtlppl.locus.summaries.tables import locus_table
from qtlppl.messages import listing
from qtlppl.models.functional.cases import qtl_of, total_shift
from qtlppl.models.functional.covariance import WEIGHTS, Covariance
from qtlppl.models.functional.curve import OWN
from qtlppl.models.functional.design import Design, OwnCurves
from qtlppl.models.functional.measurements import Measurements
from qtlppl.models.functional.model import FunctionalSpec, least_slots
from qtlppl.models.functional.plots import SIZE, plot_curves, plot_effects_over_time, plot_heritability
from qtlppl.models.functional.priors import effect_spreads
from qtlppl.models.functional.profiles import time_profiles
from qtlppl.models.functional.start import Start
from qtlppl.models.functional.summaries import CurveFit, curve_effects
from qtlppl.models.prediction import check_compatible

_MOST_PICTURED = 4


class FunctionalResults(LociResults):
    warns_of_opposed_pairs = False
    where_to_look = "See qp.loci, qp.curve_parameters, qp.effects_over_time and qp.plot_curves."

    def summaries(self, idata: Results) -> dict[str, Floats]:
        unjudged = "heritability_", "departure_", "covariance[", "curve_covariance[", *WEIGHTS
        series = {name: own for name, own in super().summaries(idata).items() if not name.startswith(unjudged)}
        posterior = groups_of(idata)["posterior"]
        for matrix in {"covariance", "curve_covariance"} & set(posterior):
            values = np.linalg.eigvalsh(posterior[matrix].to_numpy())
            series |= {f"eigenvalue {k + 1} of {matrix}": values[..., -1 - k] for k in range(values.shape[-1])}
        return series

    def cautions(self, idata: Results) -> list[str]:
        fit, found = CurveFit(idata), super().cautions(idata)
        count, individuals = fit.flat("n_qtl").mean(), fit.constants["measurement_individual"].max().item() + 1
        if fit.count_prior.max() < 1 and count > max(
            individuals / 15, 1.5 * fit.count_prior @ np.arange(len(fit.count_prior))
        ):
            found.insert(
                0,
                f"{count:.0f} QTL are more than {individuals:,} individuals can show. They probably stand in for a "
                "curve or a covariance that does not fit: try others, and fit again with the individuals' curves "
                "shuffled.",
            )
        return found

    def unit_of(self, idata: Results, summary: str) -> str:
        return "Value" if summary.startswith("effect") else super().unit_of(idata, summary)

    def saved_spec(self, idata: Results, priors: dict[str, Any]) -> Any:
        fit = CurveFit(idata)
        curve, groups = fit.curve, groups_of(idata)
        cross = record.recorded_cross(fit, groups)
        constants, ids = fit.constants, cross.phenotypes.index
        priors, n_qtl, max_qtl = recorded_priors(fit, priors, least_slots(len(ids)))
        values, times = groups["observed_data"]["y"].to_numpy(), constants["measurement_time"].to_numpy()
        individual = constants["measurement_individual"].to_numpy().astype(np.int64)
        data = Measurements(cross, fit.trait, values, times, individual, saved_covariates(constants, ids))
        covariance = Covariance.of(fit.setting("covariance_name"), data, constants["time_unit"].item(), curve.span[0])
        step, error_rate = constants["grid_step"].item(), constants["error_rate"].item()
        options = Options(n_qtl, max_qtl, "dominance" in fit.effects, False, error_rate, step)
        design = Design.of(data, curve, covariance, options, cross.markers, _own_curves(fit), "nu" in fit.draws)
        described = recorded(idata, "priors")
        for key, spread in effect_spreads(design, Start.of(data, curve)).items():
            if described.get(key, "").startswith("Normal("):  # the default before the effects had heavy tails
                priors.setdefault(key, pm.Normal.dist(0, spread))
        return FunctionalSpec(design, priors)

    def profiles(self, idata: Results) -> list[Profile]:
        constants = CurveFit(idata).constants
        return time_profiles(constants["measurement_time"].to_numpy(), constants["measurement_individual"].to_numpy())

    def predict(self, idata: Results, data: Any, rng: np.random.Generator, term: str | None) -> xr.DataArray:
        """What the QTL add to each parameter."""
        fit = CurveFit(idata)
        check_compatible(data, fit.constants, fit.markers)
        genome = Genome.of(data.mappable(fit.chromosomes), fit.grid, fit.constants["error_rate"].item())
        shifts = np.empty((*fit.shape, len(data.phenotypes), len(fit.parameters)))
        for index, loci, own in qtl_of(draws_of(idata), data.design):
            shifts[index] = total_shift(own, given_markers(rng, transitions(loci, genome.chain), 1))[:, 0].T
        coords: dict[str, Any] = {"individual": data.phenotypes.index.to_numpy(), "parameter": list(fit.parameters)}
        return by_draw(shifts, fit.draws, "genetic_value", **coords)

    def model_report(self, idata: Results, model: Any) -> ModelReport:
        fit = CurveFit(idata)
        found = locus_table(fit)
        answer: list[ReportItem] = [f"{overall(fit)} That is its average over time."]
        plots: list[ReportItem] = [Picture.of("Heritability.", SIZE, plot_heritability, idata)]
        if len(found):
            shifts = curve_effects(idata).map(figures).rename(columns=lambda name: name.split("_")[-1])
            if _own_curves(fit) is None:
                answer.append(
                    "The individuals have no curves of their own in this fit, so misfit can pass for QTL. See whether "
                    "own_curves=True finds these loci too."
                )
            caption = f"Positions are in cM, and effects in {fit.unit}. Intervals are 95% HPD."
            answer.append(Table(caption, readable(found, wide=True)))
            plots.append(Table("How each locus shifts the curve's parameters.", shifts.reset_index()))
        answer.append(Picture.of("The chance of a QTL along the genome.", (11, 3.8), plot_genome, idata))
        if model is not None or fit.setting("curve_name") != OWN:
            for row in found.nlargest(_MOST_PICTURED, "variance_explained").iloc[::-1].itertuples():
                draw = partial(_draw_locus, idata, model, row)
                plots.insert(0, Picture("Curves by genotype, and effects, with 95% bands.", (12, 3.8), draw))
        facts = {
            "Individuals": f"{fit.constants['measurement_individual'].max().item() + 1:,}",
            "Measurements": f"{fit.constants.sizes['measurement']:,}, from time {fit.times[0]:g} to {fit.times[-1]:g}",
            "Markers": f"{len(fit.markers):,}",
            "Curve": f"{fit.setting('curve_name')}, with {listing(fit.parameters)}",
            "Covariance": fit.setting("covariance_name"),
            "Own curves": "no" if _own_curves(fit) is None else "yes",
            "Residuals": "Student-t" if "nu" in fit.draws else "Normal",
            "Covariates": listing(
                fit.draws["covariate"].to_numpy() if "covariate_effect" in fit.draws else ["none"], 20
            ),
        }
        return ModelReport(f"QTL for {fit.trait} over time", headline(found), answer, [Table.of_facts(facts)], plots)


def _own_curves(fit: CurveFit) -> OwnCurves | None:
    """Older results have them only with a basis, which needs no anchor."""
    constants = fit.constants
    if "curve_anchor" not in constants and "curve_covariance" not in fit.draws:
        return None
    anchor = constants["curve_anchor"].to_numpy() if "curve_anchor" in constants else np.zeros(len(fit.parameters))
    shapes = constants["shapes"].to_numpy() if "shapes" in constants else np.empty((0, len(fit.times)))
    return OwnCurves(anchor, fit.times, shapes)


def _draw_locus(idata: Results, model: Any, locus: Any, figure: Figure) -> None:
    for plot, ax in zip((plot_curves, plot_effects_over_time), figure.subplots(1, 2), strict=True):
        plot(idata, locus.chromosome, locus.position, model=model, ax=ax)


KIND = FunctionalResults()
