"""Each individual, with all of its responses. Its own genotypes, weight and polygenic values are integrated out."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import linalg, special, stats

from qtlppl.arrays import Floats
from qtlppl.inference.spec import Cases, Residuals, by_draw
from qtlppl.models.joint.draws import Draw, each_draw
from qtlppl.models.joint.moves.individuals import Seen, weigh
from qtlppl.models.joint.study import Study
from qtlppl.progress import with_progress

_NUMBERS_IN_A_DRAW, _FEWEST_COPIES, _MOST_COPIES = 40_000, 8, 81


class Weighed(NamedTuple):
    log_likelihood: Floats
    mean: Floats  # (response, individual), with genotypes drawn given the measurements
    distance: Floats
    measured: Floats  # likewise, with those that are tied or missing drawn


class JointCases(Cases):
    def __init__(self, study: Study, patterns: Floats) -> None:
        self.study, self.patterns, self.responses = study, patterns, study.responses
        self.population, self.kinship = study.population, study.population.kinship
        lower, upper = self.responses.limits().transpose(0, 2, 1).copy()
        kinds = (upper > lower) * 1 + np.isinf(upper)
        counts = np.c_[(kinds < 1).sum(axis=1), (kinds < 2).sum(axis=1), self.responses.lacking.any(axis=0)]
        self.seen = Seen(np.ascontiguousarray(kinds.argsort(axis=1, kind="stable")), counts, lower, upper)
        self.squared_vectors: Any = self.kinship and self.kinship.vectors**2
        self.copies = int(np.clip(_NUMBERS_IN_A_DRAW // lower.size, _FEWEST_COPIES, _MOST_COPIES))

    def log_likelihood(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        each = with_progress(self._each(draws), "Likelihood", draws["n_qtl"].size, progressbar)
        densities = np.array([self._given_the_others(draw, rng).log_likelihood for draw in each])
        densities -= self.responses.log_slopes().sum(axis=0)
        return by_draw(densities, draws, individual=self.study.ids.astype(str).to_numpy())

    def replicates(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """With new genotypes and a new polygenic background."""
        values = [
            self._measured(draw, self._means(draw, 1, rng)[0][0] + self._new_background(draw, rng), rng)
            for draw in self._each(draws)
        ]
        return by_draw(np.array(values), draws, measurement=range(len(values[0]))).to_dataset()

    def posterior_predictive(self, draws: xr.Dataset, rng: np.random.Generator, **pm_arguments: Any) -> xr.Dataset:
        values = [self._measured(draw, self._given_the_background(draw, rng).mean, rng) for draw in self._each(draws)]
        return by_draw(np.array(values), draws, measurement=range(len(values[0]))).to_dataset()

    def residuals(self, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        """The mean of an individual's standardised responses, and the Normal score of its Mahalanobis distance."""
        values, count, fitted, scores = self.responses.values, self.seen.counts[:, 1], [], []
        centre, spread = np.nanmean(values, axis=1, keepdims=True), np.nanstd(values, axis=1, keepdims=True)
        for draw in self._each(draws):
            own = self._given_the_others(draw, rng)
            tail = stats.f.sf(own.distance / count, count, draw.nu) if draw.nu else stats.chi2.sf(own.distance, count)
            fitted.append(np.nanmean((self.responses.forward(own.mean) + 0 * values - centre) / spread, axis=0))
            scores.append(-special.ndtri(np.clip(tail, 1e-300, 1 - 1e-15)))
        observed = np.nanmean((values - centre) / spread, axis=0)
        return Residuals(observed, np.array(fitted), np.array(scores), "mean standard score")

    def without_qtl(self, draws: xr.Dataset, rng: np.random.Generator) -> Floats:
        """Measurements from the first of the draws, with a new background."""
        draw = next(self._each(draws))
        return self._measured(draw, draw.fixed @ self.population.design + self._new_background(draw, rng), rng)

    def _each(self, draws: xr.Dataset) -> Iterator[Draw]:
        return each_draw(draws, self.patterns, self.responses.scales)

    def _means(self, draw: Draw, copies: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        values, chances = self.population.values(draw.loci, draw.effects, copies, rng)
        return values + draw.fixed @ self.population.design, chances

    def _background(self, scores: Floats) -> Any:
        return 0.0 if self.kinship is None else (scores * np.sqrt(self.kinship.eigenvalues)) @ self.kinship.vectors.T

    def _new_background(self, draw: Draw, rng: np.random.Generator) -> Any:
        return 0.0 if self.kinship is None else self._background(self._normal(draw.polygenic, rng))

    def _normal(self, covariance: Floats, rng: np.random.Generator) -> Floats:
        return np.linalg.cholesky(covariance) @ rng.standard_normal(self.responses.values.shape)

    def _measured(self, draw: Draw, mean: Floats, rng: np.random.Generator) -> Floats:
        weights = rng.gamma(draw.nu / 2, 2 / draw.nu, mean.shape[1]) if draw.nu else 1.0
        normal = mean + self._normal(draw.covariance, rng) / np.sqrt(weights)
        return self.responses.forward(rng.normal(normal, np.sqrt(self.responses.errors(draw.sigma2))))[
            self.responses.cells
        ]

    def _weigh(
        self, draw: Draw, means: Floats, chances: Floats, covariances: Floats, rng: np.random.Generator
    ) -> Weighed:
        errors = self.responses.errors(draw.sigma2).T
        by_individual, chances, covariances, errors = map(
            np.ascontiguousarray, (means.transpose(2, 0, 1), chances, covariances, errors)
        )
        logs, chosen, distances, measured = weigh(rng, by_individual, chances, covariances, errors, draw.nu, self.seen)
        return Weighed(logs, means[chosen, :, np.arange(len(chosen))].T, distances, measured.T)

    def _given_the_background(self, draw: Draw, rng: np.random.Generator) -> Weighed:
        means, chances = self._means(draw, self.copies, rng)
        return self._weigh(draw, means + self._background(draw.scores), chances, draw.covariance[None], rng)

    def _given_the_others(self, draw: Draw, rng: np.random.Generator) -> Weighed:
        if self.kinship is None:
            return self._given_the_background(draw, rng)
        (mean,), chances = self._means(draw, 1, rng)
        normal, (eigenvalues, vectors, *_) = self._normal_values(draw, rng), self.kinship
        background, axes = linalg.eigh(draw.polygenic, draw.covariance)
        weights, colourer = 1 / (1 + background[:, None] * eigenvalues), draw.covariance @ axes
        precision, score = weights @ self.squared_vectors.T, (axes.T @ (normal - mean) @ vectors * weights) @ vectors.T
        covariances = (colourer / precision.T[:, None]) @ colourer.T
        return self._weigh(draw, (normal - colourer @ (score / precision))[None], chances, covariances, rng)

    def _normal_values(self, draw: Draw, rng: np.random.Generator) -> Floats:
        """Drawn given the measurements. The errors are taken off by Matheron's rule."""
        if (self.seen.counts == (len(draw.covariance),) * 2 + (0,)).all():
            return self.seen.lower.T
        own, errors = self._given_the_background(draw, rng), self.responses.errors(draw.sigma2)
        error, both = rng.normal(0, np.sqrt(errors)), draw.covariance + errors.T[:, None] * np.eye(len(errors))
        surprise = own.measured - own.mean - self._normal(draw.covariance, rng) - error
        return own.measured - error - errors * np.linalg.solve(both, surprise.T[..., None])[..., 0].T
