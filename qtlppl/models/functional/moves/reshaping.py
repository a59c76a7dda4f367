"""Move G together with the deviations. Where the data say little of each deviation, draws of G given them crawl.

A move maps u to M u and G to M G Mᵀ, where M adds ε × entry q to entry p. That leaves the deviations' prior, times
its Jacobian, as it is. The log likelihood gains ε g - ε² h / 2, with g = Σ score_p u_q and h = Σ H_pp u_q². With
M⁻¹ = I - η e_p e_qᵀ, the log of the inverse Wishart (ν, S) prior, times its Jacobian, gains
η (S G⁻¹)_qp - η² S_qq G⁻¹_pp / 2 - ν log |M|. For p ≠ q, η = ε and |M| = 1, so ε is drawn from a Normal. For p = q,
log |M| = log(1 + ε) takes random walks.
"""

import numpy as np

from qtlppl.compiled.draws import accept
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, add_product, dot, fill
from qtlppl.models.functional.moves.deviations import subtract_product, times_prior_precision
from qtlppl.models.functional.moves.state import Data, State

_WALKS = 4


@kernel
def fill_deviation_scores(state: State) -> None:
    """After `draw_deviations`: the score at them, into `trial.score`. At their mean m it is v G⁻¹ m."""
    means, scores, offsets = state.trial.theta, state.trial.score, state.other.theta
    for p in range(len(means)):
        copy_into(means[p], state.work.white[p])
        add_multiple(means[p], -1.0, offsets[p])
    times_prior_precision(scores, means, state)
    for p, q in np.ndindex(len(means), len(means)):
        subtract_product(scores[p], state.work.curvature[p, q], offsets[q])


@kernel
def reshape_deviations(rng: np.random.Generator, state: State, data: Data) -> None:
    """After `fill_deviation_scores`: one move for each p and q. Of G, it keeps only the precision up to date."""
    (nu, scale), precision, curvature = data.priors.wishart, state.precision, state.work.curvature
    deviations, scores, change = state.work.white, state.trial.score, state.work.rows[0]
    for p, q in np.ndindex(precision.shape):
        fill(change, 0.0)
        add_product(change, curvature[p, p], deviations[q])
        slope, bend = dot(scores[p], deviations[q]), dot(change, deviations[q])
        prior_slope, prior_bend = dot(scale[q], precision[p]), float(scale[q, q] * precision[p, p])
        if p == q:
            forth = _stretch(rng, slope, bend, prior_slope, prior_bend, nu, len(change))
            back = forth / (1 + forth)
        else:
            bend += prior_bend
            forth = back = (slope + prior_slope) / bend + rng.standard_normal() / np.sqrt(bend)
        fill(change, 0.0)
        add_multiple(change, forth, deviations[q])
        add_multiple(deviations[p], 1.0, change)
        for k in range(len(precision)):
            subtract_product(scores[k], curvature[k, p], change)
            precision[k, q] -= back * precision[k, p]
        for k in range(len(precision)):
            precision[q, k] -= back * precision[p, k]


@kernel
def _stretch(
    rng: np.random.Generator, slope: float, bend: float, prior_slope: float, prior_bend: float, nu: float, count: int
) -> float:
    """Returns ε."""
    log_factor = current = 0.0
    for _ in range(_WALKS):
        trial = log_factor + rng.standard_normal() / np.sqrt(count) ** rng.random()
        forth, back = np.expm1(trial), -np.expm1(-trial)
        proposed = forth * (slope - forth * bend / 2) + back * (prior_slope - back * prior_bend / 2) - nu * trial
        if accept(rng, proposed - current):
            log_factor, current = trial, proposed
    return np.expm1(log_factor)
