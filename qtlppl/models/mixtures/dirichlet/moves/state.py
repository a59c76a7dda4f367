"""The nested partition, with the statistics of its parts."""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, fill
from qtlppl.models.mixtures.components.moves.calls import Conjugate, evidence_of_rows, log_evidence

OUTER, INNER = 0, 1  # the mass of the groups' partition, and that of the items'
FREE = -1


class MassPrior(NamedTuple):
    """A Gamma prior, or compiled code."""

    varies: bool = False
    shape: float = 1.0
    rate: float = 0.0
    address: int = 0


class Data(NamedTuple):
    statistics: Floats  # (item, statistic), the first being its number of observations
    alone: Floats  # (item): its log evidence
    start: Integers  # (group + 1): a group's items are adjacent
    histogram: Floats  # (group, bin), which guides the proposals for groups
    family: Conjugate
    priors: tuple[MassPrior, MassPrior]


def plain_data(statistics: Floats, family: Conjugate) -> Data:
    """One group, and fixed masses."""
    start, histogram = np.array([0, len(statistics)]), np.zeros((1, 1))
    return Data(statistics, evidence_of_rows(statistics, family), start, histogram, family, (MassPrior(), MassPrior()))


class Components(NamedTuple):
    """In places that are taken as they come free, whatever the cluster."""

    reach: Integers  # (1): every place from here on is free
    owner: Integers  # (place): a cluster, or FREE
    totals: Floats  # (place, statistic)
    evidence: Floats  # (place)


class State(NamedTuple):
    mass: Floats  # at OUTER and INNER
    cluster: Integers  # (group)
    label: (
        Integers  # (item): its component, numbered within its cluster. It is read at the start and written at the end
    )
    place: Integers  # (item): likewise, as a place in `now`
    now: Components
    saved: Components
    n_groups: Integers  # (cluster)
    n_observations: Floats  # (cluster)
    bins: Floats  # (cluster + 2, bin); the last two are scratch
    # Scratch.
    menu: Integers  # (place + 1): the places of one cluster, after their number
    members: Integers  # (item + 1)
    before: Integers  # (item)
    groups: Integers  # (group)
    weights: Floats  # (item + 1)
    work: Floats  # (statistic)
    first: Floats  # the statistics of the two sides of a split
    second: Floats


def empty_state(data: Data) -> State:
    (items, width), (groups, bins) = data.statistics.shape, data.histogram.shape

    def whole(size: int) -> Integers:
        return np.zeros(size, np.int64)

    def components() -> Components:
        return Components(whole(1), whole(items), np.zeros((items, width)), np.zeros(items))

    partition = np.ones(2), whole(groups), whole(items), whole(items), components(), components()
    scratch = whole(items + 1), whole(items + 1), whole(items), whole(groups), np.zeros(items + 1)
    sides = np.zeros((3, width))
    return State(*partition, whole(groups), np.zeros(groups), np.zeros((groups + 2, bins)), *scratch, *sides)


@kernel
def open_place(now: Components, cluster: int) -> int:
    place = 0
    while place < now.reach[0] and now.owner[place] != FREE:
        place += 1
    now.reach[0], now.owner[place], now.evidence[place] = max(now.reach[0], place + 1), cluster, 0.0
    fill(now.totals[place], 0.0)
    return place


@kernel
def copy_components(target: Components, source: Components) -> None:
    reach = target.reach[0] = source.reach[0]
    copy_into(target.owner, source.owner[:reach])
    copy_into(target.totals, source.totals[:reach])
    copy_into(target.evidence, source.evidence[:reach])


@kernel
def count_group(group: int, cluster: int, sign: int, state: State, data: Data) -> None:
    state.n_groups[cluster] += sign
    add_multiple(state.bins[cluster], float(sign), data.histogram[group])


@kernel
def read_labels(state: State, data: Data) -> None:
    """Build everything from `cluster` and `label`, which also clears the rounding in the statistics."""
    now, seen = state.now, state.before
    now.reach[0] = 0
    for cluster in range(len(state.cluster)):
        state.n_groups[cluster], state.n_observations[cluster] = 0, 0.0
        fill(state.bins[cluster], 0.0)
    for group in range(len(state.cluster)):
        count_group(group, state.cluster[group], 1, state, data)
    fill(seen, FREE)
    for cluster in range(len(state.cluster)):
        for i in state.members[: list_items(cluster, state, data)]:
            if seen[state.label[i]] == FREE or now.owner[seen[state.label[i]]] != cluster:
                seen[state.label[i]] = open_place(now, cluster)
            state.place[i] = seen[state.label[i]]
            add_multiple(now.totals[state.place[i]], 1.0, data.statistics[i])
            state.n_observations[cluster] += data.statistics[i, 0]
    for place in range(now.reach[0]):
        now.evidence[place] = log_evidence(now.totals[place], data.family)


@kernel
def write_labels(state: State, data: Data) -> None:
    """Number both partitions by first appearance, so that each has one form."""
    numbers, renamed, clusters = state.before, state.groups, 0
    fill(numbers[: state.now.reach[0]], FREE)
    for cluster in range(len(state.cluster)):
        found = 0
        for i in state.members[: list_items(cluster, state, data)]:
            if numbers[state.place[i]] == FREE:
                numbers[state.place[i]], found = found, found + 1
            state.label[i] = numbers[state.place[i]]
    fill(renamed, FREE)
    for group in range(len(state.cluster)):
        if renamed[state.cluster[group]] == FREE:
            renamed[state.cluster[group]], clusters = clusters, clusters + 1
        state.cluster[group] = renamed[state.cluster[group]]


@kernel
def list_items(cluster: int, state: State, data: Data) -> int:
    """Put a cluster's items in `state.members`, and return how many there are."""
    found = 0
    for group in range(len(state.cluster) if state.n_groups[cluster] else 0):
        if state.cluster[group] == cluster:
            found = append_items(group, found, state, data)
    return found


@kernel
def append_items(group: int, found: int, state: State, data: Data) -> int:
    members, first, size = state.members, data.start[group], data.start[group + 1] - data.start[group]
    for k in range(size):
        members[found + k] = first + k
    return found + size
