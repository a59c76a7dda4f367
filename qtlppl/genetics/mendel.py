"""Genotypes that no inheritance can explain, found by Lange and Goradia's genotype elimination."""

import numpy as np

from qtlppl.arrays import Codes, Flags, Integers
from qtlppl.compiled.jit import entry, kernel


def inconsistent(calls: Codes, parents: Integers) -> Flags:
    """By (member, marker): whether it is among the offspring whose genotypes their parents cannot have given.

    Around a loop of untyped individuals an inconsistency can go unseen.
    """
    children = np.flatnonzero(parents[:, 0] >= 0)
    mating = np.unique(parents[children], axis=0, return_inverse=True)[1].ravel()
    starts, found = np.r_[0, np.bincount(mating).cumsum()], np.zeros(calls.shape[:2], dtype=bool)
    children = children[np.argsort(mating, kind="stable")]
    for marker in range(calls.shape[1]):
        own = calls[:, marker].astype(np.int64)
        # One more allele stands for all those that were never seen.
        first, second = np.triu_indices(own.max() + 2)
        possible = (own[:, :1] < 0) | ((own[:, :1] == first) & (own[:, 1:] == second))
        number = np.zeros((own.max() + 2,) * 2, dtype=np.int64)
        number[first, second] = number[second, first] = np.arange(len(first))
        found[:, marker] = _eliminate(possible, np.column_stack([first, second]), number, parents, children, starts)
    return found


@kernel
def _can_give(sire: Integers, dam: Integers, child: Flags, number: Integers) -> bool:
    return (
        child[number[sire[0], dam[0]]]
        | child[number[sire[0], dam[1]]]
        | child[number[sire[1], dam[0]]]
        | child[number[sire[1], dam[1]]]
    )


@entry
def _eliminate(
    possible: Flags, alleles: Integers, number: Integers, parents: Integers, children: Integers, starts: Integers
) -> Flags:
    """Strike out genotypes, mating by mating, until none goes. A mating that nothing fits is set aside."""
    count = len(alleles)
    blamed, failed = np.zeros(len(possible), np.bool_), np.zeros(len(starts) - 1, np.bool_)
    kept, changed = np.zeros((3, count), np.bool_), True
    while changed:
        changed = False
        for k in range(len(failed)):
            if failed[k]:
                continue
            sibs, (sire, dam) = children[starts[k] : starts[k + 1]], parents[children[starts[k]]]
            kept[:] = False
            fewest, best = len(sibs) + 1, (0, 0)
            for s in range(count):
                for d in range(count if possible[sire, s] else 0):
                    misfits = 0 if possible[dam, d] else fewest + 1
                    for child in sibs:
                        if misfits > fewest:
                            break
                        misfits += not _can_give(alleles[s], alleles[d], possible[child], number)
                    fewest, best = (misfits, (s, d)) if misfits < fewest else (fewest, best)
                    if misfits == 0:
                        kept[0, s] = kept[1, d] = True
                        for a in alleles[s]:
                            for b in alleles[d]:
                                kept[2, number[a, b]] = True
            failed[k] = fewest > 0
            for place in range(len(sibs) + 2):
                member = sire if place == 0 else dam if place == 1 else sibs[place - 2]
                if failed[k] and place > 1:
                    blamed[member] = not _can_give(alleles[best[0]], alleles[best[1]], possible[member], number)
                for g in range(0 if failed[k] else count):
                    if possible[member, g] and not kept[min(place, 2), g]:
                        possible[member, g], changed = False, True
    return blamed
