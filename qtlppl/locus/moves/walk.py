"""Move a QTL along its chromosome."""

from typing import Any

import numpy as np

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.compiled.draws import accept, locate
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.genetics.genotype_chain import GenotypeChain
from qtlppl.locus.moves.genotypes import log_mixture
from qtlppl.locus.moves.linkage import condition


@kernel
def walk_loci(
    rng: np.random.Generator,
    loci: Integers,
    genotypes: Codes,
    slot: int,
    steps: int,
    chain: GenotypeChain,
    log_locus: Floats,
    guide: Floats,
    widest: int,
    work: Any,
) -> int:
    """Returns how many steps were accepted. `work.chances` holds the genotype probabilities at the QTL's locus.

    `work` also has their `likelihood`, and room for `rival_chances` and for four `columns`.
    """
    chromosome, chances, rival, likelihood = chain.chromosome, work.chances, work.rival_chances, work.likelihood
    current, accepted = log_locus[loci[slot]] + log_mixture(chances, likelihood), 0
    for step in range(steps):
        locus, log_hastings = propose_locus(rng, loci[slot], guide, widest, step % 4 == 3)
        if not 0 <= locus < len(chromosome) or chromosome[locus] != chromosome[loci[slot]] or locus == loci[slot]:
            continue
        condition(rival, locus, loci, genotypes, slot, chain, work.columns)
        proposed = log_locus[locus] + log_mixture(rival, likelihood)
        if accept(rng, proposed - current + log_hastings):
            loci[slot], current, accepted, chances, rival = locus, proposed, accepted + 1, rival, chances
    if accepted % 2:
        copy_into(rival, chances)
    return accepted


@kernel
def propose_locus(rng: np.random.Generator, old: int, guide: Floats, widest: int, blind: bool) -> tuple[int, float]:
    """A locus, and log q(old | new) / q(new | old).

    A blind step is symmetric, with a log-uniform length. The others are drawn from the guide, a running
    sum of chances, within a window centred on the QTL.
    """
    half = (widest + 1) // 2
    if blind:
        length = int((half + 1.0) ** rng.random())
        return old + (length if rng.random() < 0.5 else -length), 0.0
    first, stop = max(old - half, 0), min(old + half + 1, len(guide))
    window = mass(guide, first, stop)
    new = first + locate(guide[first:stop], guide[stop - 1] - window * (1 - rng.random()))
    back = mass(guide, old, old + 1) / mass(guide, max(new - half, 0), min(new + half + 1, len(guide)))
    return new, np.log(back * window / mass(guide, new, new + 1))


@kernel
def mass(cumulative: Floats, first: int, stop: int) -> float:
    return cumulative[stop - 1] - (cumulative[first - 1] if first > 0 else 0.0)


@kernel
def log_chance(cumulative: Floats, index: int) -> float:
    return np.log(mass(cumulative, index, index + 1) / cumulative[len(cumulative) - 1])
