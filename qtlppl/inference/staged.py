"""A PyTensor graph as a C function of one vector, for kernels to call by address."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Constant
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import graph_inputs, toposort

from qtlppl.arrays import Floats
from qtlppl.compiled.intrinsics import live_arrays
from qtlppl.inference.vector_math import vectorising_mode


class Staged:
    """The parts of the graph that do not depend on the vector, its `stages`, are computed elsewhere and loaded.

    That is done once for each draw, where the function is called some hundred times.
    """

    def __init__(self, graph: Any, vector: Any) -> None:
        inner, changing = {vector}, {root for root in graph_inputs([graph]) if not isinstance(root, Constant)}
        nodes = list(toposort([graph]))
        for node in nodes:
            if changing.intersection(node.inputs):
                changing.update(node.outputs)
                if inner.intersection(node.inputs) or not all(isinstance(v, pt.TensorVariable) for v in node.outputs):
                    inner.update(node.outputs)
        outer = {v: None for node in nodes if node.outputs[0] in inner for v in node.inputs if v in changing - inner}
        self.stages, self.vector = list(outer), vector
        self._inputs = [stage.type() for stage in self.stages]
        self._core = clone_replace(pt.cast(graph, "float64"), dict(zip(self.stages, self._inputs, strict=True)))
        self._buffers: list[np.ndarray] = []

    def load(self, values: Sequence[Any]) -> None:
        """The stages' values, which keep their shapes."""
        if not self._buffers:
            self._buffers = [
                np.array(value, stage.dtype, order="C") for value, stage in zip(values, self.stages, strict=True)
            ]
        for buffer, value in zip(self._buffers, values, strict=True):
            buffer[...] = value

    def __call__(self, vector: Floats) -> Floats:
        return self._function(vector, *self._buffers)[0]

    @property
    def address(self) -> int:
        """Of `double f(double *vector, int64 length)`, once loaded.

        A scalar graph is returned. Any other overwrites the vector and returns 1; if it fails, Numba returns 0.
        """
        return self._compiled.address

    @cached_property
    def _function(self) -> Any:
        return pm.pytensorf.compile([self.vector, *self._inputs], self._core, mode=vectorising_mode()).vm.jit_fn

    @cached_property
    def _compiled(self) -> Any:
        function, stages = self._function, live_arrays(self._buffers)

        def scalar(pointer: Any, length: int) -> float:
            return function(numba.carray(pointer, length), *stages())[0].item()

        def in_place(pointer: Any, length: int) -> float:
            vector = numba.carray(pointer, length)
            result = function(vector, *stages())[0]
            for i in range(length):
                vector[i] = result[i]
            return 1.0

        return numba.cfunc("float64(CPointer(float64), int64)")(in_place if self._core.ndim else scalar)

    def __getstate__(self) -> dict[str, Any]:
        # An address means nothing in another process.
        return {key: value for key, value in vars(self).items() if key not in ("_function", "_compiled")}
