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
from qtlppl.inference.schema import SCHEMAS, model_name
from qtlppl.inference.spec import spec_of
from qtlppl.locus.record import GROUP, record_of_cross, recorded_cross
from qtlppl.locus.summaries.fit import Fit
from qtlppl.messages import InputError
from qtlppl.models.traits.residuals.families import Warped
from qtlppl.models.traits.residuals.warp import saved_warp


class BuiltFrom(NamedTuple):
    """A call of `multiple_qtl`. Of a model that the user wrote, results hold only the cross and perhaps the trait."""

    cross: Cross  # with the whole of its map
    trait: Any  # a Series of the individuals that were fitted; None if the model has no one observation for each
    arguments: dict[str, Any]  # numbers, words, and Series by individual, alone or in lists
    left_out: int = 0
    builder: Any = None
    priors: Mapping[str, Any] = {}  # those that a refit holds fixed
    transform: str | None = None  # the trait has been through it already
    asked: Mapping[str, Any] = {}  # the arguments in whose place the trait chose something, as they were given

    def build(self, without: Sequence[str] = (), **changes: Any) -> Any:
        kept = self.trait.index[~self.trait.index.astype(str).isin(without)]
        given = {"trait": self.trait, "priors": self.priors, **self.arguments, **changes}
        given = _convert(given, pd.Series, lambda column: column.loc[kept].rename_axis("individual"))
        return self.builder(self.cross.subset(individuals=kept), **given)

    def with_trait(self, values: Floats) -> "BuiltFrom":
        return self._replace(trait=pd.Series(values, self.trait.index, name=self.trait.name))

    def afresh(self) -> Any:
        """With the family and the default priors that its trait chooses."""
        # A prior on the shape of the residual needs the family that has it.
        has_shape = {"nu", "skew"} & set(self.asked["priors"] or ())
        return self.build(priors=self.asked["priors"]) if has_shape else self.build(**self.asked)

    def record(self, fitted: Cross) -> xr.Dataset:
        record = record_of_cross(fitted)

        def store(column: pd.Series) -> dict[str, Any]:
            """Its values become a variable; levels are stored as their numbers."""
            column, variable, levels = column.loc[self.trait.index].infer_objects(), f"column_{len(record)}", None
            if not pd.api.types.is_numeric_dtype(column):
                is_coded = isinstance(column.dtype, pd.CategoricalDtype)
                groups = column if is_coded else column.astype(str).astype("category")
                column, levels = groups.cat.codes.rename(column.name), [str(level) for level in groups.cat.categories]
            record[variable] = "individual", column.to_numpy(dtype=float)
            return {"variable": variable, "name": str(column.name), "levels": levels}

        stored = _convert(self.arguments, pd.Series, store) | {"transform": self.transform}
        del stored["chromosomes"]  # the record has no others
        arguments = json.dumps(stored, default=lambda number: number.item())
        return record.assign_attrs(arguments=arguments, left_out=self.left_out)

    @classmethod
    def saved(cls, idata: Results, model: Any = None, term: str | None = None) -> "BuiltFrom":
        """The model supplies the calls to results that do not hold them."""
        fit, groups = Fit(idata, term=term), groups_of(idata)
        if SCHEMAS[model_name(idata)].package != "qtl":
            raise InputError(f"This is for one trait in a cross of two inbred parents. {kind_of(idata).where_to_look}")
        if fit.prefix + GROUP not in groups and model is not None:
            groups |= spec_of(model_behind(model, idata)).records()
        cross, record = recorded_cross(fit, groups), groups[fit.prefix + GROUP]
        ids, observed = cross.phenotypes.index, list(groups.get("observed_data", xr.Dataset()).data_vars.values())
        has_trait = len(observed) == 1 and observed[0].shape == ids.shape
        trait = pd.Series(observed[0].to_numpy(), ids, name=observed[0].name) if has_trait else None
        if "arguments" not in record.attrs:
            return cls(cross, trait, {})

        def restore(stored: dict[str, Any]) -> pd.Series:
            values = record[stored["variable"]].to_numpy()
            levels = stored["levels"] and pd.Categorical.from_codes(values.astype(int), stored["levels"])
            return pd.Series(values if levels is None else levels, ids, name=stored["name"])

        arguments = _convert(json.loads(record.attrs["arguments"]), dict, restore)
        transform = arguments.pop("transform", None)
        if (warp := saved_warp(fit.constants)) is not None:
            arguments["family"] = Warped(warp)
        left_out = int(record.attrs["left_out"])
        return cls(cross, pd.Series(trait, name=fit.trait), arguments, left_out, transform=transform)


def _convert(arguments: Mapping[str, Any], kind: type, function: Callable[[Any], Any]) -> dict[str, Any]:
    """Apply the function to every value of that kind, also in a list."""

    def one(value: Any) -> Any:
        return function(value) if isinstance(value, kind) else [*map(one, value)] if isinstance(value, list) else value

    return {key: one(value) for key, value in arguments.items()}
