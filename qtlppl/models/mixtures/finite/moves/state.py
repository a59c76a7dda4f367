"""What the kernels read and change.

The transition matrix, the initial probabilities and the weights are rows of one table, `chances`, with the
last two at INITIAL and WEIGHTS. Their counts and their Dirichlet concentrations have the same layout.
"""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Codes, Flags, Floats, Integers
from qtlppl.compiled.draws import below
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_index, kernel
from qtlppl.compiled.vectors import add_multiple, fill
from qtlppl.models.mixtures.components.moves.calls import Conjugate

INITIAL, WEIGHTS = -2, -1
COUNT, MARKOV = 0, 1


class Data(NamedTuple):
    """Equal observations share a row. The last row is that of a missing one, with statistics of 0."""

    statistics: Floats  # (row, statistic)
    by_statistic: Floats  # its transpose
    frequency: Floats  # (row)
    alone: Floats  # (row): its log evidence
    row: Integers  # (position)
    first: Flags  # (position + 1): whether it begins a sequence; the one past the end does
    family: Conjugate
    log_count: Floats  # the prior of 0 to slots + 1 components
    log_markov: Floats  # (2)
    concentration: Floats  # (slot + 2, slot)
    # The rest is scratch. It is here because its size depends on the observations.
    emission: Floats  # (slot, row): densities, as shares of the row's largest
    largest: Floats  # (row), as a logarithm
    mixed: Floats  # (row)
    appeal: Floats  # (row)


class Mixture(NamedTuple):
    size: Integers  # at COUNT and MARKOV
    theta: Floats  # (slot, parameter)
    chances: Floats  # (slot + 2, slot)
    state: Codes  # (position)
    totals: Floats  # (slot, statistic)
    counts: Floats  # (slot + 2, slot)


class State(NamedTuple):
    now: Mixture
    new: Mixture  # a proposal
    spare_theta: Floats
    members: Integers  # (position + 1)
    filtered: Floats  # (position × slot)
    work: Floats  # (3, statistic or slot)


def empty_state(data: Data, parameters: int) -> State:
    (rows, slots), length, width = data.concentration.shape, len(data.row), data.statistics.shape[1]

    def mixture() -> Mixture:
        size, state = np.zeros(2, np.int64), np.zeros(length, np.int8)
        theta, totals = np.zeros((slots, parameters)), np.zeros((slots, width))
        return Mixture(size, theta, np.zeros((rows, slots)), state, totals, np.zeros((rows, slots)))

    scratch = np.zeros(length + 1, np.int64), np.zeros(length * max(slots, 2)), np.zeros((3, max(width, slots)))
    return State(mixture(), mixture(), np.zeros(parameters), *scratch)


@kernel
def used_rows(mixture: Mixture) -> range:
    """A range of `chances` that holds every row in use. `is_used` picks them out."""
    return range(INITIAL, mixture.size[COUNT]) if mixture.size[MARKOV] else range(WEIGHTS, 0)


@kernel
def is_used(mixture: Mixture, row: int) -> bool:
    return (row == WEIGHTS) != (mixture.size[MARKOV] == 1)


@kernel
def tally(mixture: Mixture, data: Data) -> None:
    """The statistics and the counts, from the states."""
    totals, counts, state = mixture.totals, mixture.counts, mixture.state
    statistics, row, first = data.statistics, data.row, data.first
    for k in range(len(totals)):
        fill(totals[k], 0.0)
    for j in range(len(counts)):
        fill(counts[j], 0.0)
    before, initial = as_index(0), as_index(len(counts) + INITIAL)
    for t in range(len(state)):
        k, u = as_index(state[t]), as_index(row[t])
        counts[initial if first[t] else before, k] += 1
        for d in range(totals.shape[1]):
            totals[k, d] += statistics[u, d]
        before = k
    for j in range(len(counts) - 1):
        add_multiple(counts[WEIGHTS], 1.0, counts[j])


@kernel
def copy_parameters(target: Mixture, source: Mixture) -> None:
    copy_into(target.size, source.size)
    copy_into(target.theta, source.theta)
    copy_into(target.chances, source.chances)


@kernel
def copy_summary(target: Mixture, source: Mixture) -> None:
    """All but the states."""
    copy_parameters(target, source)
    copy_into(target.totals, source.totals)
    copy_into(target.counts, source.counts)


@kernel
def swap_summaries(mixture: Mixture, a: int, b: int) -> None:
    """Exchange two labels everywhere but in the states."""
    for table in (mixture.theta, mixture.totals, mixture.chances, mixture.counts):
        for d in range(table.shape[1]):
            table[a, d], table[b, d] = table[b, d], table[a, d]
    for table in (mixture.chances, mixture.counts):
        for j in range(len(table)):
            table[j, a], table[j, b] = table[j, b], table[j, a]


@kernel
def swap_labels(mixture: Mixture, a: int, b: int) -> None:
    if a != b:
        swap_summaries(mixture, a, b)
        state = mixture.state
        for t in range(len(state)):
            state[t] = a if state[t] == b else b if state[t] == a else state[t]


@kernel
def place_newest(rng: np.random.Generator, mixture: Mixture) -> None:
    """A new component is made in the last slot, and then takes any label."""
    swap_labels(mixture, below(rng, mixture.size[COUNT]), mixture.size[COUNT] - 1)
