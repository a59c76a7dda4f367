"""Run many moves in one call."""

import numpy as np

from qtlppl.compiled.jit import as_bool, as_int, entry, kernel
from qtlppl.compiled.references import by_reference
from qtlppl.inference.turns import Turns
from qtlppl.locus.moves.relocations import (
    pick_block,
    propose_birth_or_death,
    propose_jump,
    propose_split_or_merge,
    propose_steps,
)
from qtlppl.models.joint.moves.cells import update_cells
from qtlppl.models.joint.moves.covariance import update_covariances, update_fixed
from qtlppl.models.joint.moves.effects import draw_spreads
from qtlppl.models.joint.moves.exchange import exchange, refit, resize
from qtlppl.models.joint.moves.frame import begin, draw_noise
from qtlppl.models.joint.moves.position import walk
from qtlppl.models.joint.moves.scatter import set_scatter
from qtlppl.models.joint.moves.state import Data, State
from qtlppl.models.joint.moves.subsets import AFRESH, KEPT, SHARED_OUT

# The moves before "position" integrate Σ out, and the others are given it.
_OF_THE_COUNT, _OF_EFFECTS = ("birth_death", "split_merge", "share_unite"), ("effects", "pair_effects", "resize")
MOVES = (*_OF_THE_COUNT, "jump", "step", "pair", *_OF_EFFECTS, "position", "fixed", "covariance", "cells")
BIRTH_DEATH, SPLIT_MERGE, SHARE_UNITE, JUMP, STEP, PAIR, EFFECTS, PAIR_EFFECTS, RESIZE, POSITION = range(10)
FIXED, COVARIANCE, CELLS = range(10, len(MOVES))


@entry
def run(rng: np.random.Generator, state: State, data: Data, turns: Turns) -> None:
    """It begins by drawing the Normal values and the spreads, and ends by drawing what the moves integrate out."""
    now, model = by_reference(state), by_reference(data)
    begin(now, model)
    update_cells(rng, as_bool(True), now, model)
    has_scatter = False
    for round_ in turns.moves:
        for slot in range(state.n_qtl[0]):
            draw_spreads(rng, state.spread[slot], state.effect[slot], now, model)
        for move, times in round_:
            if times == 0:
                continue
            if move >= POSITION and state.scatter.is_stale[0]:
                update_covariances(rng, as_bool(False), now, model)
                has_scatter = False
            if move <= POSITION and not has_scatter:
                set_scatter(now, model)
            has_scatter = move <= POSITION
            tried, accepted = _make(rng, move, times, now, model)
            turns.tried[move] += tried
            turns.accepted[move] += accepted
        for locus in state.locus[: state.n_qtl[0]]:
            state.tuned.visits[locus] += 1
    if state.scatter.is_stale[0]:
        update_covariances(rng, as_bool(False), now, model)
    draw_noise(rng, now, model)


@kernel
def _make(rng: np.random.Generator, move: int, times: int, state: State, data: Data) -> tuple[int, int]:
    """Returns how many were tried, and how many accepted. Moves that keep the count are made for each QTL."""
    accepted, count = 0, state.n_qtl[0]
    if move == POSITION:
        for slot in range(count if times else 0):
            accepted += walk(rng, slot, times, state, data)
        return times * count, accepted
    times *= count if move in (STEP, EFFECTS) else 1
    for _ in range(times):
        accepted += _make_one(rng, move, state, data)
    return times, accepted


@kernel
def _make_one(rng: np.random.Generator, move: int, state: State, data: Data) -> bool:
    size = as_int(2 if move in (PAIR, PAIR_EFFECTS) else 1)
    if move in (EFFECTS, PAIR_EFFECTS):
        return pick_block(rng, size, state, data) and _is_close(state, data) and refit(rng, state, data)
    if move == RESIZE:
        return pick_block(rng, size, state, data) and resize(rng, state, data)
    if move == FIXED:
        return update_fixed(rng, state, data)
    if move == COVARIANCE:
        update_covariances(rng, data.has_tails, state, data)
        return True
    if move == CELLS:
        update_cells(rng, as_bool(False), state, data)
        return True
    if move == BIRTH_DEATH:
        log_ratio = propose_birth_or_death(rng, state, data)
    elif move in (SPLIT_MERGE, SHARE_UNITE):
        log_ratio = propose_split_or_merge(rng, state, data)
    elif move == JUMP:
        log_ratio = propose_jump(rng, state, data)
    else:
        log_ratio = propose_steps(rng, size, state, data)
    how = KEPT if move in (STEP, PAIR) else SHARED_OUT if move == SHARE_UNITE else AFRESH
    return exchange(rng, log_ratio, as_int(how), state, data)


@kernel
def _is_close(state: State, data: Data) -> bool:
    """QTL that lie far apart hardly share their effects, so each is better refitted alone."""
    new = state.work.new
    return 3 * abs(new.loci[0] - new.loci[new.size[0] - 1]) <= data.widest
