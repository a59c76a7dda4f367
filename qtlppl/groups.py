"""Read and build results in the same way under both generations of ArviZ."""

import warnings
from collections.abc import Mapping
from typing import Any

import xarray as xr

from qtlppl.arrays import Results
from qtlppl.messages import not_bayesian


def groups_of(idata: Results) -> dict[str, xr.Dataset]:
    if isinstance(idata, xr.DataTree):
        return {name: child.to_dataset() for name, child in idata.children.items()}
    if not callable(getattr(idata, "groups", None)):
        raise not_bayesian(idata, f"Expected the result of qp.sample or pm.sample, not a {type(idata).__name__}.")
    return {name: idata[name] for name in idata.groups()}


def from_groups(groups: Mapping[str, xr.Dataset], attrs: Mapping[Any, Any] | None = None) -> Results:
    """The container that `pm.sample` returns in this environment."""
    import arviz as az

    if az.__version__.startswith("0."):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message=".*not defined in the InferenceData scheme")
            return az.InferenceData(attrs=dict(attrs or {}), **groups)
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=dict(attrs or {})), **groups})


def under(prefix: str, groups: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """For saving results as a part of something else."""
    return {f"{prefix}/{name}": group for name, group in groups.items()}


def within(prefix: str, groups: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Undoes `under`."""
    return {path.removeprefix(f"{prefix}/"): group for path, group in groups.items() if path.startswith(f"{prefix}/")}
