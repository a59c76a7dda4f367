"""How generations of mating break up the founders' haplotypes.

Each function gives the chance that two loci on one haplotype come from the same founder. `r` is their recombination
fraction in one meiosis. The closed forms of these recursions are in Broman (2012, G3 2:199 and Genetics 190:403).
"""

from collections.abc import Mapping

from qtlppl.arrays import Floats

# How many of the lines that founded the Diversity Outbred had each number of generations of sib mating.
PRE_CC_LINES = {4: 21, 5: 64, 6: 24, 7: 10, 8: 5, 9: 9, 10: 5, 11: 3, 12: 3}


def sib_mated(r: Floats, lines: Mapping[int, int]) -> Floats:
    """On an autosome, in the offspring of eight-way lines that were inbred for these numbers of generations."""
    # The two loci lie on one haplotype, on the two of one mouse, or in two sibs.
    on_one, in_one, in_sibs, total = 1 - r, 0 * r, 0 * r, 0 * r
    for generation in range(max(lines) + 1):
        on_one, in_one, in_sibs = (1 - r) * on_one + r * in_one, in_sibs, (on_one + in_one) / 4 + in_sibs / 2
        total = total + lines.get(generation, 0) * on_one
    return total / sum(lines.values())


def sib_mated_x(r: Floats, lines: Mapping[int, int]) -> tuple[Floats, Floats]:
    """Likewise on X, in a female and in a male."""
    female, male, in_one, in_sibs, totals = 1 - r / 2, 1 - r, 0 * r, 0 * r, (0 * r, 0 * r)
    for generation in range(max(lines) + 1):
        gamete = (1 - r) * female + r * in_one
        female, male, in_one, in_sibs = (gamete + male) / 2, gamete, in_sibs, (female + in_one) / 4 + in_sibs / 2
        count = lines.get(generation, 0)
        totals = totals[0] + count * female, totals[1] + count * male
    return totals[0] / sum(lines.values()), totals[1] / sum(lines.values())


def randomly_mated_x(r: Floats, female: Floats, male: Floats, unrelated: list[float]) -> tuple[Floats, Floats]:
    """Some generations on. In each, `unrelated` is the chance for loci on the two X of one mother."""
    for chance in unrelated:
        gamete = (1 - r) * female + r * chance
        female, male = (gamete + male) / 2, gamete
    return female, male


def mothers_share_of_x(generation: int) -> float:
    """Of the female parent's allele, among the females of that generation of a cross. Males lag one behind."""
    return 2 / 3 + (-0.5) ** generation / 3
