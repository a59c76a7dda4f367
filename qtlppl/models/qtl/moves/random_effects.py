"""Update a polygenic background and the effects of a grouping, with their SDs, under any likelihood.

Each SD takes random walks on its logarithm of two kinds (Yu and Meng, 2011). One holds the effects, and mixes well
where the data know them. The other scales them along, and mixes well where the data do not.
"""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.draws import accept, shuffle
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, dot, fill
from qtlppl.inference.densities import ScalePrior, log_scale_density
from qtlppl.models.qtl.moves.likelihood import to_log_likelihoods
from qtlppl.models.qtl.moves.state import Data, State, Work

_STEP = 2.4  # in standard deviations of a Normal target


class RandomEffects(NamedTuple):
    """The background's effects are among the state's coefficients."""

    polygenic_sd: Floats  # (1)
    group_sd: Floats  # (1)
    group_effect: Floats  # (group): they sum to 0
    # Scratch, by group:
    order: Integers
    steps: Floats
    gains: Floats


def empty_random_effects(groups: int) -> RandomEffects:
    """An infinite SD stands for an effect that the model does not have."""
    effects, steps, gains = np.zeros((3, groups))
    return RandomEffects(
        np.array([np.inf]), np.array([np.inf]), effects, np.arange(groups, dtype=np.int64), steps, gains
    )


@kernel
def update_background(rng: np.random.Generator, state: State, random: RandomEffects, data: Data, work: Work) -> int:
    """Each component in turn, by a random walk; then the SD. Returns whether the SD moved."""
    free, sd, variance = data.regression.free, random.polygenic_sd, state.variance[0]
    effects, basis, total = state.coefficients[free:], data.regression.design[free:], work.extra
    current = _log_likelihood(state, 0.0, total, data, work)
    fill(total, 0.0)
    for k in range(len(effects)):
        step = _STEP * rng.standard_normal() / np.sqrt(data.regression.squares[free + k] / variance + sd[0] ** -2)
        proposed = _log_likelihood(state, step, basis[k], data, work)
        if accept(rng, proposed - current - step * (effects[k] + step / 2) / sd[0] ** 2):
            add_multiple(state.residual, -step, basis[k])
            current, effects[k] = proposed, effects[k] + step
        add_multiple(total, effects[k], basis[k])
    return _walk_sd(rng, sd, effects, len(effects), data.priors.polygenic_sd, state, data, work)


@kernel
def set_background(sd: float, noise: float, data: Data) -> None:
    """A birth takes from each component what ridge regression would have given it."""
    regression, data.priors.background[0] = data.regression, sd**-2
    for column in range(regression.free, len(regression.squares)):
        regression.yields[column] = 1 / (1 + noise / (sd**2 * regression.squares[column]))


@kernel
def update_groups(rng: np.random.Generator, state: State, random: RandomEffects, data: Data, work: Work) -> int:
    """In random pairs, one group gains what the other loses, so each pair is accepted on its own. Then the SD."""
    group, sizes, sd, variance = data.regression.group, data.regression.group_sizes, random.group_sd, state.variance[0]
    effects, order, steps, gains = random.group_effect, random.order, random.steps, random.gains
    residual, before, after = state.residual, work.best, work.working
    for _ in range(3):
        shuffle(rng, order)
        fill(steps, 0.0)
        fill(gains, 0.0)
        for pair in range(len(order) // 2):
            one, other = order[2 * pair], order[2 * pair + 1]
            steps[one] = (
                _STEP * rng.standard_normal() / np.sqrt((sizes[one] + sizes[other]) / variance + 2 / sd[0] ** 2)
            )
            steps[other] = -steps[one]
        for i in range(len(group)):
            before[i], after[i] = residual[i], residual[i] - steps[group[i]]
        to_log_likelihoods(before, variance, data)
        to_log_likelihoods(after, variance, data)
        for i in range(len(group)):
            gains[group[i]] += after[i] - before[i]
        for pair in range(len(order) // 2):
            one, other = order[2 * pair], order[2 * pair + 1]
            of_prior = -steps[one] * (effects[one] - effects[other] + steps[one]) / sd[0] ** 2
            if not accept(rng, gains[one] + gains[other] + of_prior):
                steps[one] = steps[other] = 0.0
        add_multiple(effects, 1.0, steps)
        for i in range(len(group)):
            residual[i] -= steps[group[i]]
    for i in range(len(group)):
        work.extra[i] = effects[group[i]]
    return _walk_sd(rng, sd, effects, len(effects) - 1, data.priors.group_sd, state, data, work)


@kernel
def _walk_sd(
    rng: np.random.Generator,
    sd: Floats,
    effects: Floats,
    freedom: int,
    prior: ScalePrior,
    state: State,
    data: Data,
    work: Work,
) -> int:
    """`work.extra` holds what the effects add to each individual.

    Multiplying the SD by k has the Jacobian k. If the effects are scaled too, their density and their Jacobian cancel.
    """
    total, start = work.extra, sd[0]
    likelihood = _log_likelihood(state, 0.0, total, data, work)
    for turn in range(8):
        old, before, scales = sd[0], log_scale_density(prior, sd), turn % 2 == 1
        log_k = rng.standard_normal() * (2 * 0.02 ** rng.random() if scales else _STEP / np.sqrt(2 * freedom))
        k = np.exp(log_k)
        sd[0] = k * old
        log_ratio = log_scale_density(prior, sd) - before + log_k
        if scales:
            proposed = _log_likelihood(state, k - 1, total, data, work)
            log_ratio += proposed - likelihood
        else:
            proposed = likelihood
            log_ratio -= freedom * log_k + 0.5 * dot(effects, effects) * (sd[0] ** -2 - old**-2)
        if not accept(rng, log_ratio):
            sd[0] = old
        elif scales:
            likelihood = proposed
            add_multiple(state.residual, 1 - k, total)
            for vector in (total, effects):
                for j in range(len(vector)):
                    vector[j] *= k
    return int(sd[0] != start)


@kernel
def _log_likelihood(state: State, factor: float, column: Floats, data: Data, work: Work) -> float:
    """With a multiple of this column added to the predictor."""
    copy_into(work.working, state.residual)
    if factor != 0:
        add_multiple(work.working, -factor, column)
    return to_log_likelihoods(work.working, state.variance[0], data)
