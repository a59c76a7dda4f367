"""Moves of whole groups between clusters: one at a time, and the split and merge of clusters.

The moving items are taken out one by one, and put into the other cluster by their collapsed predictive
probabilities, in one random order. With W the product of each item's predictive density given those before it,
the items' part of the ratio is W(after) / W(before). One urn runs over a whole cluster, so W holds its normaliser.
"""

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.draws import accept, shuffle, two_of
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple
from qtlppl.models.mixtures.dirichlet.moves.items import list_places, put_in, take_out, weigh
from qtlppl.models.mixtures.dirichlet.moves.state import (
    INNER,
    OUTER,
    Data,
    State,
    append_items,
    copy_components,
    count_group,
)
from qtlppl.special import log_gamma

_BLIND = 0.1  # the share of proposals that ignore the histograms


@kernel
def _try_transfer(
    rng: np.random.Generator, groups: Integers, to: int, log_ratio: float, state: State, data: Data
) -> bool:
    """`log_ratio` is the groups' own part of it."""
    size, source = 0, state.cluster[groups[0]]
    for group in groups:
        size = append_items(group, size, state, data)
    moving, sizes = state.members[:size], (state.n_observations[source], state.n_observations[to])
    shuffle(rng, moving)
    copy_components(state.saved, state.now)
    list_places(source, state)
    for k in range(size - 1, -1, -1):
        state.before[k] = state.place[moving[k]]
        take_out(moving[k], state, data)
        log_ratio -= weigh(moving[k], state, data) - np.log(state.mass[INNER] + state.n_observations[source])
    list_places(to, state)
    for i in moving:
        log_ratio += weigh(i, state, data) - np.log(state.mass[INNER] + state.n_observations[to])
        put_in(rng, i, to, state, data)
    if accept(rng, log_ratio):
        for group in groups:
            count_group(group, source, -1, state, data)
            count_group(group, to, 1, state, data)
            state.cluster[group] = to
        return True
    copy_components(state.now, state.saved)
    state.n_observations[source], state.n_observations[to] = sizes
    for k in range(size):
        state.place[moving[k]] = state.before[k]
    return False


@kernel
def _log_affinity(present: Floats, joining: Floats) -> float:
    """The predictive probability of one histogram given another, under a flat Dirichlet."""
    total, before, added = 0.0, 0.0, 0.0
    for b in range(len(present)):
        before, added = before + present[b] + 1, added + joining[b]
        if joining[b] > 0:
            total += log_gamma(present[b] + joining[b] + 1) - log_gamma(present[b] + 1)
    return total + log_gamma(before) - log_gamma(before + added)


@kernel
def _free_cluster(state: State) -> int:
    cluster = 0
    while state.n_groups[cluster]:
        cluster += 1
    return cluster


@kernel
def move_group(rng: np.random.Generator, group: int, state: State, data: Data) -> tuple[bool, bool]:
    """To a cluster that is chosen given the other groups alone. Returns whether it was tried, and accepted."""
    own, count, chances = state.cluster[group], len(state.cluster), state.weights
    count_group(group, own, -1, state, data)
    fresh = own if state.n_groups[own] == 0 else _free_cluster(state)
    top, total = -np.inf, 0.0
    for c in range(count):
        chances[c] = -np.inf
        if state.n_groups[c] or c == fresh:
            chances[c] = np.log(_urn(c, fresh, state)) + _log_affinity(state.bins[c], data.histogram[group])
        top = max(top, chances[c])
    for c in range(count):
        chances[c] = np.exp(chances[c] - top)
        total += chances[c]
    to, left = own, rng.random()
    for c in range(count):
        chances[c] = (1 - _BLIND) * chances[c] / total + _BLIND * _urn(c, fresh, state) / (
            count - 1 + state.mass[OUTER]
        )
        to, left = c if left >= 0 and chances[c] > 0 else to, left - chances[c]
    log_ratio = np.log(_urn(to, fresh, state) / _urn(own, fresh, state) * chances[own] / chances[to])
    count_group(group, own, 1, state, data)
    state.groups[0] = group
    return to != own, to != own and _try_transfer(rng, state.groups[:1], to, log_ratio, state, data)


@kernel
def _urn(cluster: int, fresh: int, state: State) -> float:
    return state.mass[OUTER] if cluster == fresh else float(state.n_groups[cluster])


@kernel
def split_or_merge(rng: np.random.Generator, state: State, data: Data) -> bool:
    """Two groups are the anchors. The second's side leaves for a new cluster, or joins the first's.

    The other groups take sides in turn, by their histograms, with probability q. The groups' part of a split's
    ratio is α Γ(staying) Γ(leaving) / Γ(both) / q.
    """
    cluster, groups, staying, leaving = state.cluster, state.groups, state.bins[-1], state.bins[-2]
    if len(cluster) < 2:
        return False
    one, other = two_of(rng, len(cluster))
    is_merge, size = cluster[one] != cluster[other], 1
    groups[0] = other
    for group in range(len(cluster)):
        if cluster[group] in (cluster[one], cluster[other]) and group != one and group != other:
            groups[size], size = group, size + 1
    shuffle(rng, groups[1:size])
    copy_into(staying, data.histogram[one])
    copy_into(leaving, data.histogram[other])
    stay, leave, log_chance = 1, 1, 0.0
    for k in range(1, size):
        group = groups[k]
        own = data.histogram[group]
        lead = np.log(stay / leave) + _log_affinity(staying, own) - _log_affinity(leaving, own)
        chance = 1 / (1 + np.exp(min(max(lead, -8.0), 8.0)))
        leaves = cluster[group] == cluster[other] if is_merge else rng.random() < chance
        log_chance += np.log(chance if leaves else 1 - chance)
        add_multiple(leaving if leaves else staying, 1.0, own)
        groups[leave] = group
        stay, leave = stay + (not leaves), leave + leaves
    to_split = np.log(state.mass[OUTER]) + log_gamma(float(stay)) + log_gamma(float(leave))
    to_split -= log_gamma(float(stay + leave)) + log_chance
    to = cluster[one] if is_merge else _free_cluster(state)
    return _try_transfer(rng, groups[:leave], to, -to_split if is_merge else to_split, state, data)
