"""Call a family's kernels by address, so that one compiled sampler serves every family, a user's too."""

from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from qtlppl.arrays import Floats
from qtlppl.compiled.intrinsics import call_address, caller, copy_into
from qtlppl.compiled.jit import c_function, entry, kernel
from qtlppl.compiled.vectors import dot

_VECTOR, _GENERATOR = types.float64[::1], numba.typeof(np.random.default_rng(0))
_NORMALISER = types.float64(_VECTOR, _VECTOR)
_DRAW = types.void(_GENERATOR, _VECTOR, _VECTOR, _VECTOR)
_NATURAL = types.void(_VECTOR, _VECTOR, _VECTOR)


class Conjugate(NamedTuple):
    """A family under a conjugate prior, as kernels read it."""

    hyper: Floats
    normaliser: int
    draw: int
    natural: int
    of_nothing: float  # the log normaliser of the prior itself
    excess: int  # the address of log(true prior) - w log(this one), of (theta, w); 0 if this is the true prior
    argument: Floats  # scratch for that


def conjugate_code(family: Any, hyper: Floats, width: int, excess: int = 0) -> Conjugate:
    """`width` is the number of sufficient statistics. The addresses hold in this process alone."""
    kernels = (family.log_normaliser, _NORMALISER), (family.draw, _DRAW), (family.natural, _NATURAL)
    argument = np.zeros(len(family.parameters) + 1)
    code = Conjugate(hyper, *(_compiled(*pair).address for pair in kernels), 0.0, excess, argument)  # type: ignore[call-arg]
    return code._replace(of_nothing=float(evidence_of_rows(np.zeros((1, width)), code)[0]))


_compiled = cache(c_function)


_call_normaliser, _call_draw, _call_natural = map(caller, (_NORMALISER, _DRAW, _NATURAL))


@kernel
def log_evidence(totals: Floats, family: Conjugate) -> float:
    """The marginal likelihood of the observations with these statistics, but for a factor of each alone."""
    return _call_normaliser(family.normaliser, (totals, family.hyper)) - family.of_nothing


@kernel
def log_evidence_with(totals: Floats, more: Floats, scratch: Floats, family: Conjugate) -> float:
    for d in range(len(totals)):
        scratch[d] = totals[d] + more[d]
    return log_evidence(scratch, family)


@kernel
def draw_theta(rng: np.random.Generator, totals: Floats, family: Conjugate, theta: Floats) -> None:
    _call_draw(family.draw, (rng, totals, family.hyper, theta))


@kernel
def natural_parameters(theta: Floats, family: Conjugate, eta: Floats) -> None:
    _call_natural(family.natural, (theta, family.hyper, eta))


@kernel
def log_excess(theta: Floats, family: Conjugate) -> float:
    """Corrects a draw that was made under the conjugate prior."""
    return 0.0 if family.excess == 0 else _log_priors(theta, 1.0, family)


@kernel
def log_posterior(theta: Floats, totals: Floats, eta: Floats, family: Conjugate) -> float:
    """Up to a constant, under a prior that is not conjugate. Off the support it is -inf or NaN."""
    natural_parameters(theta, family, eta)
    return _log_priors(theta, 0.0, family) + dot(totals, eta)


@kernel
def _log_priors(theta: Floats, weight: float, family: Conjugate) -> float:
    copy_into(family.argument, theta)
    family.argument[len(theta)] = weight
    return call_address(family.excess, family.argument)


@entry
def evidence_of_rows(totals: Floats, family: Conjugate) -> Floats:
    found = np.empty(len(totals))
    for k in range(len(totals)):
        found[k] = log_evidence(totals[k], family)
    return found
