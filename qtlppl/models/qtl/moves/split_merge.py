"""Split one QTL into two that flank it, and merge two neighbours into one between them.

A split picks one of the K QTL, a gap of 1 to `widest` loci, and one of the gap + 1 ways to lay it over
the QTL. A merge picks an ordered pair with chance m(pair), and one of the gap + 1 loci from one to the
other. A pair has no QTL between, and m follows the correlation expected of their genotypes: the quantity
that Zuanetti's Cramér's V estimates. A split is accepted with ratio

    W × prior ratio × m(pair) × K × widest

where m(pair) is that of the pair in either order, since both moves toss a coin for which goes first.
A merge has the inverse. W comes from fitting the two new QTL in turn, as W(first) W(second) / W(old) of
`insertion`, or `jointly`, from `pairs`, which knows only the Normal likelihood. QTL with interactions take no part.
"""

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.draws import accept, below
from qtlppl.compiled.jit import kernel
from qtlppl.genetics.genotype_chain import GenotypeChain
from qtlppl.models.qtl.moves.insertion import finish, insert, remove
from qtlppl.models.qtl.moves.pairs import finish_share, pool, share
from qtlppl.models.qtl.moves.state import NORMAL, Data, State, Work, copy_state, degree, log_prior


@kernel
def split(rng: np.random.Generator, state: State, data: Data, widest: int, jointly: bool, work: Work) -> bool:
    count, chromosome, trial = state.used[0], data.chain.chromosome, work.trial
    if count == 0 or count == len(state.loci) or (jointly and data.likelihood.kind[0] != NORMAL):
        return False
    slot, gap = below(rng, count), 1 + below(rng, widest)
    left = state.loci[slot] - below(rng, gap + 1)
    right = left + gap
    if left < 0 or right >= len(chromosome) or chromosome[left] != chromosome[right]:
        return False
    if _count_within(state.loci[:count], left, right) > 1 or degree(state, slot):
        return False
    first, second = (left, right) if rng.random() < 0.5 else (right, left)

    copy_state(trial, state)
    if jointly:
        log_ratio = share(rng, trial, slot, first, second, data, work)
    else:
        log_ratio = -remove(trial, slot, data, work)
        slot = below(rng, count)
        log_ratio += insert(rng, trial, slot, first, data, work)
        finish(rng, trial, slot, data, work)
        slot = below(rng, count + 1)
        log_ratio += insert(rng, trial, slot, second, data, work)
    log_ratio += log_prior(trial, data) - log_prior(state, data)
    total = _pair_weights(work.cumulative, trial.loci[: count + 1], data.chain, widest)
    if not accept(rng, log_ratio + np.log(_correlation(left, right, data.chain) / total * count * widest)):
        return False
    if jointly:
        finish_share(rng, trial, slot, data, work)
    else:
        finish(rng, trial, slot, data, work)
    copy_state(state, trial)
    return True


@kernel
def merge(rng: np.random.Generator, state: State, data: Data, widest: int, jointly: bool, work: Work) -> bool:
    count, trial = state.used[0], work.trial
    loci, weights = state.loci[:count], work.cumulative[:count]
    total = _pair_weights(weights, loci, data.chain, widest)
    if total == 0 or (jointly and data.likelihood.kind[0] != NORMAL):
        return False
    target, one = rng.random() * total, 0
    while one < count - 1 and target >= weights[one]:
        target, one = target - weights[one], one + 1
    if weights[one] == 0:
        return False
    other = _next_along(loci, one)
    if degree(state, one) or degree(state, other):
        return False
    left, right = loci[one], loci[other]
    second, first = (one, other) if rng.random() < 0.5 else (other, one)
    locus = left + below(rng, right - left + 1)

    copy_state(trial, state)
    if jointly:
        slot, log_weight = pool(trial, first, second, locus, data, work)
    else:
        log_weight = remove(trial, second, data, work)
        log_weight += remove(trial, second if first == count - 1 else first, data, work)
        slot = below(rng, count - 1)
        log_weight -= insert(rng, trial, slot, locus, data, work)
    log_ratio = log_prior(trial, data) - log_prior(state, data) - log_weight
    if not accept(rng, log_ratio - np.log(_correlation(left, right, data.chain) / total * (count - 1) * widest)):
        return False
    finish(rng, trial, slot, data, work)
    copy_state(state, trial)
    return True


@kernel
def _pair_weights(weights: Floats, loci: Integers, chain: GenotypeChain, widest: int) -> float:
    """For each slot, the weight of merging it with the next QTL along; 0 if no split could make that pair."""
    total = 0.0
    for slot in range(len(loci)):
        left, right = loci[slot], loci[_next_along(loci, slot)]
        weights[slot] = 0.0
        linked = chain.chromosome[left] == chain.chromosome[right]
        if linked and 0 < right - left <= widest and _count_within(loci, left, right) == 2:
            weights[slot] = _correlation(left, right, chain)
        total += weights[slot]
    return total


@kernel
def _correlation(left: int, right: int, chain: GenotypeChain) -> float:
    return np.exp(chain.decay[left] - chain.decay[right])


@kernel
def _next_along(loci: Integers, slot: int) -> int:
    """The slot of the next QTL on the grid, or the slot itself if it is the last."""
    best = slot
    for other in range(len(loci)):
        if loci[other] > loci[slot] and (best == slot or loci[other] < loci[best]):
            best = other
    return best


@kernel
def _count_within(loci: Integers, left: int, right: int) -> int:
    count = 0
    for locus in loci:
        count += int(left <= locus <= right)
    return count
