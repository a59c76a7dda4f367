"""Run many moves in one call."""

import numpy as np

from qtlppl.compiled.draws import shuffle
from qtlppl.compiled.jit import entry
from qtlppl.compiled.references import by_reference
from qtlppl.inference.turns import Turns
from qtlppl.models.pedigree.moves.genotypes import inherited, update_genotypes
from qtlppl.models.pedigree.moves.inheritance import update_blocks
from qtlppl.models.pedigree.moves.jumps import jump
from qtlppl.models.pedigree.moves.likelihood import log_likelihood, refresh
from qtlppl.models.pedigree.moves.parents import update_parents
from qtlppl.models.pedigree.moves.regression import compute_residual, update_coefficients, update_variances
from qtlppl.models.pedigree.moves.state import Data, State

MOVES = (
    "birth_death",
    "split_merge",
    "position",
    "genotypes",
    "effects",
    "variances",
    "inheritance",
    "parents",
    "annealing",
)
BIRTH_DEATH, SPLIT_MERGE, POSITION, GENOTYPES, EFFECTS, VARIANCES, INHERITANCE, PARENTS, ANNEALING = range(9)


@entry
def run(rng: np.random.Generator, state: State, data: Data, turns: Turns) -> None:
    """For the moves of the markers' codes, the number is a percentage: a share, or the heat."""
    now, model = by_reference(state), by_reference(data)
    for slot in state.order[: state.n_qtl[0]]:
        for h in range(len(state.trial)):
            state.allele[slot, h] = inherited(h, state.code[slot], state.allele[slot], model)
    compute_residual(now, model)
    refresh(now.solver, model.background)
    for round_ in turns.moves:
        for move, times in round_:
            # A jump puts its QTL last. A scan must not depend on that.
            shuffle(rng, state.order[: state.n_qtl[0]])
            tried, accepted = 0, 0
            if move >= INHERITANCE:
                if times > 0:
                    log_likelihood(now.solver, model.background)
                    share, heat = (1.0, times / 100) if move == ANNEALING else (times / 100, 1.0)
                    if move != PARENTS:
                        tried, accepted = update_blocks(rng, share, heat, now, model)
                    if move != INHERITANCE:
                        tried, accepted = update_parents(rng, share, heat, now, model)
            elif move == VARIANCES:
                tried, accepted = times, update_variances(rng, times, now, model)
            elif move == GENOTYPES:
                log_likelihood(now.solver, model.background)
                for k in range(times * state.n_qtl[0]):
                    counts = update_genotypes(rng, state.order[k % state.n_qtl[0]], now, model)
                    tried, accepted = tried + counts[0], accepted + counts[1]
            else:
                tried = times * state.n_qtl[0] if move == POSITION else times
                for _ in range(tried):
                    accepted += update_coefficients(rng, now, model) if move == EFFECTS else jump(rng, move, now, model)
            turns.tried[move] += tried
            turns.accepted[move] += accepted
    shuffle(rng, state.order[: state.n_qtl[0]])
