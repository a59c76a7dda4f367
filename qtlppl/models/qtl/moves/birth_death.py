"""Birth and death of one QTL.

Each is tried as often as the other, and refused if the count would leave its range. A birth proposes a
locus with chance q(locus); a death picks a slot with chance s(slot). A birth is accepted with ratio

    W × prior ratio × s(new slot) / q(locus)

with W as in `insertion`, q computed in the smaller state and s in the larger. A death has the inverse,
and is refused for a QTL with interactions.
"""

import numpy as np

from qtlppl.compiled.draws import accept, below, choose
from qtlppl.compiled.jit import kernel
from qtlppl.locus.moves.walk import log_chance
from qtlppl.models.qtl.moves.insertion import finish, insert, remove
from qtlppl.models.qtl.moves.proposals import Proposal, death_chances, follow_residual, is_data_driven
from qtlppl.models.qtl.moves.state import Data, State, Work, copy_state, degree, log_prior


@kernel
def birth(rng: np.random.Generator, state: State, data: Data, proposal: Proposal, work: Work) -> bool:
    if state.used[0] == len(state.loci):
        return False
    trial = work.trial
    copy_state(trial, state)
    if is_data_driven(proposal):
        follow_residual(proposal, state.residual)
    locus, slot = choose(rng, proposal.cumulative), below(rng, state.used[0] + 1)
    log_ratio = insert(rng, trial, slot, locus, data, work)
    log_ratio += log_prior(trial, data) - log_prior(state, data)
    cumulative = work.cumulative[: trial.used[0]]
    death_chances(cumulative, trial, proposal)
    log_ratio += log_chance(cumulative, slot) - log_chance(proposal.cumulative, locus)
    if not accept(rng, log_ratio):
        return False
    finish(rng, trial, slot, data, work)
    copy_state(state, trial)
    return True


@kernel
def death(rng: np.random.Generator, state: State, data: Data, proposal: Proposal, work: Work) -> bool:
    if state.used[0] == 0:
        return False
    trial, cumulative = work.trial, work.cumulative[: state.used[0]]
    death_chances(cumulative, state, proposal)
    slot = choose(rng, cumulative)
    if degree(state, slot):
        return False
    copy_state(trial, state)
    log_ratio = -log_chance(cumulative, slot) - remove(trial, slot, data, work)
    log_ratio += log_prior(trial, data) - log_prior(state, data)
    if is_data_driven(proposal):
        follow_residual(proposal, trial.residual)
    if not accept(rng, log_ratio + log_chance(proposal.cumulative, state.loci[slot])):
        return False
    copy_state(state, trial)
    return True
