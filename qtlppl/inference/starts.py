"""Start chains apart, so that chains which end up agreeing have shown something."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.distribution import _support_point
from pytensor.tensor.random.basic import CategoricalRV

from qtlppl.arrays import Floats

_BULK = 0.95


class DispersedCountRV(CategoricalRV):
    """A Categorical whose support point is random. PyMC's model transforms would refuse an `initval`."""


def dispersed_count(name: str, probabilities: Floats) -> Any:
    """Add a count with these chances of 0, 1, 2, ... to the current model.

    A chain starts at any count in the bulk of the prior, each as likely as another.
    """
    plain = pm.Categorical.dist(p=probabilities)
    return pm.modelcontext(None).register_rv(DispersedCountRV().make_node(*plain.owner.inputs).default_output(), name)


@_support_point.register(DispersedCountRV)
def _start(op: DispersedCountRV, variable: Any, rng: Any, size: Any, probabilities: Any) -> Any:
    possible = (probabilities > 0) & (probabilities.cumsum() - probabilities < _BULK)
    return pm.Categorical.dist(p=possible / possible.sum(dtype=np.float64))
