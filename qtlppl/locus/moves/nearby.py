"""Proposals of a locus near another, and of two QTL on one chromosome. `relocations` describes the arguments."""

from typing import Any

import numpy as np

from qtlppl.compiled.jit import kernel
from qtlppl.locus.moves.walk import mass, propose_locus

_STAYS, _BLIND = 0.4, 0.3  # the other steps follow the guide


@kernel
def step_from(rng: np.random.Generator, locus: int, state: Any, data: Any) -> int:
    """It may lie off the chromosome."""
    which = rng.random()
    if which < _STAYS:
        return locus
    return propose_locus(rng, locus, state.tuned.guide, data.widest, which < _STAYS + _BLIND)[0]


@kernel
def chance_of_step(old: int, new: int, state: Any, data: Any) -> float:
    guide, length, half = state.tuned.guide, abs(new - old), (data.widest + 1) // 2
    if length > half:
        return 0.0
    guided = mass(guide, new, new + 1) / mass(guide, max(old - half, 0), min(old + half + 1, len(guide)))
    other = _STAYS if length == 0 else _BLIND / 2 * np.log1p(1 / length) / np.log(half + 1)
    return other + (1 - _STAYS - _BLIND) * guided


@kernel
def are_linked(one: int, other: int, data: Any) -> bool:
    chromosome = data.chromosome
    return min(one, other) >= 0 and max(one, other) < len(chromosome) and chromosome[one] == chromosome[other]


@kernel
def count_pairs(state: Any, data: Any) -> int:
    """The ordered ones."""
    return pick_pair(-1 - state.n_qtl[0], state, data)


@kernel
def pick_pair(wanted: int, state: Any, data: Any) -> int:
    """Put the pair with that number in `work.slots`. Returns the number of pairs."""
    locus, chromosome, found = state.locus, data.chromosome, 0
    for one in range(state.n_qtl[0]):
        for other in range(state.n_qtl[0]):
            if one != other and chromosome[locus[one]] == chromosome[locus[other]]:
                if found == wanted:
                    state.work.slots[0], state.work.slots[1] = one, other
                found += 1
    return found
