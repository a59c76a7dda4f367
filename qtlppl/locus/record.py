"""The cross behind a fit, in its results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross
from qtlppl.locus.summaries.fit import Fit
from qtlppl.messages import InputError

GROUP = "cross"
X_COLUMNS = ("sex", "pgm")


def record_of_cross(cross: Cross) -> xr.Dataset:
    """The calls, and what X depends on. The map is model data already."""
    variables: dict[str, Any] = {"call": (("individual", "marker"), cross.calls)}
    if cross.x_names:
        for name, column in x_chromosome.deciding_columns(cross).items():
            variables[name] = ("individual", column.to_numpy(dtype=float))
    return xr.Dataset(variables, {"individual": cross.phenotypes.index.to_numpy(dtype=str)})


def recorded_cross(fit: Fit, groups: Mapping[str, xr.Dataset]) -> Cross:
    if (record := groups.get(fit.prefix + GROUP)) is None:
        raise InputError(
            "These results do not hold the marker calls, as those of a bare pm.sample or of format 1 do not. "
            "Pass the model too."
        )
    ids = pd.Index(record["individual"].to_numpy().astype(str), name="individual")
    phenotypes = pd.DataFrame({name: record[name].to_numpy() for name in X_COLUMNS if name in record}, ids)
    cross_type, function, codes = (str(fit.constants[key].item()) for key in ("cross_type", "map_function", "codes"))
    calls = record["call"].to_numpy().astype(np.int8)
    return Cross(cross_type, calls, fit.markers, phenotypes, function, codes, **fit.names)
