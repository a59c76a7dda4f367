"""What the diagnostics need to know of the results for many founders."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.genetics.ancestry.record import fields_of
from qtlppl.genetics.cross import Cross, check_is_cross
from qtlppl.genetics.founder_genome import probabilities_at
from qtlppl.genetics.overview import basic_facts, describe_values
from qtlppl.groups import groups_of
from qtlppl.inference.result_kind import ModelReport, Table
from qtlppl.inference.schema import saved_covariates
from qtlppl.inference.spec import by_draw
from qtlppl.locus.record import GROUP
from qtlppl.locus.report import loci_report
from qtlppl.locus.result_kind import LociResults, recorded_priors
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import stretch_at
from qtlppl.messages import InputError, counted, listing
from qtlppl.models.founders.families import Link
from qtlppl.models.founders.model import FounderSpec
from qtlppl.models.founders.plots import draw_effects
from qtlppl.models.founders.regressors import Regressors
from qtlppl.models.founders.study import Study
from qtlppl.models.founders.values import polygenic_values_of_others, qtl_values
from qtlppl.models.phenotypes import Observations
from qtlppl.models.prediction import check_same_map
from qtlppl.models.traits.residuals.choice import MEANINGS
from qtlppl.models.traits.units import in_trait_units


class FounderResults(LociResults):
    warns_of_opposed_pairs = False
    where_to_look = "See qp.loci, qp.founder_effects and qp.plot_founder_effects."

    def saved_spec(self, idata: Results, priors: dict[str, Any]) -> Any:
        fit = Fit(idata)
        priors, n_qtl, max_qtl = recorded_priors(fit, priors)
        return FounderSpec(_saved_study(idata, fit)._replace(n_qtl=n_qtl, max_qtl=max_qtl), priors)

    def predict(self, idata: Results, data: Any, rng: np.random.Generator, term: str | None) -> xr.DataArray:
        check_is_cross(data)
        fit = Fit(idata, term=term)
        fitted = _saved_study(idata, fit).regressors
        if data.ancestry is None or not set(data.founders) <= set(fitted.cross.founders):
            raise InputError(
                f"The fit has the founders {listing(fitted.cross.founders)}, and this cross {listing(data.founders)}."
                + (" To name its parents, pass it through qp.join_crosses." if data.ancestry is None else "")
            )
        needed = list(fitted.whole_grid["chromosome"].unique())
        check_same_map(data, fitted.cross.subset(chromosomes=needed).markers)
        given = probabilities_at(data.mappable(needed), fitted.whole_grid, fitted.error_rate)
        probabilities = np.zeros((len(given), len(fitted.cross.founders), given.shape[2]), given.dtype)
        probabilities[:, [fitted.cross.founders.index(name) for name in data.founders]] = given
        if np.isnan(given[0, 0]).any():
            raise InputError("Some individuals have no probabilities. Leave them out with cross.subset().")
        values = qtl_values(fit.stored, fitted.mapped(probabilities))
        values += polygenic_values_of_others(fit.stored, fitted, probabilities, rng)
        values = in_trait_units(idata, fit, values.reshape(*fit.shape, -1))
        return by_draw(values, fit.draws, "genetic_value", individual=data.phenotypes.index.to_numpy())

    def model_report(self, idata: Results, model: Any) -> ModelReport:
        fit, record = Fit(idata), groups_of(idata).get(GROUP)

        def effects(chromosome: str, position: float, ax: Any) -> None:
            draw_effects(fit, stretch_at(fit, chromosome, position), ax)

        facts = {"Markers": f"{len(fit.markers):,}"} if record is None else basic_facts(Cross(**fields_of(record)))
        trait, family = groups_of(idata)["observed_data"]["y"].to_series(), str(fit.constants["family"].item())
        facts["Trait"] = f"{fit.trait}: {describe_values(trait)}"
        facts["Covariates"] = listing(saved_covariates(fit.constants, trait.index).columns, 20) or "none"
        if record is not None:
            facts["Left out for missing values"] = counted(
                json.loads(record.attrs["arguments"])["left_out"], "individual"
            )
        censoring = [name.replace("_", " ") for name in ("censored_below", "censored_above") if name in fit.constants]
        facts["Family"] = f"Not Normal: {MEANINGS[family]}." if family in MEANINGS else ", ".join([family, *censoring])
        facts["Polygenic background"] = "from the kinship" if "polygenic_sd" in fit.draws else "none"
        facts["Genotyping error assumed"] = f"{fit.constants['error_rate'].item():g}"
        report = loci_report(idata, fit, effects, means_show="each founder's effect")
        return report._replace(data=[Table.of_facts(facts)])

    def remedies(self, idata: Results) -> list[str]:
        constants = groups_of(idata)["constant_data"]
        return ["family='warped'"] if constants["family"].item() == "normal" else []


def _saved_study(idata: Results, fit: Fit) -> Study:
    groups = groups_of(idata)
    if GROUP not in groups:
        raise InputError(
            "These results do not hold the marker calls, as those of a bare pm.sample do not. See qp.tidy."
        )
    cross, arguments = Cross(**fields_of(groups[GROUP])), json.loads(groups[GROUP].attrs["arguments"])
    covariates: pd.DataFrame = saved_covariates(fit.constants, cross.phenotypes.index)
    data = Observations(cross, fit.trait, groups["observed_data"]["y"].to_numpy(), covariates, [])
    settings = fit.constants["error_rate"].item(), arguments["step"], "polygenic_sd" in fit.draws
    regressors = Regressors(cross, fit.chromosomes, data.design, *settings)
    return Study(data, Link.saved(fit.constants).family(), regressors, None, None, arguments["left_out"])


KIND = FounderResults()
