"""A prior in the form that kernels read. Nothing here knows PyMC."""

import math
from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.intrinsics import call_address
from qtlppl.compiled.jit import kernel


class Prior(NamedTuple):
    """The prior of a vector: independent Normals, or else Student-t's or compiled code, with Normals as a guide."""

    mean: Floats
    precision: Floats
    address: int  # of the compiled log density, or 0 if there is none
    nu: float  # the degrees of freedom of a Student-t around `mean`, or 0 if it is none
    scale: Floats  # of that Student-t


class VariancePrior(NamedTuple):
    """An inverse gamma prior, or compiled code."""

    shape: float
    scale: float
    address: int


class ScalePrior(NamedTuple):
    """Of a standard deviation: a half-Normal, or compiled code. A scale of 0 means that the model has no such thing."""

    scale: float
    address: int


@kernel
def is_normal(prior: Prior) -> bool:
    return prior.address == 0 and prior.nu == 0


@kernel
def log_density(prior: Prior, values: Floats) -> float:
    """With its constant, which matters when the vector changes length. A flat prior counts 0."""
    if prior.address != 0 and len(values) > 0:
        return call_address(prior.address, values)
    return _log_student(prior, values) if prior.nu > 0 else _log_normal(prior, values)


@kernel
def log_excess(prior: Prior, values: Floats) -> float:
    """The log of prior / guide, which corrects a draw made under the guide."""
    return 0.0 if is_normal(prior) else log_density(prior, values) - _log_normal(prior, values)


@kernel
def _log_student(prior: Prior, values: Floats) -> float:
    """Products stand in for sums of logarithms, until they near the range of a double."""
    nu, total, tails, scales = prior.nu, 0.0, 1.0, 1.0
    for j in range(len(values)):
        tails *= 1 + ((values[j] - prior.mean[j]) / prior.scale[j]) ** 2 / nu
        scales *= prior.scale[j]
        if j == len(values) - 1 or not (tails < 1e100 and 1e-100 < scales < 1e100):
            total, tails, scales = total - (nu + 1) / 2 * np.log(tails) - np.log(scales), 1.0, 1.0
    return total + len(values) * log_student_constant(nu)


@kernel
def log_student_constant(nu: float) -> float:
    """The log density of a standard Student-t at 0."""
    return math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * np.log(np.pi * nu)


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


@kernel
def log_scale_density(prior: ScalePrior, sd: Floats) -> float:
    """Likewise, of a standard deviation."""
    return call_address(prior.address, sd) if prior.address else -0.5 * (sd[0] / prior.scale) ** 2
