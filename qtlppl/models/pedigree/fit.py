"""A pedigree's design, in a model's data and back from its results."""

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.genetics.gene_drop import FOUNDERS
from qtlppl.genetics.lineage import Lineage
from qtlppl.groups import groups_of
from qtlppl.inference.result_kind import require_model
from qtlppl.inference.schema import saved_covariates
from qtlppl.locus.summaries.fit import Fit
from qtlppl.models.pedigree.design import Design

SCALES = ("polygenic_sd", "dominance_sd")
_FIELDS = ["sire", "dam", "family", "generation", "pure_line"]


def record_design(design: Design) -> None:
    lineage, model = design.lineage, pm.modelcontext(None)
    model.add_coords({"model": ["pedigree"], "founders": [FOUNDERS[not design.is_outbred]], "member": lineage.ids})
    model.add_coords({"gamete": ["sire", "dam"], "member_field": _FIELDS})
    pm.Data("error_rate", [[design.error_rate]], dims=("model", "founders"))
    table = np.column_stack([lineage.parents, lineage.family, lineage.generation, design.pure])
    pm.Data("member_table", table, dims=("member", "member_field"))


class PedigreeFit(Fit):
    def __init__(self, idata: Results) -> None:
        require_model(idata, "pedigree")
        super().__init__(idata)
        self.observed: xr.Dataset = groups_of(idata)["observed_data"]

    @property
    def design(self) -> Design:
        constants, table = self.constants, self.constants["member_table"].to_numpy().astype(np.int64)
        lineage = Lineage(
            pd.Index(constants["member"].to_numpy(), dtype=object), table[:, :2], table[:, 2], table[:, 3]
        )
        calls = self.observed["marker_calls"].to_numpy().astype(np.int8)
        is_outbred = constants["founders"].item() == "outbred"
        return Design(
            lineage, self.markers, calls, is_outbred, table[:, 4].astype(np.int8), constants["error_rate"].item()
        )

    @property
    def covariates(self) -> pd.DataFrame:
        return saved_covariates(self.constants, self.observed["individual"].to_index())
