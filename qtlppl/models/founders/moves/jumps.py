"""Accept what `locus/moves/relocations` proposes. Its ratio is multiplied by that of the two blocks' weights."""

import numpy as np

from qtlppl.compiled.draws import accept
from qtlppl.compiled.jit import kernel
from qtlppl.models.founders.moves.exchange import put_in, take_out, weigh
from qtlppl.models.founders.moves.kinds import keep_kind, new_kind
from qtlppl.models.founders.moves.state import Data, State


@kernel
def relocate(rng: np.random.Generator, log_ratio: float, state: State, data: Data) -> bool:
    """A QTL that was there keeps its kind. A further one has a kind from its prior, which cancels."""
    if not log_ratio > -np.inf:
        return False
    work = state.work
    for k in range(work.new.size[0]):
        if k < work.old.size[0]:
            keep_kind(work.new, k, work.slots[k], state)
        else:
            new_kind(rng, work.new, k, data)
    log_ratio -= take_out(work.old.size[0], state, data)
    return accept(rng, log_ratio + weigh(work.new, state, data)) and put_in(rng, state, data)
