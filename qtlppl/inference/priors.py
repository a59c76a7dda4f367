"""Check the priors that users give."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, support_point
from pymc.distributions.shape_utils import change_dist_size
from pymc.logprob.utils import ParameterValueError
from pytensor.compile.mode import Mode
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.basic import InvGammaRV, NegBinomialRV, NormalRV, PoissonRV
from pytensor.tensor.random.op import RandomVariable
from scipy.stats import nbinom, poisson

from qtlppl.arrays import Floats
from qtlppl.messages import InputError, unknown

Distribution = Any  # what `pm.Normal.dist(...)` returns

_RANDOM = (RandomVariable, SymbolicRandomVariable)


def evaluate(graph: Any) -> Any:
    """The value of a small graph, without waiting for a compiler."""
    with np.errstate(all="ignore"):
        return pytensor.function([], graph, mode=Mode(linker="py", optimizer=None), accept_inplace=True)()


def is_random(graph: Any, *, anywhere: bool = False) -> bool:
    """Whether it is a distribution or, with `anywhere`, depends on one."""
    nodes = ancestors([graph]) if anywhere else [graph]
    return any(isinstance(getattr(node.owner, "op", None), _RANDOM) for node in nodes)


def hyperparameters(prior: Distribution) -> list[Any]:
    """The model variables that a prior's parameters depend on, directly or not."""
    return [node for node in ancestors(prior.owner.inputs) if node.name is not None and is_random(node)]


def at_start(prior: Distribution) -> Distribution:
    """With its hyperparameters at typical values."""
    starts = {node: pt.constant(evaluate(support_point(at_start(node)))) for node in hyperparameters(prior)}
    return clone_replace(prior, starts, rebuild_strict=False) if starts else prior


def merge_priors(defaults: Mapping[str, Any], given: Mapping[str, Any] | None) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"priors takes a dict with any of the keys {', '.join(defaults)}.")
    for key in given or {}:
        if key not in defaults:
            raise InputError(f"{unknown('prior in this model for', key, defaults)} Options add keys of their own.")
    return {**defaults, **(given or {})}


def real_prior(
    key: str, prior: Distribution, length: int | None = None, *, proper: bool = False, hierarchical: bool = False
) -> Distribution:
    """A checked copy of a continuous prior: a scalar, or a vector of `length`.

    If `hierarchical`, its parameters may depend on variables of the current model.
    """
    plain = _plain_parameters(prior, (NormalRV, pm.StudentT.rv_type))
    if plain is not None and plain[-1] > 1e-9 * abs(plain[-2]) and (plain[:-2] >= 1).all():
        return change_dist_size(prior, () if length is None else (length,))
    example = "a continuous distribution, such as pm.Normal.dist(0, 1) or pm.Laplace.dist(0, 1)"
    _check(key, prior, example, "f", length, hierarchical=hierarchical)
    draws = some_draws(at_start(prior))
    _refuse_point_masses(key, draws)
    if (
        draws is not None
        and draws.ndim > 1
        and np.linalg.matrix_rank(draws - draws[0], rtol=1e-10) < draws.shape[1]
        and prior.owner.op.ndim_supp
    ):
        raise InputError(f"The prior for {key!r} ties its entries together, as by a fixed sum. Use {example}.")
    if proper and draws is None:
        raise InputError(f"The prior for {key!r} is improper, which leaves the model's size undefined. Use {example}.")
    return change_dist_size(prior, () if length is None or prior.owner.op.ndim_supp else (length,))


def positive_prior(key: str, prior: Distribution, *, proper: bool = False) -> Distribution:
    if (plain := _plain_parameters(prior, InvGammaRV)) is not None and 0 < plain[0] < 1e9:
        return change_dist_size(prior, ())
    example = "a continuous distribution on positive values, such as pm.InverseGamma.dist(3, 2)"
    _check(key, prior, example, "f")
    draws = some_draws(prior)
    _refuse_point_masses(key, None if draws is None else draws[draws > 1e-300])
    if proper and draws is None:
        raise InputError(f"The prior for {key!r} is improper, and so would the posterior be. Use {example}.")
    negative = -np.logspace(-12, 12, 49)
    if (draws is not None and draws.min() < 0) or np.isfinite(evaluate(pm.logp(prior, negative))).any():
        raise InputError(f"The prior for {key!r} allows negative values. Use {example}.")
    return change_dist_size(prior, ())


def count_probabilities(key: str, prior: Distribution, most: int) -> Floats:
    """The prior probability of each count from 0 to `most`, before truncation."""
    if (plain := _plain_parameters(prior, PoissonRV)) is not None:
        return poisson.pmf(np.arange(most + 1), plain[0])
    if (plain := _plain_parameters(prior, NegBinomialRV)) is not None and plain[0] > 0 and plain[1] <= 1:
        return nbinom.pmf(np.arange(most + 1), *plain)
    example = "a distribution on 0, 1, 2, ..., such as pm.Poisson.dist(3) or pm.DiscreteUniform.dist(0, 10)"
    _check(key, prior, example, "i")
    probabilities = np.exp(evaluate(pm.logp(prior, np.arange(-1, most + 1))))
    if probabilities[0] > 0:
        raise InputError(f"The prior for {key!r} allows negative counts. Use {example}.")
    return probabilities[1:]


def presence_probability(key: str, prior: Distribution) -> float:
    example = "a Bernoulli distribution, such as pm.Bernoulli.dist(0.1)"
    _check(key, prior, example, "i")
    absent, present = np.exp(evaluate(pm.logp(prior, np.arange(2))))
    if not (np.isclose(absent + present, 1) and 0 < present < 1):
        raise InputError(f"The prior for {key!r} must allow 0 and 1, and nothing else. Use {example}.")
    return float(present)


def _plain_parameters(prior: Any, kind: type | tuple[type, ...]) -> Floats | None:
    """Those of a scalar prior of this kind, if they are numbers and the last is positive.

    That spares the usual priors the general checks, which take most of the time of building a model.
    """
    if not isinstance(getattr(getattr(prior, "owner", None), "op", None), kind) or prior.ndim or prior.name is not None:
        return None
    if any(is_random(parameter, anywhere=True) for parameter in prior.owner.inputs):
        return None
    try:
        values: Any = parameters_if(prior, kind)
    except ParameterValueError:
        return None
    return values if np.isfinite(values).all() and values[-1] > 0 else None


def _check(
    key: str, prior: Distribution, example: str, kind: str, length: int | None = None, *, hierarchical: bool = False
) -> None:
    def refuse(problem: str) -> InputError:
        return InputError(f"The prior for {key!r} {problem}. Use {example}.")

    if not isinstance(prior, pt.TensorVariable) or not is_random(prior):
        raise refuse(f"is of the type {type(prior).__name__}, not a PyMC distribution made with .dist()")
    if prior.name is not None:
        raise refuse(f"is the model variable {prior.name!r}, not a distribution made with .dist()")
    if np.dtype(prior.dtype).kind != kind:
        raise refuse("is discrete" if kind == "f" else "is continuous")
    shape = tuple(int(size) for size in evaluate(prior.shape)) if prior.ndim else ()
    if shape not in ((), (length,)):
        raise refuse(f"has shape {shape}, and must be a scalar" + (f" or of length {length}" if length else ""))
    if hierarchical:
        if not set(hyperparameters(prior)) <= set(pm.modelcontext(None).basic_RVs):
            raise refuse("depends on a variable of another model")
        prior = at_start(prior)
    try:
        density = pm.logp(prior, prior.type(), warn_rvs=False)
        if is_random(density, anywhere=True):
            allowed = "numbers or variables of the model" if hierarchical else "numbers"
            raise refuse(f"has random parameters; they must be {allowed}")
        usable = np.isfinite(evaluate(pm.logp(prior, evaluate(support_point(prior))))).all()
    except ParameterValueError as error:
        raise refuse(f"has impossible parameters (it needs {str(error).splitlines()[0]})") from None
    except NotImplementedError:
        raise refuse("has no log density") from None
    if not usable:
        raise refuse("has parameters that give it no finite density")


def _refuse_point_masses(key: str, draws: Floats | None) -> None:
    finite = np.empty(0) if draws is None else draws[np.isfinite(draws)]
    if len(np.unique(finite)) < 0.995 * len(finite):
        raise InputError(
            f"The prior for {key!r} puts mass on single values, which the steps would never propose. "
            "Use a continuous distribution: truncated, for example, and not censored."
        )


def some_draws(prior: Distribution, size: int = 2000) -> Floats | None:
    """Some seeded draws; None for an improper prior."""
    try:
        return pm.draw(change_dist_size(prior, (size,), expand=True), random_seed=0, mode="FAST_COMPILE")
    except NotImplementedError:
        return None


def spread_of(prior: Distribution) -> float:
    """The root mean square of a prior, robust to heavy tails."""
    return float(np.quantile(np.abs(np.asarray(some_draws(at_start(prior)))), 0.6827))


def parameters_if(prior: Any, kind: type | tuple[type, ...]) -> Floats | None:
    """A distribution's parameters in one vector, if it is of this kind."""
    op = getattr(getattr(prior, "owner", None), "op", None)
    if not isinstance(op, kind):
        return None
    return np.hstack(evaluate(list(prior.owner.op.dist_params(prior.owner)))).astype(float)
