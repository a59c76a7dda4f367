"""Split a component in two, or merge two, with their parameters and the chances integrated out.

With π the collapsed posterior and q the probability of the allocation, a split of K components has the ratio

    π(split) / π(merged) / q × (K + 1)                  if the anchors are any two positions, as in the thesis;
    π(split) / π(merged) / q × n (n - 1) / (n_a n_b)    if components are chosen first, and anchors within them.

The second gives small components their turn.
"""

import numpy as np

from qtlppl.compiled.draws import below, two_of
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_int, kernel
from qtlppl.compiled.vectors import add_multiple, fill
from qtlppl.models.mixtures.components.moves.calls import log_evidence, log_excess
from qtlppl.models.mixtures.finite.moves.allocation import COIN, SEQUENTIAL, Pair, by_coin, by_fitting, in_sequence
from qtlppl.models.mixtures.finite.moves.gibbs import draw_chances, log_prior_of_states, propose_theta
from qtlppl.models.mixtures.finite.moves.state import (
    COUNT,
    WEIGHTS,
    Data,
    Mixture,
    State,
    copy_summary,
    place_newest,
    swap_labels,
    swap_summaries,
    tally,
)


@kernel
def split_or_merge(rng: np.random.Generator, way: int, state: State, data: Data) -> bool:
    now, count = state.now, state.now.size[COUNT]
    if len(now.state) < 2:
        return False
    anchor_a, anchor_b = two_of(rng, len(now.state))
    if way == COIN:
        a, b = as_int(now.state[anchor_a]), as_int(now.state[anchor_b])
    elif rng.random() < 0.5:
        a = b = below(rng, count)
    elif count > 1:
        a, b = two_of(rng, count)
    else:
        return False
    sizes = now.counts[WEIGHTS]
    if data.log_count[count + (1 if a == b else -1)] == -np.inf or min(sizes[a], sizes[b]) < 1 + (a == b):
        return False
    if way != COIN:
        ranks = two_of(rng, int(sizes[a])) if a == b else (below(rng, int(sizes[a])), below(rng, int(sizes[b])))
        anchor_a, anchor_b = _member(now, a, ranks[0]), _member(now, b, ranks[1])
    size = int(sizes[a] + sizes[b] * (a != b))
    pair = Pair(a, count if a == b else b, anchor_a, anchor_b, size, a != b)
    return _merge(rng, way, pair, state, data) if pair.is_merge else _split(rng, way, pair, state, data)


@kernel
def _member(mixture: Mixture, k: int, rank: int) -> int:
    path = mixture.state
    for t in range(len(path)):
        rank -= path[t] == k
        if rank < 0:
            return t
    return -1


@kernel
def _allocate(rng: np.random.Generator, way: int, pair: Pair, floor: float, state: State, data: Data) -> float:
    now, new, members, found = state.now, state.new, state.members, 0
    copy_summary(new, now)
    copy_into(new.state, now.state)
    new.size[COUNT] += not pair.is_merge
    path = new.state
    for t in range(len(path)):
        members[found] = t
        found += path[t] == pair.a or path[t] == pair.b
    path[pair.anchor_b] = pair.b
    if way == COIN:
        return by_coin(rng, pair, state)
    return in_sequence(rng, pair, floor, state, data) if way == SEQUENTIAL else by_fitting(rng, pair, state, data)


@kernel
def _log_choices(way: int, split: Mixture, pair: Pair) -> float:
    if way == COIN:
        return np.log(split.size[COUNT])
    return np.log(pair.size * (pair.size - 1.0) / (split.counts[WEIGHTS, pair.a] * split.counts[WEIGHTS, pair.b]))


@kernel
def _log_component(mixture: Mixture, k: int, data: Data) -> float:
    """What is left of a component's density over that of its proposal, the conjugate posterior."""
    return log_evidence(mixture.totals[k], data.family) + log_excess(mixture.theta[k], data.family)


@kernel
def log_split_over_merged(split: Mixture, a: int, b: int, merged: Mixture, k: int, data: Data) -> float:
    parts = _log_component(split, a, data) + _log_component(split, b, data) - _log_component(merged, k, data)
    return parts + log_prior_of_states(split, data) - log_prior_of_states(merged, data)


@kernel
def _split(rng: np.random.Generator, way: int, pair: Pair, state: State, data: Data) -> bool:
    now, new = state.now, state.new
    log_chance = _allocate(rng, way, pair, -np.inf, state, data)
    tally(new, data)
    propose_theta(rng, new, pair.a, data)
    propose_theta(rng, new, pair.b, data)
    log_ratio = log_split_over_merged(new, pair.a, pair.b, now, pair.a, data) + _log_choices(way, new, pair)
    if not np.log(rng.random()) < log_ratio - log_chance:
        return False
    copy_summary(now, new)
    copy_into(now.state, new.state)
    place_newest(rng, now)
    draw_chances(rng, now, data)
    return True


@kernel
def _merge(rng: np.random.Generator, way: int, pair: Pair, state: State, data: Data) -> bool:
    """q is at most 1, so a poor merge is refused before, or while, its reverse is worked out."""
    now, new, last = state.now, state.new, state.now.size[COUNT] - 1
    copy_summary(new, now)
    _pool(new, pair.a, pair.b)
    swap_summaries(new, pair.b, last)
    new.size[COUNT] -= 1
    kept = pair.b if pair.a == last else pair.a
    propose_theta(rng, new, kept, data)
    floor = np.log(rng.random()) + log_split_over_merged(now, pair.a, pair.b, new, kept, data)
    floor += _log_choices(way, now, pair)
    if not floor < 0:
        return False
    copy_into(state.spare_theta, new.theta[kept])
    if not _allocate(rng, way, pair, floor, state, data) > floor:
        return False
    path = now.state
    for t in range(len(path)):
        path[t] = pair.a if path[t] == pair.b else path[t]
    _pool(now, pair.a, pair.b)
    copy_into(now.theta[pair.a], state.spare_theta)
    swap_labels(now, pair.b, last)
    now.size[COUNT] -= 1
    draw_chances(rng, now, data)
    return True


@kernel
def _pool(mixture: Mixture, a: int, b: int) -> None:
    """Move b's statistics and counts to a."""
    for table in (mixture.totals, mixture.counts):
        add_multiple(table[a], 1.0, table[b])
        fill(table[b], 0.0)
    counts = mixture.counts
    for j in range(len(counts)):
        counts[j, a], counts[j, b] = counts[j, a] + counts[j, b], 0.0
