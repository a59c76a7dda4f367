"""A prior in the form that kernels read. Nothing here knows PyMC."""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.jit import call_address, kernel


class Prior(NamedTuple):
    """The prior of a vector: independent Normals, or compiled code with Normals as a guide to proposals."""

    mean: Floats
    precision: Floats
    address: int  # of the compiled log density, or 0 if the Normals are the prior


class VariancePrior(NamedTuple):
    """An inverse gamma prior, or compiled code."""

    shape: float
    scale: float
    address: int


@kernel
def log_density(prior: Prior, values: Floats) -> float:
    """With its constant, which matters when the vector changes length. A flat prior counts 0."""
    if prior.address != 0 and len(values) > 0:
        return call_address(prior.address, values)
    return _log_normal(prior, values)


@kernel
def log_excess(prior: Prior, values: Floats) -> float:
    """The log of prior / guide, which corrects a draw made under the guide."""
    if prior.address == 0 or len(values) == 0:
        return 0.0
    return call_address(prior.address, values) - _log_normal(prior, values)


@kernel
def _log_normal(prior: Prior, values: Floats) -> float:
    total, precisions = 0.0, 1.0
    for j in range(len(values)):
        if prior.precision[j] > 0:
            total -= 0.5 * prior.precision[j] * (values[j] - prior.mean[j]) ** 2
            precisions *= prior.precision[j] / (2 * np.pi)
            if not 1e-100 < precisions < 1e100:
                total, precisions = total + 0.5 * np.log(precisions), 1.0
    return total + 0.5 * np.log(precisions)


@kernel
def log_variance_density(prior: VariancePrior, variance: Floats) -> float:
    """Up to a constant, of a variance held in a vector of one."""
    if not variance[0] > 0:
        return -np.inf
    if prior.address != 0:
        return call_address(prior.address, variance)
    return -(prior.shape + 1) * np.log(variance[0]) - prior.scale / variance[0]
