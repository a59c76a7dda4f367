"""Birth and death of two linked QTL at once.

Two close QTL with opposite effects can explain much where either alone explains nothing, so single births seldom find
them. A birth proposes a pair of loci with chance q(pair), and inserts them in random order. A death picks a pair of QTL
in proportion to its q, or none with the weight `idle`. With W as in `insertion`, a birth is accepted with ratio

    W(first) W(second) × prior ratio / (idle + Σ q)

where the sum is over the pairs of the larger state. A death has the inverse, and is refused for QTL with interactions.
"""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.draws import accept, below, choose
from qtlppl.compiled.jit import kernel
from qtlppl.locus.moves.walk import mass
from qtlppl.models.qtl.moves.insertion import finish, insert, remove
from qtlppl.models.qtl.moves.state import Data, State, Work, copy_state, degree, log_prior


class PairProposal(NamedTuple):
    """A pair is proposed by its blocks of loci, and lies anywhere in them."""

    span: int  # loci in a block
    gaps: int  # the second block is 1 to this many beyond the first
    cumulative: Floats  # (first block × gap): the running sum of the chances, up to 1
    idle: Floats  # (1)


@kernel
def pair_birth(rng: np.random.Generator, state: State, data: Data, proposal: PairProposal, work: Work) -> bool:
    count, trial, span = state.used[0], work.trial, proposal.span
    block, gap = divmod(choose(rng, proposal.cumulative), proposal.gaps)
    left, right = block * span + below(rng, span), (block + gap + 1) * span + below(rng, span)
    if count + 2 > len(state.loci) or right >= len(data.chain.chromosome):
        return False
    first, second = (left, right) if rng.random() < 0.5 else (right, left)
    copy_state(trial, state)
    slot = below(rng, count + 1)
    log_ratio = insert(rng, trial, slot, first, data, work)
    finish(rng, trial, slot, data, work)
    slot = below(rng, count + 2)
    log_ratio += insert(rng, trial, slot, second, data, work)
    log_ratio += log_prior(trial, data) - log_prior(state, data)
    if not accept(rng, log_ratio - np.log(_pick(trial.loci[: count + 2], proposal, np.inf)[2])):
        return False
    finish(rng, trial, slot, data, work)
    copy_state(state, trial)
    return True


@kernel
def pair_death(rng: np.random.Generator, state: State, data: Data, proposal: PairProposal, work: Work) -> bool:
    count, trial = state.used[0], work.trial
    total = _pick(state.loci[:count], proposal, np.inf)[2]
    one, other, _ = _pick(state.loci[:count], proposal, total * rng.random())
    if one == other or degree(state, one) or degree(state, other):
        return False
    second, first = (one, other) if rng.random() < 0.5 else (other, one)
    copy_state(trial, state)
    log_weight = remove(trial, second, data, work)
    log_weight += remove(trial, second if first == count - 1 else first, data, work)
    if not accept(rng, log_prior(trial, data) - log_prior(state, data) - log_weight + np.log(total)):
        return False
    copy_state(state, trial)
    return True


@kernel
def _pick(loci: Integers, proposal: PairProposal, target: float) -> tuple[int, int, float]:
    """The slots of the pair at which the running sum of q passes the target, or else (0, 0) and idle + Σ q."""
    total, span = 0.0, proposal.span
    for one in range(len(loci)):
        for other in range(len(loci)):
            block, gap = loci[one] // span, loci[other] // span - loci[one] // span - 1
            if 0 <= gap < proposal.gaps:
                index = block * proposal.gaps + gap
                total += mass(proposal.cumulative, index, index + 1) / span**2
                if total > target:
                    return one, other, total
    return 0, 0, total + proposal.idle[0]
