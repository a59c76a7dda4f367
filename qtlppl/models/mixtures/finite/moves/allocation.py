"""Ways to share the members of a component between two, for a split or the reverse of a merge.

Each works in `state.new`. It keeps the two anchors where they are, and returns the log probability of its
allocation. In a merge that allocation is the one in `state.now`.
"""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, dot, fill
from qtlppl.models.mixtures.components.moves.calls import (
    draw_theta,
    log_evidence,
    log_evidence_with,
    natural_parameters,
)
from qtlppl.models.mixtures.finite.moves.gibbs import draw_chances
from qtlppl.models.mixtures.finite.moves.state import COUNT, INITIAL, MARKOV, WEIGHTS, Data, State, tally

COIN, SEQUENTIAL, FITTED = range(3)
_FITTING_SWEEPS = 6


class Pair(NamedTuple):
    a: int  # the two labels
    b: int
    anchor_a: int  # a position of each
    anchor_b: int
    size: int  # how many positions, the anchors among them, stand in order in `state.members`
    is_merge: bool


@kernel
def _choose_side(rng: np.random.Generator, for_a: float, for_b: float, t: int, pair: Pair, state: State) -> float:
    """Set a member's state, with these odds. Returns the probability of the choice."""
    chance = for_a / (for_a + for_b)
    is_a = state.now.state[t] == pair.a if pair.is_merge else rng.random() < chance
    state.new.state[t] = pair.a if is_a else pair.b
    return chance if is_a else for_b / (for_a + for_b)


@kernel
def by_coin(rng: np.random.Generator, pair: Pair, state: State) -> float:
    if not pair.is_merge:
        for t in state.members[: pair.size]:
            if t != pair.anchor_a and t != pair.anchor_b:
                _choose_side(rng, 1.0, 1.0, t, pair, state)
    return -(pair.size - 2) * np.log(2)


@kernel
def in_sequence(rng: np.random.Generator, pair: Pair, floor: float, state: State, data: Data) -> float:
    """Each member by its predictive probability, given those before it. It gives up below `floor`.

    A Markov chain is taken in its order, and an independent sample in a random one.
    """
    new, members, a, b, first = state.new, state.members, pair.a, pair.b, data.first
    is_markov, path, counts, prior = new.size[MARKOV] == 1, new.state, new.counts, data.concentration
    statistics, row, family, scratch = data.statistics, data.row, data.family, state.work[0, : new.totals.shape[1]]
    _forget(pair, state, data)
    evidence_a, evidence_b = log_evidence(new.totals[a], family), log_evidence(new.totals[b], family)
    mass = 0.0
    for k in range(new.size[COUNT]):
        mass += prior[a, k]
    left_a, left_b, total, product = mass, mass, 0.0, 1.0
    for i in range(pair.size):
        if not is_markov:
            other = i + int(rng.random() * (pair.size - i))
            members[i], members[other] = members[other], members[i]
        t = members[i]
        before = WEIGHTS if not is_markov else INITIAL if first[t] else path[t - 1]
        after = path[t + 1] if is_markov and not first[t + 1] else -1
        after = -1 if after in (a, b) else after
        if t != pair.anchor_a and t != pair.anchor_b:
            own = statistics[row[t]]
            with_a = log_evidence_with(new.totals[a], own, scratch, family)
            with_b = log_evidence_with(new.totals[b], own, scratch, family)
            for_a = (prior[before, a] + counts[before, a]) * _odds(with_a - evidence_a - with_b + evidence_b)
            for_b = prior[before, b] + counts[before, b]
            if after >= 0:
                for_a *= (prior[a, after] + counts[a, after]) / left_a
                for_b *= (prior[b, after] + counts[b, after]) / left_b
            product *= _choose_side(rng, for_a, for_b, t, pair, state)
            evidence_a, evidence_b = (with_a, evidence_b) if path[t] == a else (evidence_a, with_b)
            add_multiple(new.totals[path[t]], 1.0, own)
            if product < 1e-8:
                total, product = total + np.log(product), 1.0
                if total < floor:
                    return -np.inf
        counts[before, path[t]] += 1
        left_a, left_b = left_a + (before == a), left_b + (before == b)
        if after >= 0:
            counts[path[t], after] += 1
            left_a, left_b = left_a + (path[t] == a), left_b + (path[t] == b)
    return total + np.log(product)


@kernel
def _odds(log_odds: float) -> float:
    return np.exp(min(max(log_odds, -100.0), 100.0))


@kernel
def _forget(pair: Pair, state: State, data: Data) -> None:
    """Leave in the two components' summaries only their anchors' statistics."""
    new = state.new
    for k, anchor in ((pair.a, pair.anchor_a), (pair.b, pair.anchor_b)):
        copy_into(new.totals[k], data.statistics[data.row[anchor]])
        fill(new.counts[k], 0.0)
        for j in range(len(new.counts)):
            new.counts[j, k] = 0.0


@kernel
def by_fitting(rng: np.random.Generator, pair: Pair, state: State, data: Data) -> float:
    """From random runs, a few Gibbs sweeps fit the two components; one more is the proposal (Jain and Neal).

    In a long sequence of weak observations, such as DNA, no one-pass allocation finds the segments.
    """
    new, switch = state.new, float(pair.size) ** -(0.2 + 0.6 * rng.random())
    side, log_chance = pair.a, 0.0
    for t in state.members[: pair.size]:
        side = pair.a + pair.b - side if rng.random() < switch else side
        new.state[t] = side
    for sweep in range(_FITTING_SWEEPS + 1):
        tally(new, data)
        draw_chances(rng, new, data)
        for place, k in enumerate((pair.a, pair.b)):
            draw_theta(rng, new.totals[k], data.family, new.theta[k])
            natural_parameters(new.theta[k], data.family, state.work[place])
        gap, is_last = state.work[0], sweep == _FITTING_SWEEPS  # between the two natural parameters
        add_multiple(gap[: new.totals.shape[1]], -1.0, state.work[1])
        _filter_members(pair, gap, is_last, state, data)
        drawn = Pair(pair.a, pair.b, pair.anchor_a, pair.anchor_b, pair.size, pair.is_merge and is_last)
        log_chance = _sample_members(rng, drawn, state, data)
    return log_chance


@kernel
def _follows_member(t: int, pair: Pair, state: State, data: Data) -> bool:
    return state.new.size[MARKOV] == 1 and not data.first[t] and state.new.state[t - 1] in (pair.a, pair.b)


@kernel
def _filter_members(pair: Pair, gap: Floats, anchored: bool, state: State, data: Data) -> None:
    """The forward pass over the members alone, with every other state held."""
    new, a, b, first, filtered = state.new, pair.a, pair.b, data.first, state.filtered
    is_markov, path, chances = new.size[MARKOV] == 1, new.state, new.chances
    for i in range(pair.size):
        t = state.members[i]
        if _follows_member(t, pair, state, data):
            for_a = filtered[2 * i - 2] * chances[a, a] + filtered[2 * i - 1] * chances[b, a]
            for_b = filtered[2 * i - 2] * chances[a, b] + filtered[2 * i - 1] * chances[b, b]
        else:
            before = WEIGHTS if not is_markov else INITIAL if first[t] else path[t - 1]
            for_a, for_b = chances[before, a], chances[before, b]
        if is_markov and not first[t + 1] and path[t + 1] not in (a, b):
            for_a, for_b = for_a * chances[a, path[t + 1]], for_b * chances[b, path[t + 1]]
        for_a *= _odds(dot(data.statistics[data.row[t]], gap))
        if anchored and t in (pair.anchor_a, pair.anchor_b):
            for_a, for_b = (1.0, 0.0) if t == pair.anchor_a else (0.0, 1.0)
        filtered[2 * i], filtered[2 * i + 1] = for_a / (for_a + for_b), for_b / (for_a + for_b)


@kernel
def _sample_members(rng: np.random.Generator, pair: Pair, state: State, data: Data) -> float:
    new, total, product = state.new, 0.0, 1.0
    for i in range(pair.size - 1, -1, -1):
        t, for_a, for_b = state.members[i], state.filtered[2 * i], state.filtered[2 * i + 1]
        if i + 1 < pair.size and state.members[i + 1] == t + 1 and _follows_member(t + 1, pair, state, data):
            for_a, for_b = for_a * new.chances[pair.a, new.state[t + 1]], for_b * new.chances[pair.b, new.state[t + 1]]
        product *= _choose_side(rng, for_a, for_b, t, pair, state)
        if product < 1e-100:
            total, product = total + np.log(product), 1.0
    return total + np.log(product)
