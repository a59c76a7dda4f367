"""All that a model of many founders is built from, but for its priors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from qtlppl.arrays import Floats, Integers
from qtlppl.locus.regressors import Regressors
from qtlppl.models.founders.families import Link
from qtlppl.models.phenotypes import Observations, independent_columns
from qtlppl.models.traits.families import TraitFamily


class Study(NamedTuple):
    observations: Observations
    family: TraitFamily
    regressors: Regressors
    n_qtl: int | None
    max_qtl: int | None
    left_out: int  # individuals, for missing values
    dominance: bool = True  # whether the parents of full sibs may interact

    @property
    def covariates(self) -> pd.DataFrame:
        return self.observations.covariates

    def with_trait(self, values: Floats) -> "Study":
        return self._replace(observations=self.observations._replace(trait=values))

    def dealt(self, order: Integers) -> "Study":
        """Each individual gets the trait of another, with any censoring."""
        return self.with_trait(self.observations.trait[order])._replace(family=self._family_of(order))

    def without(self, ids: Sequence[str]) -> "Study":
        data = self.observations
        kept = ~data.cross.phenotypes.index.astype(str).isin(ids)
        data = Observations(
            data.cross.subset(kept), data.name, data.trait[kept], independent_columns(data.covariates[kept]), []
        )
        regressors = replace(self.regressors, cross=data.cross, design=data.design)
        return self._replace(observations=data, family=self._family_of(kept), regressors=regressors)

    def _family_of(self, rows: Any) -> TraitFamily:
        return Link.of(self.family).family(rows)
