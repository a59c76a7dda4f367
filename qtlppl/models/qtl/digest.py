"""The multiple-QTL model's own part of the report."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from qtlppl.arrays import Results
from qtlppl.genetics.overview import basic_facts, describe_values
from qtlppl.inference.intervals import LEVEL, shortest_interval
from qtlppl.inference.result_kind import Digest, Exhibit, Picture, Table
from qtlppl.messages import InputError, counted, listing
from qtlppl.models.interval.scan import interval_mapping
from qtlppl.models.qtl.plots.effects import draw_joint, plot_phenotype
from qtlppl.models.qtl.plots.genome import plot_genome
from qtlppl.models.qtl.plots.interactions import plot_epistasis, plot_qtl_by_covariate
from qtlppl.models.qtl.recipe import Recorded, record_of
from qtlppl.models.qtl.residuals.choice import MEANINGS
from qtlppl.models.qtl.summaries.effects import effect_correlations
from qtlppl.models.qtl.summaries.fit import Fit, term_names
from qtlppl.models.qtl.summaries.loci import locus_table
from qtlppl.models.qtl.summaries.readable import readable, readable_interactions
from qtlppl.models.qtl.summaries.stretches import Stretch, supported

_SURE, _WEAK = 0.9, 0.2
_MOST_PICTURED = 8
_PERMUTATIONS = 1000
_OPTIONS = ("family", "censored_below", "censored_above", "group", "polygenic", "epistasis")


def digest(idata: Results, model: Any) -> Digest:
    parts = {name: _of_term(idata, model, Fit(idata, term=name)) for name in term_names(idata)}
    if len(parts) == 1:
        return next(iter(parts.values()))
    answer, data, plots = (
        [exhibit for name, part in parts.items() if part[k] for exhibit in (f"The term {name}:", *part[k])]
        for k in (2, 3, 4)
    )
    return Digest(
        f"QTL for {listing(parts)}",
        " ".join(f"{name}: {part.headline}" for name, part in parts.items()),
        answer,
        data,
        plots,
    )


def _of_term(idata: Results, model: Any, fit: Fit) -> Digest:
    try:
        record = record_of(idata, model, fit.term)
    except InputError:
        record = None
    every = locus_table(fit, _WEAK)
    found, weak = every[every["probability"] >= 0.5], every[every["probability"] < 0.5]
    answer: list[Exhibit] = [overall(fit)]
    if len(found):
        caption = (
            "Positions are in cM. The probability is that of a QTL in the stretch around each. The additive effect "
            f"is for each copy of the {fit.names['alleles'][1]} allele, in {fit.unit}. Intervals are 95% HPD."
        )
        answer.append(Table(caption, readable(found, wide=True)))
    if len(weak):
        names = (f"{row.chromosome}:{row.position:.0f} ({row.probability:.2f})" for row in weak.itertuples())
        answer.append(f"Less likely than not, with their probabilities: {listing(names, 12)}.")
    answer += [
        *(Table(caption, rows) if len(rows) else caption for caption, rows in readable_interactions(fit)),
        _genome(idata, fit, record),
    ]
    plots = _interaction_plots(idata, fit) + _plots(idata, fit, model, record is not None and record.trait is not None)
    trait = fit.trait if record is None or record.trait is None else record.trait.name
    return Digest(f"QTL for {trait}", headline(found), answer, _data(fit, record), plots)


def headline(found: pd.DataFrame) -> str:
    if found.empty:
        return "No QTL is more likely than not."
    names = "chromosome " + found["chromosome"] + found["position"].map(" at {:.0f} cM".format)
    sure = found["probability"].round(2) >= _SURE
    parts = {"Near certain": names[sure], "More likely than not": names[~sure]}
    return " ".join([f"{len(found)} QTL.", *(f"{how}: {listing(some)}." for how, some in parts.items() if len(some))])


def overall(fit: Fit) -> str:
    counts = fit.flat("n_qtl")
    fewest, most = shortest_interval(counts)
    text = (
        f"The most probable number of QTL, placed or not, is {np.bincount(counts).argmax()} (95%: {fewest} to {most})."
    )
    if fit.count_prior.max() == 1:
        text = f"The number of QTL was fixed at {most}."
    if "heritability" in fit.draws:
        low, high = shortest_interval(fit.flat("heritability"))
        whose = " of the Normal value behind the trait" if "warp_trait" in fit.constants else ""
        text += f" The heritability{whose} is {fit.flat('heritability').mean():.0%} (95%: {low:.0%} to {high:.0%})."
    return text


def _genome(idata: Results, fit: Fit, record: Recorded | None) -> Picture:
    caption, scan = "The chance of a QTL along the genome. Ticks mark the markers.", None
    if record is not None and record.arguments is not None:
        covariates, error_rate = record.arguments["covariates"], record.arguments["error_rate"]
        scan = interval_mapping(
            record.cross, record.trait, covariates, error_rate=error_rate, permutations=_PERMUTATIONS, random_seed=0
        )
        caption += (
            f" For comparison, the classical scan for one QTL in a Normal trait, with {_PERMUTATIONS:,} permutations."
        )
    return Picture(
        caption, (11, 3.8), lambda figure: plot_genome(idata, scan=scan, term=fit.term, ax=figure.subplots())
    )


def _data(fit: Fit, record: Recorded | None) -> list[Exhibit]:
    facts = {"Markers": f"{len(fit.markers):,}"} if record is None else basic_facts(record.cross)
    if record is not None and record.trait is not None:
        facts["Trait"] = f"{record.trait.name}: {describe_values(record.trait)}"
    if not fit.term:
        facts["Covariates"] = listing(
            fit.constants["covariate"].to_numpy() if "covariate" in fit.constants.coords else ["none"], 20
        )
    if record is not None and record.arguments is not None:
        facts["Left out for missing values"] = counted(record.left_out, "individual")
        chosen = {key: value for key in _OPTIONS if (value := record.arguments[key]) is not None and value is not False}
        facts["Model"] = ", ".join(f"{key}={getattr(value, 'name', value)}" for key, value in chosen.items())
        if meaning := MEANINGS.get(getattr(chosen["family"], "name", chosen["family"])):
            facts["Family"] = f"Not Normal: {meaning}."
    facts["Genotyping error assumed"] = f"{fit.constants['error_rate'].item():g}"
    return [Table("", pd.DataFrame(facts.items(), columns=["", " "]))]


def _interaction_plots(idata: Results, fit: Fit) -> list[Exhibit]:
    plots: dict[str, tuple[str, tuple[float, float], Any]] = {
        "epistasis": ("Where pairs of QTL interact.", (7.5, 6.5), plot_epistasis),
        "by_covariate": ("Where a QTL's effect depends on a covariate.", (11, 3.8), plot_qtl_by_covariate),
    }
    return [
        Picture(caption, size, lambda figure, plot=plot: plot(idata, term=fit.term, ax=figure.subplots()))  # type: ignore[misc]
        for name, (caption, size, plot) in plots.items()
        if name in fit.draws
    ]


def _plots(idata: Results, fit: Fit, model: Any, by_genotype: bool) -> list[Exhibit]:
    likeliest = sorted(supported(fit), key=lambda stretch: -fit.occupied(*stretch[:2]).mean())[:_MOST_PICTURED]
    stretches = [stretch for stretch in sorted(likeliest) if fit.occupied(*stretch[:2]).sum() > 1]
    exhibits: list[Exhibit] = []
    if stretches:
        caption = "The likeliest loci: the draws of position and additive effect"
        caption += "." if not by_genotype else ", and the trait by genotype at the locus, adjusted for the covariates."
        rows, means = -(-len(stretches) // 2), partial(plot_phenotype, idata, model=model, term=fit.term)
        exhibits.append(
            Picture(caption, (12, 2.9 * rows), partial(_draw_loci, fit, stretches, means if by_genotype else None))
        )
    correlations = effect_correlations(idata, term=fit.term)
    if len(correlations):
        exhibits.append(
            Table("Posterior correlations of linked loci, over the draws that have both.", correlations.round(2))
        )
    return exhibits


def _draw_loci(fit: Fit, stretches: list[Stretch], means: Any, figure: Figure) -> None:
    panels = 1 if means is None else 2
    grid = figure.add_gridspec(-(-len(stretches) // 2), 2 * panels, width_ratios=[4, 3][:panels] * 2)
    for number, stretch in enumerate(stretches):
        ax = draw_joint(fit, stretch, "additive", LEVEL, figure.add_subplot(grid[panels * number]))
        ax.set_ylabel(ax.get_ylabel().replace(" (", "\n(", 1))
        if means is not None:
            chromosome, position = fit.grid.loc[stretch.median, ["chromosome", "position"]]
            means(chromosome, position, ax=figure.add_subplot(grid[2 * number + 1]))
