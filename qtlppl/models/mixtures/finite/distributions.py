"""The variables of a mixture whose size is random, as PyMC distributions. What is not in use is 0."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob

from qtlppl.arrays import Codes, Flags, Floats
from qtlppl.inference.in_numpy import InNumPy
from qtlppl.models.mixtures.components.prior import ComponentPrior


class ComponentsRV(SymbolicRandomVariable):
    """A row of parameters for each component in use."""

    _print_name = ("Components", "\\operatorname{Components}")
    extended_signature = "(s,p),(s)->(s,p)"
    prior: ComponentPrior


def components(prior: ComponentPrior, used: Any, slots: int) -> Any:
    inputs = [prior.form.draws(slots), used]
    draws, mask = placeholders = [variable.type() for variable in inputs]
    op = ComponentsRV(inputs=placeholders, outputs=[pt.where(mask[:, None], draws, 0.0)])
    op.prior = prior
    return op(*inputs)


@_logprob.register(ComponentsRV)
def _log_components(op: ComponentsRV, values: Any, draws: Any, used: Any, **_: Any) -> Any:
    return op.prior.form.logp(values[0][used.nonzero()]).sum()


@_support_point.register(ComponentsRV)
def _random_components(op: ComponentsRV, variable: Any, draws: Any, used: Any) -> Any:
    return pt.where(used[:, None], draws, 0.0)


class SharesRV(SymbolicRandomVariable):
    """A Dirichlet over the entries in use."""

    _print_name = ("Dirichlet", "\\operatorname{Dirichlet}")
    extended_signature = "(s),(s),(s)->(s)"


class ShareRowsRV(SharesRV):
    extended_signature = "(r,s),(r,s),(r,s)->(r,s)"


def shares(concentration: Floats, used: Any) -> Any:
    inputs = [pt.as_tensor(concentration), pm.Gamma.dist(concentration, 1), used]
    _, gammas, mask = placeholders = [variable.type() for variable in inputs]
    kind = SharesRV if concentration.ndim == 1 else ShareRowsRV
    return kind(inputs=placeholders, outputs=[_normalised(pt.maximum(gammas, 1e-150), mask)])(*inputs)


def concentration_of(variable: Any) -> Floats:
    return variable.owner.inputs[0].data


def _normalised(values: Any, used: Any) -> Any:
    return values * used / pt.maximum((values * used).sum(axis=-1, keepdims=True), 1e-300)


@_logprob.register(SharesRV)
def _log_shares(op: SharesRV, values: Any, concentration: Any, gammas: Any, used: Any, **_: Any) -> Any:
    terms = (concentration - 1) * pt.log(pt.where(used, values[0], 1.0)) - pt.gammaln(concentration)
    mass = pt.where(used.any(axis=-1), (concentration * used).sum(axis=-1), 1.0)
    is_whole = pt.lt(abs((values[0] * used).sum(axis=-1) - used.any(axis=-1)), 1e-6).all()
    return pt.where(is_whole, (terms * used).sum() + pt.gammaln(mass).sum(), -np.inf)


@_support_point.register(SharesRV)
def _mean_shares(op: SharesRV, variable: Any, concentration: Any, gammas: Any, used: Any) -> Any:
    return _normalised(concentration, used)


class StatesRV(InNumPy):
    """The component of each position. Its density is a graph, so that it is cheap on a long sequence."""

    name, signature, dtype = "states", "(),(s),(s),(s,s),(t)->(t)", "int8"
    _print_name = ("States", "\\operatorname{States}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, markov: Any, weights: Floats, *rest: Any) -> Codes:
        initial, transition, first, _ = rest
        if not markov:
            return rng.choice(len(weights), len(first), p=weights).astype(np.int8)
        return markov_paths(rng, initial[None], transition[None], first)[0]


def markov_paths(rng: np.random.Generator, initial: Floats, transition: Floats, first: Flags) -> Codes:
    """One for each of some draws."""
    table = np.concatenate([transition, initial[:, None]], axis=1).cumsum(axis=-1)
    paths, draws = np.zeros((len(table), len(first)), np.int8), np.arange(len(table))
    for t, begins in enumerate(first):
        cumulative = table[:, -1] if begins else table[draws, paths[:, t - 1]]
        paths[:, t] = (cumulative < rng.random((len(table), 1)) * cumulative[:, -1:]).sum(axis=1)
    return paths


@_logprob.register(StatesRV)
def _log_states(op: StatesRV, values: Any, rng: Any, size: Any, markov: Any, *rest: Any, **_: Any) -> Any:
    weights, initial, transition, first = rest
    state = values[0].astype("int64")
    before = pt.concatenate([state[-1:], state[:-1]])
    return pt.log(pt.where(markov, pt.where(first, initial[state], transition[before, state]), weights[state])).sum()


@_support_point.register(StatesRV)
def _random_runs(op: StatesRV, variable: Any, rng: Any, size: Any, markov: Any, *rest: Any) -> Any:
    """From long runs a chain finds short segments; from short runs it seldom finds long ones."""
    weights, initial, _, first = rest
    length = first.shape[0]
    run = pt.maximum(pt.sqrt(length).astype("int64"), 1)
    labels = pm.DiscreteUniform.dist(0, pt.gt(weights + initial, 0).sum() - 1, shape=(length // run + 1,))
    return labels[pt.arange(length) // run].astype("int8")
