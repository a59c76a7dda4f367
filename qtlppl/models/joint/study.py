"""All that a joint model is built from, but for its priors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Integers
from qtlppl.messages import InputError
from qtlppl.models.joint.population import Population
from qtlppl.models.joint.responses import Responses
from qtlppl.models.phenotypes import independent_columns


class Study(NamedTuple):
    population: Population
    responses: Responses
    covariates: pd.DataFrame  # coded, by individual
    heavy_tails: bool
    trait: str = ""  # that the environments share
    environments: pd.DataFrame = pd.DataFrame()  # their coded covariates

    @property
    def ids(self) -> pd.Index:
        return self.population.cross.phenotypes.index

    def with_trait(self, measurements: Floats) -> "Study":
        return self._replace(responses=self.responses.with_measurements(measurements))

    def dealt(self, order: Integers) -> "Study":
        """Each individual gets the measurements and the covariates of another."""
        return self._of_rows(self.population.cross, order, self.covariates.iloc[order].set_axis(self.ids))

    def without(self, ids: Sequence[str]) -> "Study":
        kept = ~self.ids.astype(str).isin(ids)
        for label, values in zip(self.responses.labels, self.responses.values, strict=True):
            if np.isnan(values[kept]).all():
                raise InputError(f"Without those individuals, {label!r} has no values.")
        return self._of_rows(self.population.cross.subset(kept), kept, independent_columns(self.covariates[kept]))

    def _of_rows(self, cross: Any, rows: Any, covariates: pd.DataFrame) -> "Study":
        population = replace(self.population, cross=cross, design=design_of(covariates))
        return self._replace(
            population=population, responses=self.responses.of_individuals(rows), covariates=covariates
        )


def design_of(covariates: pd.DataFrame) -> Floats:
    return np.vstack([np.ones(len(covariates)), covariates.to_numpy(dtype=float).T])
