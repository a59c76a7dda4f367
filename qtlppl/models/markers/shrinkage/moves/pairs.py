"""Moves on the variances of two linked markers, with both effects integrated out and then redrawn.

Such a move matters only if one of the two has an effect, and it is made only then. That is exact because the move
does not change whether it is made: a swap keeps the larger variance, and a draw keeps the partner's.
"""

import numpy as np

from qtlppl.compiled.draws import accept, random_lag
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import dot
from qtlppl.models.markers.shrinkage.moves.state import (
    Data,
    State,
    draw_score,
    log_correction,
    log_evidence,
    quadratic,
    settle,
)
from qtlppl.models.markers.shrinkage.moves.variances import propose


@kernel
def pass_over_pairs(rng: np.random.Generator, swapping: bool, state: State, data: Data) -> tuple[int, int]:
    """Returns how many moves were tried, and how many accepted."""
    v, blocks, lag = state.log_variance, data.blocks, random_lag(rng, data.widest)
    # An effect with a variance of a hundredth of its sampling variance, for a column of the usual spread.
    least = np.log(0.01 * state.sigma2[0] * len(v) / np.sum(data.squares))
    tried = accepted = 0
    for j in range(len(v) - lag):
        k = j + lag
        if max(v[j], v[k]) > least and blocks[j] == blocks[k]:
            for moved, kept in ((j, k), (k, j)):
                if moved == j if swapping else v[kept] > least:
                    tried, accepted = tried + 1, accepted + _move(rng, swapping, moved, kept, state, data)
    return tried, accepted


@kernel
def _move(rng: np.random.Generator, swapping: bool, j: int, k: int, state: State, data: Data) -> bool:
    """Swap the two variances, with the ratio of the paper's (A4); or draw that of j."""
    (f_j, h_j), (f_k, h_k) = quadratic(j, state, data), quadratic(k, state, data)
    overlap = dot(data.columns[j], data.columns[k]) / state.sigma2[0]
    for m in range(len(state.coefficients)):
        overlap += data.fixed_precision[m] * data.shift[j, m] * data.shift[k, m]
    h_j, h_k = h_j + overlap * state.effect[k], h_k + overlap * state.effect[j]
    old_j, old_k = state.log_variance[j], state.log_variance[k]
    v_k = old_j if swapping else old_k
    sd_k = np.exp(v_k / 2)
    f, h = _without(f_j, h_j, f_k, h_k, overlap, sd_k)
    if swapping:
        v_j, sd_j = old_k, np.exp(old_k / 2)
        f_old, h_old = _without(f_j, h_j, f_k, h_k, overlap, sd_j)
        log_ratio = log_evidence(f, h, sd_j) + log_evidence(f_k, h_k, sd_k)
        log_ratio -= log_evidence(f_old, h_old, sd_k) + log_evidence(f_k, h_k, sd_j)
    else:
        v_j, log_ratio = propose(rng, f, h, old_j, data.prior, state.work)
        sd_j = np.exp(v_j / 2)
    z_j = draw_score(rng, f, h, sd_j)
    z_k = draw_score(rng, f_k, h_k - overlap * z_j * sd_j, sd_k)
    if not accept(rng, log_ratio + log_correction(j, z_j * sd_j, k, z_k * sd_k, state, data)):
        return False
    settle(j, v_j, z_j, z_j * sd_j, state, data)
    settle(k, v_k, z_k, z_k * sd_k, state, data)
    return True


@kernel
def _without(f_j: float, h_j: float, f_k: float, h_k: float, overlap: float, sd_k: float) -> tuple[float, float]:
    """The log likelihood of j's effect, with k's integrated out."""
    share = overlap * sd_k * sd_k / (1 + f_k * sd_k * sd_k)
    return f_j - share * overlap, h_j - share * h_k
