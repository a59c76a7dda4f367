"""The results of `mixture`, as its summaries read them."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from qtlppl.arrays import Codes, Flags, Floats, Integers, Results
from qtlppl.groups import groups_of
from qtlppl.inference.result_kind import require_model
from qtlppl.inference.schema import draws_of
from qtlppl.messages import InputError, listing, unknown
from qtlppl.models.mixtures.components.family import FAMILIES, Family
from qtlppl.models.mixtures.finite.moves import paths
from qtlppl.models.mixtures.finite.sequences import Sequences

LABELLED = ("theta", "weights", "initial", "transition")
DEPENDENCE = ("independent", "markov")


class Draws(NamedTuple):
    """Independent allocation is the chain whose initial probabilities and every row are the weights."""

    size: Integers  # (draw): the number of components
    theta: Floats  # (draw, slot, parameter); an unused slot repeats the first, and has no chance
    initial: Floats  # (draw, slot)
    transition: Floats  # (draw, slot, next slot)

    @classmethod
    def of(cls, draws: xr.Dataset) -> "Draws":
        count, theta, weights, initial, transition = (
            draws[name].to_numpy().reshape(-1, *draws[name].shape[2:]) for name in ("n_components", *LABELLED)
        )
        used = np.arange(theta.shape[1]) < count[:, None]
        theta, slots = np.where(used[..., None], theta, theta[:, :1]), count.max()
        rows = (transition + weights[:, None]) * used[..., None]
        return cls(count, theta[:, :slots], (initial + weights)[:, :slots], rows[:, :slots, :slots])

    def take(self, chosen: np.ndarray | slice) -> "Draws":
        slots = self.size[chosen].max()
        theta, initial, transition = (values[chosen, :slots] for values in self[1:])
        return Draws(self.size[chosen], theta, initial, transition[..., :slots])

    def shares(self) -> Floats:
        """The long-run share of each component."""
        power = (self.transition + np.eye(self.transition.shape[1])) / 2
        for _ in range(40):
            power = power @ power
            power /= np.maximum(power.sum(axis=-1, keepdims=True), 1e-300)
        return np.einsum("dj,djk->dk", self.initial, power)


class HiddenChain(NamedTuple):
    """The hidden chain under one draw."""

    log_density: Floats  # (component, distinct value)
    arguments: tuple[Floats, Integers, Flags, Floats]  # for the kernels

    def smooth(self) -> tuple[Floats, Floats, Floats]:
        """By position: its component given the other observations, given all, and the chance that it changes."""
        return paths.smooth(*self.arguments)

    def path(self, rng: np.random.Generator) -> Codes:
        return paths.path_given(rng, *self.arguments)


def chains_of(draws: Draws, data: Sequences, family: Family) -> Iterator[HiddenChain]:
    (values, trials, row), first = data.distinct(), data.first
    batch = max(500_000 // (len(values) * draws.theta.shape[1] + 1), 1)
    for start in range(0, len(draws.size), batch):
        part = draws.take(slice(start, start + batch))
        densities = family.log_density(values, part.theta[:, :, None], trials)
        for count, density, initial, transition in zip(part.size, densities, *part[2:], strict=True):
            own = density[:count]
            emission = np.column_stack([np.exp(np.maximum(own - own.max(axis=0), -690)), np.ones(count)])
            chances = np.vstack([transition[:count, :count], initial[:count], initial[:count]])
            yield HiddenChain(own, (np.ascontiguousarray(emission), row, first, np.ascontiguousarray(chances)))


class MixtureFit:
    def __init__(self, idata: Results) -> None:
        require_model(idata, "mixture")
        groups = groups_of(idata)
        self.posterior, self.constants = draws_of(idata), groups["constant_data"]
        self._observed = groups.get("observed_data")
        self.count, self.markov = (self.posterior[name].to_numpy() for name in ("n_components", "markov"))
        self.count_prior = self.constants["n_components_prior"].to_numpy()
        self.markov_prior = self.constants["markov_prior"].item()

    @cached_property
    def draws(self) -> Draws:
        return Draws.of(self.posterior)

    @cached_property
    def data(self) -> Sequences:
        constants, names = self.constants, tuple(self.posterior["parameter"].to_numpy().tolist())
        values = self._observed["y"].to_numpy().astype(float) if self._observed else np.empty(0)
        trials, seen = (constants[name].to_numpy() for name in ("trials", "observed_at"))
        positions, lengths = constants["position"].to_index(), constants["sequence_length"].to_series()
        places = constants["place_in_sequence"].to_numpy() if "place_in_sequence" in constants else None
        return Sequences(
            str(constants["trait"].item()), values, trials.astype(float), seen, positions, lengths, names, places
        )

    @cached_property
    def family(self) -> Family:
        name = str(self.constants["family"].item())
        if name not in FAMILIES:
            raise InputError(f"These results are of the family {name!r}. Define its class again before using them.")
        return FAMILIES[name](self.data.values, self.data.categories)

    def given(self, n_components: int | None, dependence: str | None) -> np.ndarray:
        """The numbers of the draws with this count, by default the most probable, and if named, this dependence."""
        if dependence not in (None, *DEPENDENCE):
            raise unknown("dependence", dependence, DEPENDENCE)
        wanted_kinds = (0, 1) if dependence is None else DEPENDENCE.index(dependence)
        allowed = np.isin(self.markov.ravel(), wanted_kinds)
        if not allowed.any():
            raise InputError(f"No draw is {dependence!r}. Fit again with dependence={dependence!r}.")
        counts = self.count.ravel()
        wanted = np.bincount(counts[allowed]).argmax() if n_components is None else n_components
        if not (chosen := np.flatnonzero(allowed & (counts == wanted))).size:
            raise InputError(
                f"No draw has n_components={wanted!r}; they have {listing(np.unique(counts[allowed]), 20)}. To see "
                "that count, fit again with n_components=."
            )
        return chosen
