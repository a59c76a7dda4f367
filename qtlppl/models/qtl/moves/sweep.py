"""Run many moves in one call."""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import entry, kernel
from qtlppl.compiled.references import by_reference
from qtlppl.compiled.vectors import add_multiple
from qtlppl.models.qtl.moves.birth_death import birth, death
from qtlppl.models.qtl.moves.interactions import Guide, add_one, drop_one
from qtlppl.models.qtl.moves.likelihood import linearise
from qtlppl.models.qtl.moves.newton import update_by_newton, walk_interactions
from qtlppl.models.qtl.moves.position import jump, walk
from qtlppl.models.qtl.moves.proposals import Proposal
from qtlppl.models.qtl.moves.regression import update_effects
from qtlppl.models.qtl.moves.residual import draw_tied, update_residual
from qtlppl.models.qtl.moves.split_merge import merge, split
from qtlppl.models.qtl.moves.state import NORMAL, Data, State, Work, clear_unused
from qtlppl.models.qtl.moves.values import add_interaction, compute_residual

MOVES = (
    "birth_death",
    "split_merge",
    "close_split_merge",
    "position",
    "jump",
    "genotypes",
    "effects",
    "variance",
    "interaction",
    "interacting_qtl",
    "interacting_pair",
)
BIRTH_DEATH, SPLIT_MERGE, CLOSE_SPLIT_MERGE, POSITION, JUMP, GENOTYPES, EFFECTS, VARIANCE = range(8)
# An interaction comes or goes with none of its QTL, with one, or with both.
INTERACTION, INTERACTING_QTL, INTERACTING_PAIR = range(8, 11)


class Schedule(NamedTuple):
    rounds: int
    turns: Integers  # (turn, 3): a move, how often it is made in a round, and in how many of the rounds
    widest: int  # the longest split or step, in loci
    births: Proposal
    guide: Floats  # (locus): the running sum of the chances with which a QTL tries each locus
    interactions: Guide


class Tally(NamedTuple):
    tried: Integers  # (move)
    accepted: Integers  # (move)
    visits: Floats  # (locus): QTL seen at the end of a round, added up over calls
    scores: Floats  # (individual): the slope of the log likelihood without the interactions, added up likewise
    variance: Floats  # (1): that of the Normal which imitates the likelihood at the end of the last call


@entry
def run(rng: np.random.Generator, state: State, data: Data, schedule: Schedule, tally: Tally, work: Work) -> None:
    """Advance the state. Slots that end up unused are zeroed.

    It is one function because Numba optimises each callee again in every caller above it.
    """
    now, model, scratch = by_reference(state), by_reference(data), by_reference(work)
    births, widest = by_reference(schedule.births), schedule.widest
    interactions = by_reference(schedule.interactions)
    compute_residual(now, model.regression)
    draw_tied(rng, now, model)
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
                    if data.likelihood.kind[0] == NORMAL:
                        accepted = update_effects(rng, now, model, scratch)
                    else:
                        accepted = update_by_newton(rng, now, model, scratch)
                    walk_interactions(rng, now, model, scratch)
                elif move >= INTERACTION and rng.random() < 0.5:
                    accepted = add_one(rng, now, move - INTERACTION, model, interactions, scratch)
                elif move >= INTERACTION:
                    accepted = drop_one(rng, now, move - INTERACTION, model, interactions, scratch)
                else:
                    accepted = update_residual(rng, now, model, scratch)
                tally.accepted[move] += accepted
        for slot in range(state.used[0]):
            tally.visits[state.loci[slot]] += 1
    _record_scores(now, model, tally, scratch)
    clear_unused(now)


@kernel
def _record_scores(state: State, data: Data, tally: Tally, work: Work) -> None:
    if data.likelihood.variance_is_free and not len(state.partners):
        tally.variance[0] = state.variance[0]
        return
    copy_into(work.rows[2], state.residual)
    for interaction in range(state.used[1]):
        add_interaction(work.rows[2], state, interaction, data.regression, 1.0)
    tally.variance[0] = linearise(work.rows[0], work.rows[2], state.variance[0], data, work.rows[1])[1]
    add_multiple(tally.scores, 1 / tally.variance[0], work.rows[0])
