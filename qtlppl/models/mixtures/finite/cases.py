"""The single observations of a mixture, each given all the others."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import special, stats

from qtlppl.arrays import Floats
from qtlppl.inference.spec import Cases, Residuals, by_draw
from qtlppl.messages import InputError
from qtlppl.models.mixtures.components.family import Family
from qtlppl.models.mixtures.finite.distributions import markov_paths
from qtlppl.models.mixtures.finite.fit import Draws, chains_of
from qtlppl.models.mixtures.finite.sequences import Sequences
from qtlppl.progress import with_progress

_MOST_VALUES = 5e7


class MixtureCases(Cases):
    def __init__(self, data: Sequences, family: Family) -> None:
        self.data, self.family = data, family
        self.values, self.trials, row = data.distinct()
        self.row = row[data.seen]

    def log_likelihood(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        """Of each observation given the rest, so that importance sampling leaves it out of a Markov chain too."""
        flat = self._flat(draws)
        passes = with_progress(chains_of(flat, self.data, self.family), "Checking", len(flat.size), progressbar)
        rows = []
        for one in passes:
            top = one.log_density.max(axis=0)
            mixed = (one.smooth()[0][self.data.seen] * np.exp(one.log_density - top).T[self.row]).sum(axis=1)
            rows.append(np.log(mixed) + top[self.row])
        return self._labelled(draws, np.array(rows))

    def replicates(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """New sequences, states and all."""
        flat = self._flat(draws)
        paths = markov_paths(rng, flat.initial, flat.transition, self.data.first[:-1])
        return self._observe(draws, flat, paths[:, self.data.seen], rng)

    def posterior_predictive(self, draws: xr.Dataset, rng: np.random.Generator, **pm_arguments: object) -> xr.Dataset:
        flat = self._flat(draws)
        paths = [one.path(rng)[self.data.seen] for one in chains_of(flat, self.data, self.family)]
        return self._observe(draws, flat, np.array(paths), rng)

    def residuals(self, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        """The Normal score of each observation's place in its predictive distribution."""
        flat, fitted, tails, is_row = self._flat(draws), [], [], self.family.observes == "counts"
        for theta, count, one in zip(flat.theta, flat.size, chains_of(flat, self.data, self.family), strict=True):
            own, (given_others, membership, _) = theta[:count, None], (x[self.data.seen] for x in one.smooth())
            means = np.broadcast_to(self.family.distribution(own, self.trials).mean(), one.log_density.shape)
            fitted.append((membership * means.T[self.row]).sum(axis=1))
            # A row of counts has no place among all the components, only a distance from its own.
            weights = membership if is_row else given_others
            tails.append((weights * self.family.tail(self.values, own, self.trials).T[self.row]).sum(axis=1))
        scores = stats.norm.ppf(np.clip(tails, special.ndtr(-8), special.ndtr(8)))
        if is_row:
            return Residuals(self.data.values[:, 0], np.array(fitted), scores, f"count of {self.family.parameters[0]}")
        return Residuals(self.data.values, np.array(fitted), scores, self.data.name)

    def _flat(self, draws: xr.Dataset) -> Draws:
        size = draws.sizes["chain"] * draws.sizes["draw"]
        if not self.data.values.size:
            raise InputError("This model has no observations to check.")
        if size * self.data.values.size > _MOST_VALUES:
            raise InputError(
                f"{size:,} draws of {self.data.values.size:,} values would not fit in memory. Thin the results, as "
                "with idata.sel(draw=slice(None, None, 20)), or check a fit of part of the data."
            )
        return Draws.of(draws)

    def _observe(self, draws: xr.Dataset, flat: Draws, paths: np.ndarray, rng: np.random.Generator) -> xr.Dataset:
        theta = flat.theta[np.arange(len(paths))[:, None], paths]
        return self._labelled(
            draws, self.family.distribution(theta, self.data.trials).rvs(random_state=rng)
        ).to_dataset()

    def _labelled(self, draws: xr.Dataset, values: Floats) -> xr.DataArray:
        columns: dict[str, Any] = {"parameter": list(self.family.parameters)} if values.ndim > 2 else {}
        return by_draw(values, draws, observation=self.data.positions[self.data.seen].to_numpy(), **columns)
