"""Exponentials and logarithms that vectorise, put into a compiled likelihood in place of libm's.

They are most of its cost, and this makes them several times as fast. They are good to about 13 digits.
"""

import math
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.compile.mode import get_mode
from pytensor.graph import Apply, Op
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.link.numba.dispatch import numba_funcify
from pytensor.tensor.elemwise import Elemwise

from qtlppl.arrays import Floats
from qtlppl.compiled.fast_math import power_of_two, vector_log
from qtlppl.compiled.jit import cached

# Unlike the kernels, these depend on the order of their sums.
_exactly = numba.njit(fastmath={"contract"}, error_model="numpy")
_LOG_2 = math.log(2)


@cached
@_exactly
def exp(values: Floats) -> Floats:
    result = np.empty(len(values))
    for i in range(len(values)):
        x = values[i]
        usual = 2 * power_of_two(min(max(x, -707.0), 709.78) * (1 / _LOG_2) - 1)
        result[i] = usual if -707 <= x <= 709.78 else 0.0 if x < 0 else x * np.inf
    return result


@cached
@_exactly
def log(values: Floats) -> Floats:
    result = np.empty(len(values))
    for i in range(len(values)):
        result[i] = vector_log(values[i])
    return result


@cached
@_exactly
def log1p(values: Floats) -> Floats:
    result = np.empty(len(values))
    for i in range(len(values)):
        x = values[i]
        rounded = 1 + x
        result[i] = vector_log(rounded) + (x - (rounded - 1) if abs(x) < 1e-3 else 0.0)
    return result


_FUNCTIONS = {"Exp": exp, "Log": log, "Log1p": log1p}


class Vectorised(Op):
    __props__ = ("function",)

    def __init__(self, function: str) -> None:
        self.function = function

    def make_node(self, values: Any) -> Apply:
        return Apply(self, [values], [values.type()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        outputs[0][0] = _FUNCTIONS[self.function](inputs[0].ravel()).reshape(inputs[0].shape)

    def infer_shape(self, *arguments: Any) -> Any:
        return arguments[-1]


@numba_funcify.register(Vectorised)
def _to_numba(op: Vectorised, **_: Any) -> Any:
    function = _FUNCTIONS[op.function]
    return numba.njit(lambda values: function(values.ravel()).reshape(values.shape))


@node_rewriter([Elemwise])
def _vectorise(graph: Any, node: Apply) -> list[Any] | None:
    name = type(node.op.scalar_op).__name__
    if name not in (*_FUNCTIONS, "Softplus", "Sigmoid") or node.inputs[0].dtype != "float64" or not node.inputs[0].ndim:
        return None
    x = node.inputs[0]
    if name in _FUNCTIONS:
        return [Vectorised(name)(x)]
    # Written in |x|, these share their work with the same function of -x.
    negates = x.owner is not None and type(getattr(x.owner.op, "scalar_op", None)).__name__ == "Neg"
    small = Vectorised("Exp")(-abs(x.owner.inputs[0] if negates else x))
    if name == "Softplus":
        return [pt.switch(x > 0, x, 0.0) + Vectorised("Log1p")(small)]
    return [pt.switch(x > 0, 1.0, small) / (1 + small)]


def vectorising_mode() -> Any:
    """After PyTensor has made the graph stable, and before it fuses the loops."""
    return get_mode("NUMBA").register((in2out(_vectorise, name="qtlppl_vectorise"), 10))
