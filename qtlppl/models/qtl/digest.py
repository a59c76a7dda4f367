"""The multiple-QTL model's own part of the report."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from qtlppl.arrays import Results
from qtlppl.genetics.overview import basic_facts, describe_values
from qtlppl.groups import groups_of
from qtlppl.inference.intervals import LEVEL, shortest_interval
from qtlppl.inference.result_kind import Digest, Exhibit, Picture, Table
from qtlppl.messages import counted, listing
from qtlppl.models.interval.scan import interval_mapping
from qtlppl.models.qtl.plots.effects import draw_joint, plot_phenotype
from qtlppl.models.qtl.plots.genome import plot_genome
from qtlppl.models.qtl.recipe import Recorded, record_of
from qtlppl.models.qtl.summaries.effects import effect_correlations
from qtlppl.models.qtl.summaries.fit import Fit
from qtlppl.models.qtl.summaries.loci import locus_table, readable
from qtlppl.models.qtl.summaries.stretches import Stretch, supported
from qtlppl.models.qtl.traits import X_CLASS

_SURE, _WEAK = 0.9, 0.2
_MOST_PICTURED = 8
_PERMUTATIONS = 1000


def digest(idata: Results, model: Any) -> Digest:
    fit = Fit(idata)
    record = None if model is None else record_of(idata, model)
    every = locus_table(fit, _WEAK)
    found, weak = every[every["probability"] >= 0.5], every[every["probability"] < 0.5]
    answer: list[Exhibit] = [_overall(fit)]
    if len(found):
        caption = (
            "Positions are in cM. The probability is that of a QTL in the stretch around the peak. The additive effect "
            "is for each copy of the B allele. Intervals are 95% HPD."
        )
        answer.append(Table(caption, readable(found, wide=True)))
    if len(weak):
        names = (f"{row.chromosome}:{row.position:.0f} ({row.probability:.2f})" for row in weak.itertuples())
        answer.append(f"Less likely than not, with their probabilities: {listing(names, 12)}.")
    answer.append(_genome(idata, record))
    return Digest(
        f"QTL for {fit.trait}", _headline(found), answer, _data(idata, fit, record), _plots(idata, fit, model)
    )


def _headline(found: pd.DataFrame) -> str:
    if found.empty:
        return "No QTL is more likely than not."
    names = "chromosome " + found["chromosome"] + found["position"].map(" at {:.0f} cM".format)
    sure = found["probability"].round(2) >= _SURE
    parts = {"Near certain": names[sure], "More likely than not": names[~sure]}
    return " ".join([f"{len(found)} QTL.", *(f"{how}: {listing(some)}." for how, some in parts.items() if len(some))])


def _overall(fit: Fit) -> str:
    counts, heritability = (fit.draws[name].to_numpy().ravel() for name in ("n_qtl", "heritability"))
    (fewest, most), (low, high) = shortest_interval(counts), shortest_interval(heritability)
    number = (
        f"The most probable number of QTL, placed or not, is {np.bincount(counts).argmax()} (95%: {fewest} to {most})."
    )
    if fit.count_prior.max() == 1:
        number = f"The number of QTL was fixed at {most}."
    return f"{number} Together they explain {heritability.mean():.0%} of the variance (95%: {low:.0%} to {high:.0%})."


def _genome(idata: Results, record: Recorded | None) -> Picture:
    caption, scan = "The chance of a QTL along the genome. Ticks mark the markers.", None
    if record is not None:
        covariates = record.covariates.loc[:, [not name.startswith(X_CLASS) for name in record.covariates]]
        error_rate = record.options["error_rate"]
        scan = interval_mapping(
            record.cross, record.trait, covariates, error_rate=error_rate, permutations=_PERMUTATIONS, random_seed=0
        )
        caption += (
            f" For comparison, the classical scan for one QTL, with its threshold from {_PERMUTATIONS:,} permutations."
        )
    return Picture(caption, (11, 3.8), lambda figure: plot_genome(idata, scan=scan, ax=figure.subplots()))


def _data(idata: Results, fit: Fit, record: Recorded | None) -> list[Exhibit]:
    trait = groups_of(idata)["observed_data"]["y"].to_numpy()
    facts = {"Size": f"{counted(len(trait), 'individual')}, {counted(len(fit.markers), 'marker')}"}
    if record is not None:
        facts = basic_facts(record.cross) | {"Left out for missing values": counted(record.left_out, "individual")}
    covariates = fit.constants["covariate"].to_numpy() if "covariate" in fit.constants.coords else ["none"]
    facts |= {
        "Trait": f"{fit.trait}: {describe_values(pd.Series(trait))}",
        "Covariates": listing(covariates, 20),
        "Genotyping error assumed": f"{fit.constants['error_rate'].item():g}",
    }
    return [Table("", pd.DataFrame(facts.items(), columns=["", " "]))]


def _plots(idata: Results, fit: Fit, model: Any) -> list[Exhibit]:
    likeliest = sorted(supported(fit), key=lambda stretch: -fit.occupied(*stretch[:2]).mean())[:_MOST_PICTURED]
    stretches = [stretch for stretch in sorted(likeliest) if fit.occupied(*stretch[:2]).sum() > 1]
    exhibits: list[Exhibit] = []
    if stretches:
        caption = "The likeliest loci: the draws of position and additive effect"
        caption += "." if model is None else ", and the trait by genotype at the peak, adjusted for the covariates."
        rows = -(-len(stretches) // 2)
        exhibits.append(Picture(caption, (12, 2.9 * rows), partial(_draw_loci, idata, fit, model, stretches, rows)))
    correlations = effect_correlations(idata)
    if len(correlations):
        exhibits.append(
            Table("Posterior correlations of linked loci, over the draws that have both.", correlations.round(2))
        )
    return exhibits


def _draw_loci(idata: Results, fit: Fit, model: Any, stretches: list[Stretch], rows: int, figure: Figure) -> None:
    panels = 1 if model is None else 2
    grid = figure.add_gridspec(rows, 2 * panels, width_ratios=[4, 3][:panels] * 2)
    for number, stretch in enumerate(stretches):
        ax = draw_joint(fit, stretch, "additive", LEVEL, figure.add_subplot(grid[panels * number]))
        ax.set_ylabel(ax.get_ylabel().replace(" (", "\n(", 1))
        if model is not None:
            chromosome, position = fit.grid.loc[stretch.peak, ["chromosome", "position"]]
            plot_phenotype(idata, chromosome, position, model=model, ax=figure.add_subplot(grid[2 * number + 1]))
