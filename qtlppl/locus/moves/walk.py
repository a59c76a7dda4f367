"""Move a QTL along its chromosome."""

import numpy as np

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.compiled.draws import accept, locate
from qtlppl.compiled.jit import kernel
from qtlppl.genetics.genome import GenotypeChain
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
    chances: Floats,
    likelihood: Floats,
    scratch: Floats,
) -> tuple[int, int]:
    """From `chances[0]` at the QTL's locus. Returns which of two holds them at the end, and the steps accepted."""
    chromosome = chain.chromosome
    here, accepted = 0, 0
    current = log_locus[loci[slot]] + log_mixture(chances[here], likelihood)
    for step in range(steps):
        locus, log_hastings = propose_locus(rng, loci[slot], guide, widest, step % 4 == 3)
        if not 0 <= locus < len(chromosome) or chromosome[locus] != chromosome[loci[slot]] or locus == loci[slot]:
            continue
        condition(chances[1 - here], locus, loci, genotypes, slot, chain, scratch)
        proposed = log_locus[locus] + log_mixture(chances[1 - here], likelihood)
        if accept(rng, proposed - current + log_hastings):
            loci[slot], current, here, accepted = locus, proposed, 1 - here, accepted + 1
    return here, accepted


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
