"""A QTL's kind: the spread of its effects, and which of them act. With many founders they all do.

A kind is proposed from its prior, or a part of it from its prior given the rest, so the prior cancels.
"""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import below
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.models.founders.moves.state import Block, Data, EffectPrior, Segregation, State
from qtlppl.special import draw_gamma


@kernel
def squares(effects: Floats, prior: EffectPrior) -> float:
    total = 0.0
    for f in range(len(effects)):
        total += (effects[f] - prior.mean[f]) ** 2 / prior.variance[f]
    return total


@kernel
def draw_spread(rng: np.random.Generator, effects: Floats, prior: EffectPrior) -> float:
    """Given these effects; from the guide's prior if there are none."""
    if prior.nu == 0:
        return 1.0
    return (prior.nu + squares(effects, prior)) / (2 * draw_gamma(rng, (prior.nu + len(effects)) / 2))


@kernel
def keep_kind(block: Block, k: int, slot: int, state: State) -> None:
    block.spreads[k] = state.spread[slot]
    copy_into(block.acts[k], state.acts[slot])


@kernel
def new_kind(rng: np.random.Generator, block: Block, k: int, data: Data) -> None:
    prior, acts = data.priors.segregation, block.acts[k]
    block.spreads[k] = draw_spread(rng, acts[:0], data.priors.effect)
    while len(prior.needs):
        for column in range(len(acts)):
            _draw(rng, acts, column, prior)
        if _any(acts):
            return


@kernel
def change_what_acts(rng: np.random.Generator, acts: Floats, prior: Segregation) -> bool:
    """One parent with its interactions, or one interaction. False if no parent is left."""
    chosen = below(rng, len(acts))
    for column in range(len(acts)):
        if column == chosen or prior.needs[column, 0] == chosen or prior.needs[column, 1] == chosen:
            _draw(rng, acts, column, prior)
    return _any(acts)


@kernel
def _draw(rng: np.random.Generator, acts: Floats, column: int, prior: Segregation) -> None:
    """The parents come before their interactions."""
    mother, father = prior.needs[column, 0], prior.needs[column, 1]
    acts[column] = rng.random() < (
        prior.heterozygous if mother < 0 else prior.interaction * acts[mother] * acts[father]
    )


@kernel
def _any(acts: Floats) -> bool:
    total = 0.0
    for own in acts:
        total += own
    return total > 0
