"""Run many moves in one call."""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.jit import entry
from qtlppl.models.qtl.moves.birth_death import birth, death
from qtlppl.models.qtl.moves.position import jump, walk
from qtlppl.models.qtl.moves.proposals import Proposal
from qtlppl.models.qtl.moves.regression import update_effects, update_variance
from qtlppl.models.qtl.moves.split_merge import merge, split
from qtlppl.models.qtl.moves.state import Data, State, Work, clear_unused, compute_residual
from qtlppl.references import by_reference

MOVES = ("birth_death", "split_merge", "close_split_merge", "position", "jump", "genotypes", "effects", "variance")
BIRTH_DEATH, SPLIT_MERGE, CLOSE_SPLIT_MERGE, POSITION, JUMP, GENOTYPES, EFFECTS, VARIANCE = range(len(MOVES))


class Schedule(NamedTuple):
    rounds: int
    turns: Integers  # (turn, 3): a move, how often it is made in a round, and in how many of the rounds
    widest: int  # the longest split or step, in loci
    births: Proposal
    guide: Floats  # (locus): the running sum of the chances with which a QTL tries each locus


class Tally(NamedTuple):
    tried: Integers  # (move)
    accepted: Integers  # (move)
    visits: Floats  # (locus): QTL seen at the end of a round, added up over calls


@entry
def run(rng: np.random.Generator, state: State, data: Data, schedule: Schedule, tally: Tally, work: Work) -> None:
    """Advance the state. Slots that end up unused are zeroed.

    It is one function because Numba optimises each callee again in every caller above it.
    """
    now, model, scratch = by_reference(state), by_reference(data), by_reference(work)
    births, widest = by_reference(schedule.births), schedule.widest
    compute_residual(now, model.regression)
    for move in range(len(tally.tried)):
        tally.tried[move] = tally.accepted[move] = 0
    for round_ in range(schedule.rounds):
        for turn in range(len(schedule.turns)):
            move, times, share = schedule.turns[turn, 0], schedule.turns[turn, 1], schedule.turns[turn, 2]
            if (round_ + 1) * share // schedule.rounds == round_ * share // schedule.rounds:
                continue  # a turn with fewer rounds is spread evenly over them
            tries = times * state.used[0] if move in (POSITION, GENOTYPES) else times
            tally.tried[move] += tries
            for index in range(state.used[0] if move == POSITION else tries):
                if move == BIRTH_DEATH and rng.random() < 0.5:
                    accepted = int(birth(rng, now, model, births, scratch))
                elif move == BIRTH_DEATH:
                    accepted = death(rng, now, model, births, scratch)
                elif move in (SPLIT_MERGE, CLOSE_SPLIT_MERGE):
                    close = move == CLOSE_SPLIT_MERGE
                    reach = (widest + 1) // 2 if close else widest
                    if rng.random() < 0.5:
                        accepted = split(rng, now, model, reach, close, scratch)
                    else:
                        accepted = merge(rng, now, model, reach, close, scratch)
                elif move in (POSITION, GENOTYPES):
                    steps = times if move == POSITION else 0
                    accepted = walk(
                        rng, now, index % state.used[0], model, steps, schedule.guide, widest, scratch
                    ) + int(move == GENOTYPES)
                elif move == JUMP:
                    accepted = jump(rng, now, model, schedule.guide, widest, scratch)
                elif move == EFFECTS:
                    accepted = update_effects(rng, now, model, scratch)
                else:
                    accepted = update_variance(rng, now, model.priors.variance)
                tally.accepted[move] += accepted
        for slot in range(state.used[0]):
            tally.visits[state.loci[slot]] += 1
    clear_unused(now)
