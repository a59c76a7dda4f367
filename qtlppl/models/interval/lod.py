"""LOD scores for one QTL at each locus of a chromosome, by Haley-Knott regression and by EM."""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats

_TOLERANCE = 1e-6  # of the log likelihood, between two steps of EM
_MOST_STEPS = 4000


class Chromosome(NamedTuple):
    probabilities: Floats  # (locus, genotype, individual)
    codes: Floats  # (effect, genotype, individual): 1 where an individual with that genotype gets that effect
    null: Floats  # (individual, column): an orthonormal basis of the intercept and the covariates

    def unexplained(self, values: Floats) -> Floats:
        """By the null model, along the last axis."""
        return values - values @ self.null @ self.null.T


def haley_knott(chromosome: Chromosome, traits: Floats) -> Floats:
    """By (locus, trait), for traits (trait, individual).

    Each locus's expected codes are made orthonormal once, so that all traits cost one matrix product.
    """
    expected = chromosome.unexplained(np.einsum("lgi,egi->eli", chromosome.probabilities, chromosome.codes))
    residuals, individuals = chromosome.unexplained(traits), traits.shape[1]
    residuals = residuals / np.maximum(np.linalg.norm(residuals, axis=1, keepdims=True), 1e-300)
    explained = np.zeros((expected.shape[1], len(traits)))
    for effect, column in enumerate(expected):
        for earlier in expected[:effect]:
            column -= (column * earlier).sum(axis=1, keepdims=True) * earlier
        length = np.linalg.norm(column, axis=1, keepdims=True)
        column /= np.where(length > 1e-7 * np.sqrt(individuals), length, np.inf)
        explained += (column @ residuals.T) ** 2
    return -individuals / 2 * np.log10(np.maximum(1 - explained, 1e-15))


def expectation_maximisation(chromosome: Chromosome, traits: Floats) -> Floats:
    """By (locus, trait), for traits (trait, individual): Lander and Botstein's mixture of Normals."""
    residuals = chromosome.unexplained(traits)
    return np.column_stack([_em(chromosome, values / max(values.std(), 1e-300)) for values in residuals])


def _em(chromosome: Chromosome, trait: Floats) -> Floats:
    """The trait is standardised and free of the covariates. A locus drops out once it has converged."""
    probabilities, codes, null = chromosome
    individuals, effects = len(trait), np.arange(len(codes))
    best, active, weights = np.full(len(probabilities), -np.inf), np.arange(len(probabilities)), probabilities
    for _ in range(_MOST_STEPS):
        # Least squares with the covariates eliminated. No genotype has two effects, so E[code × code] is diagonal.
        expected = np.einsum("lgi,egi->lei", weights, codes)
        overlap, score = expected @ null, expected @ trait
        gram = -overlap @ overlap.transpose(0, 2, 1)
        gram[:, effects, effects] += expected.sum(axis=2) + 1e-9
        estimates = np.linalg.solve(gram, score[..., None])[..., 0]
        variance = np.maximum(1 - (estimates * score).sum(axis=1) / individuals, 1e-12)[:, None, None]
        adjusted = trait + np.einsum("le,lec->lc", estimates, overlap) @ null.T
        squares = (adjusted[:, None] - np.tensordot(estimates, codes, 1)) ** 2 / (2 * variance)

        nearest = squares.min(axis=1, keepdims=True)
        weights = probabilities[active] * np.exp(np.maximum(nearest - squares, -600))
        total = weights.sum(axis=1, keepdims=True)
        log_likelihood = (np.log(total) - nearest - 0.5 * np.log(variance)).sum(axis=(1, 2))
        rising = log_likelihood - best[active] > _TOLERANCE
        best[active] = log_likelihood
        active, weights = active[rising], (weights / total)[rising]
        if not active.size:
            break
    return np.maximum(best + individuals / 2, 0) / np.log(10)
