"""What the diagnostics need to know of the results for many founders."""

import json
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.genetics.ancestry.record import fields_of
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.overview import basic_facts, describe_values
from qtlppl.groups import groups_of
from qtlppl.inference.result_kind import ModelReport, Table
from qtlppl.inference.schema import saved_covariates
from qtlppl.inference.spec import by_draw
from qtlppl.locus.record import GROUP
from qtlppl.locus.report import loci_report
from qtlppl.locus.result_kind import LociResults, recorded_priors
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import stretch_at, supported
from qtlppl.messages import counted, listing
from qtlppl.models.founders.model import FounderSpec
from qtlppl.models.founders.plots import draw_effects
from qtlppl.models.founders.saved import saved_study
from qtlppl.models.founders.values import polygenic_values_of_others, qtl_values
from qtlppl.models.newcomers import probabilities_of
from qtlppl.models.traits.residuals.choice import MEANINGS
from qtlppl.models.traits.units import in_trait_units

_LARGE_BACKGROUND = 0.25


class FounderResults(LociResults):
    spec: type[FounderSpec] = FounderSpec
    warns_of_opposed_pairs = False
    where_to_look = "See qp.loci, qp.founder_effects and qp.plot_founder_effects."

    def saved_spec(self, idata: Results, priors: dict[str, Any]) -> Any:
        fit = Fit(idata)
        study, (priors, n_qtl, max_qtl) = saved_study(idata, fit), recorded_priors(fit, priors)
        for key, chance in fit.constants["segregation_prior"].to_series().items() if "segregates" in fit.draws else ():
            priors = ({key: pm.Bernoulli.dist(chance)} if key != "interaction" or study.dominance else {}) | priors
        return self.spec(study._replace(n_qtl=n_qtl, max_qtl=max_qtl), priors)

    def predict(self, idata: Results, data: Any, rng: np.random.Generator, term: str | None) -> xr.DataArray:
        fit = Fit(idata, term=term)
        fitted = saved_study(idata, fit).regressors
        probabilities = probabilities_of(data, fitted)
        values = qtl_values(fit.stored, fitted.mapped(probabilities))
        values += polygenic_values_of_others(fit.stored, fitted, probabilities, rng)
        values = in_trait_units(idata, fit, values.reshape(*fit.shape, -1))
        return by_draw(values, fit.draws, "genetic_value", individual=data.phenotypes.index.to_numpy())

    def model_report(self, idata: Results, model: Any) -> ModelReport:
        fit, record = Fit(idata), groups_of(idata).get(GROUP)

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
        facts["Genotyping error assumed"] = f"{fit.constants['error_rate'].item():.2g}"
        return self.loci_report(idata, fit)._replace(data=[Table.of_facts(facts)])

    def loci_report(self, idata: Results, fit: Fit) -> ModelReport:
        def effects(chromosome: str, position: float, ax: Any) -> None:
            draw_effects(fit, stretch_at(fit, chromosome, position), ax)

        return loci_report(idata, fit, effects, means_show="each founder's effect")

    def cautions(self, idata: Results) -> list[str]:
        fit, found = Fit(idata), super().cautions(idata)
        if "polygenic_sd" in fit.draws and not supported(fit):
            shares = fit.flat("polygenic_sd") ** 2 / fit.flat("total_variance")
            if np.quantile(shares, 0.05) > _LARGE_BACKGROUND:
                found.append(
                    f"No locus stands out from the polygenic background, which explains {shares.mean():.0%} of the "
                    "variance. To see which regions carry most of that, fit again with polygenic=False."
                )
        return found

    def remedies(self, idata: Results) -> list[str]:
        constants = groups_of(idata)["constant_data"]
        return ["family='warped'"] if constants["family"].item() == "normal" else []


KIND = FounderResults()
