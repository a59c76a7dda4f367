"""Rid a long sequence, while tuning, of the spare components that its chain started with.

Two copies of one component share its segments between them. An exact merge would have to propose that very sharing
back, so it is refused for hundreds of draws.
"""

from itertools import combinations

import numpy as np

from qtlppl.inference.schedule import ScheduledStep
from qtlppl.inference.step import Point
from qtlppl.inference.turns import Turn, lay_out
from qtlppl.models.mixtures.finite.moves import sweep
from qtlppl.models.mixtures.finite.moves.summed_out import whole_log_likelihood


def merge_a_spare(step: ScheduledStep) -> bool:
    """Merge two components if the log likelihood loses less than the number of parameters that go."""
    target, state = step.target, step.state
    point, before = target.write(state), whole_log_likelihood(state, target.data)
    count, refit = int(point["n_components"]), lay_out([Turn(sweep.PARAMETERS, 1)], len(target.moves))
    parameters = point["theta"].shape[1] + (2 * count - 1 if point["markov"] else 1)
    for kept, dropped in combinations(range(count), 2) if target.count_prior[count - 1] > 0 else ():
        target.read(_merged(point, kept, dropped), state)
        step.kernel(step.rng, state, target.data, refit)
        if whole_log_likelihood(state, target.data) > before - parameters:
            return True
    target.read(point, state)
    return False


def _merged(point: Point, kept: int, dropped: int) -> Point:
    """The last component takes the dropped one's label. The chances are still to be drawn."""
    last, theta = int(point["n_components"]) - 1, point["theta"].copy()
    labels = np.arange(last + 1, dtype=point["state"].dtype)
    labels[last], theta[dropped] = dropped, theta[last]
    labels[dropped] = kept
    return point | {"n_components": np.array(last), "theta": theta, "state": labels[point["state"]]}
