"""Move a QTL, together with its genotypes."""

import numpy as np

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.genetics.genome import Chain
from qtlppl.jit import accept, as_bool, below, choose, kernel, locate
from qtlppl.models.qtl.moves.insertion import finish, insert, lift, remove
from qtlppl.models.qtl.moves.likelihood import draw_genotypes, log_mixture, weigh_genotypes
from qtlppl.models.qtl.moves.linkage import condition
from qtlppl.models.qtl.moves.proposals import log_chance, mass
from qtlppl.models.qtl.moves.state import Data, State, Work, copy_state, degree, log_prior
from qtlppl.models.qtl.moves.values import add_qtl

_FAR_SHARE = 0.5


@kernel
def walk(
    rng: np.random.Generator, state: State, slot: int, data: Data, steps: int, guide: Floats, widest: int, work: Work
) -> int:
    """Take Metropolis steps along the chromosome with the genotypes summed out, then redraw them.

    The target is p(locus) Π_i Σ_g P(g | locus, markers, other QTL) p(y_i | g), whose likelihoods are the
    same at every locus. With no steps this is the Gibbs update of the genotypes. Returns how many were accepted.
    """
    loci = state.loci[: state.used[0]]
    lift(state, slot, data, work)
    weigh_genotypes(state, slot, data, work)
    here, accepted = walk_loci(
        rng,
        loci,
        state.genotypes,
        slot,
        steps,
        data.chain,
        data.priors.log_locus,
        guide,
        widest,
        work.chances,
        work.likelihood,
        work.columns,
    )
    draw_genotypes(rng, state.genotypes[slot], work.chances[here], work.likelihood, work.columns[0])
    add_qtl(state.residual, state, slot, data.regression, -1.0)
    return accepted


@kernel
def walk_loci(
    rng: np.random.Generator,
    loci: Integers,
    genotypes: Codes,
    slot: int,
    steps: int,
    chain: Chain,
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
def jump(rng: np.random.Generator, state: State, data: Data, guide: Floats, widest: int, work: Work) -> bool:
    """Remove a random QTL and insert one with fresh effects, nearby or anywhere in the genome.

    The ratio is W(new) / W(old) × prior ratio × q(old locus | new) / q(new locus | old). The new QTL
    takes over the old one's slot. One with interactions stays.
    """
    if state.used[0] == 0:
        return False
    slot, trial = below(rng, state.used[0]), work.trial
    if degree(state, slot):
        return False
    old = state.loci[slot]
    if rng.random() < _FAR_SHARE:
        locus = choose(rng, guide)
        log_ratio = log_chance(guide, old) - log_chance(guide, locus)
    else:
        locus, log_ratio = propose_locus(rng, old, guide, widest, as_bool(False))
    copy_state(trial, state)
    log_ratio -= remove(trial, slot, data, work)
    log_ratio += insert(rng, trial, slot, locus, data, work)
    if not accept(rng, log_ratio + log_prior(trial, data) - log_prior(state, data)):
        return False
    finish(rng, trial, slot, data, work)
    copy_state(state, trial)
    return True
