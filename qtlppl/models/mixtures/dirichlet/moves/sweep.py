"""Run many moves in one call."""

import numpy as np

from qtlppl.compiled.jit import as_int, threaded_entry
from qtlppl.compiled.references import by_reference
from qtlppl.inference.turns import Turns
from qtlppl.models.mixtures.dirichlet.moves import groups, items
from qtlppl.models.mixtures.dirichlet.moves.masses import walk_mass
from qtlppl.models.mixtures.dirichlet.moves.state import Data, State, read_labels, write_labels

MOVES = ("alpha", "beta", "gibbs", "split_merge", "group", "cluster_split_merge")
OUTER_MASS, INNER_MASS, GIBBS, SPLIT_MERGE, GROUP, CLUSTER_SPLIT_MERGE = range(6)


@threaded_entry
def run(rng: np.random.Generator, state: State, data: Data, turns: Turns) -> None:
    now, model = by_reference(state), by_reference(data)
    read_labels(now, model)
    for round_ in turns.moves:
        for move, times in round_:
            for attempt in range(times * len(state.cluster) if move == GROUP else times):
                tried, accepted = True, True
                if move == GIBBS:
                    items.gibbs(rng, now, model)
                elif move == SPLIT_MERGE:
                    accepted = items.split_or_merge(rng, now, model)
                elif move == GROUP:
                    tried, accepted = groups.move_group(rng, attempt % len(state.cluster), now, model)
                elif move == CLUSTER_SPLIT_MERGE:
                    accepted = groups.split_or_merge(rng, now, model)
                else:
                    accepted = walk_mass(rng, as_int(move), now, model)
                turns.tried[move] += tried
                turns.accepted[move] += accepted
    write_labels(now, model)
