"""Single observations, each given the others and their partition."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy import special, stats

from qtlppl.arrays import Floats, Integers
from qtlppl.inference.spec import Cases, Residuals, by_draw
from qtlppl.messages import InputError
from qtlppl.models.mixtures.dirichlet.fit import MOST_KEPT, Observations
from qtlppl.models.mixtures.dirichlet.normal_terms import Terms, blocks_of, sums_by
from qtlppl.progress import with_progress


class DirichletCases(Cases):
    def __init__(self, data: Observations, base: Floats, fixed: Mapping[str, float]) -> None:
        self.data, self.values, self.base, self.fixed = data, data.values, Terms(*base), fixed

    def log_likelihood(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        size = draws.sizes["chain"] * draws.sizes["draw"]
        rows = np.empty((size, len(self.values)))
        for row, partition in zip(
            rows, with_progress(self._partitions(draws), "Checking", size, progressbar), strict=True
        ):
            for members, weights, terms, own_weight, own in self._given_others(*partition):
                values = self.values[members]
                densities = np.column_stack([terms.log_predictive(values[:, None]), own.log_predictive(values)])
                row[members] = special.logsumexp(densities, axis=1, b=np.column_stack([weights, own_weight]))
        return self._labelled(draws, rows)

    def replicates(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """Each observation again, from its own component."""
        copies = []
        for blocks, _, _ in self._partitions(draws):
            mean, variance = self.base.given(*sums_by(blocks, self.values)).draw(rng)
            copies.append(rng.normal(mean[blocks], np.sqrt(variance[blocks])))
        return self._labelled(draws, np.array(copies)).to_dataset()

    def residuals(self, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        """Of the first column: the Normal score of its place in its predictive distribution."""
        fitted, tails, first = [], [], self.values[:, :1]
        for blocks, within, mass in self._partitions(draws):
            fitted.append(self.base.given(*sums_by(blocks, self.values)).mu[blocks, 0])
            tails.append(np.empty(len(first)))
            for members, weights, terms, own_weight, own in self._given_others(blocks, within, mass):
                terms, own = (Terms(*(field[..., :1] for field in both)) for both in (terms, own))
                others = (weights * terms.cdf(first[members, None])[..., 0]).sum(axis=1)
                tails[-1][members] = others + own_weight * own.cdf(first[members])[:, 0]
        scores = stats.norm.ppf(np.clip(tails, special.ndtr(-8), special.ndtr(8)))
        return Residuals(first[:, 0], np.array(fitted), scores, str(self.data.table.columns[0]))

    def _partitions(self, draws: xr.Dataset) -> Iterator[tuple[Integers, Integers, float]]:
        """Each observation's component and cluster, and the mass of the components' urn."""
        label, mass = ("cluster", "alpha") if self.data.sizes is None else ("component", "beta")
        if label not in draws:
            raise InputError(
                f"The checks need each value's component, which is not kept for more than {MOST_KEPT:,} values. "
                "Sample with keep_all=True."
            )
        labels, clusters = (draws[name].to_numpy().reshape(-1, draws[name].shape[-1]) for name in (label, "cluster"))
        masses = draws[mass].to_numpy().ravel() if mass in draws else np.full(len(labels), self.fixed[mass])
        for own, cluster, size in zip(labels, clusters, masses, strict=True):
            within = self.data.group if self.data.sizes is None else cluster[self.data.group]
            yield blocks_of(own, within), within, size

    def _given_others(
        self, blocks: Integers, within: Integers, mass: float
    ) -> Iterator[tuple[Integers, Floats, Terms, Floats, Terms]]:
        """By cluster: its members, the weights and terms of other components and a new one, and of their own."""
        for cluster in np.unique(within):
            members = np.flatnonzero(within == cluster)
            own, values = np.unique(blocks[members], return_inverse=True)[1], self.values[members]
            size, mean, scatter = (np.vstack([sums, 0 * sums[:1]]) for sums in sums_by(own, values))
            weights = np.r_[size[:-1, 0], mass] * (own[:, None] != np.arange(len(size)))
            left, gap = size[own] - 1, values - mean[own]
            rest = (
                mean[own] - gap / np.maximum(left, 1),
                np.maximum(scatter[own] - gap**2 * size[own] / np.maximum(left, 1), 0),
            )
            total = len(members) - 1 + mass
            every, others = self.base.given(size, mean, scatter), self.base.given(left, *rest)
            yield members, weights / total, every, left[:, 0] / total, others

    def _labelled(self, draws: xr.Dataset, values: Floats) -> xr.DataArray:
        columns: dict[str, Any] = {"column": list(self.data.table.columns)} if values.ndim > 2 else {}
        return by_draw(values, draws, observation=self.data.table.index.to_numpy(), **columns)
