"""Observations that are Normal given a draw."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from scipy import stats

from qtlppl.arrays import Floats
from qtlppl.inference.spec import Cases, Residuals, by_draw


class NormalCases(Cases):
    def __init__(self, model: pm.Model, dim: str) -> None:
        self.model, self.trait = model, model["trait_values"].get_value()
        self.labels: dict[str, Any] = {dim: list(model.coords[dim])}

    @abstractmethod
    def moments(self, draws: xr.Dataset) -> tuple[Floats, Floats]:
        """The means and standard deviations, which broadcast to (chain, draw, case)."""

    def moments_given_others(self, draws: xr.Dataset) -> tuple[Floats, Floats]:
        """With a case's own latent variables integrated out."""
        return self.moments(draws)

    def covariate_part(self, draws: xr.Dataset) -> Any:
        if "covariate_effect" not in draws:
            return 0.0
        return draws["covariate_effect"].to_numpy() @ self.model["covariate_values"].get_value()

    def log_likelihood(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        return by_draw(stats.norm.logpdf(self.trait, *self.moments_given_others(draws)), draws, **self.labels)

    def replicates(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        return by_draw(rng.normal(*self.moments(draws)), draws, **self.labels).to_dataset()

    def residuals(self, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        (fitted, _), (mean, spread) = self.moments(draws), self.moments_given_others(draws)
        fitted, scores = (values.reshape(-1, len(self.trait)) for values in (fitted, (self.trait - mean) / spread))
        return Residuals(self.trait, fitted, scores, str(self.model.coords["trait"][0]))
