"""What a run records of itself, as attributes of its posterior: priors, versions and seed."""

import json
import platform
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import is_dataclass
from importlib.metadata import version
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from qtlppl import __version__
from qtlppl.arrays import Results
from qtlppl.groups import groups_of
from qtlppl.inference.prior_text import UnwritableError, is_uniform, parsed, written
from qtlppl.inference.priors import evaluate, is_random
from qtlppl.messages import InputError, listing

_DEFAULTS = "2"  # the edition of the default models; results of the first do not record it
_LIBRARIES = ("pymc", "arviz", "numba", "numpy")
_PRINTED_NAMES = {"Delta(": "delta_prior(", "InverseWishart(": "inverse_wishart(", "MultivariateNormal(": "MvNormal("}


def provenance(priors: Mapping[str, Any], seed: Any) -> dict[str, str]:
    versions = {"Python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    attributes = {"qtlppl_version": __version__, "versions": json.dumps(versions), "defaults": _DEFAULTS}
    return attributes | prior_attributes(priors) | ({"random_seed": str(seed)} if isinstance(seed, Integral) else {})


def prior_attributes(priors: Mapping[str, Any], before: Results = None) -> dict[str, str]:
    """All are described, and those that can be are written exactly. They are laid over the priors of `before`."""
    described, exact = ({} if before is None else recorded(before, key) for key in ("priors", "exact_priors"))
    for key, prior in priors.items():
        described[key] = describe(prior)
        try:
            exact[key] = written(prior, exact=True)
        except UnwritableError:
            exact[key] = ""
    return {"priors": json.dumps(described), "exact_priors": json.dumps(exact)}


def recorded(idata: Results, key: str) -> dict[str, str]:
    """The "priors", "exact_priors" or "versions" of a run; empty if it did not record them."""
    return json.loads(groups_of(idata)["posterior"].attrs.get(key, "{}"))


def saved_priors(idata: Results) -> dict[str, Any]:
    """Those that can be made again. Files of format 2 have only their descriptions, which are good to four digits."""
    exact, priors = recorded(idata, "exact_priors"), {}
    for key, text in recorded(idata, "priors").items():
        with suppress(InputError):
            priors[key] = parsed(exact[key]) if key in exact else _from_description(text)
    return priors


def _from_description(text: str) -> Any:
    for printed, name in _PRINTED_NAMES.items():
        text = text.replace(printed, name)
    return parsed(text.replace(") and ", "), "), as_printed=True)


def has_earlier_defaults(idata: Results) -> bool:
    attributes = groups_of(idata)["posterior"].attrs
    return "priors" in attributes and attributes.get("defaults") != _DEFAULTS


def readable(prior: Any) -> str:
    try:
        return written(prior)
    except UnwritableError:
        return describe(prior)


def describe(prior: Any) -> str:
    """Any prior in a few words, with its parameters as PyMC prints them. Saved results are matched by this text."""
    if is_uniform(prior):
        return "uniform"
    if isinstance(prior, pd.DataFrame) and "weight" in prior:
        return f"weights in a table of {len(prior):,} rows"
    if isinstance(prior, Mapping):
        return f"weights {listing(f'{name}: {weight}' for name, weight in prior.items())}"
    if isinstance(prior, Real) or is_dataclass(prior):
        return f"{prior:g}" if isinstance(prior, Real) else repr(prior)
    if isinstance(prior, tuple | list) and all(isinstance(part, pt.TensorVariable) for part in prior):
        return " and ".join(map(describe, prior))
    if not isinstance(prior, pt.TensorVariable):
        return f"the function {getattr(prior, '__name__', '')}" if callable(prior) else f"{np.size(prior):,} weights"
    if prior.name is not None:
        return prior.name
    if not is_random(prior):
        return "..." if is_random(prior, anywhere=True) else _numbers(evaluate(prior))
    op, node = prior.owner.op, prior.owner
    if getattr(op, "signature", None) is not None:
        parameters = op.dist_params(node)
    else:
        parameters = [value for value in node.inputs if isinstance(value, pt.TensorVariable)]
    return f"{op._print_name[0]}({', '.join(map(describe, parameters))})"


def _numbers(values: Any) -> str:
    text = listing((f"{value:.4g}" for value in np.ravel(values)), 6)
    return text if np.size(values) == 1 else f"[{text}]"
