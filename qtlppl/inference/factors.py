"""Turn the log densities that depend on a vector into one value for each individual, or say why there is none."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.basic import MakeVector, ScalarFromTensor, get_underlying_scalar_constant_value
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import All, Dot, Sum

from qtlppl.arrays import Integers
from qtlppl.inference.graphs import Variable
from qtlppl.inference.ownership import SEVERAL, Ownership
from qtlppl.messages import InputError

_RANGES = {"Sigmoid": (0, 1), "Exp": (0, np.inf)}


class Factors(NamedTuple):
    log_density: Variable  # (individual)
    quadratic: bool
    owners: dict[str, Integers]  # of the elements of each density that is taken as it stands
    involved: Integers  # the individuals on whom anything depends
    relied_on: list[Variable]  # data that may not change


def factorise(
    densities: Mapping[str, Variable], vectors: Sequence[Variable], example: Mapping[Variable, Any]
) -> Factors:
    """`densities` are by the name of their variable. Raises an `InputError` if one couples individuals."""
    plain = {name: _plain(density) for name, density in densities.items()}
    graphs = [graph for density, conditions in plain.values() for graph in (density, *conditions)]
    ownership, size = Ownership(graphs, vectors, example), len(example[vectors[0]])
    total, degree, owners, involved = pt.zeros(size), 0.0, {}, np.zeros(size, dtype=bool)
    for name, (density, conditions) in plain.items():
        pieces = [(piece, factor * piece) for piece, factor in _summands(density, ownership, name)]
        tests = [test for condition in conditions for test in _conjuncts(condition, ownership, name)]
        degree = max([degree, *(ownership.degree(piece) for piece, _ in pieces), *(np.inf for _ in tests)])
        for piece, values in [*pieces, *((test, pt.switch(test, 0.0, -np.inf)) for test in tests)]:
            own = ownership.owners(piece).ravel()
            involved[own[own >= 0]] = True
            if np.array_equal(own, np.arange(size)):
                total = total + values.ravel()
            else:
                total = pt.inc_subtensor(total[own[own >= 0]], values.ravel()[np.flatnonzero(own >= 0)])
        if pieces and pieces[0][0] is density:
            owners[name] = ownership.owners(density)
    return Factors(total, degree <= 2, owners, np.flatnonzero(involved), list(ownership.relied_on))


def _plain(graph: Variable) -> tuple[Variable, list[Variable]]:
    """With nested graphs laid open, and its checks returned apart, since each holds for all elements at once."""
    copies: dict[Variable, Variable] = {}
    conditions: list[Variable] = []
    for node in toposort([graph]):
        inputs = [copies.get(variable, variable) for variable in node.inputs]
        if isinstance(node.op, CheckAndRaise):
            outputs, conditions = inputs[:1], conditions + inputs[1:]
        elif isinstance(node.op, OpFromGraph):
            # PyTensor 3 keeps inner graphs frozen.
            nested = node.op.fgraph.unfreeze() if hasattr(node.op.fgraph, "unfreeze") else node.op.fgraph
            inner = clone_replace(nested.outputs, dict(zip(nested.inputs, inputs, strict=True)), rebuild_strict=False)
            opened = [_plain(output) for output in inner]
            outputs, conditions = [output for output, _ in opened], conditions + [c for _, some in opened for c in some]
        elif isinstance(node.op, Dot) and inputs[0].broadcastable == inputs[1].broadcastable[::-1] == (True, False):
            outputs = [(inputs[0] * inputs[1].T).sum(keepdims=True)]  # an inner product is a sum like any other
        elif inputs != node.inputs:
            outputs = node.clone_with_new_inputs(inputs, strict=False).outputs
        else:
            continue
        copies.update(zip(node.outputs, outputs, strict=True))
    return copies.get(graph, graph), conditions


def _summands(graph: Variable, ownership: Ownership, name: str, factor: Any = 1.0) -> Iterator[tuple[Variable, Any]]:
    """Arrays, with their factors, that add up to the graph's total but for a constant. A potential may be a sum."""
    if not ownership.depends(graph):
        return
    if (ownership.owners(graph) != SEVERAL).all():
        yield graph, factor
        return
    op, inputs = graph.owner.op, graph.owner.inputs
    scalar = op.scalar_op if isinstance(op, Elemwise) and graph.ndim == 0 else None
    free = [variable for variable in inputs if not ownership.depends(variable)]
    if isinstance(op, Sum | DimShuffle | ViewOp) or isinstance(scalar, ps.Add | ps.Identity):
        factors = [factor] * len(inputs)
    elif isinstance(scalar, ps.Sub | ps.Neg):
        factors = [factor, -factor][-len(inputs) :]
    elif isinstance(scalar, ps.Mul) and len(free) == len(inputs) - 1:
        factors = [pt.mul(factor, *free)] * len(inputs)
    elif isinstance(scalar, ps.TrueDiv) and inputs[1] in free:
        factors = [factor / inputs[1]] * 2
    else:
        raise _coupled(name, ownership.mixer(graph))
    for variable, own in zip(inputs, factors, strict=True):
        yield from _summands(variable, ownership, name, own)


def _conjuncts(condition: Variable, ownership: Ownership, name: str) -> Iterator[Variable]:
    """Arrays that must be true throughout."""
    if not ownership.depends(condition) or _always_true(condition):
        return
    op = condition.owner.op
    both = isinstance(op, Elemwise) and isinstance(op.scalar_op, ps.AND) and condition.dtype == "bool"
    if both or isinstance(op, All | MakeVector | DimShuffle | ScalarFromTensor):
        for part in condition.owner.inputs:
            yield from _conjuncts(part, ownership, name)
    elif (ownership.owners(condition) != SEVERAL).all():
        yield condition
    else:
        raise _coupled(name, ownership.mixer(condition))


def _always_true(condition: Variable) -> bool:
    """Such as that a sigmoid is at most 1, which would cost as much to test as the density itself."""
    scalar = getattr(condition.owner.op, "scalar_op", None)
    if not isinstance(scalar, ps.GE | ps.GT | ps.LE | ps.LT):
        return False
    smaller, larger = (
        _range(side) for side in condition.owner.inputs[:: 1 if isinstance(scalar, ps.LE | ps.LT) else -1]
    )
    return smaller[1] <= larger[0]


def _range(variable: Variable) -> tuple[float, float]:
    value = get_underlying_scalar_constant_value(variable, raise_not_constant=False)
    if not hasattr(value, "owner"):
        return float(value), float(value)
    name = type(getattr(getattr(variable.owner, "op", None), "scalar_op", None)).__name__
    return _RANGES.get(name, (-np.inf, np.inf))


def _coupled(name: str, op: Any) -> InputError:
    if "Subtensor" in type(op).__name__ and "Inc" not in type(op).__name__:
        return InputError(
            f"The QTL steps cannot sample this model: {name!r} indexes the genetic values by a random "
            "variable, so they "
            "cannot tell whose they are. If that is a missing observation, index the term by those who were observed."
        )
    return InputError(
        f"The QTL steps cannot sample this model: in {name!r}, the operation {op} makes one value depend on "
        "the genetic "
        "values of several individuals, or may. The steps need a likelihood that is a product over individuals. Leave "
        "the term uncentred and unscaled, and put what individuals share into a random effect beside it."
    )
