"""What the diagnostics need to know of the results for full sibs."""

import pandas as pd
from matplotlib.axes import Axes

from qtlppl.arrays import Results
from qtlppl.drawing import BLUE, literal
from qtlppl.groups import groups_of
from qtlppl.inference.result_kind import ModelReport, Table
from qtlppl.locus.record import GROUP
from qtlppl.locus.report import loci_report
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import stretch_at
from qtlppl.models.founders.result_kind import FounderResults
from qtlppl.models.founders.saved import saved_study
from qtlppl.models.founders.sibs.model import SibSpec
from qtlppl.models.founders.sibs.summaries import means_in, parent_effects

_MEANS = "the genotypes' means. A and B are the mother's first and second haplotypes, and C and D the father's"


class SibResults(FounderResults):
    spec = SibSpec
    where_to_look = "See qp.loci, qp.parent_effects and qp.genotype_means."

    def loci_report(self, idata: Results, fit: Fit) -> ModelReport:
        parents = parent_effects(idata).drop(columns=["chromosome", "position"]).round(2).replace(-0.0, 0.0).fillna("")
        caption = "The probability that each parent is heterozygous and, if so, the difference between its haplotypes."
        further = [Table(caption, parents)] if len(parents) else []
        if GROUP not in groups_of(idata):
            return loci_report(idata, fit, further=further)
        study = saved_study(idata, fit)

        def means(chromosome: str, position: float, ax: Axes) -> None:
            rows = means_in(fit, study, stretch_at(fit, chromosome, position))
            _draw_means(pd.DataFrame(rows, columns=["family", "genotype", "mean", "lower", "upper"]), fit.trait, ax)

        return loci_report(idata, fit, means, further, means_show=_MEANS)


def _draw_means(table: pd.DataFrame, trait: str, ax: Axes) -> None:
    families = table.groupby("family", sort=False)
    for number, (name, own) in enumerate(families):
        places, colour = (
            [k + 0.4 * number / len(families) for k in range(4)],
            BLUE if len(families) == 1 else f"C{number}",
        )
        ax.vlines(places, own["lower"], own["upper"], color=colour, linewidth=1.2)
        ax.plot(places, own["mean"], "o-", color=colour, linewidth=0.6, markersize=4, label=literal(name))
    ax.set_xticks(range(4), table["genotype"][:4])
    ax.set(xlim=(-0.5, 3.7), ylabel=literal(trait))
    if len(families) > 1:
        ax.legend(fontsize=7, frameon=False)


KIND = SibResults()
