"""A joint model's part of the report."""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from qtlppl.arrays import Results
from qtlppl.drawing import literal
from qtlppl.formatting import figures
from qtlppl.groups import groups_of
from qtlppl.inference.result_kind import ModelReport, Picture, ReportItem, Table
from qtlppl.locus.report import loci_report
from qtlppl.locus.summaries.stretches import supported
from qtlppl.messages import listing
from qtlppl.models.joint.pleiotropy import LINKED_CM, regions_table
from qtlppl.models.joint.plots import grid_size, panels, plot_environment_effects, plot_trait_effects
from qtlppl.models.joint.responses import Responses

_MOST_PAIRED = 5  # traits


def joint_report(idata: Results, fit: Any) -> ModelReport:
    dim, loci = fit.meaning.dim, len(supported(fit))
    responses = Responses.saved(fit.constants, groups_of(idata)["observed_data"], dim)
    further = [] if not loci else _of_traits(idata, fit, loci) if dim == "trait" else _of_environments(idata, fit, loci)
    report, side = loci_report(idata, fit, further=further), 3 + 0.2 * len(responses.labels)
    correlations = Picture(
        f"Correlations of the {dim}s' residuals.", (side + 1.5, side), partial(_draw_correlations, fit)
    )
    facts = {
        "Individuals": f"{responses.values.shape[1]:,}",
        "Markers": f"{len(fit.markers):,}",
        "Covariates": listing(np.array(fit.constants.get("coded_covariate", [])), 20) or "none",
        "Residuals": "multivariate Student-t" if "nu" in fit.draws else "multivariate Normal",
        "Polygenic background": "from the kinship" if "polygenic_scale" in fit.draws else "none",
        "Genotyping error assumed": f"{fit.constants['error_rate'].item():.2g}",
    }
    values = pd.DataFrame(responses.values.T)
    each = {dim: responses.labels, "values": values.count(), "mean": values.mean(), "SD": values.std()}
    each |= {"family": ["warped" if warp else "normal" for warp in responses.warps]}
    table = pd.DataFrame(each | {"heritability": fit.flat("heritability").mean(axis=0)})
    data: list[ReportItem] = [
        Table.of_facts(facts),
        Table("", table.map(lambda x: figures(x) if isinstance(x, float) else x)),
    ]
    return report._replace(data=data, plots=[*report.plots, correlations])


def _of_traits(idata: Results, fit: Any, loci: int) -> list[ReportItem]:
    items: list[ReportItem] = [
        Picture.of("The traits that each locus moves.", grid_size(fit, loci), plot_trait_effects, idata)
    ]
    if len(fit.meaning.labels) <= _MOST_PAIRED and len(pairs := every_pair(fit)):
        caption = "Where two traits both have a QTL: the probabilities of one and of two"
        caption += "." if _prior_shared(fit) is None else ", from equal prior chances."
        items.append(Table(caption, pairs.loc[:, :"separate"].round({"position": 1, "shared": 2, "separate": 2})))
    return items


def _prior_shared(fit: Any) -> float | None:
    return None if fit.count_prior.max() == 1 else 0.5


def every_pair(fit: Any) -> pd.DataFrame:
    """The regions of `pleiotropy` for each `first` and `second` trait."""
    tables = {
        pair: regions_table(fit, *pair, _prior_shared(fit), LINKED_CM, 0.5)
        for pair in combinations(fit.meaning.labels, 2)
    }
    return pd.concat(tables, names=["first", "second"]).reset_index(["first", "second"]).reset_index(drop=True)


def _of_environments(idata: Results, fit: Any, loci: int) -> list[ReportItem]:
    def draw(figure: Figure) -> None:
        plot_environment_effects(idata, figure=figure)

    caption = "Each locus's effect in each environment, with 95% intervals. Blue ones are probably stable."
    return [Picture(caption, panels(fit, loci)[2], draw)]


def _draw_correlations(fit: Any, figure: Figure) -> None:
    covariance, labels, ax = fit.flat("covariance"), list(map(literal, fit.meaning.labels)), figure.subplots()
    spreads = np.sqrt(np.einsum("stt->st", covariance))
    image = ax.imshow((covariance / spreads[:, None] / spreads[..., None]).mean(axis=0), "RdBu_r", vmin=-1, vmax=1)
    ax.set_xticks(range(len(labels)), labels, rotation=90, fontsize=8)
    ax.set_yticks(range(len(labels)), labels, fontsize=8)
    figure.colorbar(image, label="Correlation", shrink=0.8)
