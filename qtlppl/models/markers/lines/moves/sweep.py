"""Run many moves in one call."""

import numpy as np

from qtlppl.compiled.jit import entry
from qtlppl.compiled.references import by_reference
from qtlppl.inference.turns import Turns
from qtlppl.models.markers.lines.moves.gibbs import update_coefficients, update_variances, walk_tau2
from qtlppl.models.markers.lines.moves.search import search
from qtlppl.models.markers.lines.moves.state import Data, State, list_members, summarise

MOVES = ("add_drop", "swap", "coefficients", "tau2", "variances")
ADD_DROP, SWAP, COEFFICIENTS, TAU2, VARIANCES = range(5)


@entry
def run(rng: np.random.Generator, state: State, data: Data, turns: Turns) -> None:
    now, model = by_reference(state), by_reference(data)
    list_members(now, model)
    summarise(now, model)
    for round_ in turns.moves:
        for move, times in round_:
            for _ in range(min(times, 1) if move == SWAP else times):
                if move in (ADD_DROP, SWAP):
                    tried, accepted = search(rng, times if move == SWAP else 0, now, model)
                elif move == COEFFICIENTS:
                    tried, accepted = 1, int(update_coefficients(rng, now, model))
                elif move == TAU2:
                    tried, accepted = 1, int(walk_tau2(rng, now, model))
                else:
                    tried, accepted = len(state.line_mean) + 1, update_variances(rng, now, model)
                turns.tried[move] += tried
                turns.accepted[move] += accepted
