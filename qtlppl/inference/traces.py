"""Series that ArviZ can judge, derived from the draws that depend on labels, and kept in the posterior group."""

import xarray as xr

from qtlppl.arrays import Results
from qtlppl.groups import from_groups, groups_of
from qtlppl.inference.result_kind import kind_of
from qtlppl.inference.schema import DERIVED
from qtlppl.messages import InputError


def with_traces(idata: Results) -> Results:
    """Results that have them already, or lack what they are derived from, come back as they are."""
    groups = groups_of(idata)
    posterior = groups.get("posterior")
    if posterior is None or any(DERIVED in series.attrs for series in posterior.values()):
        return idata
    try:
        traces = kind_of(idata).traces(idata)
    except InputError:
        return idata
    marked = {name: series.assign_attrs({DERIVED: 1}) for name, series in traces.items() if _fits_in(series, posterior)}
    return from_groups(groups | {"posterior": posterior.assign(marked)}, idata.attrs)


def _fits_in(series: xr.DataArray, posterior: xr.Dataset) -> bool:
    """A model that the user wrote may have taken its name, or that of its dimension."""
    shared = {series.name, *series.dims} & {*posterior.variables, *posterior.dims}
    return all(name in series.dims and series[name].equals(posterior[name]) for name in shared)
