"""Each individual under each draw of a Normal model: its likelihood, genotypes, residuals and replicates."""

from collections.abc import Iterator

import numpy as np
import pymc as pm
import xarray as xr

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.genetics.genome import Genome
from qtlppl.inference.blueprint import Residuals
from qtlppl.models.qtl.moves.restore import given_markers, given_trait, transitions
from qtlppl.models.qtl.summaries.architectures import architectures
from qtlppl.progress import with_progress

Index = tuple[int, ...]


class NormalCases:
    def __init__(self, genome: Genome, model: pm.Model, draws: xr.Dataset) -> None:
        self.genome, self.draws, self.label = genome, draws, str(model.coords["trait"][0])
        self.trait, self.individuals = model["trait_values"].get_value(), list(model.coords["individual"])
        self.design, self.coefficients = np.ones((1, len(self.trait))), draws["intercept"].to_numpy()[..., None]
        if "covariate_effect" in model:
            self.design = np.vstack([self.design, model["covariate_values"].get_value()])
            self.coefficients = np.concatenate([self.coefficients, draws["covariate_effect"].to_numpy()], axis=-1)
        self.variance = draws["sigma2"].to_numpy()
        self.shape = (*self.variance.shape, len(self.trait))

    def log_likelihood(self, progressbar: bool) -> xr.DataArray:
        densities, no_genotypes, unused = np.empty(self.shape), np.empty((0, 0), np.int8), np.random.default_rng(0)
        for index, _, values, table in with_progress(self._chains(), "Log likelihood", self.variance.size, progressbar):
            densities[index] = given_trait(
                unused, values, table, self._adjusted(index), self.variance[index], no_genotypes
            )
        return self.labelled(densities, "y")

    def log_likelihood_given(self, genetic: xr.DataArray) -> xr.DataArray:
        """Of all individuals together."""
        squares = ((genetic + self.coefficients @ self.design - self.trait) ** 2).sum("individual")
        return -0.5 * (squares / self.variance + len(self.trait) * np.log(2 * np.pi * self.variance))

    def null_log_likelihood(self) -> float:
        """At the best fit without QTL."""
        basis = np.linalg.qr(self.design.T)[0]
        variance = np.var(self.trait - basis @ (self.trait @ basis))
        return float(-0.5 * len(self.trait) * (1 + np.log(2 * np.pi * variance)))

    def replicates(self, rng: np.random.Generator) -> xr.Dataset:
        traits = self.coefficients @ self.design + np.sqrt(self.variance)[..., None] * rng.standard_normal(self.shape)
        for index, _, values, table in self._chains():
            traits[index] += given_markers(rng, values, table)
        return self.labelled(traits, "y").to_dataset()

    def genotypes(self, rng: np.random.Generator) -> Codes:
        """By (chain, draw, slot, individual), given the markers and the trait."""
        genotypes = np.zeros((*self.draws["locus_index"].shape, len(self.trait)), dtype=np.int8)
        for index, slots, drawn, _ in self._given_trait(rng):
            genotypes[index][slots] = drawn
        return genotypes

    def genetic_values(self, rng: np.random.Generator, progressbar: bool = False) -> xr.DataArray:
        """Given the markers and the trait."""
        genetic = np.empty(self.shape)
        for index, _, _, values in with_progress(
            self._given_trait(rng), "Genetic values", self.variance.size, progressbar
        ):
            genetic[index] = values
        return self.labelled(genetic, "genetic_value")

    def residuals(self, rng: np.random.Generator) -> Residuals:
        """Studentized by each draw's σ, and by the leverage in its regression on the covariates and the genotypes."""
        fitted, studentized = [], []
        for index, _, drawn, genetic in self._given_trait(rng):
            fitted.append(self.coefficients[index] @ self.design + genetic)
            free = 1 - _leverage(np.vstack([self.design[1:], drawn, *([drawn == 1] * ("dominance" in self.draws))]))
            # An individual with a coefficient to itself has no residual to judge.
            spread = np.sqrt(self.variance[index] * np.where(free > 1e-6, free, np.inf))
            studentized.append((self.trait - fitted[-1]) / spread)
        return Residuals(self.trait, np.array(fitted), np.array(studentized), self.label)

    def labelled(self, values: Floats, name: str) -> xr.DataArray:
        coords = {"chain": self.draws["chain"], "draw": self.draws["draw"], "individual": self.individuals}
        return xr.DataArray(values, coords, ("chain", "draw", "individual"), name=name)

    def _adjusted(self, index: Index) -> Floats:
        return self.trait - self.coefficients[index] @ self.design

    def _chains(self) -> Iterator[tuple[Index, Integers, Floats, Floats]]:
        """For each draw: its slots in map order, their genotypes' values, and the Markov chain of the genotypes."""
        for index, slots, qtl in architectures(self.draws, self.genome.cross_type):
            yield index, slots, qtl.values, transitions(qtl.loci, self.genome.chain)

    def _given_trait(self, rng: np.random.Generator) -> Iterator[tuple[Index, Integers, Codes, Floats]]:
        """For each draw: its slots, genotypes drawn for them, and the genetic values."""
        for index, slots, values, table in self._chains():
            drawn = np.empty((len(slots), len(self.trait)), dtype=np.int8)
            given_trait(rng, values, table, self._adjusted(index), self.variance[index], drawn)
            yield index, slots, drawn, np.take_along_axis(values, drawn, axis=1).sum(axis=0)


def _leverage(columns: Floats) -> Floats:
    """In a regression on an intercept and these (column, individual), which may be collinear."""
    centred = columns - columns.mean(axis=1, keepdims=True)
    centred /= np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-300)
    inverse = np.linalg.pinv(centred @ centred.T, 1e-10, hermitian=True)
    return 1 / columns.shape[1] + (centred * (inverse @ centred)).sum(axis=0)
