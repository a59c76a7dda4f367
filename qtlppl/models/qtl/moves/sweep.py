"""Run many moves in one call.

A turn of moves that add or take away begins in a random direction, and keeps it until a move is refused (Gagnon and
Doucet, 2021). The ratios are those of tossing a coin each time, but the count no longer undoes half of its steps.
"""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import entry, kernel
from qtlppl.compiled.references import by_reference
from qtlppl.compiled.vectors import add_multiple
from qtlppl.inference.turns import Turns
from qtlppl.models.qtl.moves.birth_death import birth, death
from qtlppl.models.qtl.moves.interactions import Guide, add_one, drop_one
from qtlppl.models.qtl.moves.likelihood import linearise
from qtlppl.models.qtl.moves.newton import update_by_newton, walk_interactions
from qtlppl.models.qtl.moves.pair_births import PairProposal, pair_birth, pair_death
from qtlppl.models.qtl.moves.position import jump, walk
from qtlppl.models.qtl.moves.proposals import Proposal
from qtlppl.models.qtl.moves.random_effects import RandomEffects, set_background, update_background, update_groups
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
    "pair_birth_death",
    "polygenic",
    "groups",
    "interaction",
    "interacting_qtl",
    "interacting_pair",
)
BIRTH_DEATH, SPLIT_MERGE, CLOSE_SPLIT_MERGE, POSITION, JUMP, GENOTYPES, EFFECTS, VARIANCE = range(8)
PAIR_BIRTH_DEATH, POLYGENIC, GROUPS = range(8, 11)
# An interaction comes or goes with none of its QTL, with one, or with both.
INTERACTION, INTERACTING_QTL, INTERACTING_PAIR = range(11, 14)


class Tuned(NamedTuple):
    """The proposals that a chain learns while tuning, and what they are learned from."""

    widest: int  # the longest split or step, in loci
    births: Proposal
    learns_births: bool
    guide: Floats  # (locus): the running sum of the chances with which a QTL tries each locus
    pairs: PairProposal
    interactions: Guide
    noise: Floats  # (1): the variance of a Normal that imitates the likelihood
    last_noise: Floats  # (1): that variance at the end of the last draw
    visits: Floats  # (locus): QTL seen at the end of a round, added up over draws
    scores: Floats  # (individual): the slope of the log likelihood without the interactions, added up likewise


class Sampler(NamedTuple):
    now: State
    random: RandomEffects
    work: Work
    tuned: Tuned


@entry
def run(rng: np.random.Generator, sampler: Sampler, data: Data, turns: Turns) -> None:
    """Advance the state. Slots that end up unused are zeroed.

    It is one function because Numba optimises each callee again in every caller above it.
    """
    chain, model = by_reference(sampler), by_reference(data)
    now, scratch, tuned = chain.now, chain.work, chain.tuned
    births, widest, interactions, used = tuned.births, tuned.widest, tuned.interactions, now.used
    set_background(chain.random.polygenic_sd[0], tuned.noise[0], model)
    compute_residual(now, model.regression)
    draw_tied(rng, now, model)
    for round_ in turns.moves:
        for move, times in round_:
            if times == 0:
                continue
            tries = times * used[0] if move in (POSITION, GENOTYPES) else times
            turns.tried[move] += tries
            grows = rng.random() < 0.5
            for index in range(used[0] if move == POSITION else tries):
                if move == BIRTH_DEATH and grows:
                    accepted = int(birth(rng, now, model, births, scratch))
                elif move == BIRTH_DEATH:
                    accepted = death(rng, now, model, births, scratch)
                elif move == PAIR_BIRTH_DEATH and grows:
                    accepted = pair_birth(rng, now, model, tuned.pairs, scratch)
                elif move == PAIR_BIRTH_DEATH:
                    accepted = pair_death(rng, now, model, tuned.pairs, scratch)
                elif move in (SPLIT_MERGE, CLOSE_SPLIT_MERGE):
                    close = move == CLOSE_SPLIT_MERGE
                    reach = (widest + 1) // 2 if close else widest
                    if grows:
                        accepted = split(rng, now, model, reach, close, scratch)
                    else:
                        accepted = merge(rng, now, model, reach, close, scratch)
                elif move in (POSITION, GENOTYPES):
                    steps = times if move == POSITION else 0
                    accepted = walk(rng, now, index % used[0], model, steps, tuned.guide, widest, scratch)
                    accepted += int(move == GENOTYPES)
                elif move == JUMP:
                    accepted = jump(rng, now, model, tuned.guide, widest, scratch)
                elif move == EFFECTS:
                    if data.likelihood.kind[0] == NORMAL:
                        accepted = update_effects(rng, now, model, scratch)
                    else:
                        accepted = update_by_newton(rng, now, model, scratch)
                    walk_interactions(rng, now, model, scratch)
                elif move == POLYGENIC:
                    accepted = update_background(rng, now, chain.random, model, scratch)
                    set_background(chain.random.polygenic_sd[0], tuned.noise[0], model)
                elif move == GROUPS:
                    accepted = update_groups(rng, now, chain.random, model, scratch)
                elif move >= INTERACTION and grows:
                    accepted = add_one(rng, now, move - INTERACTION, model, interactions, scratch)
                elif move >= INTERACTION:
                    accepted = drop_one(rng, now, move - INTERACTION, model, interactions, scratch)
                else:
                    accepted = update_residual(rng, now, model, scratch)
                turns.accepted[move] += accepted
                grows ^= accepted == 0
        for slot in range(used[0]):
            tuned.visits[now.loci[slot]] += 1
    _record_scores(now, model, tuned, scratch)
    clear_unused(now)


@kernel
def _record_scores(state: State, data: Data, tuned: Tuned, work: Work) -> None:
    if data.likelihood.variance_is_free and not len(state.partners):
        tuned.last_noise[0] = state.variance[0]
        add_multiple(tuned.scores, 1 / state.variance[0], state.residual)
        return
    copy_into(work.extra, state.residual)
    for interaction in range(state.used[1]):
        add_interaction(work.extra, state, interaction, data.regression, 1.0)
    tuned.last_noise[0] = linearise(work.working, work.extra, state.variance[0], data, work.nudged)[1]
    add_multiple(tuned.scores, 1 / tuned.last_noise[0], work.working)
