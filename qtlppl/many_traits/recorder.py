"""What is kept of each draw, by one compiled function for all traits."""

from collections.abc import Callable
from typing import Any

import pymc as pm
from pytensor.graph.basic import equal_computations
from pytensor.graph.replace import clone_replace

from qtlppl.inference.step import Point


class Recorder:
    """Compiling takes as long as a small fit, so it is done again only for a model that computes something else."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = names
        self._individuals: Any = None
        self._inputs: list[Any] = []
        self._outputs: list[Any] = []
        self._function: Any = None

    def of(self, model: pm.Model) -> Callable[[Point], list[Any]]:
        """The named variables at a point of this model, which differs from the others in its trait and who has it."""
        if self._individuals != model.coords["individual"]:
            inputs, outputs = _graph(model, self.names)
            if self._function is None or not equal_computations(outputs, self._outputs, inputs, self._inputs):
                self._function = pm.pytensorf.compile(inputs, outputs, on_unused_input="ignore", trust_input=True)
                self._inputs, self._outputs = inputs, outputs
            self._individuals = model.coords["individual"]
        function, data = self._function, [variable.get_value() for variable in model.data_vars]
        free = [variable.name for variable in model.value_vars]
        return lambda point: function(*data, *[point[name] for name in free])


def _graph(model: pm.Model, names: tuple[str, ...]) -> tuple[list[Any], list[Any]]:
    """From the model's data and free variables, for any number of individuals."""
    inputs = {variable: variable.type() for variable in model.data_vars}
    for variable in model.free_RVs:
        value, dims = model.rvs_to_values[variable], model.named_vars_to_dims.get(variable.name, ())
        shape = (*value.type.shape[:-1], None) if dims[-1:] == ("individual",) else value.type.shape
        inputs[value] = value.type.clone(shape=shape)()
    outputs = model.replace_rvs_by_values([model[name] for name in names])
    return list(inputs.values()), clone_replace(outputs, inputs, rebuild_strict=False)
