"""What the kernels read and write."""

from typing import Any, NamedTuple

import numpy as np

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import dot, fill
from qtlppl.genetics.genotype_chain import GenotypeChain
from qtlppl.inference.densities import Prior, ScalePrior, VariancePrior, log_density, log_variance_density


class State(NamedTuple):
    """A point of the chain. The slots beyond the first `used[0]` hold nothing of meaning."""

    used: Integers  # (2): the numbers of QTL and of interactions
    loci: Integers  # (slot): index on the grid
    effects: Floats  # (effect, slot): additive, and dominance if fitted
    genotypes: Codes  # (slot, individual)
    coefficients: Floats  # (column): the intercept, the covariates, then a polygenic background
    variance: Floats  # (1): of the residual; under another likelihood, only a scale for proposals
    residual: Floats  # (individual)
    partners: Integers  # (interaction, 2), in no order: a slot, and another slot or -1 - a covariate
    interaction_effects: Floats  # (interaction, the slot's code × the partner's column)


class Regression(NamedTuple):
    trait: Floats  # (individual)
    design: Floats  # (column, individual)
    squares: Floats  # (column)
    yields: Floats  # (column): the share of its overlap that a coefficient gives up to a new QTL
    overlap: Floats  # (locus, effect, column): regression of the expected genotype codes on the design
    codes: Floats  # (effect, genotype)
    code_variances: tuple[float, float]  # of the additive and the dominance code, before any marker is seen
    free: int  # how many of the design's first columns the kernels update; births may shift them all
    interactive: Floats  # (column, individual): the covariates with which a QTL may interact
    interactive_starts: Integers  # (covariate + 1): where the columns of each begin
    epistasis: bool
    group: Integers  # (individual): its level of a random grouping; empty without one
    group_sizes: Floats


NORMAL, WEIGHTED, COMPILED, SKEW_T = range(4)
NU, SKEW = range(2)


class Likelihood(NamedTuple):
    """Each individual's log likelihood, as a function of its residual."""

    kind: Integers  # (1)
    weights: Floats  # (individual): the precisions, if WEIGHTED
    address: int  # if COMPILED, of a function that overwrites residuals with log likelihoods, and returns 1
    variance_is_free: bool
    shape: Floats  # (2): NU and SKEW, if SKEW_T
    tied: Integers  # the individuals whose trait is a latent value, known only to lie between limits
    limits: Floats  # (2, individual); equal for the others
    pivot: Floats  # (1): the limit near which the largest tie lies


class Priors(NamedTuple):
    log_count: Floats  # (slots + 1)
    log_locus: Floats  # (locus)
    log_presence: Floats  # (2, 2): for epistasis and for a covariate, of an interaction's absence and presence
    background: Floats  # (1): the precision of the Normal prior on the coefficients that are not free
    variance: VariancePrior
    nu: VariancePrior
    polygenic_sd: ScalePrior
    group_sd: ScalePrior
    additive: Prior
    dominance: Prior
    intercept: Prior
    covariates: Prior
    skew: Prior
    epistatic: Prior
    by_covariate: Prior


class Data(NamedTuple):
    chain: GenotypeChain
    regression: Regression
    priors: Priors
    likelihood: Likelihood


class Work(NamedTuple):
    """Scratch space, since kernels do not allocate."""

    trial: State  # a proposal is built here, and copied to the state if accepted
    chances: Floats  # (genotype, individual): the genotype probabilities at the locus of the QTL that moves
    rival_chances: Floats  # at another locus
    likelihood: Floats  # (genotype, individual)
    transfers: Floats  # (effect, column): how much of a new QTL's effect each coefficient gives up
    columns: Floats  # (entry, individual), where an entry is a coefficient or an effect
    gram: Floats  # (entry, entry)
    factor: Floats  # likewise: a precision, and then its Cholesky factor
    # By entry:
    score: Floats
    change: Floats
    mean: Floats
    precision: Floats
    offset: Floats  # from the mean of its prior's guide
    cumulative: Floats  # the running sum of the chances of picking each QTL
    # By individual:
    working: Floats  # residuals, or what they are turned into
    nudged: Floats  # other residuals, for a slope
    extra: Floats  # a third set, for a curvature
    best: Floats  # the log likelihood under the best genotype


def empty_state(data: Data) -> State:
    slots, (columns, individuals) = len(data.priors.log_count) - 1, data.regression.design.shape
    effects, widths = data.regression.overlap.shape[1], np.diff(data.regression.interactive_starts)
    interactions = slots * (slots - 1) // 2 * data.regression.epistasis + slots * len(widths)
    return State(
        used=np.zeros(2, dtype=np.int64),
        loci=np.zeros(slots, dtype=np.int64),
        effects=np.zeros((effects, slots)),
        genotypes=np.zeros((slots, individuals), dtype=np.int8),
        coefficients=np.zeros(columns),
        variance=np.ones(1),
        residual=np.zeros(individuals),
        partners=np.zeros((interactions, 2), dtype=np.int64),
        interaction_effects=np.zeros((interactions, effects * widths.max(initial=effects))),
    )


def empty_work(data: Data) -> Work:
    trial = empty_state(data)
    _, genotypes, individuals = data.chain.probabilities.shape
    size = trial.effects.size + data.regression.free + trial.interaction_effects.shape[1] + 4  # `linkage` needs 4
    shapes: dict[str, Any] = dict.fromkeys(("chances", "rival_chances", "likelihood"), (genotypes, individuals))
    shapes |= {"transfers": (len(trial.effects), len(trial.coefficients)), "columns": (size, individuals)}
    shapes |= dict.fromkeys(("gram", "factor"), (size, size))
    shapes |= dict.fromkeys(("score", "change", "mean", "precision", "offset", "cumulative"), size)
    shapes |= dict.fromkeys(("working", "nudged", "extra", "best"), individuals)
    return Work(trial, **{name: np.zeros(shape) for name, shape in shapes.items()})


@kernel
def copy_state(target: State, source: State) -> None:
    target.used[0], target.used[1], target.variance[0] = source.used[0], source.used[1], source.variance[0]
    for interaction in range(source.used[1]):
        copy_interaction(target, interaction, source, interaction)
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
def copy_interaction(target: State, to_row: int, source: State, from_row: int) -> None:
    copy_into(target.partners[to_row], source.partners[from_row])
    copy_into(target.interaction_effects[to_row], source.interaction_effects[from_row])


@kernel
def move_slot(state: State, to_slot: int, from_slot: int) -> None:
    """Over a slot that is unused, or has no interactions."""
    copy_slot(state, to_slot, state, from_slot)
    swap_labels(state, to_slot, from_slot)


@kernel
def swap_labels(state: State, one: int, other: int) -> None:
    partners = state.partners
    for interaction in range(state.used[1]):
        for side in range(2):
            slot = partners[interaction, side]
            partners[interaction, side] = other if slot == one else one if slot == other else slot


@kernel
def degree(state: State, slot: int) -> int:
    """How many interactions a QTL has."""
    count = 0
    for interaction in range(state.used[1]):
        count += int(state.partners[interaction, 0] == slot) + int(state.partners[interaction, 1] == slot)
    return count


@kernel
def columns_of(partner: int, state: State, regression: Regression) -> int:
    starts = regression.interactive_starts
    return len(state.effects) if partner >= 0 else starts[-partner] - starts[-1 - partner]


@kernel
def clear_unused(state: State) -> None:
    for slot in range(state.used[0], len(state.loci)):
        state.loci[slot] = 0
        fill(state.genotypes[slot], 0)
        for effect in range(len(state.effects)):
            state.effects[effect, slot] = 0.0


@kernel
def log_prior(state: State, data: Data) -> float:
    """Of all but the genotypes."""
    count, priors, free = state.used[0], data.priors, data.regression.free
    total = priors.log_count[count] + log_variance_density(priors.variance, state.variance)
    for slot in range(count):
        total += priors.log_locus[state.loci[slot]]
    total += log_density(priors.additive, state.effects[0, :count])
    if len(state.effects) == 2:
        total += log_density(priors.dominance, state.effects[1, :count])
    total += log_density(priors.intercept, state.coefficients[: min(free, 1)])
    total += log_density(priors.covariates, state.coefficients[1:free])
    if priors.background[0] > 0:
        total -= 0.5 * priors.background[0] * dot(state.coefficients[free:], state.coefficients[free:])
    return total + _log_interaction_prior(state, data) if len(state.partners) else total


@kernel
def _log_interaction_prior(state: State, data: Data) -> float:
    count, priors, covariates = state.used[0], data.priors, len(data.regression.interactive_starts) - 1
    total = priors.log_presence[0, 0] * (count * (count - 1) // 2) + priors.log_presence[1, 0] * count * covariates
    for interaction in range(state.used[1]):
        partner = state.partners[interaction, 1]
        effects = state.interaction_effects[interaction]
        size, kind = len(state.effects) * columns_of(partner, state, data.regression), int(partner < 0)
        total += priors.log_presence[kind, 1] - priors.log_presence[kind, 0]
        total += log_density(priors.by_covariate if partner < 0 else priors.epistatic, effects[:size])
    return total
