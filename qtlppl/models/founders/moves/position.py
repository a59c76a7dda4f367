"""Move a QTL along its chromosome, with its effects integrated out."""

import numpy as np

from qtlppl.compiled.draws import accept
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_int, kernel
from qtlppl.locus.moves.nearby import are_linked
from qtlppl.locus.moves.walk import propose_locus
from qtlppl.models.founders.moves.exchange import put_in, take_out, weigh
from qtlppl.models.founders.moves.kinds import change_what_acts, draw_spread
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
