"""The Dirichlet process mixture of normals, and the nested one, as models of partitions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from qtlppl.arrays import Floats
from qtlppl.inference.priors import merge_priors, positive_prior
from qtlppl.inference.rivals import scaled
from qtlppl.inference.spec import Cases, ReadyMadeSpec
from qtlppl.inference.variables import positive
from qtlppl.messages import warn
from qtlppl.models.mixtures.components.normal import Normal, NormalInverseGamma
from qtlppl.models.mixtures.dirichlet import steps
from qtlppl.models.mixtures.dirichlet.cases import DirichletCases
from qtlppl.models.mixtures.dirichlet.distributions import CollapsedNormalRV, ComponentTable, PartitionRV
from qtlppl.models.mixtures.dirichlet.fit import MOST_KEPT, Observations
from qtlppl.models.mixtures.dirichlet.tables import (
    Moments,
    as_table,
    checked_base,
    checked_mass,
    names_of,
    numbers_of,
    read_groups,
)

_MOST_ROWS, _MOST_LISTED = 50_000, 512


def dp_mixture(
    y: Any, alpha: Any = 1, base: NormalInverseGamma | None = None, *, priors: Mapping[str, Any] | None = None
) -> pm.Model:
    """Cluster rows by a Dirichlet process mixture of normals, with independent columns in each cluster.

        cluster ~ Pólya urn(alpha),   (mean, variance) of a cluster ~ base,   y ~ N(mean, variance)

    The clusters' parameters are integrated out. Rows with missing values and constant columns are left out.

    Parameters
    ----------
    y
        A table with a row for each observation, or one column.
    alpha
        The mass: a number, or a PyMC distribution. More means more clusters.
    base
        The prior of a cluster's mean and variance. By default it follows each column's scale.
    priors
        Another way to give "alpha" and "base".

    Returns
    -------
    pm.Model
        For `sample`.

    Examples
    --------
    >>> import pymc as pm
    >>> import qtlppl as qp
    >>> model = qp.dp_mixture([[0.1, 1], [0.3, 1.2], [5, 4], [5.2, 4.4]], alpha=pm.Gamma.dist(2, 2))
    >>> [variable.name for variable in model.free_RVs]
    ['alpha', 'cluster']
    """
    table = as_table(y)
    values, names = numbers_of(table), names_of(table)
    kept, complete = Moments.of(values).varying(names), ~np.isnan(values).any(axis=1)
    index = getattr(table, "index", None)
    index = index if index is not None and index.is_unique and index.nlevels == 1 else pd.RangeIndex(len(values))
    if len(values) > _MOST_ROWS:
        warn(f"Every draw keeps a label for each of the {len(values):,} rows. For so many, consider qp.snob.")
    data = Observations(pd.DataFrame(values, index, names).loc[complete, kept], None)
    chosen = merge_priors({"alpha": alpha, "base": base}, priors)
    base = Normal(data.values).default_prior() if chosen["base"] is None else checked_base(chosen["base"], kept)
    return DirichletSpec(data, chosen | {"base": base}).build()


def nested_dp(
    groups: Any,
    alpha: Any = 1,
    beta: Any = 1,
    base: NormalInverseGamma | None = None,
    *,
    priors: Mapping[str, Any] | None = None,
) -> pm.Model:
    """Cluster whole samples by their distributions, with the nested Dirichlet process.

        cluster of a group ~ Pólya urn(alpha)
        component of a value ~ Pólya urn(beta), one urn over all the values of a cluster
        (mean, variance) of a component ~ base,   y ~ N(mean, variance)

    Parameters
    ----------
    groups
        A sample of numbers for each name: a dict, a wide DataFrame, or `table.groupby("name")["value"]`.
    alpha, beta
        The masses: numbers, or PyMC distributions.
    base, priors
        As in `dp_mixture`.

    Returns
    -------
    pm.Model
        For `sample`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.nested_dp({"a": [0.1, 0.5, -0.2], "b": [0.3, 0], "c": [5.1, 4.6]})
    >>> list(qp.default_priors(model))
    ['alpha', 'beta', 'base']
    """
    samples = read_groups(groups)
    table = pd.DataFrame({"y": np.concatenate(list(samples.values()))})
    data = Observations(table, pd.Series({name: len(sample) for name, sample in samples.items()}))
    Moments.of(data.values).varying(["y"])
    chosen = merge_priors({"alpha": alpha, "beta": beta, "base": base}, priors)
    base = Normal(data.values).default_prior() if chosen["base"] is None else chosen["base"]
    return DirichletSpec(data, chosen | {"base": base}).build()


class DirichletSpec(ReadyMadeSpec[Observations]):
    count_prior: Floats | None = None  # that of saved results, where another prior stands in for their mass's
    name, sweep, case = "dirichlet", steps.PartitionSweep, "observation"

    def default_priors(self) -> dict[str, Any]:
        """The builders' arguments give them all."""
        return dict.fromkeys(("alpha", "base") if self.data.sizes is None else ("alpha", "beta", "base"))

    def equations(self, priors: dict[str, Any]) -> pm.Model:
        (table, sizes), base = self.data, checked_base(priors["base"])
        coords = {"model": ["dirichlet"], "observation": table.index, "column": table.columns}
        coords |= {"term": ["mu", "lam", "a", "b"]} | ({} if sizes is None else {"group": sizes.index})
        items, dim = (len(table), "observation") if sizes is None else (len(sizes), "group")
        with pm.Model(coords=coords, model=None) as model:
            mu, b = base.for_columns(table.shape[1])
            terms = pm.Data("base", np.array(np.broadcast_arrays(mu, base.lam, base.a, b)), dims=("term", "column"))
            y = pm.Data("trait_values", self.data.values, dims=("observation", "column"))

            alpha, together = _mass("alpha", priors), np.zeros(items, np.int32)
            labels = cluster = model.register_rv(PartitionRV().new(alpha, together), "cluster", dims=(dim,))
            pm.Deterministic("n_clusters", pt.zeros(items, "int64")[cluster].set(1).sum())
            if sizes is not None:
                together = pt.repeat(cluster, pm.Data("group_size", sizes.to_numpy(), dims="group"))
                components = PartitionRV().new(_mass("beta", priors), together)
                labels = model.register_rv(components, "component", dims=("observation",))
                rows = min(len(table), _MOST_LISTED, 64 + 12 * items)
                model.add_coords({"rank": range(rows), "field": ["cluster", "size", "mean", "scatter"]})
                largest, total = ComponentTable(rows)(labels, together, y)
                pm.Deterministic("component_table", largest, dims=("rank", "field"))
                pm.Deterministic("n_components", total)
            values = CollapsedNormalRV().new(labels, together, terms)
            model.register_rv(values, "y", observed=y, dims=("observation", "column"))

            counts = _count_prior(priors["alpha"], items) if self.count_prior is None else self.count_prior
            model.add_coord("count", range(len(counts)))
            pm.Data("n_clusters_prior", counts, dims="count")
            pm.Data("n_items", np.array([items]), dims="model")
        return model

    @property
    def latent(self) -> list[str]:
        return ["component"] if len(self.data.table) > MOST_KEPT else []

    def cases(self, model: pm.Model) -> Cases:
        fixed = {name: float(mass) for name, mass in self.priors().items() if f"fixed_{name}" in model.named_vars}
        return DirichletCases(self.data_of(model), model["base"].get_value(), fixed)

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        priors, base = self.priors(), self.priors()["base"]
        rivals = {
            f"{how} {things}": {mass: scaled(priors[mass], factor)}
            for mass, things in (("alpha", "clusters"), ("beta", "components"))
            for how, factor in (("fewer", 1 / 3), ("more", 3))
            if mass in priors
        }
        for name, factor in (("tighter components", 0.25), ("wider components", 4)):
            rivals[name] = {"base": NormalInverseGamma(base.mu, base.lam * factor, base.a, np.multiply(base.b, factor))}
        return rivals


def _mass(name: str, priors: Mapping[str, Any]) -> Any:
    if isinstance(priors[name], pt.TensorVariable):
        positive_prior(name, priors[name], proper=True)
        return positive(name, priors, ours=True)
    return pm.Data(f"fixed_{name}", np.array([checked_mass(name, priors[name])]), dims="model")[0]


def _count_prior(alpha: Any, items: int) -> Floats:
    """Item i begins a cluster with probability α / (α + i), independently. A random α is averaged over."""
    masses = np.array([alpha], dtype=float) if not isinstance(alpha, pt.TensorVariable) else _quantiles(alpha)
    expected = np.quantile(masses * np.log1p(items / masses), 0.99)
    chances = np.zeros((len(masses), int(min(items, 5 * expected + 200)) + 1))
    chances[:, 0] = 1
    for i in range(items):
        begun = chances * (masses / (masses + i))[:, None]
        chances -= begun
        chances[:, 1:] += begun[:, :-1]
    return chances.mean(axis=0)


def _quantiles(prior: Any) -> Floats:
    draws = pm.draw(pm.distributions.shape_utils.change_dist_size(prior, (50_000,)), random_seed=0, mode="FAST_COMPILE")
    return np.maximum(np.quantile(draws, np.arange(0.5, 100) / 100), 1e-300)
