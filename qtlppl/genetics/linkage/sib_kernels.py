"""Passes along a chromosome of full sibs. Calls are by (individual, marker), and fractions by (interval, role).

Every genotype is as likely as another, and the chain is reversible, so one recursion serves both directions.
"""

from typing import Any

import numpy as np

from qtlppl.arrays import Codes, Floats
from qtlppl.compiled.jit import entry, kernel

Four = tuple[float, float, float, float]


@kernel
def _seen(chances: Any, fits: Floats, swap: int) -> Four:
    return (
        chances[0] * fits[swap],
        chances[1] * fits[1 ^ swap],
        chances[2] * fits[2 ^ swap],
        chances[3] * fits[3 ^ swap],
    )


@kernel
def _total(four: Four) -> float:
    return four[0] + four[1] + four[2] + four[3]


@kernel
def _carried(four: Four, fractions: Floats) -> Four:
    """Across an interval, and scaled to sum to 1."""
    (a, b, c, d), mother, father, scale = four, fractions[0], fractions[1], 1 / _total(four)
    a, b, c, d = a + mother * (b - a), b + mother * (a - b), c + mother * (d - c), d + mother * (c - d)
    a, b, c, d = a + father * (c - a), b + father * (d - b), c + father * (a - c), d + father * (b - d)
    return a * scale, b * scale, c * scale, d * scale


@kernel
def _put(out: Floats, four: Four) -> None:
    out[0], out[1], out[2], out[3] = four


@kernel
def _overlap(left: Four, right: Four, swap: int) -> float:
    return left[0] * right[swap] + left[1] * right[1 ^ swap] + left[2] * right[2 ^ swap] + left[3] * right[3 ^ swap]


@entry
def predict(calls: Codes, emission: Floats, fractions: Floats, ahead: Floats, swaps: Codes) -> Floats:
    """The genotypes' chances (marker, individual, genotype), given the markers before each.

    If there is room in `swaps`, each marker gets the one that fits best, given those and the chances `ahead`.
    """
    before, scores = np.full((calls.shape[1], len(calls), 4), 0.25), np.zeros(4)
    for marker in range(calls.shape[1]):
        best = 0
        if len(swaps):
            scores[:] = 0.0
            for i in range(len(calls)):
                both = _seen(before[marker, i], ahead[marker, i], 0)
                for swap in range(4):
                    scores[swap] += np.log(_total(_seen(both, emission[calls[i, marker]], swap)))
            best = int(np.argmax(scores > scores.max() - 1e-9))
            swaps[marker] = best
        for i in range(len(calls) if marker < len(fractions) else 0):
            _put(
                before[marker + 1, i],
                _carried(_seen(before[marker, i], emission[calls[i, marker]], best), fractions[marker]),
            )
    return before


@entry
def gains(calls: Codes, emission: Floats, before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """By (marker, swap), what the log likelihood gains if that marker alone is swapped, and if all from it on are.

    The first has a fifth column: the gain if the marker were unlinked.
    """
    alone, onward = np.zeros((calls.shape[1], 5)), np.zeros((calls.shape[1], 4))
    for marker in range(calls.shape[1]):
        for i in range(len(calls)):
            fits, left = emission[calls[i, marker]], _seen(before[marker, i], emission[0], 0)
            others, right = _seen(left, after[marker, i], 0), _seen(after[marker, i], fits, 0)
            now = _overlap(left, right, 0)
            alone[marker, 4] += np.log(_total(others) * fits.mean() / now)
            for swap in range(1, 4):
                alone[marker, swap] += np.log(_total(_seen(others, fits, swap)) / now)
                onward[marker, swap] += np.log(_overlap(left, right, swap) / now)
    return alone, onward


@entry
def expect(calls: Codes, emission: Floats, fractions: Floats) -> tuple[float, Floats, Floats]:
    """The log likelihood, the expected crossovers (interval, role), and the expected counts by (call, genotype)."""
    markers, total = calls.shape[1], 0.0
    forward, crossovers, seen = np.empty((markers, 4)), np.zeros(fractions.shape), np.zeros(emission.shape)
    for own in calls:
        chances = 0.25, 0.25, 0.25, 0.25
        for marker in range(markers):
            chances = _seen(chances, emission[own[marker]], 0)
            _put(forward[marker], chances)
            total += np.log(_total(chances))
            if marker < markers - 1:
                chances = _carried(chances, fractions[marker])
        chances = 1.0, 1.0, 1.0, 1.0
        for marker in range(markers - 1, -1, -1):
            both = _seen(chances, forward[marker], 0)
            for genotype in range(4):
                seen[own[marker], genotype] += both[genotype] / _total(both)
            if marker:
                left, right = _seen(forward[marker - 1], emission[0], 0), _seen(chances, emission[own[marker]], 0)
                mother, father = fractions[marker - 1, 0], fractions[marker - 1, 1]
                none, two = (
                    (1 - mother) * (1 - father) * _overlap(left, right, 0),
                    mother * father * _overlap(left, right, 3),
                )
                hers, his = (
                    mother * (1 - father) * _overlap(left, right, 1),
                    (1 - mother) * father * _overlap(left, right, 2),
                )
                crossovers[marker - 1, 0] += (hers + two) / (none + hers + his + two)
                crossovers[marker - 1, 1] += (his + two) / (none + hers + his + two)
                chances = _carried(right, fractions[marker - 1])
    return total, crossovers, seen
