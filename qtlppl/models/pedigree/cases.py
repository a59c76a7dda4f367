"""Each phenotyped member, given its relatives' phenotypes."""

import numpy as np
import pymc as pm
import xarray as xr

from qtlppl.arrays import Floats
from qtlppl.inference.spec import Cases, Residuals
from qtlppl.models.pedigree.left_out import left_out_log_likelihood
from qtlppl.models.pedigree.values import MemberValues
from qtlppl.models.prediction import by_individual


class PedigreeCases(Cases):
    def __init__(self, model: pm.Model, values: MemberValues) -> None:
        self.model, self.values, self.trait = model, values, values.trait

    def log_likelihood(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        """Its polygenic value is integrated out, and its QTL genotypes are summed out."""
        return self._labelled(draws, left_out_log_likelihood(self.model, draws, rng, progressbar))

    def replicates(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """With the same QTL genotypes, and a new polygenic background."""
        rows = [mean + solution.draw_prior(rng)[1] for mean, solution in self.values.each(draws, False)]
        return self._labelled(draws, np.array(rows)).to_dataset()

    def posterior_predictive(self, draws: xr.Dataset, rng: np.random.Generator, **pm_arguments: object) -> xr.Dataset:
        return self.replicates(draws, rng)

    def residuals(self, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        observed, fitted, studentized = self.trait.to_numpy(), [], []
        for mean, solution in self.values.each(draws, False):
            precision, score = solution.precision_diagonal(), solution.solve(observed - mean)
            fitted.append(observed - score / precision)
            studentized.append(score / np.sqrt(precision))
        return Residuals(observed, np.array(fitted), np.array(studentized), str(self.trait.name))

    def genetic_values(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        return self.values.genetic_values(draws, rng, progressbar)

    def _labelled(self, draws: xr.Dataset, values: Floats) -> xr.DataArray:
        return by_individual(values.reshape(*draws["n_qtl"].shape, -1), draws, self.trait.index).rename("y")
