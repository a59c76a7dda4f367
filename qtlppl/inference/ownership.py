"""Prove from a graph which individual each element of an expression depends on, and whether it is quadratic.

An element carries three sums over the individuals that it depends on: of 1, of their index, and of its
square. It has a single owner if that index has no variance. Operations only ever add these sums, so a rule
that knows less than it could refuses a model, and never passes a wrong one.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.scalar as ps
from pytensor.compile import SharedVariable
from pytensor.compile.ops import ViewOp
from pytensor.graph import Constant
from pytensor.graph.traversal import ancestors, toposort
from pytensor.tensor import basic, extra_ops, subtensor
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.math import Dot, Sum
from pytensor.tensor.shape import Reshape, SpecifyShape

from qtlppl.arrays import Floats, Integers
from qtlppl.inference.graphs import SHAPES, Variable, given
from qtlppl.inference.priors import evaluate

NOBODY, SEVERAL = -1, -2
# These copy or add up the elements of some of their inputs: the first, the first two, or all that are not scalars.
_REARRANGING = (DimShuffle, ViewOp, basic.Alloc, basic.Split, Reshape, SpecifyShape, extra_ops.Repeat)
_INDEXING = (subtensor.Subtensor, subtensor.AdvancedSubtensor)
_UPDATING = (subtensor.IncSubtensor, subtensor.AdvancedIncSubtensor)
_ALONG_AN_AXIS = ("Softmax", "LogSoftmax", "CumOp")


class Ownership:
    """Of every expression between the `vectors` (individual) and the `graphs`. `example` has a value for each input."""

    def __init__(
        self, graphs: Sequence[Variable], vectors: Sequence[Variable], example: Mapping[Variable, Any]
    ) -> None:
        self.nodes, self.varying, reached = [], set(example), set(vectors)
        for node in toposort(graphs):
            if not isinstance(node.op, SHAPES):
                if self.varying.intersection(node.inputs):
                    self.varying.update(node.outputs)
                if reached.intersection(node.inputs):
                    reached.update(node.outputs)
                    self.nodes.append(node)
        needed = list(
            {v: None for node in self.nodes for v in (*node.inputs, *node.outputs) if not isinstance(v, Constant)}
        )
        self.values = dict(zip(needed, evaluate(given(needed, example)), strict=True))
        # The data on which the proof rests, such as the individual of each observation.
        self.relied_on: set[Variable] = set()
        self._sums = {v: np.arange(len(example[v])) ** np.arange(3.0)[:, None] for v in vectors}
        self._degrees: dict[Variable, float] = dict.fromkeys(vectors, 1)
        for node in self.nodes:
            for output, sums in zip(node.outputs, self._through(node), strict=True):
                self._sums[output], self._degrees[output] = _normalised(sums), self._degree_through(node)

    def depends(self, variable: Variable) -> bool:
        return variable in self._sums

    def degree(self, variable: Variable) -> float:
        """As a polynomial in the vectors; infinite if it is none."""
        return self._degrees.get(variable, 0)

    def owners(self, variable: Variable) -> Integers:
        count, total, _ = self._sums_of(variable)
        return np.where(count == 0, NOBODY, np.where(count == 1, total, SEVERAL)).astype(np.int64)

    def mixer(self, variable: Variable) -> Any:
        """The first operation on the way to this variable that mixes individuals."""
        upstream = set(ancestors([variable]))
        return next(n.op for n in self.nodes for v in n.outputs if v in upstream and (self.owners(v) == SEVERAL).any())

    def value(self, variable: Variable) -> Any:
        return variable.data if isinstance(variable, Constant) else self.values[variable]

    def _sums_of(self, variable: Variable) -> Floats:
        return self._sums[variable] if variable in self._sums else np.zeros((3, *np.shape(self.value(variable))))

    def _through(self, node: Any) -> list[Floats]:
        op, shapes = node.op, [(3, *np.shape(self.values[output])) for output in node.outputs]
        if _is_product(op):
            return [self._through_product(*node.inputs).reshape(shapes[0])]
        if (moved := self._moved_inputs(node)) is not None:
            return self._through_rearrangement(node, moved)
        inputs = [self._sums[variable] for variable in node.inputs if variable in self._sums]
        if isinstance(op, basic.MakeVector):
            return [np.stack([self._sums_of(variable) for variable in node.inputs], axis=1)]
        if isinstance(op, Elemwise):
            return [np.broadcast_to(sum(inputs), form) for form in shapes]
        if isinstance(op, CAReduce) or type(op).__name__ in _ALONG_AN_AXIS:
            axes = range(inputs[0].ndim - 1) if op.axis is None else np.atleast_1d(op.axis)
            total = inputs[0].sum(tuple(int(axis) % (inputs[0].ndim - 1) + 1 for axis in axes), keepdims=True)
            if isinstance(op, CAReduce):
                return [total.reshape(shapes[0])]
            return [np.broadcast_to(total, inputs[0].shape).reshape(shapes[0])]
        # Anything else may mix all that it is given, but for the leading axes over which it is repeated.
        kept = 1 + (op.batch_ndim(node) if isinstance(op, Blockwise) else 0)
        total = np.asarray(sum(sums.sum(tuple(range(kept, sums.ndim))) for sums in inputs))
        return [np.broadcast_to(total.reshape(total.shape + (1,) * (len(form) - kept)), form) for form in shapes]

    def _moved_inputs(self, node: Any) -> list[int] | None:
        """The inputs whose elements are moved about, if the operation does only that, and always in one way."""
        op = node.op
        if isinstance(op, basic.Join):
            moved = [k for k, variable in enumerate(node.inputs) if variable.ndim]
        elif isinstance(op, _UPDATING) or type(op).__name__ == "AdvancedIncSubtensor1":
            moved = [0, 1]
        elif isinstance(op, _REARRANGING + _INDEXING) or type(op).__name__ == "AdvancedSubtensor1":
            moved = [0]
        else:
            return None
        return None if any(v in self.varying for k, v in enumerate(node.inputs) if k not in moved) else moved

    def _through_rearrangement(self, node: Any, moved: list[int]) -> list[Floats]:
        self._rely_on([variable for k, variable in enumerate(node.inputs) if k not in moved])
        twin = [v.type.clone(dtype="float64")() if k in moved else v for k, v in enumerate(node.inputs)]
        in_floats, layers = node.op.make_node(*twin), []
        for layer in range(3):
            storage: list[list[Any]] = [[None] for _ in node.outputs]
            values = [
                np.array(self._sums_of(v)[layer]) if k in moved else self.value(v) for k, v in enumerate(node.inputs)
            ]
            node.op.perform(in_floats, values, storage)
            layers.append([cell[0] for cell in storage])
        return [np.array(sums) for sums in zip(*layers, strict=True)]

    def _through_product(self, left: Variable, right: Variable) -> Floats:
        """Zeros in a matrix of data keep individuals apart."""

        def pattern(variable: Variable) -> Floats:
            if variable in self.varying:
                return np.ones(np.shape(self.value(variable)))
            self._rely_on([variable])
            return (self.value(variable) != 0).astype(float)

        on_left, on_right = pattern(left), pattern(right)
        return np.array(
            [a @ on_right + on_left @ b for a, b in zip(self._sums_of(left), self._sums_of(right), strict=True)]
        )

    def _rely_on(self, variables: Sequence[Variable]) -> None:
        shapes = [v for v in ancestors(variables) if v.owner is not None and isinstance(v.owner.op, SHAPES)]
        self.relied_on.update(v for v in ancestors(variables, shapes) if isinstance(v, SharedVariable))

    def _degree_through(self, node: Any) -> float:
        op, degrees = node.op, [self.degree(variable) for variable in node.inputs]
        scalar = op.scalar_op if isinstance(op, Elemwise) else None
        if isinstance(op, ViewOp) and type(op) is not ViewOp:
            return np.inf  # it alters the gradient, from which a quadratic is read
        if _is_product(op) or isinstance(scalar, ps.Mul):
            return sum(degrees)
        if isinstance(op, Sum | basic.MakeVector) or isinstance(scalar, ps.Add | ps.Sub | ps.Neg | ps.Identity):
            return max(degrees)
        if self._moved_inputs(node) is not None or (isinstance(scalar, ps.Switch | ps.Second) and not degrees[0]):
            return max(degrees)
        if isinstance(scalar, ps.TrueDiv) and not degrees[1]:
            return degrees[0]
        is_fixed_power = isinstance(scalar, ps.Pow) and node.inputs[1] not in self.varying
        squares = is_fixed_power and np.all(self.value(node.inputs[1]) == 2)
        if squares:
            self._rely_on(node.inputs[1:])
        return 2 * degrees[0] if squares or isinstance(scalar, ps.Sqr) else np.inf


def _is_product(op: Any) -> bool:
    return isinstance(getattr(op, "core_op", op), Dot)


def _normalised(sums: Floats) -> Floats:
    """A single owner counts once, and several count as two, so that the sums stay exact."""
    count, total, squares = sums
    owner = np.round(total / np.maximum(count, 1))
    several = (total != count * owner) | (squares != count * owner**2)
    return np.where(several, np.reshape([2.0, 1, 1], (3,) + (1,) * np.ndim(count)), [count > 0, owner, owner**2])
