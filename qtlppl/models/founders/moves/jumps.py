"""Birth and death, and split and merge. W is the weight of a block, p the prior of the count, and π that of a locus.

A new QTL has a kind from its prior, which cancels, and takes any of the K + 1 slots.
"""

import numpy as np

from qtlppl.compiled.draws import accept, below, choose
from qtlppl.compiled.jit import as_int, kernel
from qtlppl.locus.moves.walk import log_chance
from qtlppl.models.founders.moves.exchange import put_in, take_out, weigh
from qtlppl.models.founders.moves.kinds import keep_kind, new_kind
from qtlppl.models.founders.moves.nearby import are_linked, chance_of_step, count_pairs, pick_pair, step_from
from qtlppl.models.founders.moves.state import Data, State


@kernel
def birth_or_death(rng: np.random.Generator, state: State, data: Data) -> bool:
    """A birth at a locus proposed with chance q, which a death would pick with chance s, has the ratio

    W × p(K + 1) π / p(K) × (K + 1) s / q.
    """
    work, tuned, priors, count, total = state.work, state.tuned, data.priors, state.n_qtl[0], 0.0
    is_birth = rng.random() < 0.5
    if count == (len(state.locus) if is_birth else 0):
        return False
    for slot in range(count):
        total += tuned.death_weight[state.locus[slot]]
        work.cumulative[slot] = total
    fewer, work.new.size[0] = count - (not is_birth), is_birth
    if is_birth:
        locus, work.slots[0] = choose(rng, tuned.births), below(rng, count + 1)
        work.new.loci[0] = locus
        new_kind(rng, work.new, as_int(0), data)
        total += tuned.death_weight[locus]
    else:
        work.slots[0] = choose(rng, work.cumulative[:count])
        locus = state.locus[work.slots[0]]
    log_ratio = priors.log_count[fewer + 1] - priors.log_count[fewer] + priors.log_locus[locus]
    log_ratio += np.log((fewer + 1) * tuned.death_weight[locus] / total) - log_chance(tuned.births, locus)
    log_ratio = (log_ratio if is_birth else -log_ratio) - take_out(as_int(not is_birth), state, data)
    return accept(rng, log_ratio + weigh(work.new, state, data)) and put_in(rng, state, data)


@kernel
def split_or_merge(rng: np.random.Generator, state: State, data: Data) -> bool:
    """A split takes one of K QTL, at l, to a and b, each with the chance q of `step_from`. That at a keeps its kind.

    A merge takes one of the N ordered pairs on a chromosome, and steps from either. So a split has the ratio

    W(a, b) / W(l) × p(K + 1) π(a) π(b) / (p(K) π(l)) × K (K + 1) (q(l | a) + q(l | b)) / (2 N q(a | l) q(b | l)).
    """
    work, priors, count = state.work, data.priors, state.n_qtl[0]
    new, pairs, is_split = work.new, count_pairs(state, data), rng.random() < 0.5
    if is_split:
        if count == 0 or count == len(state.locus):
            return False
        work.slots[0], work.slots[1] = below(rng, count), below(rng, count + 1)
        whole = state.locus[work.slots[0]]
        one, other = step_from(rng, whole, state, data), step_from(rng, whole, state, data)
        for slot in range(count):
            pairs += 2 * are_linked(whole, state.locus[slot], data)
        new.loci[0], new.loci[1] = one, other
        new_kind(rng, new, as_int(1), data)
    else:
        if pairs == 0:
            return False
        pick_pair(below(rng, pairs), state, data)
        one, other = state.locus[work.slots[0]], state.locus[work.slots[1]]
        whole = new.loci[0] = step_from(rng, one if rng.random() < 0.5 else other, state, data)
    if not (are_linked(whole, one, data) and are_linked(whole, other, data)):
        return False
    fewer, new.size[0] = count - (not is_split), 1 + is_split
    keep_kind(new, as_int(0), work.slots[0], state)
    apart = chance_of_step(whole, one, state, data) * chance_of_step(whole, other, state, data)
    together = (chance_of_step(one, whole, state, data) + chance_of_step(other, whole, state, data)) / 2
    log_ratio = (
        priors.log_count[fewer + 1] - priors.log_count[fewer] + np.log(fewer * (fewer + 1) * together / (pairs * apart))
    )
    log_ratio += priors.log_locus[one] + priors.log_locus[other] - priors.log_locus[whole]
    log_ratio = log_ratio if is_split else -log_ratio
    if not log_ratio > -np.inf:
        return False
    log_ratio -= take_out(as_int(2 - is_split), state, data)
    return accept(rng, log_ratio + weigh(new, state, data)) and put_in(rng, state, data)
