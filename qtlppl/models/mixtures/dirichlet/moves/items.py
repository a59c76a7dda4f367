"""Moves within a cluster: Gibbs for each item, and the split and merge of components."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import below, locate, shuffle, two_of
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple
from qtlppl.models.mixtures.components.moves.calls import log_evidence, log_evidence_with
from qtlppl.models.mixtures.dirichlet.moves.state import FREE, INNER, Data, State, list_items, open_place
from qtlppl.special import log_gamma


@kernel
def list_places(cluster: int, state: State) -> None:
    menu, owner = state.menu, state.now.owner
    menu[0] = 0
    for place in range(state.now.reach[0]):
        if owner[place] == cluster:
            menu[0] += 1
            menu[menu[0]] = place


@kernel
def take_out(i: int, state: State, data: Data) -> None:
    """From its component, which must be on the menu."""
    now, place, menu = state.now, state.place[i], state.menu
    add_multiple(now.totals[place], -1.0, data.statistics[i])
    state.n_observations[now.owner[place]] -= data.statistics[i, 0]
    if now.totals[place, 0] > 0.5:
        now.evidence[place] = log_evidence(now.totals[place], data.family)
        return
    now.owner[place] = FREE
    for k in range(1, menu[0]):
        menu[k] = menu[menu[0]] if menu[k] == place else menu[k]
    menu[0] -= 1


@kernel
def _log_urn(present: float, joining: float) -> float:
    """The Pólya urn's weight for observations that join a component together."""
    return np.log(present) if joining == 1 else log_gamma(present + joining) - log_gamma(present)


@kernel
def weigh(i: int, state: State, data: Data) -> float:
    """Fill the running sum of the weights of a new component and those on the menu. Returns the log of their sum."""
    now, menu, weights, own, family = state.now, state.menu, state.weights, data.statistics[i], data.family
    totals, evidence, scratch = now.totals, now.evidence, state.work
    top = weights[0] = np.log(state.mass[INNER]) + data.alone[i] + (0.0 if own[0] == 1 else log_gamma(own[0]))
    for k in range(1, menu[0] + 1):
        present = totals[menu[k]]
        weights[k] = log_evidence_with(present, own, scratch, family) - evidence[menu[k]] + _log_urn(present[0], own[0])
        top = max(top, weights[k])
    total = 0.0
    for k in range(menu[0] + 1):
        total += np.exp(weights[k] - top) if weights[k] > top - 40 else 0.0
        weights[k] = total
    return top + np.log(total)


@kernel
def put_in(rng: np.random.Generator, i: int, cluster: int, state: State, data: Data) -> None:
    """By the weights that `weigh` left."""
    now, menu = state.now, state.menu
    k = locate(state.weights[: menu[0] + 1], rng.random() * state.weights[menu[0]])
    if k == 0:
        menu[0] += 1
        k, menu[menu[0]] = menu[0], open_place(now, cluster)
    place = state.place[i] = menu[k]
    add_multiple(now.totals[place], 1.0, data.statistics[i])
    now.evidence[place] = log_evidence(now.totals[place], data.family)
    state.n_observations[cluster] += data.statistics[i, 0]


@kernel
def gibbs(rng: np.random.Generator, state: State, data: Data) -> None:
    for group in range(len(state.cluster)):
        list_places(state.cluster[group], state)
        for i in range(data.start[group], data.start[group + 1]):
            take_out(i, state, data)
            weigh(i, state, data)
            put_in(rng, i, state.cluster[group], state, data)


@kernel
def _log_component(totals: Floats, state: State, data: Data) -> float:
    """Its factor in the posterior."""
    return np.log(state.mass[INNER]) + log_gamma(totals[0]) + log_evidence(totals, data.family)


@kernel
def split_or_merge(rng: np.random.Generator, state: State, data: Data) -> bool:
    """Dahl's sequentially allocated move. Two items of a cluster are the anchors, with the same chance both ways.

    A split's ratio is π(split) / π(merged) / q, where q is the probability of its allocation.
    """
    now, members, place = state.now, state.members, state.place
    cluster = now.owner[place[below(rng, len(place))]]
    size = list_items(cluster, state, data)
    if size < 2:
        return False
    one, other = two_of(rng, size)
    one, other = members[one], members[other]
    a, b, found = place[one], place[other], 0
    for k in range(size):
        i = members[found] = members[k]
        found += (place[i] == a or place[i] == b) and i != one and i != other
    whole, log_uniform, floor = state.work, np.log(rng.random()), -np.inf
    if a != b:
        copy_into(whole, now.totals[a])
        add_multiple(whole, 1.0, now.totals[b])
        floor = log_uniform - _log_component(whole, state, data)
        floor += _log_component(now.totals[a], state, data) + _log_component(now.totals[b], state, data)
        if floor >= 0:
            return False
    log_chance = _allocate(rng, one, other, found, floor, state, data)
    if a != b:
        if not log_chance > floor:
            return False
        add_multiple(now.totals[a], 1.0, now.totals[b])
        now.owner[b], b = FREE, a
    else:
        gain = _log_component(state.first, state, data) + _log_component(state.second, state, data)
        if not log_uniform < gain - _log_component(now.totals[a], state, data) - log_chance:
            return False
        b = open_place(now, cluster)
        copy_into(now.totals[a], state.first)
        copy_into(now.totals[b], state.second)
    place[other] = b
    for k in range(found):
        place[members[k]] = a if state.before[k] else b
    for changed in (a, b):
        now.evidence[changed] = log_evidence(now.totals[changed], data.family)
    return True


@kernel
def _allocate(
    rng: np.random.Generator, one: int, other: int, size: int, floor: float, state: State, data: Data
) -> float:
    """Share out the members, or follow their present places if the anchors are apart. Gives up below `floor`.

    It leaves the sides' statistics in `first` and `second`, and in `before` who went with `one`.
    """
    scratch, first, second, place, family = state.work, state.first, state.second, state.place, data.family
    copy_into(first, data.statistics[one])
    copy_into(second, data.statistics[other])
    shuffle(rng, state.members[:size])
    of_first, of_second, log_chance = data.alone[one], data.alone[other], 0.0
    for k in range(size):
        own = data.statistics[state.members[k]]
        with_first = log_evidence_with(first, own, scratch, family)
        with_second = log_evidence_with(second, own, scratch, family)
        lead = (
            with_first - of_first + _log_urn(first[0], own[0]) - with_second + of_second - _log_urn(second[0], own[0])
        )
        odds = np.exp(-abs(lead))  # of the less likely side
        is_first = (rng.random() * (1 + odds) < 1) == (lead > 0)
        if place[one] != place[other]:
            is_first = place[state.members[k]] == place[one]
        log_chance -= np.log(1 + odds) + (0.0 if is_first == (lead > 0) else abs(lead))
        if log_chance < floor:
            return -np.inf
        of_first, of_second = (with_first, of_second) if is_first else (of_first, with_second)
        add_multiple(first if is_first else second, 1.0, own)
        state.before[k] = is_first
    return log_chance
