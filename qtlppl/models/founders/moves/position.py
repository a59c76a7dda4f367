"""Move QTL along the genome, with their effects integrated out."""

import numpy as np

from qtlppl.compiled.draws import accept, below, choose
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_int, kernel
from qtlppl.locus.moves.walk import log_chance, propose_locus
from qtlppl.models.founders.moves.exchange import put_in, take_out, weigh
from qtlppl.models.founders.moves.kinds import change_what_acts, draw_spread, keep_kind
from qtlppl.models.founders.moves.nearby import are_linked, chance_of_step, count_pairs, pick_pair, step_from
from qtlppl.models.founders.moves.state import Block, Data, State

_NEW_SPREAD, _NEW_ACTS, _BLIND = 0.15, 0.45, 0.3


@kernel
def walk(rng: np.random.Generator, slot: int, steps: int, state: State, data: Data) -> int:
    """Metropolis steps of one QTL's locus or kind, and then new effects. Returns how many steps were accepted.

    Each step is of a random sort, so that the whole walk is reversible, as the second stage needs.
    """
    work, priors, accepted = state.work, data.priors, 0
    new, held = work.new, work.held
    work.slots[0], new.size[0] = slot, 1
    current = take_out(as_int(1), state, data) + priors.log_locus[state.locus[slot]]
    _copy(held, work.old)
    for _ in range(steps):
        _copy(new, held)
        log_hastings = 0.0
        if priors.effect.nu > 0 and rng.random() < _NEW_SPREAD:
            new.spreads[0] = draw_spread(rng, state.fixed[:0], priors.effect)
        elif len(priors.segregation.needs) and rng.random() < _NEW_ACTS:
            if not change_what_acts(rng, new.acts[0], priors.segregation):
                continue
        else:
            locus = held.loci[0]
            new.loci[0], log_hastings = propose_locus(rng, locus, state.tuned.guide, data.widest, rng.random() < _BLIND)
            if new.loci[0] == locus or not are_linked(locus, new.loci[0], data):
                continue
        proposed = weigh(new, state, data) + priors.log_locus[new.loci[0]]
        if accept(rng, proposed - current + log_hastings):
            _copy(held, new)
            current, accepted = proposed, accepted + 1
    _copy(new, held)
    return accepted if np.isfinite(weigh(new, state, data)) and put_in(rng, state, data) else 0


@kernel
def _copy(to: Block, source: Block) -> None:
    """Its first QTL."""
    to.loci[0], to.spreads[0] = source.loci[0], source.spreads[0]
    copy_into(to.acts[0], source.acts[0])


@kernel
def move_pair(rng: np.random.Generator, state: State, data: Data) -> bool:
    """Two linked QTL share their effects between them, so both step at once."""
    work, log_locus, pairs, log_ratio = state.work, data.priors.log_locus, count_pairs(state, data), 0.0
    if pairs == 0:
        return False
    pick_pair(below(rng, pairs), state, data)
    work.new.size[0] = 2
    for k in range(2):
        old = state.locus[work.slots[k]]
        new = step_from(rng, old, state, data)
        if not are_linked(old, new, data):
            return False
        work.new.loci[k] = new
        keep_kind(work.new, k, work.slots[k], state)
        log_ratio += np.log(chance_of_step(new, old, state, data) / chance_of_step(old, new, state, data))
        log_ratio += log_locus[new] - log_locus[old]
    log_ratio -= take_out(as_int(2), state, data)
    return accept(rng, log_ratio + weigh(work.new, state, data)) and put_in(rng, state, data)


@kernel
def jump(rng: np.random.Generator, state: State, data: Data) -> bool:
    """One QTL goes anywhere. With a fixed count, nothing else takes it to another chromosome."""
    work, log_locus, births = state.work, data.priors.log_locus, state.tuned.births
    if state.n_qtl[0] == 0:
        return False
    slot = below(rng, state.n_qtl[0])
    old, new = state.locus[slot], choose(rng, births)
    work.slots[0], work.new.size[0], work.new.loci[0] = slot, 1, new
    keep_kind(work.new, as_int(0), slot, state)
    log_ratio = log_locus[new] - log_locus[old] + log_chance(births, old) - log_chance(births, new)
    log_ratio -= take_out(as_int(1), state, data)
    return accept(rng, log_ratio + weigh(work.new, state, data)) and put_in(rng, state, data)
