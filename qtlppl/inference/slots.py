"""An array whose size is random, held in a fixed number of slots."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point, support_point
from pymc.distributions.shape_utils import change_dist_size
from pymc.logprob.abstract import _logprob
from pytensor.compile import SharedVariable, optdb
from pytensor.graph import Apply, Constant
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.graph.traversal import graph_inputs
from pytensor.raise_op import CheckAndRaise

from qtlppl.inference.priors import Distribution
from qtlppl.messages import InputError


class SlotsRV(SymbolicRandomVariable):
    """The slots in use are independent draws from a prior. The rest are 0 and add nothing to the density."""

    _print_name = ("Slots", "\\operatorname{Slots}")
    extended_signature = "(),(s),(s)->(s)"


class SlotTableRV(SlotsRV):
    extended_signature = "(),(s,t),(s,t)->(s,t)"


class SlotBlockRV(SlotsRV):
    extended_signature = "(),(s,t,u),(s,t,u)->(s,t,u)"


def slots(name: str, prior: Distribution, used: Any, *dims: str) -> Any:
    """Add such an array to the current model. `prior` is a scalar distribution, and `used` broadcasts to the array."""
    model = pm.modelcontext(None)
    shape = tuple(len(model.coords[dim]) for dim in dims)
    inputs = [prior, change_dist_size(prior, shape), pt.broadcast_to(used, shape)]
    _, draws, mask = placeholders = [variable.type() for variable in inputs]
    kind = (SlotsRV, SlotTableRV, SlotBlockRV)[len(dims) - 1]
    op = kind(inputs=placeholders, outputs=[pt.where(mask, draws, pt.zeros_like(draws))])
    return model.register_rv(op(*inputs), name, dims=dims, default_transform=None)


class SlotRowsRV(SlotsRV):
    extended_signature = "(t),(s,t),(s)->(s,t)"


def slot_rows(name: str, prior: Distribution, used: Any, *dims: str) -> Any:
    """Likewise, where each slot holds a vector, and `prior` is that of one vector."""
    model = pm.modelcontext(None)
    inputs = [prior, change_dist_size(prior, (len(model.coords[dims[0]]),), expand=True), used]
    _, draws, mask = placeholders = [variable.type() for variable in inputs]
    op = SlotRowsRV(inputs=placeholders, outputs=[pt.where(mask[:, None], draws, pt.zeros_like(draws))])
    return model.register_rv(op(*inputs), name, dims=dims, default_transform=None)


def prior_of_one(variable: Any) -> Distribution:
    return variable.owner.inputs[0]


@_logprob.register(SlotsRV)
def _log_density(op: SlotsRV, values: Any, prior: Any, draws: Any, used: Any, **_: Any) -> Any:
    if isinstance(op, SlotRowsRV):
        return pm.logp(prior, values[0][used.nonzero()], warn_rvs=False).sum()
    # An unused slot may lie off the support, where even a masked density would make a hyperparameter's gradient NaN.
    return pm.logp(prior, values[0].ravel()[used.ravel().nonzero()], warn_rvs=False).sum()


@_support_point.register(SlotsRV)
def _start(op: SlotsRV, variable: Any, prior: Any, draws: Any, used: Any) -> Any:
    # Labels such as loci start at random, so that chains which end up agreeing have shown something.
    start = support_point(draws) if draws.dtype.startswith("float") else draws
    return pt.where(used[:, None] if isinstance(op, SlotRowsRV) else used, start, pt.zeros_like(start))


@node_rewriter([SlotRowsRV])
def _refuse_to_forget(graph: Any, node: Apply) -> list[Any] | None:
    """Fail loudly when the rows are drawn afresh while their number is fed in from a posterior.

    That is what `pm.sample_posterior_predictive` does with results that hold them in another group.
    """
    _, draws, used = node.inputs[:3]
    if all(isinstance(root, Constant | SharedVariable) for root in graph_inputs([used])):
        return None
    message = (
        "The posterior group does not hold each QTL's effects, so PyMC would draw them from the prior. Use "
        "qp.sample_posterior_predictive(model, idata), or sample with qp.sample(model, keep_all=True)."
    )
    return [CheckAndRaise(InputError, message)(draws, used.sum() < 0)]


# Before PyMC puts the operation's inner graph in its place.
optdb.register("qtlppl_refuse_to_forget_rows", in2out(_refuse_to_forget), "fast_run", "fast_compile", position=-25)
