"""The one table from the name of a model, as its results hold it, to its code."""

import importlib
from typing import Any

import xarray as xr

from qtlppl.arrays import Results
from qtlppl.groups import groups_of
from qtlppl.messages import InputError

# Saved files hold these names, so they never change. The packages may move.
PACKAGES = {
    "qtl": "qtlppl.models.qtl",
    "functional": "qtlppl.models.functional",
    "pedigree": "qtlppl.models.pedigree",
    "shrinkage": "qtlppl.models.markers.shrinkage",
    "lines": "qtlppl.models.markers.lines",
    "mixture": "qtlppl.models.mixtures.finite",
    "dirichlet": "qtlppl.models.mixtures.dirichlet",
}


def model_name(idata: Results) -> str:
    """It is the coordinate `model` of the constant data."""
    constants = groups_of(idata).get("constant_data", xr.Dataset())
    return str(constants["model"].item()) if "model" in constants.coords else ""


def module_of(idata: Results, module: str) -> Any:
    name = model_name(idata)
    if not name.isidentifier():
        raise InputError("These results do not come from a qtlppl model, or their constant_data was removed.")
    if name not in PACKAGES:
        raise InputError(f"These results come from a model, {name!r}, that needs a newer qtlppl.")
    return importlib.import_module(f"{PACKAGES[name]}.{module}")
