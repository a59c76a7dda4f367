"""The masses, given the partitions."""

import numpy as np

from qtlppl.compiled.draws import accept
from qtlppl.compiled.intrinsics import call_address
from qtlppl.compiled.jit import kernel
from qtlppl.models.mixtures.dirichlet.moves.state import FREE, OUTER, Data, State
from qtlppl.special import log_gamma


@kernel
def log_urns(level: int, state: State) -> float:
    """The factors of a partition's prior that hold its mass."""
    mass, total = state.mass[level], 0.0
    for cluster in range(len(state.cluster)):
        if state.n_groups[cluster]:
            total += (
                np.log(mass) if level == OUTER else log_gamma(mass) - log_gamma(mass + state.n_observations[cluster])
            )
    if level == OUTER:
        return total + log_gamma(mass) - log_gamma(mass + len(state.cluster))
    for place in range(state.now.reach[0]):
        total += np.log(mass) * (state.now.owner[place] != FREE)
    return total


@kernel
def _log_target(level: int, state: State, data: Data) -> float:
    """Of the mass's logarithm."""
    prior, mass = data.priors[level], state.mass[level : level + 1]
    if prior.address != 0:
        return call_address(prior.address, mass) + np.log(mass[0]) + log_urns(level, state)
    return prior.shape * np.log(mass[0]) - prior.rate * mass[0] + log_urns(level, state)


@kernel
def walk_mass(rng: np.random.Generator, level: int, state: State, data: Data) -> bool:
    """A random walk on the log scale, with a step of random size."""
    before, current = state.mass[level], _log_target(level, state, data)
    state.mass[level] *= np.exp(rng.standard_normal() * 3 * 0.1 ** rng.random())
    if 1e-300 < state.mass[level] < 1e12 and accept(rng, _log_target(level, state, data) - current):
        return True
    state.mass[level] = before
    return False
