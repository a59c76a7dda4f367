"""What the kernels read and write."""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.genetics.genome import Chain
from qtlppl.inference.densities import Prior, VariancePrior, log_density, log_variance_density
from qtlppl.jit import copy_into, fill, kernel


class State(NamedTuple):
    """A point of the chain. The slots beyond the first `used[0]` hold nothing of meaning."""

    used: Integers  # (1): the number of QTL
    loci: Integers  # (slot): index on the grid
    effects: Floats  # (effect, slot): additive, and dominance if fitted
    genotypes: Codes  # (slot, individual)
    coefficients: Floats  # (column): the intercept, then the covariates
    variance: Floats  # (1)
    residual: Floats  # (individual)


class Regression(NamedTuple):
    trait: Floats  # (individual)
    design: Floats  # (column, individual)
    overlap: Floats  # (locus, effect, column): regression of the expected genotype codes on the design
    first_code: float  # genotype g has the additive code first_code + g * code_step
    code_step: float
    code_variances: tuple[float, float]  # of the additive and the dominance code, before any marker is seen


class Priors(NamedTuple):
    log_count: Floats  # (slots + 1)
    log_locus: Floats  # (locus)
    additive: Prior
    dominance: Prior
    intercept: Prior
    covariates: Prior
    variance: VariancePrior


class Data(NamedTuple):
    chain: Chain
    regression: Regression
    priors: Priors


class Work(NamedTuple):
    """Scratch space, since kernels do not allocate."""

    trial: State  # a proposal is built here, and copied to the state if accepted
    chances: Floats  # (2, genotype, individual): genotype probabilities at a locus, and at a rival one
    likelihood: Floats  # (genotype, individual)
    columns: Floats  # (coefficient or effect, individual)
    gram: Floats  # (2, coefficient or effect, coefficient or effect)
    vectors: Floats  # (4, coefficient or effect)


def empty_state(data: Data) -> State:
    slots, (columns, individuals) = len(data.priors.log_count) - 1, data.regression.design.shape
    return State(
        used=np.zeros(1, dtype=np.int64),
        loci=np.zeros(slots, dtype=np.int64),
        effects=np.zeros((data.regression.overlap.shape[1], slots)),
        genotypes=np.zeros((slots, individuals), dtype=np.int8),
        coefficients=np.zeros(columns),
        variance=np.ones(1),
        residual=np.zeros(individuals),
    )


def empty_work(data: Data) -> Work:
    trial = empty_state(data)
    _, genotypes, individuals = data.chain.probabilities.shape
    size = trial.effects.size + trial.coefficients.size + 5  # the least that `linkage` and `pairs` use
    return Work(
        trial=trial,
        chances=np.zeros((2, genotypes, individuals)),
        likelihood=np.zeros((genotypes, individuals)),
        columns=np.zeros((size, individuals)),
        gram=np.zeros((2, size, size)),
        vectors=np.zeros((4, size)),
    )


@kernel
def copy_state(target: State, source: State) -> None:
    target.used[0], target.variance[0] = source.used[0], source.variance[0]
    for slot in range(source.used[0]):
        copy_slot(target, slot, source, slot)
    copy_into(target.coefficients, source.coefficients)
    copy_into(target.residual, source.residual)


@kernel
def copy_slot(target: State, to_slot: int, source: State, from_slot: int) -> None:
    target.loci[to_slot] = source.loci[from_slot]
    for effect in range(len(source.effects)):
        target.effects[effect, to_slot] = source.effects[effect, from_slot]
    copy_into(target.genotypes[to_slot], source.genotypes[from_slot])


@kernel
def clear_unused(state: State) -> None:
    for slot in range(state.used[0], len(state.loci)):
        state.loci[slot] = 0
        fill(state.genotypes[slot], 0)
        for effect in range(len(state.effects)):
            state.effects[effect, slot] = 0.0


@kernel
def log_prior(state: State, priors: Priors) -> float:
    """Of all but the genotypes."""
    count = state.used[0]
    total = priors.log_count[count] + log_variance_density(priors.variance, state.variance)
    for slot in range(count):
        total += priors.log_locus[state.loci[slot]]
    total += log_density(priors.additive, state.effects[0, :count])
    if len(state.effects) == 2:
        total += log_density(priors.dominance, state.effects[1, :count])
    total += log_density(priors.intercept, state.coefficients[:1])
    return total + log_density(priors.covariates, state.coefficients[1:])


@kernel
def genotype_values(state: State, slot: int, regression: Regression) -> tuple[float, float, float]:
    """What each genotype of this QTL adds to the trait. With two genotypes, the third is not used."""
    additive = state.effects[0, slot]
    dominance = state.effects[1, slot] if len(state.effects) == 2 else 0.0
    first, step = additive * regression.first_code, additive * regression.code_step
    return first, first + step + dominance, first + 2 * step


@kernel
def add_values(target: Floats, genotypes: Codes, values: tuple[float, float, float], sign: float) -> None:
    """Add `sign` times the value of each individual's genotype."""
    first, second, third = sign * values[0], sign * values[1], sign * values[2]
    for i in range(len(target)):
        target[i] += first if genotypes[i] == 0 else second if genotypes[i] == 1 else third


@kernel
def add_multiple(target: Floats, factor: float, column: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * column[i]


@kernel
def compute_residual(state: State, regression: Regression) -> None:
    copy_into(state.residual, regression.trait)
    for column in range(len(state.coefficients)):
        add_multiple(state.residual, -state.coefficients[column], regression.design[column])
    for slot in range(state.used[0]):
        add_values(state.residual, state.genotypes[slot], genotype_values(state, slot, regression), -1.0)
