"""What the diagnostics need to know of a pedigree's results."""

from typing import Any

import numpy as np
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.formatting import figures
from qtlppl.genetics.pedigree import check_is_pedigree
from qtlppl.inference.result_kind import ModelReport, Table
from qtlppl.locus.report import loci_report
from qtlppl.locus.result_kind import LociResults, recorded_priors
from qtlppl.locus.summaries.readable import overall
from qtlppl.messages import InputError, counted, listing
from qtlppl.models.pedigree.fit import SCALES, PedigreeFit
from qtlppl.models.pedigree.model import PedigreeSpec, Study
from qtlppl.models.pedigree.summaries import breeding_values, values_of

_BEST = 10


class PedigreeResults(LociResults):
    where_to_look = "See qp.loci, qp.qtl_genotypes and qp.breeding_values."

    def saved_spec(self, idata: Results, priors: dict[str, Any]) -> Any:
        fit = PedigreeFit(idata)
        priors, n_qtl, max_qtl = recorded_priors(fit, priors)
        trait, loci = fit.observed["y"].to_series().rename(fit.trait), fit.grid.loc[:, "chromosome":"end"]
        terms = "dominance" in fit.effects, tuple(key for key in SCALES if key in fit.draws)
        study = Study(fit.design, trait, fit.covariates, fit.markers, loci, n_qtl, max_qtl, *terms)
        return PedigreeSpec(study, priors)

    def predict(self, idata: Results, data: Any, rng: np.random.Generator, term: str | None) -> xr.DataArray:
        check_is_pedigree(data)
        fit = PedigreeFit(idata)
        if len(strangers := data.parents.index.difference(fit.constants["member"].to_index())):
            raise InputError(
                f"{listing(strangers, 4)} were not in the fitted pedigree. Add them to it, without phenotypes, and "
                "fit again."
            )
        return values_of(fit).genetic_values(fit.stored, rng, True).sel(individual=data.parents.index.to_numpy())

    def model_report(self, idata: Results, model: Any) -> ModelReport:
        fit = PedigreeFit(idata)
        model_report = loci_report(idata, fit)
        design, best = fit.design, breeding_values(idata, random_seed=0, progressbar=False).nlargest(_BEST, "mean")
        lineage = design.lineage
        facts = {
            "Members": f"{len(lineage.ids):,}, of which {fit.observed['y'].size:,} have the trait",
            "Founders": f"{lineage.is_founder.sum():,}, "
            + ("outbred" if design.is_outbred else "from a cross of two lines"),
            "Unrelated families": f"{lineage.family.max() + 1:,}",
            "Markers": f"{counted(len(design.markers), 'marker')}, {(design.calls >= 0).mean():.1%} typed",
            "Covariates": listing(fit.covariates.columns, 20) or "none",
            "Polygenic background": listing(key for key in SCALES if key in fit.draws) or "none",
            "Genotyping error assumed": f"{design.error_rate:g}",
        }
        values = Table(
            f"The {len(best)} highest breeding values, with 95% HPD intervals.", best.map(figures).reset_index()
        )
        if fit.count_prior[0] == 1:
            model_report = model_report._replace(
                title=f"Variance components of {fit.trait}", headline=overall(fit), answer=[], plots=[]
            )
        notes = ["B is the allele that raises the trait."] if design.is_outbred and bool(model_report.answer) else []
        return model_report._replace(answer=[*model_report.answer, *notes, values], data=[Table.of_facts(facts)])


KIND = PedigreeResults()
