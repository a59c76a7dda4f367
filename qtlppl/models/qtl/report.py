"""The multiple-QTL model's own part of the report."""

from functools import partial
from typing import Any

import pandas as pd

from qtlppl.arrays import Results
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.designs.cross_types import Call
from qtlppl.genetics.overview import basic_facts, describe_values
from qtlppl.inference.result_kind import ModelReport, Picture, ReportItem, Table
from qtlppl.locus.report import loci_report
from qtlppl.locus.summaries.fit import Fit, term_names
from qtlppl.messages import InputError, counted, listing
from qtlppl.models.qtl.plots.effects import plot_phenotype
from qtlppl.models.qtl.plots.interactions import plot_epistasis, plot_qtl_by_covariate
from qtlppl.models.qtl.rebuilding import BuiltFrom
from qtlppl.models.qtl.summaries.interactions import readable_interactions
from qtlppl.models.traits.residuals.choice import MEANINGS

_FEW_UNTYPED = 0.1
_OPTIONS = ("family", "censored_below", "censored_above", "group", "polygenic", "epistasis")


def model_report(idata: Results, model: Any) -> ModelReport:
    parts = {name: _of_term(idata, model, Fit(idata, term=name)) for name in term_names(idata)}
    if len(parts) == 1:
        return next(iter(parts.values()))
    answer, data, plots = (
        [item for name, part in parts.items() if part[k] for item in (f"The term {name}:", *part[k])] for k in (2, 3, 4)
    )
    headline = " ".join(f"{name}: {part.headline}" for name, part in parts.items())
    return ModelReport(f"QTL for {listing(parts)}", headline, answer, data, plots)


def _of_term(idata: Results, model: Any, fit: Fit) -> ModelReport:
    try:
        record = BuiltFrom.saved(idata, model, fit.term)
    except InputError:
        record = None
    has_trait = record is not None and record.trait is not None
    means = partial(plot_phenotype, idata, model=model, term=fit.term) if has_trait else None
    interactions = [Table(caption, rows) if len(rows) else caption for caption, rows in readable_interactions(fit)]
    is_sparse = record is not None and _is_sparsely_typed(record.cross)
    part = loci_report(idata, fit, means, interactions, None if is_sparse else _scan_of(record))
    if is_sparse:
        part.answer.append("No classical scan is shown: with so many missing genotypes, Haley–Knott's would mislead.")
    trait = fit.trait if record is None or record.trait is None else record.trait.name
    plots = _interaction_plots(idata, fit) + part.plots
    return part._replace(title=f"QTL for {trait}", data=_data(fit, record), plots=plots)


def _is_sparsely_typed(cross: Cross) -> bool:
    """Whether many individuals lack most of their calls, or any chromosome does. Haley–Knott then overstates LODs."""
    missing = pd.DataFrame(cross.calls == Call.MISSING)
    by_chromosome = missing.mean().groupby(cross.markers["chromosome"].to_numpy()).mean()
    return bool((missing.mean(axis=1) > 0.5).mean() > _FEW_UNTYPED or (by_chromosome > 0.5).any())


def _scan_of(record: BuiltFrom | None) -> dict[str, Any] | None:
    if record is None or not record.arguments:
        return None
    return {"cross": record.cross, "trait": record.trait} | {
        k: record.arguments[k] for k in ("covariates", "error_rate")
    }


def _data(fit: Fit, record: BuiltFrom | None) -> list[ReportItem]:
    facts = {"Markers": f"{len(fit.markers):,}"} if record is None else basic_facts(record.cross)
    if record is not None and record.trait is not None:
        facts["Trait"] = f"{record.trait.name}: {describe_values(record.trait)}"
    if not fit.is_own_model:
        facts["Covariates"] = listing(
            fit.constants["covariate"].to_numpy() if "covariate" in fit.constants.coords else ["none"], 20
        )
    if record is not None and record.arguments:
        facts["Left out for missing values"] = counted(record.left_out, "individual")
        chosen = {key: value for key in _OPTIONS if (value := record.arguments[key]) is not None and value is not False}
        facts["Model"] = ", ".join(f"{key}={getattr(value, 'name', value)}" for key, value in chosen.items())
        if meaning := MEANINGS.get(getattr(chosen["family"], "name", chosen["family"])):
            facts["Family"] = f"Not Normal: {meaning}."
    facts["Genotyping error assumed"] = f"{fit.constants['error_rate'].item():g}"
    return [Table.of_facts(facts)]


def _interaction_plots(idata: Results, fit: Fit) -> list[ReportItem]:
    plots: dict[str, tuple[str, tuple[float, float], Any]] = {
        "epistasis": ("Where pairs of QTL interact.", (7.5, 6.5), plot_epistasis),
        "by_covariate": ("Where a QTL's effect depends on a covariate.", (11, 3.8), plot_qtl_by_covariate),
    }
    return [Picture.of(*plot, idata, term=fit.term) for name, plot in plots.items() if name in fit.draws]
