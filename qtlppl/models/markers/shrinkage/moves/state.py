"""What the kernels read and write, and the likelihood of one effect."""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.intrinsics import call_address
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, dot
from qtlppl.inference.densities import Prior, VariancePrior, is_normal, log_excess

# The model bounds the log variance where a double would overflow, and where a compiled prior would see 0.
SMALLEST, LARGEST = -700.0, 200.0


class LogVariancePrior(NamedTuple):
    """The log density power v - rate exp(v) - scale exp(-v), or compiled code for that of the variance."""

    power: float
    rate: float
    scale: float
    address: int


class Data(NamedTuple):
    columns: Floats  # (column, individual), less their regression on the design
    squares: Floats  # (column)
    shift: Floats  # (column, coefficient): that regression
    blocks: Integers  # (column): only those of one block are paired
    widest: int  # the most columns between a pair
    design: Floats  # (coefficient, individual)
    gram: Floats
    fixed: tuple[Prior, ...]  # of the intercept and of the covariates
    sizes: Integers
    fixed_mean: Floats  # (coefficient): of those priors, or of their guides
    fixed_precision: Floats
    sigma2: VariancePrior
    prior: LogVariancePrior


class State(NamedTuple):
    log_variance: Floats  # (column)
    score: Floats
    effect: Floats
    coefficients: Floats
    sigma2: Floats  # (1)
    residual: Floats  # (individual); the trait, when a call begins
    work: Floats


@kernel
def log_prior(v: float, prior: LogVariancePrior, work: Floats) -> float:
    if v >= LARGEST or (prior.address != 0 and v <= SMALLEST):
        return -np.inf
    if prior.address != 0:
        work[0, 0] = np.exp(v)
        return call_address(prior.address, work[0, :1]) + v
    total = prior.power * v - (prior.rate * np.exp(v) if prior.rate > 0 else 0.0)
    return total - (prior.scale * np.exp(-v) if prior.scale > 0 else 0.0)


@kernel
def quadratic(j: int, state: State, data: Data) -> tuple[float, float]:
    """(f, h): given all else, the effect b has the log likelihood h b - f b² / 2, the coefficients' priors included."""
    f, h = data.squares[j] / state.sigma2[0], dot(data.columns[j], state.residual) / state.sigma2[0]
    for k in range(len(state.coefficients)):
        pull = data.fixed_precision[k] * data.shift[j, k]
        f, h = f + pull * data.shift[j, k], h + pull * (state.coefficients[k] - data.fixed_mean[k])
    return f, h + f * state.effect[j]


@kernel
def log_evidence(f: float, h: float, sd: float) -> float:
    """The likelihood with an effect from N(0, sd²) integrated out: the paper's (A6), without the prior."""
    precision = 1 + f * sd * sd
    return 0.5 * ((h * sd) ** 2 / precision - np.log(precision))


@kernel
def draw_score(rng: np.random.Generator, f: float, h: float, sd: float) -> float:
    spread = 1 / np.sqrt(1 + f * sd * sd)
    return spread * (h * sd * spread + rng.standard_normal())


@kernel
def log_correction(j: int, b_j: float, k: int, b_k: float, state: State, data: Data) -> float:
    """For moving two effects to these values, if the coefficients have priors that are not Normal."""
    intercept, covariates = data.fixed
    if is_normal(intercept) and is_normal(covariates):
        return 0.0
    old, new = state.coefficients, state.work[1]
    for m in range(len(old)):
        new[m] = old[m] - data.shift[j, m] * (b_j - state.effect[j]) - data.shift[k, m] * (b_k - state.effect[k])
    before = log_excess(intercept, old[:1]) + log_excess(covariates, old[1:])
    return log_excess(intercept, new[:1]) + log_excess(covariates, new[1:]) - before


@kernel
def settle(j: int, v: float, z: float, b: float, state: State, data: Data) -> None:
    change = b - state.effect[j]
    state.log_variance[j], state.score[j], state.effect[j] = v, z, b
    if is_felt(j, change, state, data):
        add_multiple(state.residual, -change, data.columns[j])
        add_multiple(state.coefficients, -change, data.shift[j])


@kernel
def is_felt(j: int, b: float, state: State, data: Data) -> bool:
    """Most effects are far below the rounding of a residual."""
    return b * b * data.squares[j] > 1e-32 * state.sigma2[0]
