"""A vector whose length is random, held in a fixed number of slots."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point, support_point
from pymc.distributions.shape_utils import change_dist_size
from pymc.logprob.abstract import _logprob

from qtlppl.inference.priors import Distribution


class SlotsRV(SymbolicRandomVariable):
    """The first `count` slots are independent draws from a prior. The rest are 0 and add nothing to the density."""

    _print_name = ("Slots", "\\operatorname{Slots}")
    extended_signature = "(),(s),()->(s)"


def slots(name: str, prior: Distribution, count: Any, dims: str) -> Any:
    """Add such a vector to the current model. `prior` is a scalar distribution."""
    model = pm.modelcontext(None)
    size = len(model.coords[dims])
    inputs = [prior, change_dist_size(prior, (size,)), count]
    _, draws, used = placeholders = [variable.type() for variable in inputs]
    op = SlotsRV(inputs=placeholders, outputs=[pt.where(pt.arange(size) < used, draws, pt.zeros_like(draws))])
    return model.register_rv(op(*inputs), name, dims=(dims,), default_transform=None)


def prior_of_one(variable: Any) -> Distribution:
    return variable.owner.inputs[0]


@_logprob.register(SlotsRV)
def _log_density(op: SlotsRV, values: Any, prior: Any, draws: Any, count: Any, **_: Any) -> Any:
    (value,) = values
    return pt.where(pt.arange(value.shape[0]) < count, pm.logp(prior, value), 0.0).sum()


@_support_point.register(SlotsRV)
def _start(op: SlotsRV, variable: Any, prior: Any, draws: Any, count: Any) -> Any:
    # Labels such as loci start at random, so that chains which end up agreeing have shown something.
    start = support_point(draws) if draws.dtype.startswith("float") else draws
    return pt.where(pt.arange(start.shape[0]) < count, start, pt.zeros_like(start))
