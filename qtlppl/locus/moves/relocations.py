"""Proposals to take up to two QTL out, and to put up to two in, for a model that then weighs both blocks.

Each fills `work.slots` with the old QTL and with the slot that one more would take, and fills the `size` of `work.old`
and the `size` and `loci` of `work.new`. It returns the log ratio of the priors and the proposals of count and loci, or
minus infinity if there is nothing to propose. Here p is the prior of the count K, and π that of a locus.

The state has `n_qtl`, `locus`, `tuned` and that `work`. The data have `chromosome`, `widest` and `priors`.
"""

from typing import Any, NamedTuple

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import below, choose
from qtlppl.compiled.jit import as_int, kernel
from qtlppl.locus.moves.nearby import are_linked, chance_of_step, count_pairs, pick_pair, step_from
from qtlppl.locus.moves.walk import log_chance


class Tuned(NamedTuple):
    guide: Floats  # (locus): running sums of the chances that a QTL moves there
    births: Floats  # and that one is born there
    death_weight: Floats
    visits: Floats

    @classmethod
    def from_prior(cls, log_locus: Floats) -> "Tuned":
        prior = np.exp(log_locus).cumsum()
        return cls(prior, prior.copy(), np.ones(len(prior)), np.zeros(len(prior)))


@kernel
def propose_birth_or_death(rng: np.random.Generator, state: Any, data: Any) -> float:
    """A birth at a locus proposed with chance q, which a death would pick with chance s, has the ratio

    p(K + 1) π / p(K) × (K + 1) s / q.
    """
    work, tuned, priors, count, total = state.work, state.tuned, data.priors, state.n_qtl[0], 0.0
    is_birth = rng.random() < 0.5
    if count == (len(state.locus) if is_birth else 0):
        return -np.inf
    for slot in range(count):
        total += tuned.death_weight[state.locus[slot]]
        work.cumulative[slot] = total
    fewer, work.old.size[0], work.new.size[0] = count - (not is_birth), not is_birth, is_birth
    if is_birth:
        locus, work.slots[0] = choose(rng, tuned.births), below(rng, count + 1)
        work.new.loci[0] = locus
        total += tuned.death_weight[locus]
    else:
        work.slots[0] = choose(rng, work.cumulative[:count])
        locus = state.locus[work.slots[0]]
    log_ratio = priors.log_count[fewer + 1] - priors.log_count[fewer] + priors.log_locus[locus]
    log_ratio += np.log((fewer + 1) * tuned.death_weight[locus] / total) - log_chance(tuned.births, locus)
    return log_ratio if is_birth else -log_ratio


@kernel
def propose_split_or_merge(rng: np.random.Generator, state: Any, data: Any) -> float:
    """A split takes one of K QTL, at l, to a and b, each with the chance q of `step_from`.

    A merge takes one of the N ordered pairs on a chromosome, and steps from either. So a split has the ratio

    p(K + 1) π(a) π(b) / (p(K) π(l)) × K (K + 1) (q(l | a) + q(l | b)) / (2 N q(a | l) q(b | l)).
    """
    work, priors, count = state.work, data.priors, state.n_qtl[0]
    new, pairs, is_split = work.new, count_pairs(state, data), rng.random() < 0.5
    if is_split:
        if count == 0 or count == len(state.locus):
            return -np.inf
        work.slots[0], work.slots[1] = below(rng, count), below(rng, count + 1)
        whole = state.locus[work.slots[0]]
        one, other = step_from(rng, whole, state, data), step_from(rng, whole, state, data)
        for slot in range(count):
            pairs += 2 * are_linked(whole, state.locus[slot], data)
        new.loci[0], new.loci[1] = one, other
    else:
        if pairs == 0:
            return -np.inf
        pick_pair(below(rng, pairs), state, data)
        one, other = state.locus[work.slots[0]], state.locus[work.slots[1]]
        whole = new.loci[0] = step_from(rng, one if rng.random() < 0.5 else other, state, data)
    if not (are_linked(whole, one, data) and are_linked(whole, other, data)):
        return -np.inf
    fewer, work.old.size[0], new.size[0] = count - (not is_split), 2 - is_split, 1 + is_split
    apart = chance_of_step(whole, one, state, data) * chance_of_step(whole, other, state, data)
    together = (chance_of_step(one, whole, state, data) + chance_of_step(other, whole, state, data)) / 2
    log_ratio = (
        priors.log_count[fewer + 1] - priors.log_count[fewer] + np.log(fewer * (fewer + 1) * together / (pairs * apart))
    )
    log_ratio += priors.log_locus[one] + priors.log_locus[other] - priors.log_locus[whole]
    return log_ratio if is_split else -log_ratio


@kernel
def pick_block(rng: np.random.Generator, size: int, state: Any, data: Any) -> bool:
    """One QTL, or two on one chromosome, which stay where they are. False if there are none."""
    work, choices = state.work, state.n_qtl[0] if size == 1 else count_pairs(state, data)
    if choices == 0:
        return False
    work.slots[0] = below(rng, choices)
    if size == 2:
        pick_pair(work.slots[0], state, data)
    work.old.size[0] = work.new.size[0] = size
    for k in range(size):
        work.new.loci[k] = state.locus[work.slots[k]]
    return True


@kernel
def propose_steps(rng: np.random.Generator, size: int, state: Any, data: Any) -> float:
    """Of one QTL, or of two linked ones at once, since those share their effects between them."""
    loci, log_locus, log_ratio = state.work.new.loci, data.priors.log_locus, 0.0
    if not pick_block(rng, size, state, data):
        return -np.inf
    for k in range(size):
        old = loci[k]
        new = loci[k] = step_from(rng, old, state, data)
        if not are_linked(old, new, data):
            return -np.inf
        log_ratio += np.log(chance_of_step(new, old, state, data) / chance_of_step(old, new, state, data))
        log_ratio += log_locus[new] - log_locus[old]
    return log_ratio


@kernel
def propose_jump(rng: np.random.Generator, state: Any, data: Any) -> float:
    """One QTL goes anywhere. With a fixed count, nothing else takes it to another chromosome."""
    loci, log_locus, births = state.work.new.loci, data.priors.log_locus, state.tuned.births
    if not pick_block(rng, as_int(1), state, data):
        return -np.inf
    old = loci[0]
    new = loci[0] = choose(rng, births)
    return log_locus[new] - log_locus[old] + log_chance(births, old) - log_chance(births, new)
