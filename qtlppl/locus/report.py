"""The part of the report that QTL models share."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from qtlppl.arrays import Results
from qtlppl.genetics.physical import rulers
from qtlppl.inference.intervals import LEVEL
from qtlppl.inference.result_kind import ModelReport, Picture, ReportItem, Table
from qtlppl.io.annotation import read_annotation
from qtlppl.io.source import PathLike
from qtlppl.locus.plots.genes import SIZE, plot_genes
from qtlppl.locus.plots.genome import plot_genome
from qtlppl.locus.plots.joint import draw_joint
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.genes import genes
from qtlppl.locus.summaries.readable import headline, overall, readable
from qtlppl.locus.summaries.regions import effect_correlations
from qtlppl.locus.summaries.stretches import Stretch, supported
from qtlppl.locus.summaries.tables import locus_table
from qtlppl.messages import counted, listing

_WEAK, _MOST_PICTURED, _MOST_GENES, _PERMUTATIONS = 0.2, 8, 10, 1000


def loci_report(
    idata: Results,
    fit: Fit,
    means: Any = None,
    further: Sequence[ReportItem] = (),
    scan_of: dict[str, Any] | None = None,
    means_show: str = "the trait by genotype at the locus, adjusted for the covariates",
) -> ModelReport:
    """`means` draws a panel for a locus, `further` follows the loci, and `scan_of` asks for a classical scan."""
    every = locus_table(fit, _WEAK)
    found, weak = every[every["probability"] >= 0.5], every[every["probability"] < 0.5]
    answer: list[ReportItem] = [overall(fit)]
    if len(found):
        caption = (
            "Positions are in cM. The probability is that of a QTL in the stretch around each. "
            f"{fit.meaning.caption(fit.names['alleles'][1], fit.unit)} Intervals are 95% HPD."
        )
        answer.append(Table(caption, readable(found, wide=True)))
    if len(weak):
        names = (f"{row.chromosome}:{row.position:.0f} ({row.probability:.2f})" for row in weak.itertuples())
        answer.append(f"Less likely than not, with their probabilities: {listing(names, 12)}.")
    caption = "The chance of a QTL along the genome. Ticks mark the markers."
    if scan_of is not None:
        caption += (
            f" For comparison, the classical scan for one QTL in a Normal trait, with {_PERMUTATIONS:,} permutations."
        )
        scan_of = scan_of | {"permutations": _PERMUTATIONS, "random_seed": 0}

    def draw(figure: Figure, **scan: Any) -> None:
        plot_genome(idata, term=fit.term, ax=figure.subplots(), **scan)

    answer += [*further, Picture(caption, (11, 3.8), draw, scan_of)]
    if set(fit.chromosomes) <= rulers(fit.markers).keys():
        answer.append(
            Picture.of("The same on the physical map.", (11, 3.8), plot_genome, idata, term=fit.term, unit="Mbp")
        )
    return ModelReport(f"QTL for {fit.trait}", headline(found), answer, [], _plots(idata, fit, means, means_show))


def genes_report(idata: Results, annotation: PathLike | pd.DataFrame) -> list[ReportItem]:
    known = annotation if isinstance(annotation, pd.DataFrame) else read_annotation(annotation)
    items: list[ReportItem] = []
    for locus, rows in list(genes(idata, known).groupby("locus", sort=False))[:_MOST_PICTURED]:
        best = rows.nlargest(_MOST_GENES, "probability").sort_index()
        shown = best[["name", "gene", "mbp_start", "mbp_end", "probability", "description"]].round(3).fillna("")
        caption = f"The {len(best)} of {counted(len(rows), 'gene')} at {locus} with a QTL most probably within 1 cM."
        items += [
            Picture(f"The genes at {locus}.", SIZE, partial(_draw_genes, idata, known, locus)),
            Table(caption, shown),
        ]
    return items or ["No gene lies in the interval of a locus."]


def _draw_genes(idata: Results, known: pd.DataFrame, locus: str, figure: Figure) -> None:
    plot_genes(idata, known, locus, figure=figure)


def _plots(idata: Results, fit: Fit, means: Any, means_show: str) -> list[ReportItem]:
    likeliest = sorted(supported(fit), key=lambda stretch: -fit.occupied(*stretch[:2]).mean())[:_MOST_PICTURED]
    stretches = [stretch for stretch in sorted(likeliest) if fit.occupied(*stretch[:2]).sum() > 1]
    items: list[ReportItem] = []
    if stretches:
        caption = "The likeliest loci: the draws of position and effect"
        caption += "." if means is None else f", and {means_show}."
        rows = -(-len(stretches) // 2)
        items.append(Picture(caption, (12, 2.9 * rows), partial(_draw_loci, fit, stretches, means)))
    correlations = effect_correlations(idata, term=fit.term)
    if len(correlations):
        items.append(
            Table("Posterior correlations of linked loci, over the draws that have both.", correlations.round(2))
        )
    return items


def _draw_loci(fit: Fit, stretches: list[Stretch], means: Any, figure: Figure) -> None:
    panels = 1 if means is None else 2
    grid = figure.add_gridspec(-(-len(stretches) // 2), 2 * panels, width_ratios=[4, 3][:panels] * 2)
    for number, stretch in enumerate(stretches):
        ax = draw_joint(fit, stretch, None, LEVEL, figure.add_subplot(grid[panels * number]))
        ax.set_ylabel(ax.get_ylabel().replace(" (", "\n(", 1))
        if means is not None:
            chromosome, position = fit.grid.loc[stretch.median, ["chromosome", "position"]]
            means(chromosome, position, ax=figure.add_subplot(grid[2 * number + 1]))
