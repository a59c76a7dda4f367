"""Genotype probabilities at a locus, given the markers and the genotypes of the other QTL."""

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_bool, as_int, kernel
from qtlppl.genetics.genotype_chain import GenotypeChain

NONE = as_int(-1)


@kernel
def neighbours(loci: Integers, skip: int, locus: int, chromosome: Integers) -> tuple[int, int]:
    """The slots of the nearest QTL at or before a locus, and after it, on its chromosome."""
    left = right = NONE
    for slot in range(len(loci)):
        if slot == skip or chromosome[loci[slot]] != chromosome[locus]:
            continue
        if loci[slot] <= locus:
            if left == NONE or loci[slot] > loci[left]:
                left = slot
        elif right == NONE or loci[slot] < loci[right]:
            right = slot
    return left, right


@kernel
def condition(
    chances: Floats, locus: int, loci: Integers, genotypes: Codes, skip: int, chain: GenotypeChain, scratch: Floats
) -> None:
    """Fill `chances` (genotype, individual), given the QTL at `loci` other than the slot `skip`.

    By the Markov property only the two neighbours count:
    P(g | left, right) ∝ P(g | left) P(right | g), each also given the markers.
    """
    for genotype in range(len(chances)):
        copy_into(chances[genotype], chain.probabilities[locus, genotype])
    left, right = neighbours(loci, skip, locus, chain.chromosome)
    if left != NONE and chain.reach[loci[left]] >= locus:
        _given_left(chances, loci[left], genotypes[left], locus, chain, scratch)
    if right != NONE and chain.reach[locus] >= loci[right]:
        _given_right(chances, loci[right], genotypes[right], locus, chain, scratch)


@kernel
def _given_left(chances: Floats, source: int, seen: Codes, locus: int, chain: GenotypeChain, scratch: Floats) -> None:
    deviation, there = scratch[: len(chances) - 1], chain.probabilities[source]
    for row in range(len(deviation)):
        for i in range(len(seen)):
            deviation[row, i] = (1.0 if seen[i] == row + 1 else 0.0) - there[row + 1, i]
    while source < locus:
        level = _longest_run(source, locus - source, len(chain.first_run))
        _multiply(deviation, chain.links[chain.first_run[level] + (source >> level)], as_bool(False))
        source += 1 << level
    for row in range(len(deviation)):
        for i in range(len(seen)):
            chances[0, i] -= deviation[row, i]
            chances[row + 1, i] += deviation[row, i]
    for genotype in range(len(chances)):
        for i in range(len(seen)):
            # What is left of a zero by rounding must not make a genotype possible.
            chances[genotype, i] *= 1.0 if chances[genotype, i] > 1e-15 else 0.0


@kernel
def _given_right(chances: Floats, target: int, seen: Codes, locus: int, chain: GenotypeChain, scratch: Floats) -> None:
    # P(seen | g) is `base` for g = 0, and `base + gain[g - 1]` for the others.
    gain, base, total = scratch[: len(chances) - 1], scratch[2], scratch[3]
    here, there = chain.probabilities[locus], chain.probabilities[target]
    copy_into(base, there[0])
    for row in range(len(gain)):
        for i in range(len(seen)):
            gain[row, i] = 1.0 if seen[i] == row + 1 else -1.0 if seen[i] == 0 else 0.0
            marginal, so_far = there[row + 1, i], base[i]
            base[i] = marginal if seen[i] == row + 1 else so_far
    while target > locus:
        level = _longest_run(target, target - locus, len(chain.first_run))
        target -= 1 << level
        _multiply(gain, chain.links[chain.first_run[level] + (target >> level)], as_bool(True))
    for row in range(len(gain)):
        for i in range(len(seen)):
            base[i] -= here[row + 1, i] * gain[row, i]
    for i in range(len(seen)):
        chances[0, i] *= max(base[i], 1e-150)
        total[i] = chances[0, i]
    for row in range(len(gain)):
        for i in range(len(seen)):
            chances[row + 1, i] *= max(base[i] + gain[row, i], 1e-150)
            total[i] += chances[row + 1, i]
    for i in range(len(seen)):
        total[i] = 1 / total[i]
    for genotype in range(len(chances)):
        for i in range(len(seen)):
            chances[genotype, i] *= total[i]


@kernel
def _longest_run(edge: int, distance: int, levels: int) -> int:
    """The level of the longest stored run that has an end at `edge` and fits in `distance`."""
    level = 0
    while level + 1 < levels and edge & (1 << level) == 0 and 2 << level <= distance:
        level += 1
    return level


@kernel
def _multiply(vectors: Floats, link: Floats, transposed: bool) -> None:
    """Replace each individual's row vector by its product with that individual's link."""
    first = vectors[0]
    if len(vectors) == 1:
        for i in range(len(first)):
            first[i] *= link[0, 0, i]
        return
    second, upper = vectors[1], link[int(transposed), int(not transposed)]
    lower = link[int(not transposed), int(transposed)]
    for i in range(len(first)):
        x, y = first[i], second[i]
        first[i] = x * link[0, 0, i] + y * lower[i]
        second[i] = x * upper[i] + y * link[1, 1, i]
