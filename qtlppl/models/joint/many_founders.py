"""A population with many founders, whose traits are regressed on the founders' probabilities."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics.ancestry.record import as_dataset
from qtlppl.genetics.ancestry.sibs import FullSibs
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.genotype_chain import GenotypeChain
from qtlppl.locus.grid import add_count_and_loci
from qtlppl.locus.regressors import Kinship, Regressors
from qtlppl.locus.summaries.fit import Fit
from qtlppl.models.joint.population import CONTRAST, FOUNDER, Newcomers, Population, Sources
from qtlppl.models.newcomers import polygenic_loadings, probabilities_of
from qtlppl.models.traits.residuals.sketch import founder_codes

_NO_CHAIN = GenotypeChain(np.empty((0, 0, 0)), np.empty((0, 0, 0, 0)), *np.empty((3, 0), np.int64), np.empty(0))


class ManyFounders(Population):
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

    def add_loci(self, priors: dict[str, Any], model_name: str, slots: int) -> tuple[Any, Callable[[Any], Any]]:
        options, markers = self.options, self.cross.markers
        count, used, where = add_count_and_loci(self.loci, markers, priors, options.n_qtl, options.max_qtl, slots)
        pm.modelcontext(None).add_coords({"model": [model_name], "population": [self.cross.cross_type]})
        pm.Data("error_rate", [[options.error_rate]], dims=("model", "population"))
        columns = pytensor.shared(self.columns, borrow=True)[where[:count]].astype("float64")

        def values(effects: Any) -> Any:
            total = pt.tensordot(effects[:count], columns, [[0, 2], [0, 1]])
            return total if self.kinship is None else total @ pytensor.shared(self.kinship.vectors, borrow=True).T

        return used, values

    def sources(self) -> Sources:
        size = self.design.shape[1]
        related = (np.zeros(size), np.empty((0, size))) if self.kinship is None else self.kinship[:2]
        codes = np.zeros((len(self.names), 1))
        return Sources(self.columns, _NO_CHAIN, codes, np.empty((0, 0, 0)), self.regressors.rotated.design, *related)

    def values(self, loci: Integers, effects: Floats, most: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        total = np.tensordot(effects, self.columns[loci], ([0, 2], [0, 1]))
        return (total if self.kinship is None else total @ self.kinship.vectors.T)[None], np.ones((1, total.shape[1]))

    def newcomers(self, cross: Cross, fit: Fit, rng: np.random.Generator) -> Newcomers:
        fitted, count = self.regressors, len(self.names)
        whole = probabilities_of(cross, fitted)
        centred = (fitted.mapped(whole) - fitted.probabilities.mean(axis=2, keepdims=True))[:, :count]
        return Newcomers(centred.__getitem__, None if self.kinship is None else polygenic_loadings(fitted, whole))

    def record(self) -> xr.Dataset:
        return as_dataset(self.cross)
