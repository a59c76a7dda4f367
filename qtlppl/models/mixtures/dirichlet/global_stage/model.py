"""The Dirichlet process mixture of all rows, given that each local cluster stays whole."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from scipy import special

from qtlppl.arrays import Floats, Integers
from qtlppl.inference.in_numpy import InNumPy
from qtlppl.inference.spec import Cases
from qtlppl.messages import InputError
from qtlppl.models.mixtures.dirichlet.distributions import PartitionRV
from qtlppl.models.mixtures.dirichlet.model import DirichletSpec
from qtlppl.models.mixtures.dirichlet.normal_terms import Terms, pooled_sums
from qtlppl.models.mixtures.dirichlet.tables import checked_base, checked_mass

NO_ROWS = "The global stage of snob holds the statistics of local clusters, and no rows. Fit dp_mixture to some rows."


class LocalClusters(NamedTuple):
    table: pd.DataFrame  # their means
    rows: Floats  # how many each has
    scatter: Floats  # (local cluster, column): the sum of squares about its mean
    sizes: None = None  # they are in no groups

    def with_trait(self, means: Floats) -> "LocalClusters":
        return self._replace(table=pd.DataFrame(means, self.table.index, self.table.columns))

    def without(self, names: Sequence[str]) -> "LocalClusters":
        kept = ~self.table.index.astype(str).isin(names)
        return LocalClusters(self.table[kept], self.rows[kept], self.scatter[kept])

    def statistics(self, centred: Floats) -> Floats:
        rows = self.rows[:, None]
        return np.column_stack([rows, rows * centred, rows * centred**2 + self.scatter])


class GlobalStageSpec(DirichletSpec):
    name = "snob"

    def equations(self, priors: dict[str, Any]) -> pm.Model:
        data: Any = self.data
        base, items = checked_base(priors["base"]), len(data.table)
        coords = {"model": [self.name], "observation": data.table.index, "column": data.table.columns}
        with pm.Model(coords=coords | {"term": ["mu", "lam", "a", "b"]}, model=None) as model:
            mu, b = base.for_columns(data.table.shape[1])
            terms = pm.Data("base", np.array(np.broadcast_arrays(mu, base.lam, base.a, b)), dims=("term", "column"))
            # The chance that the local clusters stay whole depends on the mass, so the mass cannot be inferred.
            alpha = pm.Data("fixed_alpha", np.array([checked_mass("alpha", priors["alpha"])]), dims="model")[0]
            rows = pm.Data("n_rows", data.rows, dims="observation")
            scatter = pm.Data("scatter", data.scatter, dims=("observation", "column"))
            means = pm.Data("trait_values", data.table.to_numpy(), dims=("observation", "column"))

            cluster = model.register_rv(RowUrnRV().new(alpha, rows), "cluster", dims=("observation",))
            pm.Deterministic("n_clusters", pt.zeros(items, "int64")[cluster].set(1).sum())
            values = SummedNormalRV().new(cluster, rows, scatter, terms)
            model.register_rv(values, "y", observed=means, dims=("observation", "column"))
        return model

    @property
    def latent(self) -> list[str]:
        return []

    def cases(self, model: pm.Model) -> Cases:
        raise InputError(NO_ROWS)


class RowUrnRV(PartitionRV):
    """The Pólya urn's probability of the partition of the rows, where item i stands for `rows[i]` of them."""

    def rng_fn(self, rng: np.random.Generator, mass: Any, rows: Any, size: Any) -> np.ndarray:
        raise InputError(NO_ROWS)

    def log_density(self, labels: Integers, mass: Any, rows: Any) -> float:
        if labels.min() < 0 or labels.max() >= len(labels):
            return -np.inf
        sizes = np.bincount(np.unique(labels, return_inverse=True)[1], rows)
        whole = special.gammaln(mass + rows.sum()) - special.gammaln(mass)
        return (np.log(mass) + special.gammaln(sizes)).sum() - whole


class SummedNormalRV(InNumPy):
    """The density of all the rows, as in `dp_mixture`, from each item's number of rows, mean and scatter."""

    name, signature = "collapsed_normal_of_sums", "(n),(n),(n,p),(f,p)->(n,p)"
    _print_name = ("CollapsedNormal", "\\operatorname{CollapsedNormal}")

    def rng_fn(self, rng: np.random.Generator, *_: Any) -> Floats:
        raise InputError(NO_ROWS)

    def log_density(self, means: Floats, labels: Integers, rows: Floats, scatter: Floats, base: Floats) -> float:
        prior = Terms(*base)
        posterior = prior.given(*pooled_sums(np.unique(labels, return_inverse=True)[1], rows, means, scatter))
        values = rows.sum() * means.shape[1]
        return (posterior.log_normaliser() - prior.log_normaliser()).sum() - values * np.log(2 * np.pi) / 2


@_support_point.register(SummedNormalRV)
def _base_mean(op: Any, variable: Any, rng: Any, size: Any, labels: Any, rows: Any, scatter: Any, base: Any) -> Any:
    return pt.broadcast_to(base[0], scatter.shape)
