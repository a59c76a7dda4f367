"""The netCDF file behind `save` and `load`: named groups, and the version of the format."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from qtlppl import __version__
from qtlppl.io.atomic import atomic_path
from qtlppl.io.source import PathLike
from qtlppl.messages import InputError

FORMAT_VERSION = 3
_FORMAT_KEY = "qtlppl_format"


def write_groups(groups: Mapping[str, xr.Dataset], attrs: Mapping[Any, Any], path: PathLike) -> None:
    groups = {name: _storable(group) for name, group in groups.items()}
    root = xr.Dataset(attrs={**attrs, _FORMAT_KEY: FORMAT_VERSION, "qtlppl_version": __version__})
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


def read_groups(path: PathLike) -> tuple[dict[str, xr.Dataset], dict[Any, Any]]:
    """The groups by their paths, and the attributes of the whole."""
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
    return {leaf.path.lstrip("/"): leaf.to_dataset() for leaf in tree.leaves if not leaf.is_root}, dict(tree.attrs)


def _storable(group: xr.Dataset) -> xr.Dataset:
    """Without how an earlier file stored it, and with labels as plain text, which pandas' own strings are not."""
    text = {name: (c.dims, np.asarray(c, dtype=str)) for name, c in group.coords.items() if c.dtype.kind not in "biufM"}
    return group.assign_coords(text).drop_encoding()
