"""The kinds of cross: which genotypes each has, and how they pass along a chromosome."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.genetics.designs.full_sibs import FOUR_WAY, is_four_way
from qtlppl.genetics.designs.many_founders import MANY_FOUNDERS, many_founders, names_of_designs
from qtlppl.messages import InputError, unknown


class Call(IntEnum):
    """What a marker assay reported, numbered as in R/qtl's F2."""

    MISSING = 0
    AA = 1
    AB = 2
    BB = 3
    NOT_BB = 4
    NOT_AA = 5


CALL_NAMES = ("-", "AA", "AB", "BB", "not BB", "not AA")
DEFAULT_ALLELES = ("A", "B")


def spelled(genotype: str, alleles: Sequence[str]) -> str:
    """A genotype such as "AB", or "AY" on X, with the parents' own names: "BR", or "Col/Ler"."""
    names = [dict(zip(DEFAULT_ALLELES, alleles, strict=True)).get(allele, allele) for allele in genotype]
    return ("" if all(len(name) == 1 for name in alleles) else "/").join(names)


@dataclass(frozen=True)
class Inheritance:
    """The Markov chain of true genotypes along a chromosome, and the calls that it emits."""

    initial: tuple[float, ...]
    transition: Callable[[Any], Floats]  # of the recombination fraction in one meiosis; many of them go last
    calls: tuple[Call, ...]  # the right call for each genotype

    def emission(self, error_rate: float) -> Floats:
        """The likelihood of each call (column) under each genotype (row), as in R/qtl."""
        table = np.ones((len(self.calls), len(Call)))
        for genotype, call in enumerate(self.calls):
            table[:, call] = error_rate / (len(self.calls) - 1)
            table[genotype, call] = 1 - error_rate
        if len(self.calls) == 3:
            table[:, [Call.NOT_BB, Call.NOT_AA]] = 1 - error_rate / 2
            table[2, Call.NOT_BB] = table[0, Call.NOT_AA] = error_rate
        return table


@dataclass(frozen=True)
class CrossType:
    name: str
    description: str
    additive: tuple[float, ...]  # each genotype's code; always evenly spaced
    autosome: Inheritance

    @property
    def genotypes(self) -> tuple[str, ...]:
        return tuple(CALL_NAMES[call] for call in self.autosome.calls)

    @property
    def codes(self) -> Floats:
        """By (effect, genotype): the additive code, and if there is dominance, 1 for the heterozygote."""
        return np.array([self.additive, (0, 1, 0)] if self.has_dominance else [self.additive], dtype=float)

    @property
    def centred_codes(self) -> Floats:
        """Cockerham's, under which an interaction leaves the main effects their meaning."""
        return self.codes - np.array([[0], [0.5]])[: len(self.codes)]

    @property
    def kernel_codes(self) -> Floats:
        """Kernels are written for two effects of three genotypes. Those that a cross lacks are 0."""
        return np.pad(self.codes, ((0, 2 - len(self.codes)), (0, 3 - len(self.additive))))

    @property
    def code_variances(self) -> tuple[float, float]:
        """Of the additive code and of the heterozygote's indicator, on an autosome."""
        return float(np.dot(self.autosome.initial, np.square(self.additive))), 0.25

    @property
    def has_dominance(self) -> bool:
        return len(self.additive) == 3

    @property
    def is_inbred(self) -> bool:
        return Call.AB not in self.autosome.calls


def _one_meiosis(r: float) -> Floats:
    return np.array([[1 - r, r], [r, 1 - r]])


def _two_meioses(r: float) -> Floats:
    s = 1 - r
    return np.array([[s * s, 2 * r * s, r * r], [r * s, s * s + r * r, r * s], [r * r, 2 * r * s, s * s]])


def _selfing(r: float) -> Floats:
    return _one_meiosis(2 * r / (1 + 2 * r))


def _sib_mating(r: float) -> Floats:
    return _one_meiosis(4 * r / (1 + 6 * r))


def _inbred(name: str, description: str, transition: Callable[[float], Floats]) -> CrossType:
    return CrossType(name, description, (-1, 1), Inheritance((0.5, 0.5), transition, (Call.AA, Call.BB)))


_BACKCROSS = Inheritance((0.5, 0.5), _one_meiosis, (Call.AA, Call.AB))
_INTERCROSS = Inheritance((0.25, 0.5, 0.25), _two_meioses, (Call.AA, Call.AB, Call.BB))

CROSS_TYPES = {
    kind.name: kind
    for kind in (
        CrossType("bc", "backcross", (-0.5, 0.5), _BACKCROSS),
        CrossType("f2", "F2 intercross", (-1, 0, 1), _INTERCROSS),
        _inbred("dh", "doubled haploid lines", _one_meiosis),
        _inbred("riself", "recombinant inbred lines by selfing", _selfing),
        _inbred("risib", "recombinant inbred lines by sib mating", _sib_mating),
    )
}

# R/qtl's and R/qtl2's names for designs with more than two founders.
_MULTI_PARENT = re.compile(r"ri(self|sib)?(4|8|16).*|do(f1|pk)?|hs(f1|pk)?|(bg)?magic\d*|gen[ra]il\d*|ail3|dh6|cc")


def find_cross_type(name: str) -> CrossType:
    key = str(name).strip().lower()
    if key in CROSS_TYPES:
        return CROSS_TYPES[key]
    refuse_many_founders(key)
    raise unknown("cross type", name, [*CROSS_TYPES, FOUR_WAY, *MANY_FOUNDERS])


def refuse_many_founders(name: str, where: str = "") -> None:
    if many_founders(name) is not None:
        raise InputError(
            f"{where}{name!r} is a multi-parent design, which is read from R/qtl2's files: they say how each "
            "individual was bred, and hold the founders' genotypes."
        )
    if is_four_way(name):
        raise InputError(
            f"{where}a four-way cross is read from R/qtl's, JoinMap's or onemap's files, or from SNPs with parents=."
        )
    if _MULTI_PARENT.fullmatch(name.lower()):
        raise InputError(
            f"{where}{name!r} is a multi-parent design that qtlppl cannot reconstruct. It knows "
            f"{names_of_designs()}. For any other, read the founder probabilities that another program gives, "
            "or see Cross.from_probabilities."
        )
