"""The partition with the least expected loss, from draws, with no matrix over pairs.

Both losses are Σ f(cluster sizes) - 2 E Σ f(cells of the table against a draw), but for a constant: f(n) = n² is
Binder's, and n log n the variation of information.
"""

import numpy as np
from scipy import special

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.jit import kernel, threaded_entry

_CANDIDATES, _MOST_PASSES, _SPARE_CLUSTERS = 10, 20, 100


def least_loss(draws: np.ndarray, loss: str = "vi") -> Integers:
    """From labels (draw, item) that count from 0. Some draws are improved item by item, and the best is kept."""
    sizes = np.arange(draws.shape[1] + 2.0)
    costs, by_item = special.xlogy(sizes, sizes) if loss == "vi" else sizes**2, np.ascontiguousarray(draws.T, np.int32)
    starts = draws[:: max(len(draws) // _CANDIDATES, 1)].astype(np.int64)
    scores = [_improve(start, by_item, costs, 0) for start in starts]
    starts = starts[np.argsort(scores, kind="stable")[: 1 if draws.size > 50_000 else _CANDIDATES]]
    scores = [_improve(start, by_item, costs, _MOST_PASSES) for start in starts]
    return by_size(starts[np.argmin(scores)])


def by_size(labels: Integers, weights: Floats | None = None) -> Integers:
    """Numbered from 0, the largest cluster first."""
    return np.argsort(np.argsort(-np.bincount(labels, weights), kind="stable"))[labels]


@threaded_entry
def _improve(labels: Integers, draws: np.ndarray, costs: Floats, passes: int) -> float:
    """Changes `labels`, and returns their loss."""
    used = labels.max() + 1
    room = used + (_SPARE_CLUSTERS if passes else 0)
    table, sizes = np.zeros((draws.shape[1], draws.max() + 1, room), np.int32), np.zeros(room, np.int64)
    for i in range(len(labels)):
        _count(i, labels[i], 1, draws, table, sizes)
    gains, steps = np.empty(room), costs[1:] - costs[:-1]
    for _ in range(passes):
        moved = False
        for i in range(len(labels)):
            _count(i, labels[i], -1, draws, table, sizes)
            options = min(used + 1, room)
            for c in range(options):
                gains[c] = -steps[sizes[c]] * draws.shape[1] / 2
            for d in range(draws.shape[1]):
                cells = table[d, draws[i, d]]
                for c in range(options):
                    gains[c] += steps[cells[c]]
            best = labels[i]
            for c in range(options):
                best = c if gains[c] > gains[best] + 1e-9 else best
            moved, used, labels[i] = moved or best != labels[i], max(used, best + 1), best
            _count(i, best, 1, draws, table, sizes)
        if not moved:
            break
    loss = 0.0
    for size in sizes:
        loss += costs[size]
    for cell in table.ravel():
        loss -= 2 * costs[cell] / draws.shape[1]
    return loss


@kernel
def _count(i: int, cluster: int, sign: int, draws: np.ndarray, table: np.ndarray, sizes: Integers) -> None:
    sizes[cluster] += sign
    for d in range(draws.shape[1]):
        table[d, draws[i, d], cluster] += sign
