"""The offspring of two outbred parents, which R/qtl calls a four-way cross.

The mother has the haplotypes A and B, and the father C and D. A genotype's number has a bit for each parent. A call is
the set of genotypes that it allows, with a bit for each.
"""

from collections.abc import Callable, Sequence

import numpy as np

from qtlppl.arrays import Floats

FOUR_WAY = "4way"
GENOTYPES = ("AC", "BC", "AD", "BD")
ROLES = ("mother", "father")
ANY = 15
ALLOWS = (np.arange(ANY + 1)[:, None] >> np.arange(4) & 1).astype(bool)  # (call, genotype)
CALL_NAMES = ["/".join(name for name, allowed in zip(GENOTYPES, row, strict=True) if allowed) for row in ALLOWS]
# By (swap, call): the call once the mother's haplotypes change names (1), or the father's (2), or both (3).
SWAPPED = np.array([ALLOWS[:, np.arange(4) ^ swap] @ (1 << np.arange(4)) for swap in range(4)], np.int8)
# By (genotype, contrast): the mother's second haplotype against her first, likewise the father's, and their product.
CONTRASTS = 0.5 * np.array([[-1, -1, 1], [1, -1, -1], [-1, 1, -1], [1, 1, 1]])


def is_four_way(name: str | None) -> bool:
    return str(name).strip().lower() in (FOUR_WAY, "4-way", "cp", "outcross", "fullsib")


def emission(error_rate: float) -> Floats:
    """The likelihood of each call (column) under each genotype (row), as in R/qtl. A missing call is 0."""
    table = np.where(np.eye(4), 1 - error_rate, error_rate / 3) @ ALLOWS.T
    table[:, 0] = 1
    return table


def call_of(mother: Sequence, father: Sequence, fits: Callable[..., bool]) -> int:
    """From the parents' two alleles each, and whether a pair of alleles gives what was seen. 0 if none does, or all."""
    return sum(fits(mother[number & 1], father[number >> 1]) << number for number in range(4)) % ANY
