"""Draw QTL genotypes after sampling, for draws that did not keep them."""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.genetics.genome import Chain
from qtlppl.jit import entry, kernel
from qtlppl.models.qtl.moves.likelihood import draw_genotypes, weigh_genotypes
from qtlppl.models.qtl.moves.linkage import NONE, condition
from qtlppl.models.qtl.moves.state import add_values

_TRIES = 12
_SWEEPS = 6


class Architecture(NamedTuple):
    """The QTL of one draw."""

    loci: Integers  # (QTL)
    values: Floats  # (QTL, 3): what each genotype adds to the trait


@entry
def given_markers(rng: np.random.Generator, qtl: Architecture, chain: Chain, genotypes: Codes) -> Floats:
    """Fill `genotypes` (QTL, individual) from the markers alone, and return the genetic values."""
    _, kinds, individuals = chain.probabilities.shape
    chances, flat = np.empty((kinds, individuals)), np.ones((kinds, individuals))
    scratch, genetic = np.empty((4, individuals)), np.zeros(individuals)
    for slot in range(len(qtl.loci)):
        condition(chances, qtl.loci[slot], qtl.loci[:slot], genotypes, NONE, chain, scratch)
        draw_genotypes(rng, genotypes[slot], chances, flat, scratch[0])
        add_values(genetic, genotypes[slot], _values(qtl, slot), 1.0)
    return genetic


@entry
def given_trait(
    rng: np.random.Generator,
    qtl: Architecture,
    chain: Chain,
    genotypes: Codes,
    adjusted: Floats,
    variance: float,
) -> Floats:
    """Likewise given each individual's trait too, `adjusted` for the intercept and the covariates.

    Rejection sampling from the markers gives an exact draw for all but individuals who are far out. They
    keep their best try, and Gibbs sweeps, which leave the exact draws exact, bring them in.
    """
    _, kinds, individuals = chain.probabilities.shape
    candidate, residual = np.empty_like(genotypes), np.full(individuals, np.inf)
    settled = np.zeros(individuals, dtype=np.bool_)
    for _ in range(_TRIES):
        genetic = given_markers(rng, qtl, chain, candidate)
        for i in range(individuals):
            if not settled[i]:
                miss = adjusted[i] - genetic[i]
                settled[i] = rng.random() < np.exp(-0.5 * miss * miss / variance)
                if settled[i] or abs(miss) < abs(residual[i]):
                    residual[i] = miss
                    for slot in range(len(qtl.loci)):
                        genotypes[slot, i] = candidate[slot, i]
    chances, likelihood = np.empty((kinds, individuals)), np.empty((kinds, individuals))
    scratch = np.empty((4, individuals))
    for _ in range(_SWEEPS):
        for slot in range(len(qtl.loci)):
            add_values(residual, genotypes[slot], _values(qtl, slot), 1.0)
            weigh_genotypes(likelihood, residual, _values(qtl, slot), variance)
            condition(chances, qtl.loci[slot], qtl.loci, genotypes, slot, chain, scratch)
            draw_genotypes(rng, genotypes[slot], chances, likelihood, scratch[0])
            add_values(residual, genotypes[slot], _values(qtl, slot), -1.0)
    return adjusted - residual


@kernel
def _values(qtl: Architecture, slot: int) -> tuple[float, float, float]:
    return qtl.values[slot, 0], qtl.values[slot, 1], qtl.values[slot, 2]
