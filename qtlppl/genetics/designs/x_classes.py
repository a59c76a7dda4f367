"""On X, each kind of cross has classes of individuals, by sex and direction, with two genotypes each."""

from dataclasses import dataclass

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.genetics.designs.cross_types import CROSS_TYPES, Call, Inheritance


@dataclass(frozen=True)
class XClass:
    inheritance: Inheritance
    places: tuple[int, int]  # of its two genotypes among the autosomal ones


def _one_meiosis(first: Call, second: Call, places: tuple[int, int]) -> XClass:
    return XClass(Inheritance((0.5, 0.5), CROSS_TYPES["bc"].autosome.transition, (first, second)), places)


def _sib_mating(r: float) -> Floats:
    """Two of a line's three founding X chromosomes come from the female parent, listed first."""
    leave = 2 * r / (1 + 4 * r)
    return np.array([[1 - leave, leave], [2 * leave, 1 - 2 * leave]])


def _sib_mating_either_way(r: float) -> Floats:
    """R/qtl's chain, for an unknown direction: as many crossovers, and both parents alike."""
    return CROSS_TYPES["bc"].autosome.transition(8 / 3 * r / (1 + 4 * r))


X_CLASSES = {
    "bc": {"female": _one_meiosis(Call.AA, Call.AB, (0, 1)), "male": _one_meiosis(Call.AA, Call.BB, (0, 1))},
    "f2": {
        "female": _one_meiosis(Call.AA, Call.AB, (0, 1)),
        "reverse female": _one_meiosis(Call.AB, Call.BB, (1, 2)),
        "male": _one_meiosis(Call.AA, Call.BB, (0, 2)),
    },
    "risib": {
        "line": XClass(Inheritance((0.5, 0.5), _sib_mating_either_way, (Call.AA, Call.BB)), (0, 1)),
        "forward": XClass(Inheritance((2 / 3, 1 / 3), _sib_mating, (Call.AA, Call.BB)), (0, 1)),
        "reverse": XClass(Inheritance((2 / 3, 1 / 3), _sib_mating, (Call.BB, Call.AA)), (1, 0)),
    },
}
