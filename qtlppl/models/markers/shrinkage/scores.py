"""The markers' effects in units of their own standard deviations."""

from typing import Any

import pymc as pm
from pymc.distributions.distribution import _support_point
from pytensor.tensor.random.basic import NormalRV


class ScoreRV(NormalRV):
    """A standard Normal that starts at random. At 0, every chain would start with no effects."""


def marker_scores(name: str, dim: str) -> Any:
    """Add them to the current model."""
    model = pm.modelcontext(None)
    plain = pm.Normal.dist(shape=(len(model.coords[dim]),))
    return model.register_rv(ScoreRV().make_node(*plain.owner.inputs).default_output(), name, dims=(dim,))


@_support_point.register(ScoreRV)
def _start(op: ScoreRV, variable: Any, rng: Any, size: Any, *_: Any) -> Any:
    return pm.Normal.dist(size=size)
