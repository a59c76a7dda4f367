"""Run many moves in one call."""

import numpy as np

from qtlppl.compiled.jit import as_int, entry, kernel
from qtlppl.compiled.references import by_reference
from qtlppl.inference.turns import Turns
from qtlppl.locus.moves.relocations import propose_birth_or_death, propose_jump, propose_split_or_merge, propose_steps
from qtlppl.models.founders.moves import regression
from qtlppl.models.founders.moves.jumps import relocate
from qtlppl.models.founders.moves.kinds import draw_spread
from qtlppl.models.founders.moves.latent import begin_latent, update_latent
from qtlppl.models.founders.moves.position import walk
from qtlppl.models.founders.moves.state import Data, State

MOVES = ("birth_death", "split_merge", "position", "pair", "jump", "effects", "variances", "latent")
BIRTH_DEATH, SPLIT_MERGE, POSITION, PAIR, JUMP, EFFECTS, VARIANCES, LATENT = range(8)


@entry
def run(rng: np.random.Generator, state: State, data: Data, turns: Turns) -> None:
    """It begins by drawing what the model integrates out, and ends by drawing what the moves do."""
    now, model = by_reference(state), by_reference(data)
    regression.compute_residual(now, model)
    regression.compute_weights(now, model)
    begin_latent(rng, now, model)
    _draw_spreads(rng, now, model)
    for round_ in turns.moves:
        for move, times in round_:
            tried, accepted = _make(rng, move, times, now, model)
            turns.tried[move] += tried
            turns.accepted[move] += accepted
        for locus in state.locus[: state.n_qtl[0]]:
            state.tuned.visits[locus] += 1
    regression.draw_scores(rng, now, model)


@kernel
def _make(rng: np.random.Generator, move: int, times: int, state: State, data: Data) -> tuple[int, int]:
    """Returns how many were tried, and how many accepted."""
    accepted = 0
    if move == VARIANCES:
        return times, regression.update_variances(rng, times, state, data)
    if move == POSITION:
        for slot in range(state.n_qtl[0] if times else 0):
            accepted += walk(rng, slot, times, state, data)
        return times * state.n_qtl[0], accepted
    for _ in range(times):
        if move == BIRTH_DEATH:
            accepted += relocate(rng, propose_birth_or_death(rng, state, data), state, data)
        elif move == SPLIT_MERGE:
            accepted += relocate(rng, propose_split_or_merge(rng, state, data), state, data)
        elif move == PAIR:
            accepted += relocate(rng, propose_steps(rng, as_int(2), state, data), state, data)
        elif move == JUMP:
            accepted += relocate(rng, propose_jump(rng, state, data), state, data)
        elif move == EFFECTS:
            _draw_spreads(rng, state, data)
            for slot in range(state.n_qtl[0]):
                walk(rng, slot, as_int(0), state, data)
            accepted += regression.update_fixed(rng, state, data)
        else:
            update_latent(rng, state, data)
            accepted += 1
    return times, accepted


@kernel
def _draw_spreads(rng: np.random.Generator, state: State, data: Data) -> None:
    for slot in range(state.n_qtl[0]):
        state.spread[slot] = draw_spread(rng, state.effect[slot], data.priors.effect)
