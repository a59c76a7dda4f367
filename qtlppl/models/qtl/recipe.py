"""What a model was built from: enough to build it again, in this process or from saved results."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Floats, Results
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross
from qtlppl.groups import groups_of
from qtlppl.inference.blueprint import blueprint_of
from qtlppl.inference.predictive import model_behind
from qtlppl.messages import InputError
from qtlppl.models.qtl.summaries.fit import Fit
from qtlppl.models.qtl.traits import Observations

GROUP = "cross"


class Recipe(NamedTuple):
    build: Callable[..., Any]
    cross: Cross  # as given, with the whole of its map
    data: Observations
    options: dict[str, Any]
    priors: dict[str, Any]  # those that a refit holds fixed

    def remake(self, trait: Floats, priors: Mapping[str, Any], without: Sequence[str]) -> Any:
        ids = self.data.cross.phenotypes.index
        keep = ~ids.astype(str).isin(without)
        return self.build(
            self.cross.subset(individuals=ids[keep]),
            pd.Series(trait, ids, name=self.data.name)[keep].rename_axis("individual"),
            [column[keep].rename_axis("individual") for column in self.data.given],
            self.data.cross.chromosomes,
            priors={**self.priors, **priors},
            **self.options,
        )

    def record(self) -> xr.Dataset:
        """The calls of the individuals that were fitted. The map, trait and covariates are model data already."""
        cross = self.data.cross
        variables: dict[str, Any] = {"call": (("individual", "marker"), cross.calls)}
        if any(map(x_chromosome.is_x, cross.chromosomes)):
            for name, column in x_chromosome.deciding_columns(cross).items():
                variables[name] = ("individual", column.to_numpy(dtype=float))
        options = json.dumps(self.options, default=lambda number: number.item())
        attributes = {"options": options, "left_out": len(self.cross.phenotypes) - len(cross.phenotypes)}
        return xr.Dataset(variables, {"individual": cross.phenotypes.index.to_numpy(dtype=str)}, attributes)


class Recorded(NamedTuple):
    cross: Cross
    trait: pd.Series
    covariates: pd.DataFrame  # as coded
    options: dict[str, Any]
    left_out: int


def record_of(idata: Results, model: Any = None) -> Recorded:
    """The data of a fit. The model supplies the calls to results that do not hold them."""
    fit, groups = Fit(idata), groups_of(idata)
    if model is not None:
        groups |= blueprint_of(model_behind(model, idata)).records()
    if GROUP not in groups:
        raise InputError(
            "These results do not hold the marker calls, as those of a bare pm.sample or of format 1 do not. "
            "Pass the model too."
        )
    record, constants = groups[GROUP], fit.constants
    ids = pd.Index(record["individual"].to_numpy().astype(str), name="individual")
    phenotypes = pd.DataFrame({name: record[name].to_numpy() for name in record.data_vars if name != "call"}, ids)
    cross_type, map_function, codes = (str(constants[key].item()) for key in ("cross_type", "map_function", "codes"))
    covariates = pd.DataFrame(index=ids)
    if "covariate_values" in constants:
        covariates = constants["covariate_values"].to_pandas().T.set_axis(ids)
    return Recorded(
        Cross(cross_type, record["call"].to_numpy().astype(np.int8), fit.markers, phenotypes, map_function, codes),
        pd.Series(groups["observed_data"]["y"].to_numpy(), ids, name=fit.trait),
        covariates,
        json.loads(record.attrs["options"]),
        int(record.attrs["left_out"]),
    )
