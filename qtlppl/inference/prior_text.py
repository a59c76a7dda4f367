"""Priors as text, such as `Normal(0, 0.54)`: for people, for saved results and for the command line.

The text is the call that makes the prior, without `pm.` and `.dist`. It is parsed, and never evaluated.
"""

import ast
import inspect
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.mixture import MixtureRV
from pymc.distributions.truncated import TruncatedRV

import qtlppl
from qtlppl.formatting import figures
from qtlppl.inference.priors import evaluate, is_random
from qtlppl.messages import InputError, listing, unknown

_OURS = ("NormalInverseGamma", "delta_prior", "inverse_wishart", "scaled_inverse_chi2", "shared_scale")
_CONSTANTS: dict[str, Any] = {"inf": np.inf, "uniform": {}}
# Where the parameters of PyMC's operation are not the first arguments of `dist`.
_ARGUMENTS: dict[str, Callable[..., dict[str, Any]]] = {
    "AsymmetricLaplace": lambda b, kappa, mu: {"kappa": kappa, "mu": mu, "b": b},
    "Exponential": lambda scale: {"lam": 1 / np.asarray(scale)},
    "Gamma": lambda alpha, scale: {"alpha": alpha, "beta": 1 / np.asarray(scale)},
    "HalfNormal": lambda _, sigma: {"sigma": sigma},
    "NegativeBinomial": lambda n, p: {"n": n, "p": p},
    "SkewNormal": lambda mu, sigma, alpha: {"alpha": alpha, "mu": mu, "sigma": sigma},
    "TruncatedNormal": lambda mu, sigma, lower, upper: {"mu": mu, "sigma": sigma, "lower": lower, "upper": upper},
    "Wald": lambda mu, lam, alpha: {"mu": mu, "lam": lam, "alpha": alpha},
}


class UnwritableError(Exception):
    """The prior is more than a call with numbers: it holds a function, a table or a variable of the model."""


def written(prior: Any, *, exact: bool = False) -> str:
    """To four digits and with long vectors cut short, or `exact`, so that `parsed` gives it back."""
    if is_uniform(prior):
        return "{}" if exact else "uniform"
    if isinstance(prior, str):
        return repr(prior)
    if isinstance(prior, Mapping):
        return "{" + ", ".join(f"{str(key)!r}: {written(own, exact=exact)}" for key, own in prior.items()) + "}"
    if isinstance(prior, list | tuple) and any(isinstance(part, pt.TensorVariable) for part in prior):
        return f"[{', '.join(written(part, exact=exact) for part in prior)}]"
    if is_dataclass(prior) or isinstance(prior, pt.TensorVariable):
        name, arguments = call_of(prior)
        places = [key for key, own in _signature(name).items() if own.kind is own.POSITIONAL_OR_KEYWORD]
        by_place = list(arguments) == places[: len(arguments)] and not is_dataclass(prior)
        parts = (("" if by_place else f"{key}=") + written(own, exact=exact) for key, own in arguments.items())
        return f"{name}({', '.join(parts)})"
    if isinstance(prior, pd.Series | pd.DataFrame) or np.asarray(prior).dtype.kind not in "biuf":
        raise UnwritableError
    return _numbers(np.asarray(prior, dtype=float), exact)


def is_uniform(weights: Any) -> bool:
    """Whether it is a prior on position that favours no place."""
    if isinstance(weights, pd.DataFrame):
        return {"start", "end", "weight"} <= set(weights) and bool((weights["weight"] == 1).all())
    return isinstance(weights, Mapping) and not weights


def _numbers(values: np.ndarray, exact: bool) -> str:
    if not values.ndim:
        return repr(float(values)).removesuffix(".0") if exact else figures(float(values), 4)
    parts = (_numbers(part, exact) for part in values)
    return f"[{', '.join(parts) if exact else listing(parts, 6 if values.ndim == 1 else 2)}]"


def call_of(prior: Any) -> tuple[str, dict[str, Any]]:
    """The name of what makes it, and the arguments."""
    if is_dataclass(prior) and type(prior).__name__ in _OURS:
        return type(prior).__name__, dict(vars(prior))
    if not isinstance(prior, pt.TensorVariable) or prior.name is not None or not is_random(prior):
        raise UnwritableError
    op, inputs = prior.owner.op, prior.owner.inputs
    if isinstance(op, TruncatedRV):
        *own, lower, upper = inputs
        whole = op.base_rv_op.make_node(*own).default_output()
        return "Truncated", {"dist": whole} | dict(zip(("lower", "upper"), _values([lower, upper]), strict=True))
    if isinstance(op, MixtureRV):
        weights, *parts = op.dist_params(prior.owner)
        return "Mixture", {"w": _values([weights])[0], "comp_dists": parts if len(parts) > 1 else parts[0]}
    name = op.name if getattr(op, "name", None) in _OURS else _names_by_operation().get(type(op))
    if name is None:
        raise UnwritableError
    parameters = _values(op.dist_params(prior.owner))
    arguments = _arguments(name, parameters)
    if not _gives(name, arguments, parameters):
        raise UnwritableError
    return name, arguments


def _values(graphs: Any) -> list[Any]:
    if any(is_random(graph, anywhere=True) for graph in graphs):
        raise UnwritableError
    plain = all(isinstance(graph, pt.TensorConstant) for graph in graphs)
    values = [graph.data for graph in graphs] if plain else evaluate(list(graphs))
    return [float(np.squeeze(own)) if np.size(own) == 1 else np.asarray(own, dtype=float) for own in values]


def _arguments(name: str, parameters: list[Any]) -> dict[str, Any]:
    if name in _ARGUMENTS:
        return _ARGUMENTS[name](*parameters)
    return dict(zip(_signature(name), parameters, strict=False))


def _gives(name: str, arguments: dict[str, Any], parameters: list[Any]) -> bool:
    """Whether that call makes an operation with these parameters. PyMC promises nothing about their order."""
    try:
        again = made(name, arguments).owner
    except InputError:
        return False
    pairs = zip(_values(again.op.dist_params(again)), parameters, strict=True)
    return all(np.shape(one) == np.shape(other) and np.allclose(one, other, 1e-6, 0) for one, other in pairs)


def made(name: str, arguments: Mapping[str, Any], *by_place: Any) -> Any:
    maker, names = _maker(name), list(_signature(name))
    if len(by_place) > len(names) or not set(arguments) <= set(names[len(by_place) :]):
        raise InputError(f"{name} takes these arguments, each at most once: {listing(names) or 'none'}.")
    try:
        return maker(**dict(zip(names, by_place, strict=False)), **arguments)
    except InputError:
        raise
    except (TypeError, ValueError, NotImplementedError, AttributeError, IndexError) as error:
        raise InputError(f"{name} cannot be made of these arguments ({error}). It takes {listing(names)}.") from None


@cache
def _distributions() -> dict[str, Any]:
    classes = {name: getattr(pm.distributions, name) for name in pm.distributions.__all__}
    unfit = ("CustomDist", "DensityDist", "Simulator", "Distribution", "Continuous", "Discrete", "Lognormal")
    return {name: own for name, own in classes.items() if hasattr(own, "dist") and name not in unfit}


@cache
def _names_by_operation() -> dict[type, str]:
    return {own.rv_type: name for name, own in _distributions().items() if getattr(own, "rv_type", None)}


def _maker(name: str) -> Callable[..., Any]:
    if name in _OURS:
        return getattr(qtlppl, name)
    if name not in _distributions():
        raise unknown("distribution", name, [*_distributions(), *_OURS])
    return _distributions()[name].dist


def _signature(name: str) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(_maker(name)).parameters
    return {key: own for key, own in parameters.items() if own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD)}


def parsed(text: str, *, as_printed: bool = False) -> Any:
    """The prior that the text stands for. `as_printed` reads parameters as PyMC prints them, not as it takes them."""
    try:
        tree = ast.parse(text.strip(), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise _not_understood(text) from None
    return _meaning(tree.body, as_printed)


def _meaning(node: ast.expr, as_printed: bool) -> Any:
    match node:
        case ast.Constant(value=int() | float() | str() as value) if not isinstance(value, bool):
            return value
        case ast.Name(id=name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float()) | ast.Name(id="inf") as number):
            return -_meaning(number, as_printed)
        case ast.List(elts=parts) | ast.Tuple(elts=parts):
            return [_meaning(part, as_printed) for part in parts]
        case ast.Dict(keys=keys, values=values) if all(isinstance(key, ast.Constant) for key in keys):
            return {key.value: _meaning(own, as_printed) for key, own in zip(keys, values, strict=True)}  # type: ignore[union-attr]
        case ast.Call(func=function, args=by_place, keywords=keywords):
            # What is copied from Python may have its `pm.` and `.dist`.
            name = ast.unparse(function).removeprefix("pm.").removeprefix("qp.").removesuffix(".dist")
            given = [_meaning(part, as_printed) for part in by_place]
            named = {str(word.arg): _meaning(word.value, as_printed) for word in keywords}
            if as_printed and name in _ARGUMENTS:
                return made(name, _arguments(name, given))
            return made(name, named, *given)
    raise _not_understood(ast.unparse(node))


def _not_understood(text: str) -> InputError:
    return InputError(f"{text[:60]!r} is not a prior. Give a distribution with plain numbers, such as Poisson(6).")
