"""Move a QTL, together with its genotypes."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import accept, below, choose
from qtlppl.compiled.jit import as_bool, kernel
from qtlppl.locus.moves.genotypes import draw_genotypes
from qtlppl.locus.moves.walk import log_chance, propose_locus, walk_loci
from qtlppl.models.qtl.moves.insertion import finish, insert, lift, remove
from qtlppl.models.qtl.moves.likelihood import weigh_genotypes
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
    loci, log_locus = state.loci[: state.used[0]], data.priors.log_locus
    lift(state, slot, data, work)
    weigh_genotypes(state, slot, data, work)
    accepted = walk_loci(rng, loci, state.genotypes, slot, steps, data.chain, log_locus, guide, widest, work)
    draw_genotypes(rng, state.genotypes[slot], work.chances, work.likelihood, work.working)
    add_qtl(state.residual, state, slot, data.regression, -1.0)
    return accepted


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
