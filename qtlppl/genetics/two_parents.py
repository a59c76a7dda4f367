"""The genotype HMM on one chromosome of a cross of two parents."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.genetics import hmm, x_chromosome
from qtlppl.genetics.cross_data import CrossData


def smooth(cross: CrossData, chromosome: str, positions: Floats, error_rate: float, transitions: bool) -> hmm.Smoothed:
    columns = np.flatnonzero(cross.markers["chromosome"] == chromosome)
    places, calls = cross.markers["position"].to_numpy(dtype=float)[columns], cross.calls[:, columns].T
    data = hmm.Chromosome(cross.design.autosome, places, np.ascontiguousarray(calls), cross.map_function)
    if chromosome in cross.x_names and (classes := x_chromosome.classes(cross)) is not None:
        return x_chromosome.smooth(cross.design, classes, data, positions, error_rate, transitions)
    return hmm.smooth(data, positions, error_rate, transitions=transitions)


def parent_probabilities(cross: CrossData, chromosome: str, positions: Floats, error_rate: float) -> Floats:
    """By (individual, locus, parent), the expected share of the alleles that came from each."""
    shares = (np.array(cross.design.autosome.calls) - 1) / 2
    second = (shares @ smooth(cross, chromosome, positions, error_rate, False).probabilities).T
    if cross.cross_type == "bc" and chromosome in cross.x_names:  # a male's one allele stands for the heterozygote
        second *= np.where(x_chromosome.sexes(cross.phenotypes) == 1, 2, 1)[:, None]
    return np.stack([1 - second, second], axis=-1)
