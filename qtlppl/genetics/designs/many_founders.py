"""The designs with many founders, under R/qtl2's names.

Along a haplotype, each either stays with its founder or draws one afresh, with the chance `redraw`. The chances for
inbred lines are from Broman (2005) and Teuscher and Broman (2007).
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics.designs import generations
from qtlppl.messages import InputError, listing

GENERATIONS, FUNNEL, SHARES, DIRECTION = "generations", "funnel", "shares", "direction"
EITHER_WAY = 2  # the direction of an advanced intercross that began with both


class Carrier(Enum):
    """What a chromosome is to an individual. An inbred line counts as a female."""

    AUTOSOME, FEMALE_X, MALE_X = range(3)


def _equal_shares(founders: int, breeding: Integers, carrier: Carrier) -> Floats:
    return np.full((len(breeding), founders), 1 / founders)


@dataclass(frozen=True)
class ManyFounders:
    name: str
    description: str
    founders: int | None  # None for any number
    is_inbred: bool
    needs: tuple[str, ...]  # what an individual's row of breeding holds, as R/qtl2's cross_info does
    redraw: Callable[[Floats, Integers, Carrier], Floats]  # of recombination fractions and one such row
    shares: Callable[[int, Integers, Carrier], Floats] = _equal_shares  # by (individual, founder)
    funnel_levels: int = 0  # of founders that met early, among which a haplotype switches more often

    def width(self, founders: int) -> int:
        return sum(founders if part in (FUNNEL, SHARES) else 1 for part in self.needs)

    def what_it_needs(self, founders: int) -> str:
        words = {
            GENERATIONS: "the number of generations",
            FUNNEL: f"the order in which the founders 1 to {founders} were crossed",
            SHARES: f"{founders} whole numbers in proportion to the founders' shares",
            DIRECTION: "perhaps the direction of the first cross (0, 1, or 2 for both)",
        }
        return ", and then ".join(words[part] for part in self.needs)

    def wrong_rows(self, breeding: Integers, founders: int) -> Integers:
        wrong = np.zeros(len(breeding), dtype=bool)
        if GENERATIONS in self.needs:
            wrong |= (breeding[:, 0] < 1 + (DIRECTION in self.needs)) | (breeding[:, 0] > 1000)
        if FUNNEL in self.needs:
            wrong |= (np.sort(breeding, axis=1) != np.arange(1, founders + 1)).any(axis=1)
        if SHARES in self.needs:
            wrong |= (breeding[:, 1:] < 0).any(axis=1) | ~breeding[:, 1:].any(axis=1)
        if DIRECTION in self.needs:
            wrong |= ~np.isin(breeding[:, 1], (0, 1, EITHER_WAY))
        return np.flatnonzero(wrong)

    def rate_keys(self, breeding: Integers) -> Integers:
        """The columns on which `redraw` depends."""
        return breeding[:, : sum(part in (GENERATIONS, DIRECTION) for part in self.needs)]


def _outbred_mice(lines: dict[int, int], r: Floats, breeding: Integers, carrier: Carrier) -> Floats:
    later = int(breeding[0]) - 1
    if carrier is Carrier.AUTOSOME:
        return 1 - (1 - r) ** later * (8 * generations.sib_mated(r, lines) - 1) / 7
    female, male = generations.randomly_mated_x(r, *generations.sib_mated_x(r, lines), [1 / 8] * later)
    return (1 - (female if carrier is Carrier.FEMALE_X else male)) * 8 / 7


def _selfed(r: Floats, breeding: Integers, carrier: Carrier) -> Floats:
    return 4 * r / (1 + 2 * r)


def _sib_mated(r: Floats, breeding: Integers, carrier: Carrier) -> Floats:
    return 8 * r / (1 + 6 * r) if carrier is Carrier.AUTOSOME else 6 * r / (1 + 4 * r)


def _sib_mated_shares(founders: int, breeding: Integers, carrier: Carrier) -> Floats:
    """A male's X never comes from his father, so some places in the funnel give none."""
    shares = _equal_shares(founders, breeding, carrier)
    if carrier is not Carrier.AUTOSOME:
        by_place = np.array([2, 2, 2, 0] if founders == 4 else [1, 1, 2, 0, 1, 1, 0, 0]) / 6
        np.put_along_axis(shares, breeding - 1, by_place, axis=1)
    return shares


def _magic(r: Floats, breeding: Integers, carrier: Carrier) -> Floats:
    return 1 - (1 - r) ** 3 / (1 + 2 * r)


def _general(r: Floats, breeding: Integers, carrier: Carrier) -> Floats:
    return -np.expm1(np.log1p(-r) * breeding[0] * (1 if carrier is Carrier.AUTOSOME else 2 / 3))


def _stated_shares(founders: int, breeding: Integers, carrier: Carrier) -> Floats:
    return breeding[:, 1:] / breeding[:, 1:].sum(axis=1, keepdims=True)


def _intercrossed(r: Floats, breeding: Integers, carrier: Carrier) -> Floats:
    generation, is_male, share = int(breeding[0]), carrier is Carrier.MALE_X, generations.mothers_share_of_x
    if carrier is Carrier.AUTOSOME:
        return 1 - (1 - 2 * r) * (1 - r) ** (generation - 2)
    if breeding[1] == EITHER_WAY:
        return 2 * (1 - generations.randomly_mated_x(r, 1 - r / 2, 1 - r, [0.5] * (generation - 2))[is_male])
    # Here the recursion follows the chance that both loci have the female parent's allele.
    unrelated = [share(before - 1) * share(before - 2) for before in range(1, generation)]
    both, one = generations.randomly_mated_x(r, 0 * r + 0.5, 0 * r + 1, unrelated)[is_male], share(generation - is_male)
    return (one - both) / (one * (1 - one))


def _intercross_shares(founders: int, breeding: Integers, carrier: Carrier) -> Floats:
    if carrier is Carrier.AUTOSOME:
        return _equal_shares(founders, breeding, carrier)
    mothers = np.array([generations.mothers_share_of_x(n - (carrier is Carrier.MALE_X)) for n in breeding[:, 0]])
    first = np.choose(breeding[:, 1], [mothers, 1 - mothers, 0.5])
    return np.c_[first, 1 - first]


_DO, _HS = (partial(_outbred_mice, lines) for lines in (generations.PRE_CC_LINES, {1: 1}))
_SELFED, _SIB_MATED = "-way inbred lines by selfing", "-way inbred lines by sib mating"
MANY_FOUNDERS = {
    design.name: design
    for design in (
        ManyFounders("do", "Diversity Outbred mice", 8, False, (GENERATIONS,), _DO),
        ManyFounders("hs", "heterogeneous stock", 8, False, (GENERATIONS,), _HS),
        ManyFounders("riself4", f"4{_SELFED}", 4, True, (), _selfed),
        ManyFounders("riself8", f"8{_SELFED}", 8, True, (FUNNEL,), _selfed, funnel_levels=1),
        ManyFounders("riself16", f"16{_SELFED}", 16, True, (FUNNEL,), _selfed, funnel_levels=2),
        ManyFounders("risib4", f"4{_SIB_MATED}", 4, True, (FUNNEL,), _sib_mated, _sib_mated_shares),
        ManyFounders("risib8", f"8{_SIB_MATED}", 8, True, (FUNNEL,), _sib_mated, _sib_mated_shares),
        ManyFounders("magic19", "19-way MAGIC lines", 19, True, (), _magic),
        ManyFounders(
            "genril", "multi-parent inbred lines", None, True, (GENERATIONS, SHARES), _general, _stated_shares
        ),
        ManyFounders("genail", "multi-parent intercross", None, False, (GENERATIONS, SHARES), _general, _stated_shares),
        ManyFounders(
            "ail", "advanced intercross", 2, False, (GENERATIONS, DIRECTION), _intercrossed, _intercross_shares
        ),
    )
}


def many_founders(name: str | None) -> ManyFounders | None:
    """None if it is no such design. R/qtl2 puts the number of founders after "genril" and "genail"."""
    key = str(name).strip().lower()
    if counted := re.fullmatch(r"(gen[ra]il)(\d{1,3})", key):
        if int(counted[2]) < 2:
            raise InputError(f"{name!r} needs at least two founders.")
        return replace(MANY_FOUNDERS[counted[1]], founders=int(counted[2]))
    return MANY_FOUNDERS.get(key)


def names_of_designs() -> str:
    return listing(MANY_FOUNDERS, len(MANY_FOUNDERS))
