"""Undo label switching, for components with any number of parameters."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from qtlppl.arrays import Floats, Integers
from qtlppl.models.mixtures.finite.fit import Draws

_MOST_PASSES, _PIVOTS, _TRIAL_DRAWS = 30, 4, 200


def relabelled(draws: Draws) -> Draws:
    """Draws of one count, with the components in order of their first parameter's median.

    It is Celeux's clustering: each draw's components are matched to Normal summaries of all draws', in their
    parameters and their share, until nothing changes. The best of several starts is kept.
    """
    features = np.concatenate([draws.theta, draws.shares()[..., None]], axis=-1)
    spread = features.std(axis=(0, 1))
    features = (features - np.median(features, axis=(0, 1))) / np.where(spread > 0, spread, 1)
    trial = features[:: max(len(features) // _TRIAL_DRAWS, 1)]
    starts = [_summary(_in_order(trial, trial[..., 0].argsort(axis=1)))]
    starts += [(pivot, np.ones_like(pivot)) for pivot in trial[:: max(len(trial) // _PIVOTS, 1)]]
    summaries = [_summary(_in_order(trial, _match(trial, *start))) for start in starts]
    order = _match(features, *min(summaries, key=lambda summary: np.log(summary[1]).sum()))
    order = order[:, np.median(_in_order(draws.theta, order)[..., 0], axis=0).argsort()]
    transition = np.take_along_axis(_in_order(draws.transition, order), order[:, None], axis=2)
    return Draws(draws.size, _in_order(draws.theta, order), np.take_along_axis(draws.initial, order, 1), transition)


def _in_order(values: Floats, order: Integers) -> Floats:
    return np.take_along_axis(values, order[..., None], axis=1)


def _summary(aligned: Floats) -> tuple[Floats, Floats]:
    return aligned.mean(axis=0), aligned.var(axis=0) + 1e-12


def _match(features: Floats, means: Floats, variances: Floats) -> Integers:
    """For each draw, the component that takes each label."""
    order = np.empty(0, dtype=np.int64)
    for _ in range(_MOST_PASSES):
        costs = ((features[:, None] - means[:, None]) ** 2 / variances[:, None]).sum(axis=-1)
        before, order = order, np.array([linear_sum_assignment(cost)[1] for cost in costs])
        if np.array_equal(before, order):
            break
        means, variances = _summary(_in_order(features, order))
    return order
