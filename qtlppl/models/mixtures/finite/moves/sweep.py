"""Run many moves in one call."""

import numpy as np

from qtlppl.compiled.jit import entry, kernel
from qtlppl.compiled.references import by_reference
from qtlppl.inference.turns import Turns
from qtlppl.models.mixtures.finite.moves import gibbs, summed_out
from qtlppl.models.mixtures.finite.moves.paths import draw_each_state, draw_path
from qtlppl.models.mixtures.finite.moves.split_merge import split_or_merge
from qtlppl.models.mixtures.finite.moves.state import Data, State, tally

MOVES = (
    *("coin_split_merge", "split_merge", "fitted_split_merge"),  # numbered as the ways to allocate are
    *("parameters", "empty_birth_death", "dependence", "each_state"),
    *("path", "birth_death", "summed_out_dependence"),  # these do not read the states
)
COIN, SEQUENTIAL, FITTED, PARAMETERS, EMPTY, DEPENDENCE, EACH_STATE, PATH, BIRTH_DEATH, SUMMED_DEPENDENCE = range(10)


@entry
def run(rng: np.random.Generator, state: State, data: Data, turns: Turns) -> None:
    """States that a move made stale are drawn again only when they are next needed."""
    chain, model = by_reference(state), by_reference(data)
    tally(chain.now, model)
    stale, likelihood = False, np.nan
    for round_ in turns.moves:
        for move, times in round_:
            for _ in range(times):
                # A fitted allocation costs as much as ten other moves.
                if move == FITTED and rng.random() < 0.75:
                    continue
                if move == PATH:
                    accepted = True
                elif move > PATH:
                    likelihood = summed_out.prepare(chain, model) if np.isnan(likelihood) else likelihood
                    if move == BIRTH_DEATH:
                        accepted, likelihood = summed_out.birth_or_death(rng, likelihood, chain, model)
                    else:
                        accepted, likelihood = summed_out.switch_dependence(rng, likelihood, chain, model)
                else:
                    if stale:
                        draw_path(rng, chain, model)
                    accepted, stale, likelihood = _given_states(rng, move, chain, model), False, np.nan
                stale |= accepted and move >= PATH
                turns.tried[move] += 1
                turns.accepted[move] += accepted
    if stale:
        draw_path(rng, chain, model)


@kernel
def _given_states(rng: np.random.Generator, move: int, state: State, data: Data) -> bool:
    if move <= FITTED:
        return split_or_merge(rng, move, state, data)
    if move == PARAMETERS:
        return gibbs.update_parameters(rng, state, data)
    if move == EMPTY:
        return gibbs.birth_or_death_of_empty(rng, state, data)
    if move == DEPENDENCE:
        return gibbs.switch_dependence(rng, state, data)
    draw_each_state(rng, state, data)
    return True
