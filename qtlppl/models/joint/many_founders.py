"""A population with many founders, whose traits are regressed on the founders' probabilities."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from qtlppl.arrays import Floats
from qtlppl.genetics.ancestry.record import as_dataset
from qtlppl.genetics.ancestry.sibs import FullSibs
from qtlppl.genetics.cross import Cross
from qtlppl.locus.regressors import Kinship, Regressors
from qtlppl.locus.summaries.fit import Fit
from qtlppl.models.joint.known_columns import KnownColumns
from qtlppl.models.joint.population import CONTRAST, FOUNDER, Newcomers
from qtlppl.models.newcomers import polygenic_loadings, probabilities_of
from qtlppl.models.traits.residuals.sketch import founder_codes


class ManyFounders(KnownColumns):
    @cached_property
    def regressors(self) -> Regressors:
        options = self.options
        return Regressors(self.cross, self.chromosomes, self.design, options.error_rate, options.step, self.polygenic)

    @property
    def kind(self) -> str:
        return CONTRAST if isinstance(self.cross.ancestry, FullSibs) else FOUNDER

    @property
    def names(self) -> list[str]:
        ancestry: Any = self.cross.ancestry
        is_additive = self.kind == CONTRAST and not self.options.dominance
        return list(ancestry.regressor_names)[: ancestry.data.sizes["parent"] if is_additive else None]

    @property
    def loci(self) -> pd.DataFrame:
        return self.regressors.loci

    @property
    def kinship(self) -> Kinship | None:
        return self.regressors.kinship

    @cached_property
    def columns(self) -> Any:
        """By (locus, column, component) if there is a kinship."""
        return np.ascontiguousarray(self.regressors.rotated.columns[:, : len(self.names)])

    def covariances(self) -> Floats:
        return self.regressors.rotated.covariance[:, : len(self.names), : len(self.names)]

    def sketch(self) -> Floats:
        return founder_codes(self.loci, self.regressors.probabilities)

    def record_facts(self, model_name: str) -> None:
        pm.modelcontext(None).add_coords({"model": [model_name], "population": [self.cross.cross_type]})
        pm.Data("error_rate", [[self.options.error_rate]], dims=("model", "population"))

    def newcomers(self, cross: Cross, fit: Fit, rng: np.random.Generator) -> Newcomers:
        fitted, count = self.regressors, len(self.names)
        whole = probabilities_of(cross, fitted)
        centred = (fitted.mapped(whole) - fitted.probabilities.mean(axis=2, keepdims=True))[:, :count]
        return Newcomers(centred.__getitem__, None if self.kinship is None else polygenic_loadings(fitted, whole))

    def record(self) -> xr.Dataset:
        return as_dataset(self.cross)
