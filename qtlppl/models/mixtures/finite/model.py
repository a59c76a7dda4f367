"""The generalized mixture: an unknown number of components, allocated independently or by a Markov chain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from qtlppl.arrays import Floats
from qtlppl.inference.priors import count_probabilities, presence_probability
from qtlppl.inference.rivals import count_rivals
from qtlppl.inference.spec import Cases, ReadyMadeSpec
from qtlppl.inference.variables import dispersed_count
from qtlppl.messages import InputError, unknown, warn
from qtlppl.models.mixtures.components.family import Family, family_named
from qtlppl.models.mixtures.components.prior import ComponentPrior
from qtlppl.models.mixtures.finite import steps
from qtlppl.models.mixtures.finite.cases import MixtureCases
from qtlppl.models.mixtures.finite.distributions import StatesRV, components, shares
from qtlppl.models.mixtures.finite.fit import DEPENDENCE
from qtlppl.models.mixtures.finite.reading import read_sequences
from qtlppl.models.mixtures.finite.sequences import Sequences

_MOST_SLOTS = 127  # a state is one byte
_LEAST_CONCENTRATION = 0.01  # below it, Gamma draws underflow


def mixture(
    y: Any,
    family: str | type[Family],
    trials: Any = None,
    dependence: str = "infer",
    n_components: int | None = None,
    max_components: int = 10,
    *,
    sticky: float = 0.0,
    categories: Sequence[Any] | None = None,
    priors: Mapping[str, Any] | None = None,
) -> pm.Model:
    """A mixture that infers its number of components, and whether neighbours share them.

        y_t ~ family(theta[state_t])
        state_t ~ weights,  or, if markov,  state_1 ~ initial  and  state_t ~ transition[state_t-1]

    Parameters
    ----------
    y
        A sequence, or a list or dict of them. NaN and None are missing. A multinomial one is a table of counts.
        A categorical one may be a string of DNA, or FASTA text.
    family
        "binomial", "multinomial", "categorical", "poisson", "normal", or a subclass of `Family`.
    trials
        Of a binomial: one number, or one for each observation.
    dependence
        "infer", "independent" or "markov".
    n_components
        Fixes their number, which is otherwise uniform from 1 to `max_components`.
    max_components
        The most components that the model allows.
    sticky
        Is added to the concentration for staying in a component. Set it near the expected length of a segment.
    categories
        Of a categorical y, where some may not occur.
    priors
        "theta", "n_components" and "markov" take distributions; "weights", "initial" and "transition" take a
        Dirichlet concentration. See `default_priors`.

    Returns
    -------
    pm.Model
        For `sample`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.mixture([3, 0, 2, 4, 9, 8, 11, 2, 7], "poisson", max_components=4)
    >>> list(qp.default_priors(model))
    ['n_components', 'markov', 'theta', 'weights', 'initial', 'transition', 'sticky']
    """
    kind = family_named(family)
    if dependence not in ("infer", *DEPENDENCE):
        raise unknown("dependence", dependence, ("infer", *DEPENDENCE))
    slots = max_components if n_components is None else n_components
    if not (isinstance(slots, Integral) and 1 <= slots <= _MOST_SLOTS):
        raise InputError(f"n_components and max_components are whole numbers from 1 to {_MOST_SLOTS}, not {slots!r}.")
    if dependence == "independent" and sticky:
        raise InputError("sticky is for a Markov chain, and dependence is 'independent'.")
    data = read_sequences(y, kind, trials, categories)
    _warn_of_shape(data, kind, dependence)
    own = kind(data.values, data.categories)
    return MixtureSpec(data, priors, own, int(slots), n_components is not None, dependence, sticky).build()


@dataclass(eq=False)
class MixtureSpec(ReadyMadeSpec[Sequences]):
    family: Family
    slots: int
    count_is_fixed: bool  # at `slots`
    dependence: str
    sticky: float = 0.0
    name, sweep, case = "mixture", steps.MixtureSweep, "observation"

    def default_priors(self) -> dict[str, Any]:
        priors = {} if self.count_is_fixed else {"n_components": pm.DiscreteUniform.dist(1, self.slots)}
        priors |= {"markov": pm.Bernoulli.dist(0.5)} if self.dependence == "infer" else {}
        priors |= {"theta": self.family.default_prior()} | ({} if self.dependence == "markov" else {"weights": 1.0})
        of_a_chain = {"initial": 1.0, "transition": 1.0, "sticky": self.sticky}
        return priors if self.dependence == "independent" else priors | of_a_chain

    def equations(self, priors: dict[str, Any]) -> pm.Model:
        data, family, slots = self.data, self.family, self.slots
        counts = count_prior(priors, slots)
        is_markov = self.dependence == "markov"
        markov_prior = presence_probability("markov", priors["markov"]) if "markov" in priors else is_markov
        alpha = {key: _concentration(key, priors) for key in ("weights", "initial", "transition", "sticky")}
        coords = {"slot": range(slots), "next_slot": range(slots), "parameter": list(family.parameters)}
        with pm.Model(coords=coords, model=None) as model:
            y, trials, seen, first = _record(data, family, counts, float(markov_prior))
            count = dispersed_count("n_components", counts)
            markov = dispersed_count("markov", np.array([1 - markov_prior, markov_prior], dtype=float))
            used, ones = pt.lt(np.arange(slots), count), np.ones(slots)
            in_chain, stay = used & pt.eq(markov, 1), alpha["sticky"] * np.eye(slots)

            def add(name: str, variable: Any, *dims: str) -> Any:
                return model.register_rv(variable, name, dims=dims, default_transform=None)

            component = ComponentPrior(priors["theta"], family)
            theta = add("theta", components(component, used, slots), "slot", "parameter")
            weights = add("weights", shares(alpha["weights"] * ones, used & ~in_chain), "slot")
            initial = add("initial", shares(alpha["initial"] * ones, in_chain), "slot")
            rows = shares(alpha["transition"] + stay, in_chain[:, None] & in_chain)
            transition = add("transition", rows, "slot", "next_slot")
            state = add("state", StatesRV().new(markov, weights, initial, transition, first), "position")
            own = state[seen].astype("int64")
            model.register_rv(family.likelihood(theta[own], trials), "y", observed=y, dims=_dims(data))
            pm.Deterministic("n_occupied", pt.zeros(slots, "int64")[own].set(1).sum())
        return model

    def cases(self, model: pm.Model) -> Cases:
        return MixtureCases(self.data_of(model), self.family)

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        priors = self.priors()
        rivals = count_rivals(priors, "n_components", "components")
        for name, factor in (("less even shares", 0.5), ("more even shares", 4)):
            keys = [key for key in ("weights", "initial", "transition") if key in priors]
            rivals[name] = {key: max(factor * priors[key], _LEAST_CONCENTRATION) for key in keys}
        vaguer = self.family.guide(
            pm.draw(ComponentPrior(priors["theta"], self.family).form.draws(2000), random_seed=0)
        )
        return rivals | {"vaguer components": {"theta": vaguer}}


def _dims(data: Sequences) -> tuple[str, ...]:
    return ("observation", "parameter")[: data.values.ndim]


def _record(data: Sequences, family: Family, counts: Floats, markov_prior: float) -> list[Any]:
    """Put into the current model all that its results need to stand alone."""
    model, names = pm.modelcontext(None), {"model": ["mixture"], "family": [family.name], "trait": [data.name]}
    model.add_coords(names | {"sequence": data.lengths.index, "count": range(len(counts))})
    model.add_coords({"position": data.positions, "observation": data.positions[data.seen]})
    pm.Data("markov_prior", np.full((1, 1, 1), markov_prior), dims=tuple(names))
    pm.Data("n_components_prior", counts, dims="count")
    if data.places is not None:
        pm.Data("place_in_sequence", data.places, dims="position")
    pm.Data("sequence_length", data.lengths.to_numpy(), dims="sequence")
    values = data.values if family.observes == "number" else data.values.astype(int)
    return [
        pm.Data("trait_values", values, dims=_dims(data)),
        pm.Data("trials", data.trials.astype(int), dims="observation"),
        pm.Data("observed_at", data.seen, dims="observation"),
        pm.Data("begins_sequence", data.first[:-1].astype(np.int8), dims="position"),
    ]


def count_prior(priors: Mapping[str, Any], slots: int) -> Floats:
    """From 0 to `slots`. A prior that allows 0, such as a Poisson, is cut there too."""
    if "n_components" not in priors:
        return np.eye(slots + 1)[slots]
    chances = np.r_[0, count_probabilities("n_components", priors["n_components"], slots)[1:]]
    if not chances.any() or np.diff(np.flatnonzero(chances)).max(initial=1) > 1:
        raise InputError(f"The prior for 'n_components' must allow some counts from 1 to {slots}, with no gap.")
    return chances / chances.sum()


def _concentration(key: str, priors: Mapping[str, Any]) -> float:
    least = 0 if key == "sticky" else _LEAST_CONCENTRATION
    value = priors.get(key, key != "sticky")
    if not (isinstance(value, Real) and least <= float(value) < np.inf):
        raise InputError(
            f"{key!r} takes one number of at least {least}, a Dirichlet concentration, since the number of "
            "components varies."
        )
    return float(value)


def _warn_of_shape(data: Sequences, family: type[Family], dependence: str) -> None:
    if len(data.values) < 2:
        return
    if not np.ptp(data.values, axis=0).any() and not np.ptp(data.trials):
        warn("All observations are equal, so the fit shows little but its prior.")
    elif dependence == "infer" and data.values.ndim == 1 and len(data.values) >= 10:
        within = ~data.first[data.seen[1:]]
        for values in (data.values, data.values / np.maximum(data.trials, 1)):
            rises = np.diff(values)[within]
            if len(rises) >= 9 and rises.any() and ((rises >= 0).all() or (rises <= 0).all()):
                warn(
                    "y is sorted, so it will look like a Markov chain. If order means nothing, use "
                    "dependence='independent'."
                )
                return
