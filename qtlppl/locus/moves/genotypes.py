"""Sum out or draw the genotypes of a cross's QTL."""

import numpy as np

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.compiled.jit import entry, kernel
from qtlppl.compiled.vectors import fill
from qtlppl.genetics.genotype_chain import GenotypeChain
from qtlppl.locus.moves.linkage import NONE, condition

_BLOCK = 256


@kernel
def _mixture(chances: Floats, likelihood: Floats, i: int) -> float:
    total = chances[0, i] * likelihood[0, i] + chances[1, i] * likelihood[1, i]
    return total + chances[2, i] * likelihood[2, i] if len(chances) == 3 else total


@kernel
def log_mixture(chances: Floats, likelihood: Floats) -> float:
    """The sum over individuals of log Σ_g chances × likelihood, at one logarithm for each block of them."""
    total, individuals = 0.0, chances.shape[1]
    for start in range(0, individuals, _BLOCK):
        block = range(np.uint64(start), np.uint64(min(start + _BLOCK, individuals)))
        product = 1.0
        for i in block:
            product *= _mixture(chances, likelihood, i)
        # No factor exceeds 1, so if the product has not underflowed, neither has any part of it.
        if product > 1e-290:
            total += np.log(product)
        else:
            for i in block:
                total += np.log(_mixture(chances, likelihood, i))
    return total


@kernel
def draw_genotypes(
    rng: np.random.Generator, genotypes: Codes, chances: Floats, likelihood: Floats, uniforms: Floats
) -> None:
    """Draw each individual's genotype in proportion to chances × likelihood."""
    for i in range(len(genotypes)):
        uniforms[i] = rng.random()
    for i in range(len(genotypes)):
        target = uniforms[i] * _mixture(chances, likelihood, i)
        first = chances[0, i] * likelihood[0, i]
        second = first + chances[1, i] * likelihood[1, i]
        genotypes[i] = int(target >= first) + int(len(chances) == 3 and target >= second)


@kernel
def add_values(target: Floats, genotypes: Codes, values: tuple[float, float, float], sign: float) -> None:
    """Add `sign` times the value of each individual's genotype."""
    first, second, third = sign * values[0], sign * values[1], sign * values[2]
    for i in range(len(target)):
        target[i] += first if genotypes[i] == 0 else second if genotypes[i] == 1 else third


@entry
def transitions(loci: Integers, chain: GenotypeChain) -> Floats:
    """P(genotype | the previous QTL's genotype, markers), by (individual, QTL, previous, genotype)."""
    _, kinds, individuals = chain.probabilities.shape
    table, chances = np.empty((individuals, len(loci), kinds, kinds)), np.empty((kinds, individuals))
    scratch, previous = np.empty((4, individuals)), np.empty((1, individuals), dtype=np.int8)
    for k in range(len(loci)):
        linked = k > 0 and chain.reach[loci[k - 1]] >= loci[k]
        for g in range(kinds):
            if linked or g == 0:
                fill(previous[0], g)
                condition(chances, loci[k], loci[max(k - 1, 0) : k], previous, NONE, chain, scratch)
            for i in range(individuals):
                for h in range(kinds):
                    table[i, k, g, h] = chances[h, i]
    return table


@entry
def given_markers(rng: np.random.Generator, table: Floats, copies: int) -> Codes:
    """Draws (QTL, copy, individual) of the genotypes, from the markers alone."""
    individuals, count, kinds = table.shape[:3]
    genotypes = np.empty((count, copies, individuals), dtype=np.int8)
    for i in range(individuals):
        for copy in range(copies):
            genotype = 0
            for k in range(count):
                previous, genotype, target = genotype, 0, rng.random()
                for g in range(kinds - 1):  # no early exit, which the processor would often mispredict
                    target -= table[i, k, previous, g]
                    genotype += target >= 0
                genotypes[k, copy, i] = genotype
    return genotypes
