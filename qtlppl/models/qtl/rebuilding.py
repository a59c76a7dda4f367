"""What a model was built from: enough to build it again, in this process or from saved results."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from qtlppl.arrays import Floats, Results
from qtlppl.genetics.cross import Cross
from qtlppl.groups import groups_of
from qtlppl.inference.predictive import model_behind
from qtlppl.inference.result_kind import kind_of
from qtlppl.inference.spec import spec_of
from qtlppl.locus.record import GROUP, check_has_calls, record_of_cross, recorded_cross
from qtlppl.locus.summaries.fit import Fit
from qtlppl.messages import InputError
from qtlppl.models.phenotypes import Observations
from qtlppl.models.qtl.residuals.families import Warped
from qtlppl.models.qtl.residuals.warp import saved_warp


class BuiltFrom(NamedTuple):
    build: Callable[..., Any]
    cross: Cross  # as given, with the whole of its map
    data: Observations
    arguments: dict[str, Any]  # numbers, words, and Series by individual, alone or in lists
    priors: dict[str, Any]  # those that a refit holds fixed
    transform: str | None = None  # the trait has been through it already
    asked: Mapping[str, Any] = {}  # the arguments in whose place the trait chose something, as they were given

    def remake(self, trait: Floats, priors: Mapping[str, Any], without: Sequence[str], **changes: Any) -> Any:
        ids = self.data.cross.phenotypes.index
        kept = ids[~ids.astype(str).isin(without)]
        return self.build(
            self.cross.subset(individuals=kept),
            pd.Series(trait, ids, name=self.data.name).loc[kept].rename_axis("individual"),
            chromosomes=self.data.cross.chromosomes,
            priors={**self.priors, **priors},
            **_convert(self.arguments, pd.Series, lambda column: column.loc[kept].rename_axis("individual")) | changes,
        )

    def afresh(self, cross: Cross, trait: Floats) -> Any:
        """For other data of the same individuals, which choose their own family and default priors."""
        asked = dict(self.asked)
        priors = asked.pop("priors") or {}
        # A prior on the shape of the residual needs the family that has it.
        asked = {} if {"nu", "skew"} & set(priors) else asked
        return self._replace(cross=cross, priors={}).remake(trait, priors, (), **asked)

    def record(self) -> xr.Dataset:
        cross = self.data.cross
        record = record_of_cross(cross)

        def store(column: pd.Series) -> dict[str, Any]:
            """Its values become a variable; levels are stored as their numbers."""
            column, variable, levels = column.loc[cross.phenotypes.index].infer_objects(), f"column_{len(record)}", None
            if not pd.api.types.is_numeric_dtype(column):
                groups = (
                    column if isinstance(column.dtype, pd.CategoricalDtype) else column.astype(str).astype("category")
                )
                column, levels = groups.cat.codes.rename(column.name), [str(level) for level in groups.cat.categories]
            record[variable] = "individual", column.to_numpy(dtype=float)
            return {"variable": variable, "name": str(column.name), "levels": levels}

        stored = _convert(self.arguments, pd.Series, store) | {"transform": self.transform}
        arguments = json.dumps(stored, default=lambda number: number.item())
        return record.assign_attrs(arguments=arguments, left_out=len(self.cross.phenotypes) - len(cross.phenotypes))


class Recorded(NamedTuple):
    cross: Cross
    trait: pd.Series | None  # None if the model has no one observation for each individual
    covariates: pd.DataFrame  # as coded
    arguments: dict[str, Any] | None  # of `multiple_qtl`; None for a model that the user wrote
    left_out: int


def record_of(idata: Results, model: Any = None, term: str | None = None) -> Recorded:
    """The data of a fit. The model supplies the calls to results that do not hold them."""
    fit, groups = Fit(idata, term=term), groups_of(idata)
    if "cross_type" not in fit.constants.coords:
        raise InputError(f"This is for a cross. {kind_of(idata).where_to_look}")
    if fit.prefix + GROUP not in groups and model is not None:
        groups |= spec_of(model_behind(model, idata)).records()
    check_has_calls(groups, fit.prefix)
    record, constants = groups[fit.prefix + GROUP], fit.constants
    cross = recorded_cross(fit, record)
    ids = cross.phenotypes.index

    def restore(stored: dict[str, Any]) -> pd.Series:
        values = record[stored["variable"]].to_numpy()
        levels = stored["levels"] and pd.Categorical.from_codes(values.astype(int), stored["levels"])
        return pd.Series(values if levels is None else levels, ids, name=stored["name"])

    observed = list(groups.get("observed_data", xr.Dataset()).data_vars.values())
    trait = (
        pd.Series(observed[0].to_numpy(), ids, name=observed[0].name)
        if len(observed) == 1 and observed[0].shape == ids.shape
        else None
    )
    if "arguments" not in record.attrs:
        return Recorded(cross, trait, pd.DataFrame(index=ids), None, 0)
    covariates = (
        constants["covariate_values"].to_pandas().T.set_axis(ids)
        if "covariate_values" in constants
        else pd.DataFrame(index=ids)
    )
    arguments = _convert(json.loads(record.attrs["arguments"]), dict, restore)
    arguments.pop("transform", None)
    if (warp := saved_warp(constants)) is not None:
        arguments["family"] = Warped(warp)
    return Recorded(cross, pd.Series(trait, name=fit.trait), covariates, arguments, int(record.attrs["left_out"]))


def _convert(arguments: Mapping[str, Any], kind: type, function: Callable[[Any], Any]) -> dict[str, Any]:
    """Apply the function to every value of that kind, also in a list."""

    def one(value: Any) -> Any:
        return function(value) if isinstance(value, kind) else [*map(one, value)] if isinstance(value, list) else value

    return {key: one(value) for key, value in arguments.items()}
