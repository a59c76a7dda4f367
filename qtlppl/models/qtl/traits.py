"""The individuals of a cross that have the trait and its covariates."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross
from qtlppl.models.phenotypes import complete_rows, covariate_columns, numeric_trait, response_and_design, unexplained


class Observations(NamedTuple):
    cross: Cross  # the individuals that have the trait and every covariate
    name: str
    trait: Floats
    covariates: pd.DataFrame  # numeric columns, without the intercept
    given: list[pd.Series]  # the covariates before coding

    @property
    def design(self) -> Floats:
        """Column by individual, with the intercept first."""
        return np.vstack([np.ones(len(self.trait)), self.covariates.to_numpy(dtype=float).T])

    @property
    def residual(self) -> Floats:
        return unexplained(self.trait, self.covariates)

    @property
    def scale(self) -> float:
        """The trait's standard deviation, covariates aside."""
        residual = self.residual
        return float(np.sqrt(residual @ residual / (len(residual) - 1 - self.covariates.shape[1])))


def observations(cross: Cross, trait: Any, covariates: Any, also_needed: Sequence[pd.Series] = ()) -> Observations:
    """Leave out whoever lacks the trait or a covariate, and code the covariates."""
    values, given, classes = (
        numeric_trait(cross, trait),
        covariate_columns(cross, covariates),
        x_chromosome.classes(cross),
    )
    complete = complete_rows([values, *given, *also_needed], classes)
    response, design = response_and_design(values, given, classes, complete)
    return Observations(
        cross.subset(individuals=complete), str(values.name), response, design, [column[complete] for column in given]
    )
