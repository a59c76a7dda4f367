"""The variables of a fit, one series at a time."""

from collections.abc import Container, Sequence

import numpy as np
import xarray as xr

from qtlppl.arrays import Floats

_LONGEST = 30  # a longer vector, such as a random effect, is judged by its scale alone


def scalar_series(draws: xr.Dataset, leading: Sequence[str], skipped: Container[str] = ()) -> dict[str, Floats]:
    """By name, each (chain, draw), the `leading` ones first."""
    series = {}
    for name in dict.fromkeys(
        name for name in (*leading, *map(str, draws.data_vars)) if name in draws and name not in skipped
    ):
        values = draws[name]
        if values.ndim == 2:
            series[name] = values.to_numpy()
        elif name == "covariate_effect" or np.prod(values.shape[2:]) <= _LONGEST:
            for index in np.ndindex(values.shape[2:]):
                entry = values[(..., *index)]
                label = ", ".join(str(entry[dim].item()) for dim in values.dims[2:])
                # An entry may be constant by design, such as that of a reference level.
                if np.ptp(entry.to_numpy().astype(float)) or name == "covariate_effect":
                    series[f"effect of {label}" if name == "covariate_effect" else f"{name}[{label}]"] = (
                        entry.to_numpy()
                    )
    if "heritability" in series and not series["heritability"].any():
        del series["heritability"]
    return series
