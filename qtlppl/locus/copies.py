"""The genotypes that individuals may have at several loci, for sums over them."""

from itertools import product

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics.genotype_chain import GenotypeChain
from qtlppl.locus.moves.genotypes import given_markers, transitions


def copies_of_genotypes(
    loci: Integers, chain: GenotypeChain, most: int, rng: np.random.Generator
) -> tuple[np.ndarray, Floats]:
    """Genotypes (QTL, copy, individual) at loci in map order, and their chances (copy, individual).

    They are all the combinations, or if those are more than `most`, so many drawn from the markers.
    """
    table, kinds = transitions(loci, chain), chain.probabilities.shape[1]
    if kinds ** len(loci) > most:
        return given_markers(rng, table, most), np.full((most, len(table)), 1 / most)
    every = np.array(list(product(range(kinds), repeat=len(loci))), dtype=np.int64).T
    before = np.vstack([0 * every[:1], every[:-1]])
    chances = table[:, np.arange(len(loci))[:, None], before, every].prod(axis=1).T
    return np.broadcast_to(every[..., None], (*every.shape, len(table))), chances
