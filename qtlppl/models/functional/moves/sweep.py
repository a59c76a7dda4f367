"""Run many moves in one call."""

import numpy as np

from qtlppl.compiled.draws import below
from qtlppl.compiled.jit import as_int, entry, kernel
from qtlppl.compiled.references import by_reference
from qtlppl.compiled.vectors import add_multiple, fill
from qtlppl.inference.turns import Turns
from qtlppl.models.functional.moves.covariance import complete_residuals, spread_recursion, update_recursion
from qtlppl.models.functional.moves.departure import update_departure
from qtlppl.models.functional.moves.information import learn_information
from qtlppl.models.functional.moves.jumps import BIRTH, MOVE, SPLIT, jump
from qtlppl.models.functional.moves.likelihood import evaluate
from qtlppl.models.functional.moves.newton import exchange, update_coefficients
from qtlppl.models.functional.moves.own_curves import update_own_curves
from qtlppl.models.functional.moves.position import walk
from qtlppl.models.functional.moves.state import UNSTRUCTURED, Data, State, add_qtl, swap_slots
from qtlppl.models.functional.moves.tails import update_tails

MOVES = (
    "birth_death",
    "split_merge",
    "jump",
    "position",
    "effects",
    "curve",
    "covariance",
    "hit_and_run",
    "departure",
    "tails",
)
BIRTH_DEATH, SPLIT_MERGE, JUMP, POSITION, EFFECTS, CURVE, COVARIANCE, HIT_AND_RUN, DEPARTURE, TAILS = range(10)


@entry
def run(rng: np.random.Generator, state: State, data: Data, turns: Turns) -> None:
    """An unstructured covariance is left for the caller to update, with the completed residuals."""
    now, model, structured = by_reference(state), by_reference(data), data.schedule.structure != UNSTRUCTURED
    _begin(now, model)
    for round_ in turns.moves:
        for move, times in round_:
            if times == 0:
                continue
            tried, accepted = times, 0
            if move <= JUMP:
                for _ in range(times):
                    kind = MOVE if move == JUMP else (BIRTH if move == BIRTH_DEATH else SPLIT) + int(rng.random() < 0.5)
                    accepted += jump(rng, kind, now, model)
            elif move == POSITION:
                _shuffle(rng, now)
                tried *= state.used[0]
                for slot in range(state.used[0]):
                    accepted += walk(rng, slot, times, now, model)
            elif move == EFFECTS:
                tried = 0
                for chromosome in range(times * (data.chain.chromosome[-1] + 1)):
                    size = _list_region(chromosome % (data.chain.chromosome[-1] + 1), now, model)
                    if size:
                        tried += 1
                        accepted += exchange(rng, as_int(0), as_int(0), size, 0.0, now, model)
            elif move == CURVE:
                for _ in range(times):
                    accepted += update_coefficients(rng, now, model)
            elif move == COVARIANCE and structured:
                accepted = update_recursion(rng, times, now, model)
                if data.own_curves:
                    tried += times // 3
                    accepted += update_own_curves(rng, times // 3, now, model)
                    learn_information(now, model)
            elif move == DEPARTURE:
                for _ in range(times):
                    accepted += update_departure(rng, now, model)
            elif move == TAILS:
                accepted = update_tails(rng, times, now, model)
                _refresh(now, model)
            turns.tried[move] += tried
            turns.accepted[move] += accepted
    _shuffle(rng, now)
    if not structured and turns.tried[COVARIANCE] + turns.tried[HIT_AND_RUN]:
        complete_residuals(rng, now, model)


@kernel
def _begin(state: State, data: Data) -> None:
    theta = state.fit.theta
    for p in range(len(theta)):
        fill(theta[p], 0.0)
        for j in range(len(data.design)):
            add_multiple(theta[p], state.coefficients[j, p], data.design[j])
    for slot in range(state.used[0]):
        add_qtl(theta, state, slot, data)
    _refresh(state, data)


@kernel
def _refresh(state: State, data: Data) -> None:
    """Bring up to date what depends on the covariance and the weights."""
    if data.schedule.structure != UNSTRUCTURED:
        spread_recursion(state, data)
    evaluate(state.fit, state, data)
    # With deviations it depends on those alone, so it may follow them for ever.
    if state.tuned.learning[0] or data.own_curves:
        learn_information(state, data)
        state.tuned.learning[0] = 0


@kernel
def _shuffle(rng: np.random.Generator, state: State) -> None:
    """The jumps treat the QTL as a set, and leave them in an order that says something."""
    for slot in range(1, state.used[0]):
        swap_slots(state, slot, below(rng, slot + 1))


@kernel
def _list_region(chromosome: int, state: State, data: Data) -> int:
    size = 0
    for slot in range(state.used[0]):
        if data.chain.chromosome[state.loci[slot]] == chromosome:
            state.work.region[size], size = slot, size + 1
    return size
