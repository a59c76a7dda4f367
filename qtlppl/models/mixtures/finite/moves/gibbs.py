"""Parameters given the states, and the moves that integrate them out and leave the states alone."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import accept, below
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_int, kernel
from qtlppl.models.mixtures.components.moves.calls import draw_theta, log_excess, log_posterior
from qtlppl.models.mixtures.finite.moves.state import (
    COUNT,
    MARKOV,
    WEIGHTS,
    Data,
    Mixture,
    State,
    copy_summary,
    is_used,
    place_newest,
    swap_labels,
    swap_summaries,
    used_rows,
)
from qtlppl.special import draw_gamma, log_gamma

_WALKS = 3


@kernel
def draw_dirichlet(rng: np.random.Generator, prior: Floats, counts: Floats, count: int, shares: Floats) -> None:
    total = 0.0
    for k in range(count):
        shares[k] = draw_gamma(rng, prior[k] + counts[k])
        total += shares[k]
    for k in range(count):
        shares[k] /= total


@kernel
def draw_chances(rng: np.random.Generator, mixture: Mixture, data: Data) -> None:
    for j in used_rows(mixture):
        if is_used(mixture, j):
            draw_dirichlet(rng, data.concentration[j], mixture.counts[j], mixture.size[COUNT], mixture.chances[j])


@kernel
def log_prior_of_states(mixture: Mixture, data: Data) -> float:
    """log p(count, dependence, states), with the chances integrated out."""
    count = mixture.size[COUNT]
    total = data.log_count[count] + data.log_markov[mixture.size[MARKOV]]
    for j in used_rows(mixture):
        if is_used(mixture, j):
            mass, seen = 0.0, 0.0
            for k in range(count):
                prior, n = data.concentration[j, k], mixture.counts[j, k]
                mass, seen = mass + prior, seen + n
                if n > 0:
                    total += log_gamma(prior + n) - log_gamma(prior)
            total += log_gamma(mass) - log_gamma(mass + seen)
    return total


@kernel
def propose_theta(rng: np.random.Generator, mixture: Mixture, k: int, data: Data) -> float:
    """From its posterior under the conjugate prior. Returns the correction for the true one."""
    draw_theta(rng, mixture.totals[k], data.family, mixture.theta[k])
    return log_excess(mixture.theta[k], data.family)


@kernel
def update_parameters(rng: np.random.Generator, state: State, data: Data) -> bool:
    """Gibbs, or for a theta whose prior is not conjugate, an independence step. Says whether all moved."""
    now, proposal, moved = state.now, state.new.theta[0], True
    draw_chances(rng, now, data)
    for k in range(now.size[COUNT]):
        draw_theta(rng, now.totals[k], data.family, proposal)
        if accept(rng, log_excess(proposal, data.family) - log_excess(now.theta[k], data.family)):
            copy_into(now.theta[k], proposal)
        else:
            moved = False
        for _ in range(_WALKS if data.family.excess else 0):
            _walk_theta(rng, k, state, data)
    return moved


@kernel
def _walk_theta(rng: np.random.Generator, k: int, state: State, data: Data) -> None:
    """For where the guide does not reach. A step is the difference of two of its draws, at a random scale.

    That is symmetric, and keeps shares summing to 1.
    """
    theta, totals, eta = state.now.theta[k], state.now.totals[k], state.work[0]
    proposal, other, scale = state.new.theta[0], state.spare_theta, 3 * 0.001 ** rng.random()
    draw_theta(rng, totals, data.family, proposal)
    draw_theta(rng, totals, data.family, other)
    for d in range(len(theta)):
        proposal[d] = theta[d] + scale * (proposal[d] - other[d])
    if accept(rng, log_posterior(proposal, totals, eta, data.family) - log_posterior(theta, totals, eta, data.family)):
        copy_into(theta, proposal)


@kernel
def switch_dependence(rng: np.random.Generator, state: State, data: Data) -> bool:
    """Gibbs, by the states' priors, with new chances from their posterior.

    Metropolis would switch every time where both fit alike, and an even number of switches is none.
    """
    now = state.now
    before = log_prior_of_states(now, data)
    now.size[MARKOV] ^= 1
    if accept(rng, -np.logaddexp(0.0, before - log_prior_of_states(now, data))):
        draw_chances(rng, now, data)
        return True
    now.size[MARKOV] ^= 1
    return False


@kernel
def birth_or_death_of_empty(rng: np.random.Generator, state: State, data: Data) -> bool:
    """A birth takes any of K + 1 labels, and a death any of the E empty components.

    A birth's ratio is p(K + 1, states) / p(K, states) × (K + 1) / (E + 1).
    """
    now, new, count = state.now, state.new, state.now.size[COUNT]
    empty, chosen = 0, as_int(0)
    for k in range(count):
        if now.counts[WEIGHTS, k] == 0:
            empty += 1
            chosen = k if below(rng, empty) == 0 else chosen
    is_birth = rng.random() < 0.5
    if data.log_count[count + (1 if is_birth else -1)] == -np.inf or not (is_birth or empty):
        return False
    copy_summary(new, now)
    if is_birth:
        new.size[COUNT] += 1
        log_ratio = propose_theta(rng, new, count, data) + np.log((count + 1) / (empty + 1))
    else:
        swap_summaries(new, chosen, count - 1)
        new.size[COUNT] -= 1
        log_ratio = np.log(empty / count) - log_excess(now.theta[chosen], data.family)
    if not accept(rng, log_ratio + log_prior_of_states(new, data) - log_prior_of_states(now, data)):
        return False
    if not is_birth:
        swap_labels(now, chosen, count - 1)
    copy_summary(now, new)
    if is_birth:
        place_newest(rng, now)
    draw_chances(rng, now, data)
    return True
