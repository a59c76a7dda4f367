"""A population with many founders as one Dataset, for saved results."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.genetics import x_chromosome
from qtlppl.genetics.ancestry.families import JOINED, Families
from qtlppl.genetics.ancestry.given import GIVEN, GivenProbabilities
from qtlppl.genetics.ancestry.sibs import FullSibs
from qtlppl.genetics.ancestry.typed import TypedFounders
from qtlppl.genetics.cross_data import Ancestry, CrossData
from qtlppl.genetics.designs.full_sibs import FOUR_WAY

_KINDS: dict[str, type[Ancestry]] = {JOINED: Families, GIVEN: GivenProbabilities, FOUR_WAY: FullSibs}
_SETTINGS = ("cross_type", "map_function", "codes", "x_chromosomes", "error_rate")


def as_dataset(cross: CrossData) -> xr.Dataset:
    """Of the phenotypes, it holds only those on which X depends."""
    assert cross.ancestry is not None
    record = cross.ancestry.data.assign(call=(("individual", "marker"), cross.calls))
    for name, column in x_chromosome.deciding_columns(cross).items() if cross.x_names else ():
        record[f"phenotype_{name}"] = "individual", column.to_numpy(dtype=float)
    for name, column in cross.markers.items():
        record[f"map_{name}"] = "marker", column.to_numpy(dtype=str if name == "chromosome" else float)
    labels = {"individual": cross.phenotypes.index, "marker": cross.markers.index}
    record = record.assign_coords({dim: own.to_numpy(dtype=str) for dim, own in labels.items()})
    return record.assign_attrs(settings=json.dumps({name: getattr(cross, name) for name in _SETTINGS}))


def fields_of(record: xr.Dataset) -> dict:
    """The arguments of `Cross`."""
    settings = json.loads(record.attrs["settings"])
    settings["x_chromosomes"] = None if settings["x_chromosomes"] is None else tuple(settings["x_chromosomes"])

    def table(prefix: str, dim: str) -> pd.DataFrame:
        names = [str(name) for name in record if str(name).startswith(prefix)]
        index = pd.Index(record[dim].to_numpy().astype(str), name=dim)
        return pd.DataFrame({name.removeprefix(prefix): record[name].to_numpy() for name in names}, index)

    others = [name for name in record if str(name).startswith(("call", "map_", "phenotype_"))]
    own = record.drop_vars([*others, "individual", "marker"]).drop_attrs()
    ancestry = _KINDS.get(settings["cross_type"], TypedFounders)(own)
    tables = {
        "markers": table("map_", "marker").astype({"chromosome": str}),
        "phenotypes": table("phenotype_", "individual"),
    }
    return settings | tables | {"calls": record["call"].to_numpy().astype(np.int8), "ancestry": ancestry}
