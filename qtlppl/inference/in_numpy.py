"""Random variables whose draws and densities are computed in NumPy."""

import warnings
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.logprob.abstract import _logprob
from pytensor.graph import Apply, Op
from pytensor.tensor.random.op import RandomVariable

_OURS = "GenotypesRV|genotypes|CurvesRV|curves|inverse_wishart|reference|states|partition|collapsed_normal|NumPy|"
_OURS += "MeasuredRV|measured|normal_columns|scaled_slots"
warnings.filterwarnings("ignore", message=f"Numba will use object mode to run ({_OURS})")


class NumPyLogp(Op):
    """The `log_density` of a random variable's operation, which runs in NumPy."""

    __props__ = ("source",)

    def __init__(self, source: Any) -> None:
        self.source = source

    def __str__(self) -> str:
        return "NumPyLogp"

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, [pt.as_tensor(variable) for variable in inputs], [pt.dscalar()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        try:
            with np.errstate(all="ignore"):
                density = self.source.log_density(*inputs)
        except np.linalg.LinAlgError:
            density = -np.inf
        outputs[0][0] = np.array(-np.inf if np.isnan(density) else density, dtype=float)


class InNumPy(RandomVariable):
    """A subclass has `rng_fn` and `log_density`."""

    dtype = "float64"

    def new(self, *parameters: Any) -> Any:
        return self.make_node(pytensor.shared(np.random.default_rng()), None, *parameters).default_output()


@_logprob.register(InNumPy)
def _log_density(op: InNumPy, values: Any, rng: Any, size: Any, *parameters: Any, **_: Any) -> Any:
    return NumPyLogp(op)(values[0], *parameters)
