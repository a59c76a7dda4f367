"""The cases of a Normal model without interactions, whose genotypes can be summed out or redrawn exactly."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from qtlppl.arrays import Codes, Floats
from qtlppl.groups import groups_of
from qtlppl.inference.spec import Residuals, by_draw
from qtlppl.locus.moves.genotypes import transitions
from qtlppl.models.qtl.cases.base import Index, QTLCases
from qtlppl.models.qtl.moves.restore import given_trait
from qtlppl.models.qtl.summaries.architectures import Architecture, architectures
from qtlppl.models.qtl.term import Term
from qtlppl.progress import with_progress


class NormalCases(QTLCases):
    def __init__(self, model: pm.Model, term: Term) -> None:
        super().__init__(model)
        self.genome, self.trait = term.genome, model["trait_values"].get_value()
        covariates = [model["covariate_values"].get_value()] if "covariate_effect" in model else []
        self.design = np.vstack([np.ones(len(self.trait)), *covariates])

    def log_likelihood(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        densities = np.empty(self._shape(draws))
        for index, _, _, density in self._given_trait(draws, rng, "Log likelihood", progressbar, drawn=False):
            densities[index] = density
        return by_draw(densities, draws, individual=self.individuals)

    def replicates(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        traits = rng.normal(self._fixed_part(draws), np.sqrt(draws["sigma2"].to_numpy())[..., None])
        for index, qtl in architectures(draws, self.genome.cross_type):
            traits[index] += qtl.from_markers(self.genome, rng)[0]
        return by_draw(traits, draws, individual=self.individuals).to_dataset()

    def posterior_predictive(self, draws: xr.Dataset, rng: np.random.Generator, **pm_arguments: Any) -> xr.Dataset:
        parts = []
        # A chain at a time, since the genotypes are large.
        for chain in range(draws.sizes["chain"]):
            whole = draws.isel(chain=[chain])
            if "qtl_genotype" not in whole:
                whole = whole.assign(qtl_genotype=(("chain", "draw", "slot", "individual"), self.genotypes(whole, rng)))
            result = pm.sample_posterior_predictive(whole, model=self.model, random_seed=rng, **pm_arguments)
            parts.append(
                groups_of(result)["posterior_predictive"].assign_coords(chain=whole["chain"], draw=whole["draw"])
            )
        return xr.concat(parts, "chain")

    def genotypes(self, draws: xr.Dataset, rng: np.random.Generator) -> Codes:
        """By (chain, draw, slot, individual), given the markers and the trait."""
        genotypes = np.zeros((*draws["locus_index"].shape, len(self.trait)), dtype=np.int8)
        for index, qtl, drawn, _ in self._given_trait(draws, rng):
            genotypes[index][qtl.slots] = drawn
        return genotypes

    def genetic_values(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        genetic = np.empty(self._shape(draws))
        for index, qtl, drawn, _ in self._given_trait(draws, rng, "Genetic values", progressbar):
            genetic[index] = qtl.genetic_values(drawn)
        return by_draw(genetic, draws, "genetic_value", individual=self.individuals)

    def log_likelihood_ratio(
        self, draws: xr.Dataset, summed: bool, rng: np.random.Generator, progressbar: bool
    ) -> xr.DataArray:
        """Over the best fit without QTL."""
        basis, size = np.linalg.qr(self.design.T)[0], len(self.trait)
        null = -0.5 * size * (1 + np.log(2 * np.pi * np.var(self.trait - basis @ (self.trait @ basis))))
        if summed:
            return self.log_likelihood(draws, rng, progressbar).sum("individual") - null
        residuals = self.trait - self._fixed_part(draws) - self.genetic_values(draws, rng, progressbar)
        squares = (residuals**2).sum("individual") / draws["sigma2"]
        return -0.5 * (squares + size * np.log(2 * np.pi * draws["sigma2"])) - null

    def residuals(self, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        """Studentized by each draw's σ, and by the leverage in its regression on the covariates and the genotypes."""
        fitted, spread, variance = self._fixed_part(draws), np.empty(self._shape(draws)), draws["sigma2"].to_numpy()
        for index, qtl, drawn, _ in self._given_trait(draws, rng):
            fitted[index] += qtl.genetic_values(drawn)
            free = 1 - _leverage(np.vstack([self.design[1:], drawn, *([drawn == 1] if "dominance" in draws else [])]))
            # An individual with a coefficient to itself has no residual to judge.
            spread[index] = np.sqrt(variance[index] * np.where(free > 1e-6, free, np.nan))
        fitted, spread = (values.reshape(-1, len(self.trait)) for values in (fitted, spread))
        return Residuals(self.trait, fitted, (self.trait - fitted) / spread, str(self.model.coords["trait"][0]))

    def _shape(self, draws: xr.Dataset) -> tuple[int, ...]:
        return (*draws["sigma2"].shape, len(self.trait))

    def _fixed_part(self, draws: xr.Dataset) -> Floats:
        coefficients = [draws[name].to_numpy() for name in ("intercept", "covariate_effect") if name in draws]
        return np.dstack(coefficients) @ self.design

    def _given_trait(
        self, draws: xr.Dataset, rng: np.random.Generator, task: str = "", shown: bool = False, *, drawn: bool = True
    ) -> Iterator[tuple[Index, Architecture, Codes, Floats]]:
        """For each draw: its QTL, genotypes `drawn` for them, and each individual's log likelihood."""
        adjusted, variance = self.trait - self._fixed_part(draws), draws["sigma2"].to_numpy()
        each: Iterable[Any] = with_progress(architectures(draws, self.genome.cross_type), task, variance.size, shown)
        for index, qtl in each:
            genotypes = np.empty((len(qtl.loci) * drawn, len(self.trait)), np.int8)
            table = transitions(qtl.loci, self.genome.chain)
            likelihoods = given_trait(rng, qtl.values, table, adjusted[index], variance[index], genotypes)
            yield index, qtl, genotypes, likelihoods


def _leverage(columns: Floats) -> Floats:
    """In a regression on an intercept and these (column, individual), which may be collinear."""
    centred = columns - columns.mean(axis=1, keepdims=True)
    centred /= np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-300)
    inverse = np.linalg.pinv(centred @ centred.T, 1e-10, hermitian=True)
    return 1 / columns.shape[1] + (centred * (inverse @ centred)).sum(axis=0)
