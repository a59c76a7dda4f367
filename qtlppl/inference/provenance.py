"""What a run records of itself, as attributes of its posterior: priors, versions and seed."""

import json
import platform
from collections.abc import Mapping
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
from qtlppl.inference.priors import evaluate, is_random
from qtlppl.messages import listing

_DEFAULTS = "2"  # the edition of the default models; results of the first do not record it
_LIBRARIES = ("pymc", "arviz", "numba", "numpy")


def provenance(priors: Mapping[str, Any], seed: Any) -> dict[str, str]:
    versions = {"Python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    described = {key: describe(prior) for key, prior in priors.items()}
    attributes = {"qtlppl_version": __version__, "versions": json.dumps(versions), "priors": json.dumps(described)}
    attributes["defaults"] = _DEFAULTS
    return attributes | ({"random_seed": str(seed)} if isinstance(seed, Integral) else {})


def recorded(idata: Results, key: str) -> dict[str, str]:
    """The "priors" or the "versions" of a run; empty if it did not record them."""
    return json.loads(groups_of(idata)["posterior"].attrs.get(key, "{}"))


def has_earlier_defaults(idata: Results) -> bool:
    attributes = groups_of(idata)["posterior"].attrs
    return "priors" in attributes and attributes.get("defaults") != _DEFAULTS


def describe(prior: Any) -> str:
    """A prior in a few words, with its parameters as PyMC prints them."""
    if isinstance(prior, pd.DataFrame) and "weight" in prior:
        regions = {"start", "end"} <= set(prior) and (prior["weight"] == 1).all()
        return "uniform" if regions else f"weights in a table of {len(prior):,} rows"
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
