"""Each individual, given the others: its own polygenic value is integrated out."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import special, stats

from qtlppl.arrays import Floats
from qtlppl.inference.spec import Cases, Residuals, by_draw
from qtlppl.models.founders.families import Link
from qtlppl.models.founders.study import Study
from qtlppl.models.founders.values import flat, polygenic_values, qtl_values
from qtlppl.models.traits.between import draw_between, log_between
from qtlppl.models.traits.residuals.warp import far_from_fitted


class FounderCases(Cases):
    def __init__(self, study: Study) -> None:
        self.data, self.regressors, self.link = study.observations, study.regressors, Link.of(study.family)
        self.kinship, self.ids = study.regressors.kinship, self.data.cross.phenotypes.index.astype(str).to_numpy()
        self.bounds = self.link.bounds(self.data.trait)
        self.is_latent = self.bounds[1] > self.bounds[0]

    def log_likelihood(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        mean, spread = self._given_the_others(draws, rng)
        lower, upper = ((bound - mean) / spread for bound in self.bounds)
        densities, some = stats.norm.logpdf(lower) - np.log(spread), self.is_latent
        if self.link.warp is not None:
            densities[:, ~some] -= self.link.warp.log_slopes(self.data.trait[~some])
        densities[:, some] = log_between(lower[:, some], upper[:, some])
        return by_draw(densities, draws, individual=self.ids)

    def replicates(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """With a new polygenic background."""
        values = self._mean(draws) + self._noise(draws, rng, fresh_background=True)
        return by_draw(self.link.trait(values), draws, individual=self.ids).to_dataset()

    def posterior_predictive(self, draws: xr.Dataset, rng: np.random.Generator, **pm_arguments: Any) -> xr.Dataset:
        values = self._mean(draws) + polygenic_values(draws, self.kinship) + self._noise(draws, rng)
        return by_draw(self.link.trait(values), draws, individual=self.ids).to_dataset()

    def residuals(self, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        """Those of the Normal values, which are drawn where only their limits are known."""
        mean, spread = self._given_the_others(draws, rng)
        studentized = (self._normal_values(mean, spread, rng) - mean) / spread
        fitted = special.ndtr(mean / spread) if self.link.is_binary else self.link.trait(mean)
        strays = self.link.warp is not None and far_from_fitted(self.data.trait, fitted.mean(axis=0))
        return Residuals(self.data.trait, fitted, studentized, self.data.name, strays)

    def genetic_values(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        values = qtl_values(draws, self.regressors.probabilities) + polygenic_values(draws, self.kinship)
        return by_draw(values, draws, "genetic_value", individual=self.ids)

    def without_qtl(self, draw: xr.Dataset, rng: np.random.Generator) -> Floats:
        """Normal values from one draw, with a new background. The QTL keep only what the covariates share with them."""
        design = self.data.design
        return (self._mean(draw) @ np.linalg.pinv(design) @ design + self._noise(draw, rng, fresh_background=True))[0]

    def _mean(self, draws: xr.Dataset) -> Floats:
        fixed = np.column_stack([flat(draws, name) for name in ("intercept", "covariate_effect") if name in draws])
        return fixed @ self.data.design + qtl_values(draws, self.regressors.probabilities)

    def _sigma(self, draws: xr.Dataset) -> Floats:
        return np.sqrt(flat(draws, "sigma2") if "sigma2" in draws else np.ones(draws["n_qtl"].size))[:, None]

    def _noise(self, draws: xr.Dataset, rng: np.random.Generator, fresh_background: bool = False) -> Floats:
        noise, scores = rng.standard_normal((2, draws["n_qtl"].size, len(self.ids)))
        return self._sigma(draws) * noise + (polygenic_values(draws, self.kinship, scores) if fresh_background else 0)

    def _normal_values(self, mean: Floats, spread: Any, rng: np.random.Generator) -> Floats:
        values, some = np.tile(self.bounds[0], (len(mean), 1)), self.is_latent
        if some.any():
            mean, spread = mean[:, some], np.broadcast_to(spread, mean.shape)[:, some]
            lower, upper = ((own[some] - mean) / spread for own in self.bounds)
            values[:, some] = mean + spread * draw_between(lower, upper, rng)
        return values

    def _given_the_others(self, draws: xr.Dataset, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each Normal value."""
        mean, sigma = self._mean(draws), self._sigma(draws)
        if self.kinship is None:
            return mean, np.broadcast_to(sigma, mean.shape)
        background = polygenic_values(draws, self.kinship) if self.is_latent.any() else 0
        values, (eigenvalues, vectors, *_) = self._normal_values(mean + background, sigma, rng), self.kinship
        weights = 1 / (sigma**2 + flat(draws, "polygenic_sd")[:, None] ** 2 * eigenvalues)
        precision, score = weights @ (vectors**2).T, ((values - mean) @ vectors * weights) @ vectors.T
        return values - score / precision, precision**-0.5
