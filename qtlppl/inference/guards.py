"""Refuse a model, or data, that the kernels would sample wrongly."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.traversal import ancestors

from qtlppl.inference.graphs import Variable, dependants
from qtlppl.messages import InputError, listing


def check_free(model: pm.Model, names: Iterable[str], also_lost: Sequence[str] = ()) -> None:
    free = {variable.name for variable in model.free_RVs}
    if lost := [*(name for name in names if name not in free), *also_lost]:
        raise InputError(
            f"The steps of qtlppl cannot sample this model, because {listing(lost)} was fixed, observed or replaced. "
            f"Use the arguments of the function that built it, or pm.set_data({{'trait_values': ...}})."
        )


def check_ready_made(model: pm.Model, names: Sequence[str], also_observed: Sequence[str] = ()) -> None:
    """The kernels assume the shape of the model as it was built, with these variables and the observations `y`."""
    observed = [model.rvs_to_values[rv] for rv in model.observed_RVs if rv.name == "y"]
    check_free(model, names, ["y"] if model["trait_values"] not in ancestors(observed) else [])
    coupled = [user.name for user in dependants(model, [model[name] for name in names])]
    if added := [name for name in coupled if name not in (*names, *also_observed, "y")]:
        raise InputError(
            f"The steps of qtlppl cannot sample this model: they would ignore {listing(added)}, which was added to it "
            "and depends on its variables. To change a prior, use priors=; to write your own model, use qp.QTL."
        )


class FrozenData:
    """The model's data that a step reads only once: that in the priors of `variables`, and any `others`."""

    def __init__(self, model: pm.Model, variables: Iterable[Variable], others: Iterable[Variable]) -> None:
        parameters = ancestors([parent for rv in variables for parent in rv.owner.inputs], model.basic_RVs)
        read = [*(variable for variable in parameters if variable in model.data_vars), *others]
        self._sums: dict[Any, int] = {data: _checksum(data) for data in read if hasattr(data, "get_value")}

    def check(self) -> None:
        changed = [data.name for data, then in self._sums.items() if _checksum(data) != then]
        if changed:
            raise InputError(f"{listing(changed)} changed after these steps were made. Make the steps again.")


def _checksum(data: Any) -> int:
    return zlib.crc32(np.ascontiguousarray(data.get_value(borrow=True)).data)
