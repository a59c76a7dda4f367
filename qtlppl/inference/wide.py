"""Variables so large, such as the effects of 20,000 markers, that PyMC's two copies would fill the memory."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.groups import from_groups, groups_of

WIDE = 20_000_000  # values of a variable, over all chains and draws


def wide_names(model: pm.Model, names: Sequence[str], samples: int) -> list[str]:
    """If any is wide, those of a tenth of that size are worth keeping here too."""
    dims = {name: model.named_vars_to_dims[name] for name in names if model.named_vars_to_dims.get(name)}
    sizes = {name: samples * prod(len(model.coords.get(dim) or ()) for dim in own) for name, own in dims.items()}
    return [name for name, size in sizes.items() if size > WIDE / 10] if max(sizes.values(), default=0) > WIDE else []


class WideDraws:
    """A callback that keeps their draws once, without those of tuning. A wide one is kept in single precision."""

    def __init__(self, model: pm.Model, names: Sequence[str], chains: int, draws: int) -> None:
        self.dims = {name: model.named_vars_to_dims[name] for name in names}
        self.coords = {dim: np.array(model.coords[dim]) for dims in self.dims.values() for dim in dims}
        self.inputs, self.done = [variable.name for variable in model.value_vars], np.zeros(chains, dtype=int)
        outputs = model.replace_rvs_by_values([model[name] for name in names])
        self.compute = pm.pytensorf.compile(model.value_vars, outputs, on_unused_input="ignore")
        self.values = []
        for output, dims in zip(outputs, self.dims.values(), strict=True):
            shape = chains, draws, *(len(self.coords[dim]) for dim in dims)
            self.values.append(
                np.zeros(shape, "float32" if output.dtype == "float64" and prod(shape) > WIDE else output.dtype)
            )

    def __call__(self, trace: Any, draw: Any) -> None:
        if draw.tuning:
            return
        for kept, value in zip(self.values, self.compute(*(draw.point[name] for name in self.inputs)), strict=True):
            kept[draw.chain, self.done[draw.chain]] = value
        self.done[draw.chain] += 1

    def added_to(self, idata: Results) -> Results:
        """Of a run that was interrupted, PyMC keeps the longest chains, cut to one length."""
        groups = groups_of(idata)
        chains, draws = (groups["posterior"].sizes[dim] for dim in ("chain", "draw"))
        longest = slice(None) if chains == len(self.done) else np.sort(np.argsort(-self.done, kind="stable")[:chains])
        if self.done[longest].min() < draws:  # the interrupt came between PyMC's record of a draw and ours
            draws = int(self.done[longest].min())
            groups = {name: group.isel(draw=slice(draws), missing_dims="ignore") for name, group in groups.items()}
        arrays = {
            name: xr.Variable(("chain", "draw", *dims), values[longest, :draws])
            for (name, dims), values in zip(self.dims.items(), self.values, strict=True)
        }
        return from_groups(groups | {"posterior": groups["posterior"].assign(arrays).assign_coords(self.coords)})
