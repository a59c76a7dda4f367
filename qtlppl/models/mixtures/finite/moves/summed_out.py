"""Jumps with the states summed out.

Where components overlap, the states pin the parameters far more tightly than the data do, and every move
that is given the states crawls. These take `current`, the log likelihood from `prepare`, and return
that of the parameters they leave. The caller redraws the states.
"""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import accept, below
from qtlppl.compiled.fast_math import vector_exp
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import entry, kernel
from qtlppl.compiled.references import by_reference
from qtlppl.compiled.vectors import dot, fill
from qtlppl.models.mixtures.components.moves.calls import draw_theta, log_excess, natural_parameters
from qtlppl.models.mixtures.finite.moves.gibbs import draw_dirichlet
from qtlppl.models.mixtures.finite.moves.paths import fill_emission, fill_log_densities, log_likelihood, scale_densities
from qtlppl.models.mixtures.finite.moves.state import (
    COUNT,
    INITIAL,
    MARKOV,
    WEIGHTS,
    Data,
    Mixture,
    State,
    copy_parameters,
    is_used,
    swap_summaries,
    used_rows,
)
from qtlppl.special import draw_gamma, log_gamma

_FROM_PRIOR = 0.3
_LOOSEST, _RANGE = 1.0, 30.0  # of the pseudo-counts that tie the weights and the transitions, for each component


@kernel
def prepare(state: State, data: Data) -> float:
    """Fill the densities of the present components, and return the log likelihood on their scale."""
    fill_emission(state.now, state, data)
    appeal, frequency, largest, alone = data.appeal, data.frequency, data.largest, data.alone
    length = max(len(data.row), 1)
    for u in range(len(appeal)):
        gap = largest[u] - alone[u]
        appeal[u] = frequency[u] / length * vector_exp(gap) if gap < 200 else np.inf
    return log_likelihood(state.now, state, data)


@entry
def whole_log_likelihood(state: State, data: Data) -> float:
    """Less a constant of the data alone."""
    chain, model = by_reference(state), by_reference(data)
    return prepare(chain, model) + dot(data.frequency, data.largest)


@kernel
def birth_or_death(rng: np.random.Generator, current: float, state: State, data: Data) -> tuple[bool, float]:
    """A birth draws a row and a column of chances from their prior given the rest, and takes any label.

    Its theta comes from the prior, or else from the posterior given one random observation. A death removes any
    component. A birth's ratio is that of the likelihoods and of the count's priors, times prior / proposal of theta.
    """
    now, new, count = state.now, state.new, state.now.size[COUNT]
    is_birth = rng.random() < 0.5
    log_ratio = data.log_count[count + (1 if is_birth else -1)] - data.log_count[count]
    if log_ratio == -np.inf:
        return False, current
    copy_parameters(new, now)
    k = count if is_birth else below(rng, count)
    for j in used_rows(now):
        if is_used(now, j):
            share = _new_share(rng, data.concentration[j], count) if is_birth else 0.0
            _set_share(new.chances[j, : count + is_birth], k, share)
    if is_birth:
        _new_component(rng, state, data)
    log_ratio += (log_excess(new.theta[k], data.family) - _log_proposal(k, state, data)) * (1 if is_birth else -1)
    proposed = log_likelihood(new, state, data)
    if not accept(rng, log_ratio + proposed - current):
        return False, current
    other = below(rng, count + 1) if is_birth else count - 1
    swap_summaries(new, other, k)
    for into, source in (
        (data.mixed, data.emission[k]),
        (data.emission[k], data.emission[other]),
        (data.emission[other], data.mixed),
    ):
        copy_into(into, source)
    new.size[COUNT] -= not is_birth
    copy_parameters(now, new)
    return True, proposed


@kernel
def _log_proposal(k: int, state: State, data: Data) -> float:
    """Of a component's theta, over its conjugate prior. The densities at hand serve, unless they overflow."""
    if len(data.row) == 0:
        return 0.0
    from_data = dot(data.emission[k], data.appeal)
    if from_data < np.inf:
        return np.log(_FROM_PRIOR + (1 - _FROM_PRIOR) * from_data)
    total, eta = np.log(_FROM_PRIOR), state.work[0]
    natural_parameters(state.new.theta[k], data.family, eta)
    for u in range(len(data.alone)):
        share = (1 - _FROM_PRIOR) * data.frequency[u] / len(data.row)
        total = np.logaddexp(total, np.log(share) + dot(data.statistics[u], eta) - data.alone[u])
    return total


@kernel
def _new_component(rng: np.random.Generator, state: State, data: Data) -> None:
    new, k, nothing = state.new, state.now.size[COUNT], state.work[2]
    from_prior = rng.random() < _FROM_PRIOR or len(data.row) == 0
    draw_theta(
        rng, data.statistics[-1 if from_prior else data.row[below(rng, len(data.row))]], data.family, new.theta[k]
    )
    fill_log_densities(new, k, state, data)
    scale_densities(data.emission[k], data.largest)
    new.size[COUNT] += 1
    if new.size[MARKOV]:
        fill(nothing, 0.0)
        draw_dirichlet(rng, data.concentration[k], nothing, k + 1, new.chances[k])


@kernel
def _new_share(rng: np.random.Generator, prior: Floats, count: int) -> float:
    """As odds against the others. In a Dirichlet it is independent of their shares among themselves."""
    mass = 0.0
    for k in range(count):
        mass += prior[k]
    return draw_gamma(rng, prior[count]) / draw_gamma(rng, mass)


@kernel
def _set_share(shares: Floats, k: int, odds: float) -> None:
    shares[k], total = odds, 0.0
    for share in shares:
        total += share
    for other in range(len(shares)):
        shares[other] /= total


@kernel
def switch_dependence(rng: np.random.Generator, current: float, state: State, data: Data) -> tuple[bool, float]:
    """Rows of transitions are drawn about the weights, and weights about the chain's long-run shares.

    How closely is itself random, and the same both ways. The initial probabilities come from their prior.
    """
    new, count, pseudo = state.new, state.now.size[COUNT], state.work[2]
    is_markov = state.now.size[MARKOV] == 1
    tie = count * _LOOSEST * _RANGE ** rng.random()
    copy_parameters(new, state.now)
    new.size[MARKOV] ^= 1
    if not is_markov:
        fill(pseudo, 0.0)
        draw_dirichlet(rng, data.concentration[INITIAL], pseudo, count, new.chances[INITIAL])
        _about_weights(new, tie, pseudo)
        for j in range(count):
            draw_dirichlet(rng, data.concentration[j], pseudo, count, new.chances[j])
    _about_shares(new, tie * count, pseudo)
    if is_markov:
        draw_dirichlet(rng, data.concentration[WEIGHTS], pseudo, count, new.chances[WEIGHTS])
    to_markov = data.log_markov[1] - data.log_markov[0]
    to_markov += _log_tilt(new.chances[WEIGHTS], data.concentration[WEIGHTS], pseudo, count)
    _about_weights(new, tie, pseudo)
    for j in range(count):
        to_markov -= _log_tilt(new.chances[j], data.concentration[j], pseudo, count)
    proposed = log_likelihood(new, state, data)
    if not accept(rng, proposed - current + (-to_markov if is_markov else to_markov)):
        return False, current
    copy_parameters(state.now, new)
    return True, proposed


@kernel
def _about_weights(mixture: Mixture, tie: float, pseudo: Floats) -> None:
    for k in range(mixture.size[COUNT]):
        pseudo[k] = tie * mixture.chances[WEIGHTS, k]


@kernel
def _about_shares(mixture: Mixture, tie: float, pseudo: Floats) -> None:
    """Two steps from a uniform start are near enough to the long run."""
    count, chances = mixture.size[COUNT], mixture.chances
    fill(pseudo, 0.0)
    for j in range(count):
        arrives = 0.0
        for i in range(count):
            arrives += chances[i, j] / count
        for k in range(count):
            pseudo[k] += tie * arrives * chances[j, k]


@kernel
def _log_tilt(shares: Floats, prior: Floats, pseudo: Floats, count: int) -> float:
    """The log of Dirichlet(shares | prior + pseudo) / Dirichlet(shares | prior)."""
    total, mass, added = 0.0, 0.0, 0.0
    for k in range(count):
        total += pseudo[k] * np.log(shares[k]) - log_gamma(prior[k] + pseudo[k]) + log_gamma(prior[k])
        mass, added = mass + prior[k], added + pseudo[k]
    return total + log_gamma(mass + added) - log_gamma(mass)
