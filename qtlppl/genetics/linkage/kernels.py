"""Passes along the markers, whose cost grows with the number of calls."""

import numpy as np

from qtlppl.arrays import Codes, Flags, Floats, Integers
from qtlppl.compiled.jit import threaded_entry

# The share that an individual's earlier calls keep in its running genotype, at each further call.
_MEMORY = 0.6
# By call: the expected number of B alleles, less 1.
_SCORES = np.array([0, -1, 0, 1, -1 / 3, 1 / 3])
_SURE = 0.9
_LANES = 32  # individuals that go along the markers side by side, as vectors


@threaded_entry
def expect(
    calls: Codes, initial: tuple[float, ...], steps: Floats, emission: Floats, decoded: Codes
) -> tuple[float, Floats, Floats]:
    """Forward-backward for each row of `calls` (individual, marker). `emission` is by (call, genotype).

    Returns the log likelihood, and the expected counts of (interval, genotype, next genotype) and of (call, genotype).
    If `decoded` has rows, it gets 1 + the genotype wherever one is nearly sure, and 0 elsewhere.
    `initial` is a tuple so that its length is known to the compiler.
    """
    size, markers = len(initial), calls.shape[1]
    pairs, seen, total = np.zeros(steps.shape), np.zeros((*emission.shape, _LANES)), 0.0
    forward, inverse = np.empty((markers, size, _LANES)), np.empty((markers, _LANES))
    backward, ahead, likelihood = np.empty((size, _LANES)), np.empty((size, _LANES)), np.empty(_LANES)
    for first in range(0, len(calls), _LANES):
        own = calls[first : first + _LANES].T.astype(np.uint8).copy()
        lanes, likelihood[:], backward[:] = own.shape[1], 1, 1
        for m in range(markers):
            for i in range(lanes):
                weight = 0.0
                for k in range(size):
                    chance = initial[k] if m == 0 else 0.0
                    for j in range(size if m else 0):
                        chance += forward[m - 1, j, i] * steps[m - 1, j, k]
                    forward[m, k, i] = chance * emission[own[m, i], k]
                    weight += forward[m, k, i]
                inverse[m, i] = 1 / weight
                likelihood[i] *= weight
            for k in range(size):
                for i in range(lanes):
                    forward[m, k, i] *= inverse[m, i]
            if m % 8 == 7 or m == markers - 1:  # a logarithm for each call would cost as much as all the rest
                for i in range(lanes):
                    if likelihood[i] < 1e-100 or m == markers - 1:
                        total, likelihood[i] = total + np.log(likelihood[i]), 1.0
        for m in range(markers - 1, -1, -1):
            for i in range(lanes):
                for k in range(size):
                    seen[own[m, i], k, i] += forward[m, k, i] * backward[k, i]
                    if len(decoded) and forward[m, k, i] * backward[k, i] > _SURE:
                        decoded[first + i, m] = k + 1
                    ahead[k, i] = backward[k, i] * emission[own[m, i], k] * inverse[m, i]
            for j in range(size if m else 0):
                for i in range(lanes):
                    backward[j, i] = 0
                for k in range(size):
                    step, both = steps[m - 1, j, k], 0.0
                    for i in range(lanes):
                        backward[j, i] += step * ahead[k, i]
                        both += forward[m - 1, j, i] * ahead[k, i]
                    pairs[m - 1, j, k] += both
    return total, pairs * steps, seen.sum(axis=2)


@threaded_entry
def flips(calls: Codes) -> Flags:
    """Which markers of a chromosome (marker, individual) must swap their alleles to agree with those before them."""
    running, flipped = np.zeros(calls.shape[1]), np.zeros(len(calls), np.bool_)
    for m in range(len(calls)):
        agreement = 0.0
        for i in range(len(running)):
            agreement += running[i] * _SCORES[calls[m, i]]
        flipped[m] = agreement < 0
        for i in range(len(running)):
            if calls[m, i]:
                running[i] = _MEMORY * running[i] + (-1 if flipped[m] else 1) * _SCORES[calls[m, i]]
    return flipped


@threaded_entry
def moments_with_flanks(calls: Codes) -> Floats:
    """By marker of a chromosome (individual, marker), the sums of products of 1, its score and those of its flanks.

    A flank is an individual's running genotype up to the marker, from the left or from the right.
    """
    markers = calls.shape[1]
    moments, left, values = np.zeros((markers, 4, 4)), np.empty(markers), np.ones(4)
    for i in range(len(calls)):
        running = 0.0
        for m in range(markers):
            left[m] = running
            running = _MEMORY * running + _SCORES[calls[i, m]] if calls[i, m] else running
        running = 0.0
        for m in range(markers - 1, -1, -1):
            if calls[i, m]:
                values[1], values[2], values[3] = _SCORES[calls[i, m]], left[m], running
                for j in range(4):
                    for k in range(4):
                        moments[m, j, k] += values[j] * values[k]
                running = _MEMORY * running + values[1]
    return moments


@threaded_entry
def runs_without_crossovers(calls: Codes) -> tuple[Integers, Codes]:
    """The start and the calls of each run of markers (marker, individual) in which nobody's calls differ."""
    starts, merged, count = np.zeros(len(calls), np.int64), np.zeros_like(calls), 0
    for m in range(len(calls)):
        differs = False
        for i in range(calls.shape[1]):
            differs |= calls[m, i] != merged[count, i] and calls[m, i] > 0 and merged[count, i] > 0
        if differs:
            count += 1
            starts[count] = m
        for i in range(calls.shape[1]):
            merged[count, i] = max(merged[count, i], calls[m, i])
    return starts[: count + 1].copy(), merged[: count + 1].copy()
