"""Save results as netCDF, and open them again."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from qtlppl import __version__
from qtlppl.arrays import Results
from qtlppl.groups import from_groups, groups_of
from qtlppl.io.atomic import atomic_path
from qtlppl.io.source import PathLike
from qtlppl.messages import InputError

FORMAT_VERSION = 3
_FORMAT_KEY = "qtlppl_format"


def save(idata: Results, path: PathLike) -> None:
    """Write results to a netCDF file, whole or not at all. A file at `path` is replaced.

    Examples
    --------
    >>> qp.save(idata, "results.nc")
    """
    groups = {name: _storable(group) for name, group in groups_of(idata).items()}
    root = xr.Dataset(attrs={**idata.attrs, _FORMAT_KEY: FORMAT_VERSION, "qtlppl_version": __version__})
    encoding: dict[str, Any] = {
        f"/{name}": {
            key: {"zlib": True}
            for key, values in group.data_vars.items()
            if values.dtype.kind in "fiu" and values.size > 1
        }
        for name, group in groups.items()
    }
    with atomic_path(path) as temporary:
        xr.DataTree.from_dict({"/": root, **groups}).to_netcdf(temporary, engine="h5netcdf", encoding=encoding)


def load(path: PathLike) -> Results:
    """Open saved results, from this release or any earlier one. Summaries and plots need nothing else.

    Examples
    --------
    >>> qp.save(idata, "results.nc")
    >>> qp.loci(qp.load("results.nc")).equals(qp.loci(idata))
    True
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"Cannot read {path}: there is no such file.")
    try:
        with xr.open_datatree(path, engine="h5netcdf", decode_times=False, decode_timedelta=False) as tree:
            tree.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{path} is damaged, or is not a file written by qp.save ({error}).") from None
    version = tree.attrs.get(_FORMAT_KEY)
    if version is None:
        raise InputError(f"{path} was not written by qp.save. Open other netCDF files with ArviZ or xarray.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, from qtlppl {tree.attrs.get('qtlppl_version')}. Upgrade qtlppl to open it."
        )
    return from_groups(groups_of(tree), tree.attrs)


def _storable(group: xr.Dataset) -> xr.Dataset:
    """Without how an earlier file stored it, and with labels as plain text, which pandas' own strings are not."""
    text = {name: (c.dims, np.asarray(c, dtype=str)) for name, c in group.coords.items() if c.dtype.kind not in "biufM"}
    return group.assign_coords(text).drop_encoding()
