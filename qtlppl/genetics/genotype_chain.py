"""The form in which kernels read a `Genome`. It stands apart so that a change to `Cross` does not recompile them."""

from typing import NamedTuple

from qtlppl.arrays import Floats, Integers


class GenotypeChain(NamedTuple):
    probabilities: Floats  # (locus, genotype, individual)
    links: Floats  # (run, genotype - 1, genotype - 1, individual); the first runs are single steps
    first_run: Integers  # (level): where the runs of length 2**level begin in `links`
    reach: Integers  # (locus): the last locus whose genotypes depend on those here
    chromosome: Integers  # (locus)
    decay: Floats  # (locus): linked loci a and b have correlation exp(-|decay[a] - decay[b]|) a priori
