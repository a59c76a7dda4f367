"""Forward-backward over the founders of an individual's two haplotypes. An inbred line's first has only one state.

The chains are reversible, so one recursion serves both directions. It carries the likelihood of the calls so far under
each pair of founders, and a step costs as many operations as there are pairs.
"""

from typing import Any, NamedTuple

import numpy as np

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.compiled.jit import kernel, threaded_entry


class Chains(NamedTuple):
    first_shares: Floats  # (individual, founder)
    second_shares: Floats
    redraws: Floats  # (2, point - 1): for each haplotype, the chance of a founder drawn afresh
    funnels: Integers  # (individual, place): the founders in the order of crossing
    funnel_levels: int
    fractions: Floats  # (point - 1): the chance of a redraw among those that met at one such level


class Evidence(NamedTuple):
    calls: Codes  # (individual, marker)
    kinds: Codes  # (marker, pair): what those founders' alleles make of a call
    emission: Floats  # (call, kind)
    marker_at: Integers  # (point), or -1
    locus_at: Integers  # likewise


@threaded_entry
def smooth(chains: Chains, evidence: Evidence, columns: Any, out: Floats, log_likelihoods: Floats) -> None:
    """Add half of each pair's probability to each of its two `columns` (locus or 1, 2, pair) of `out`.

    That is by (individual, locus, column).
    """
    shape, points = (chains.first_shares.shape[1], chains.second_shares.shape[1]), len(evidence.marker_at)
    pairs = shape[0] * shape[1]
    stored, values, means = np.empty((out.shape[1], pairs)), np.empty(pairs), np.empty(shape[0] + shape[1])
    square = values.reshape(shape)
    for individual in range(len(out)):
        prior = np.outer(chains.first_shares[individual], chains.second_shares[individual]).ravel()
        values[:], total = 1.0, 0.0
        for point in range(points):
            _observe(values, evidence, individual, evidence.marker_at[point])
            if evidence.locus_at[point] >= 0:
                for pair in range(pairs):
                    stored[evidence.locus_at[point], pair] = prior[pair] * values[pair]
            if point < points - 1:
                total += np.log(_step(square, chains, individual, point, means))
        log_likelihoods[individual] = total + np.log((prior * values).sum())

        values[:] = 1.0
        for point in range(points - 1, -1, -1):
            locus = evidence.locus_at[point]
            if locus >= 0:
                _report(stored[locus], values, columns[min(locus, len(columns) - 1)], out[individual, locus])
            _observe(values, evidence, individual, evidence.marker_at[point])
            if point:
                _step(square, chains, individual, point - 1, means)


@kernel
def _observe(values: Floats, evidence: Evidence, individual: int, marker: int) -> None:
    if marker >= 0 and evidence.calls[individual, marker]:
        kinds, chances = evidence.kinds[marker], evidence.emission[evidence.calls[individual, marker]]
        for pair in range(len(values)):
            values[pair] *= chances[np.uint8(kinds[pair])]


@kernel
def _step(values: Floats, chains: Chains, individual: int, interval: int, means: Floats) -> float:
    """Carry the likelihoods across an interval, and divide them by their mean, which is returned."""
    first, second = chains.first_shares[individual], chains.second_shares[individual]
    for level in range(chains.funnel_levels):
        _redraw_in_groups(values[0], chains.funnels[individual], 2 << level, chains.fractions[interval])
    by_first, by_second, mean = means[: len(first)], means[len(first) :], 0.0
    for j in range(len(second)):
        by_second[j] = 0.0
    for i in range(len(first)):
        own = 0.0
        for j in range(len(second)):
            own += second[j] * values[i, j]
            by_second[j] += first[i] * values[i, j]
        by_first[i], mean = own, mean + first[i] * own
    one, other = chains.redraws[0, interval], chains.redraws[1, interval]
    stays, only_first = (1 - one) * (1 - other) / mean, one * (1 - other) / mean
    for i in range(len(first)):
        rest = other * ((1 - one) * by_first[i] / mean + one)
        for j in range(len(second)):
            values[i, j] = stays * values[i, j] + only_first * by_second[j] + rest
    return mean


@kernel
def _redraw_in_groups(values: Floats, funnel: Integers, size: int, chance: float) -> None:
    for start in range(0, len(funnel), size):
        total = 0.0
        for founder in funnel[start : start + size]:
            total += values[founder]
        for founder in funnel[start : start + size]:
            values[founder] += chance * (total / size - values[founder])


@kernel
def _report(forward: Floats, backward: Floats, columns: Any, out: Floats) -> None:
    total = 0.0
    for pair in range(len(forward)):
        total += forward[pair] * backward[pair]
    for pair in range(len(forward)):
        half = 0.5 * forward[pair] * backward[pair] / total
        out[columns[0, pair]] += half
        out[columns[1, pair]] += half
