"""Each individual's curve under the draws of a fit, with its genotypes and weights summed out or redrawn."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import xarray as xr
from scipy import special

from qtlppl.arrays import Floats
from qtlppl.genetics.designs.cross_types import CrossType
from qtlppl.genetics.genome import Genome
from qtlppl.inference.spec import Cases, Residuals, by_draw
from qtlppl.locus.copies import copies_of_genotypes
from qtlppl.models.functional.design import Design
from qtlppl.models.functional.tails import draw_weights
from qtlppl.progress import with_progress

_MOST_COPIES = 81


def qtl_of(draws: xr.Dataset, design: CrossType) -> Iterator[tuple[tuple[int, ...], Any, Floats]]:
    """For each (chain, draw): its loci in map order, and the shifts (QTL, parameter, genotype)."""
    shifts = draws["additive"].to_numpy()[..., None] * design.additive
    if "dominance" in draws:
        shifts[..., 1] += draws["dominance"].to_numpy()
    counts, loci = draws["n_qtl"].to_numpy(), draws["locus_index"].to_numpy().astype(np.int64)
    for index in np.ndindex(counts.shape):
        slots = np.argsort(loci[index][: counts[index]])
        yield index, loci[index][slots], shifts[index][slots]


def total_shift(shifts: Floats, genotypes: Any) -> Floats:
    """From genotypes (QTL, copy, individual) to (parameter, copy, individual)."""
    total = np.zeros((shifts.shape[1], *genotypes.shape[1:]))
    for own, drawn in zip(shifts, genotypes, strict=True):
        total += own.take(drawn, axis=1)
    return total


class Draw(NamedTuple):
    means: Floats  # (copy, visit, individual): the curve for each multi-locus genotype
    log_joint: Floats  # (copy, individual): the log of its chance × its likelihood
    parameters: list[Any]  # of the covariance
    nu: float | None

    def pick(self, rng: np.random.Generator) -> Floats:
        """One curve for each individual, from its posterior."""
        chosen = (self.log_joint + rng.gumbel(size=self.log_joint.shape)).argmax(axis=0)
        return np.take_along_axis(self.means, chosen[None, None], axis=0)[0]


class CurveCases(Cases):
    def __init__(self, model: pm.Model, design: Design, genome: Genome) -> None:
        self.model, self.genome, self.data, self.curve, self.covariance = model, genome, *design[:3]
        self.values = self.covariance.table(model["trait_values"].get_value())
        self.shapes = design.shapes_at(self.covariance.times)
        # With more than this many multi-locus genotypes, as many are simulated from the markers.
        self.copies = int(np.clip(250_000 // self.values.size, 9, _MOST_COPIES))
        has_basis = "level" in self.curve.parameters and not self.curve.function
        self.basis = self.curve.basis(self.covariance.times) if has_basis else None

    def log_likelihood(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        """Of the values as they were measured, so that fits with and without logarithms can be compared."""
        found = [special.logsumexp(draw.log_joint, axis=0) for draw in self._each(draws, rng, self.copies, progressbar)]
        densities = np.array(found) - self.curve.logged * self.values.sum(axis=0)
        return by_draw(densities, draws, individual=list(self.model.coords["individual"]))

    def replicates(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        return self._simulate(draws, rng, 1)

    def posterior_predictive(self, draws: xr.Dataset, rng: np.random.Generator, **pm_arguments: Any) -> xr.Dataset:
        return self._simulate(draws, rng, self.copies)

    def residuals(self, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        """The mean over an individual's times, and the Normal score of its Mahalanobis distance."""
        fitted, scores, counts = [], [], self.covariance.seen.sum(axis=0)
        for draw in self._each(draws, rng, self.copies):
            mean = draw.pick(rng)
            tail = self.covariance.whiten(self.values - mean, *draw.parameters).tail(draw.nu, rng)
            fitted.append((mean * self.covariance.seen).sum(axis=0) / counts)
            scores.append(-special.ndtri(np.clip(tail, 1e-300, 1 - 1e-15)))
        return Residuals(
            self.values.sum(axis=0) / counts, np.array(fitted), np.array(scores), f"mean of {self.data.name}"
        )

    def _simulate(self, draws: xr.Dataset, rng: np.random.Generator, copies: int) -> xr.Dataset:
        cells, found = (self.covariance.visit, self.covariance.individual), []
        for draw in self._each(draws, rng, copies):
            weights = [] if draw.nu is None else draw_weights(rng, draw.nu, self.values.shape[1])
            found.append(draw.pick(rng)[cells] + self.covariance.draw(rng, draw.parameters, *weights))
        return by_draw(np.array(found), draws, measurement=list(self.model.coords["measurement"])).to_dataset()

    def _each(self, draws: xr.Dataset, rng: np.random.Generator, copies: int, shown: bool = False) -> Iterator[Draw]:
        nus, departures = (draws[name].to_numpy() if name in draws else None for name in ("nu", "departure"))
        base, names = draws["curve"].to_numpy(), self.covariance.variables
        effects = draws["covariate_effect"].to_numpy() if "covariate_effect" in draws else None
        covariances, covariates = [draws[name].to_numpy() for name in names], self.data.covariates.to_numpy(float).T
        for index, loci, shifts in with_progress(
            qtl_of(draws, self.genome.cross_type), "Likelihood", draws["n_qtl"].size, shown
        ):
            genotypes, chances = copies_of_genotypes(loci, self.genome.chain, copies, rng)
            fixed = base[index][:, None] + (0 if effects is None else effects[index].T @ covariates)
            theta, parameters = total_shift(shifts, genotypes) + fixed[:, None], [own[index] for own in covariances]
            if self.basis is None:
                means = self.curve(self.covariance.times, theta[:, :, None])
            else:
                means = (theta.transpose(2, 1, 0) @ self.basis.transpose(2, 0, 1)).transpose(1, 2, 0)
            if departures is not None:
                means = means + np.tensordot(departures[index], self.shapes, 1)
            nu = None if nus is None else float(nus[index])
            with np.errstate(all="ignore"):
                joint = np.log(chances) + self.covariance.whiten(self.values - means, *parameters).log_density(nu)
            yield Draw(means, np.where(np.isnan(joint), -np.inf, joint), parameters, nu)
