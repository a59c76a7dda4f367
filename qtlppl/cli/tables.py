"""The tables that `qtlppl map` writes beside the loci, which depend on the model."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import qtlppl as qp
from qtlppl.locus.summaries.fit import Fit
from qtlppl.models.joint.report import every_pair
from qtlppl.models.qtl.summaries.interactions import LEAST_LISTED


def tables_of(idata: Any, model: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each with the name of its file."""
    variables = model.named_vars
    if "segregates" in variables:
        carriers = qp.haplotype_carriers(idata)
        yield "parent_effects.csv", qp.parent_effects(idata)
        yield "genotype_means.csv", qp.genotype_means(idata)
        yield "carriers.csv", carriers.set_axis([" ".join(own) for own in carriers], axis=1).reset_index()
    elif "founder_effect" in variables:
        yield "founder_effects.csv", qp.founder_effects(idata)
    if "trait_effect" in variables:
        yield "trait_effects.csv", qp.trait_effects(idata)
        yield "pleiotropy.csv", every_pair(Fit(idata))
    if "main_effect" in variables:
        yield "environment_effects.csv", qp.environment_effects(idata)
    if "epistasis" in variables:
        yield "epistasis.csv", qp.epistasis(idata, min_probability=LEAST_LISTED)
    if "by_covariate" in variables:
        yield "qtl_by_covariate.csv", qp.qtl_by_covariate(idata, min_probability=LEAST_LISTED)
