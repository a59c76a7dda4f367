"""The data and the results of `dp_mixture` and `nested_dp`, as their summaries read them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Integers, Results
from qtlppl.groups import groups_of
from qtlppl.inference.result_kind import require_model
from qtlppl.inference.schema import draws_of
from qtlppl.models.mixtures.components.normal import NormalInverseGamma
from qtlppl.models.mixtures.dirichlet.normal_terms import Terms

START = "start_checksum"  # in `sample_stats`: of the labels with which a chain began, or 0 for one cluster
MOST_KEPT = 5000  # values, beyond which their components are kept only on request


class Observations(NamedTuple):
    table: pd.DataFrame
    sizes: pd.Series | None  # of the groups, whose rows are adjacent; None in a plain mixture

    @property
    def values(self) -> Floats:
        return np.ascontiguousarray(self.table.to_numpy(dtype=float))

    @property
    def group(self) -> Integers:
        """Of each row."""
        return (
            np.zeros(len(self.table), int) if self.sizes is None else np.repeat(np.arange(len(self.sizes)), self.sizes)
        )

    def statistics(self, centred: Floats) -> Floats:
        return np.column_stack([np.ones(len(centred)), centred, centred**2])

    def with_trait(self, values: Floats) -> "Observations":
        return self._replace(table=pd.DataFrame(values, self.table.index, self.table.columns))

    def without(self, names: Sequence[str]) -> "Observations":
        kept = ~self.table.index.astype(str).isin(names)
        if self.sizes is None:
            return Observations(self.table[kept], None)
        sizes = pd.Series(np.bincount(self.group[kept], minlength=len(self.sizes)), self.sizes.index)
        return Observations(self.table[kept], sizes[sizes > 0])


class DirichletFit:
    def __init__(self, idata: Results) -> None:
        require_model(idata, "dirichlet", "snob")
        groups = groups_of(idata)
        self.posterior, self.constants = draws_of(idata), groups["constant_data"]
        self.is_nested, self.base = "group_size" in self.constants, Terms(*self.constants["base"].to_numpy())
        sizes = self.constants["group_size"].to_series() if self.is_nested else None
        self.data = Observations(groups["observed_data"]["y"].to_pandas(), sizes)
        self.items = self.posterior["group" if self.is_nested else "observation"].to_index()
        self.labels = self.flat("cluster")

    @property
    def holds_rows(self) -> bool:
        """Whether its items are single rows, and not groups or local clusters."""
        return not self.is_nested and "n_rows" not in self.constants

    @property
    def base_prior(self) -> NormalInverseGamma:
        return NormalInverseGamma(self.base.mu, self.base.lam[0], self.base.a[0], self.base.b)

    def flat(self, name: str) -> np.ndarray:
        """By draw of any chain. A fixed mass is repeated."""
        if name not in self.posterior:
            return np.full(len(self.labels), self.constants[f"fixed_{name}"].item())
        return self.posterior[name].to_numpy().reshape(-1, *self.posterior[name].shape[2:])

    def thinned(self, most: int) -> Integers:
        return np.arange(0, len(self.labels), -(-len(self.labels) // most))
