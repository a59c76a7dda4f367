"""Which block updates a pedigree needs, as arrays for the kernels."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from qtlppl.models.pedigree.design import Design
from qtlppl.models.pedigree.moves.state import Blocks, Descent

Change = tuple[int, int, int]
_FEW_OTHERS = 24  # offspring by other mates; more of them settle a couple's phases
_TRIES_IF_UNTYPED = 4


def family_and_blocks(design: Design) -> tuple[Descent, Blocks]:
    parents = design.lineage.parents
    offspring: list[list[int]] = [[] for _ in parents]  # as gametes
    for gamete in np.flatnonzero(parents.ravel() >= 0).tolist():
        offspring[parents.flat[gamete]].append(gamete)
    lines: list[set[int]] = [set() for _ in parents]
    for member in reversed(range(len(parents))):
        lines[member] = {member}.union(*(lines[gamete // 2] for gamete in offspring[member]))
    descent = Descent(
        parents.ravel().copy(), np.repeat(design.linked, 2), np.flatnonzero(design.outbred), *_packed(lines)
    )
    blocks = [*_of_members(design, offspring), *_of_couples(design, offspring)]
    members = [set().union(*(lines[member] for member in {change[0] // 2 for change in block})) for block in blocks]
    changes = np.array([change for block in blocks for change in block], dtype=np.int64).reshape(-1, 3)
    return descent, Blocks(np.cumsum([0, *map(len, blocks)]), changes, *_packed(members))


def _packed(sets: list[set[int]]) -> tuple[np.ndarray, np.ndarray]:
    return np.cumsum([0, *map(len, sets)]), np.array([k for own in sets for k in sorted(own)], dtype=np.int64)


def _flipped(gametes: list[int]) -> list[Change]:
    return [(gamete, gamete, 1) for gamete in gametes]


def _swapped(one: int, other: int) -> list[Change]:
    return [(one, other, 0), (other, one, 0)]


def _of_members(design: Design, offspring: list[list[int]]) -> Iterator[list[Change]]:
    linked, outbred, is_founder = design.linked, design.outbred, design.lineage.is_founder
    untyped = (design.calls[..., 0] < 0).mean(axis=0) > 0.2
    for member, children in enumerate(offspring):
        own = [2 * member, 2 * member + 1]
        if linked[member]:
            yield from (_flipped(own[:1]), _flipped(own[1:]), _flipped(own))
        for gamete in own * (_TRIES_IF_UNTYPED if untyped[member] else 1) if outbred[member] else ():
            yield [(gamete, -1, 0)]
        if is_founder[member] and design.pure[member] < 0:
            yield _swapped(*own)
        if children:
            # The phase: the offspring keep their alleles, and take them from the other gamete.
            yield _flipped(children) + (_flipped(own) if not is_founder[member] else _swapped(*own))
        if children and not is_founder[member]:
            yield _flipped(children)


def _of_couples(design: Design, offspring: list[list[int]]) -> Iterator[list[Change]]:
    """Two founders can explain their offspring in ways that neither can reach alone."""
    matings, free = defaultdict(list), design.lineage.is_founder & (design.pure < 0)
    for child, (sire, dam) in enumerate(design.lineage.parents.tolist()):
        if sire >= 0 and free[sire] and free[dam]:
            matings[sire, dam].append(child)
    for (sire, dam), children in matings.items():
        grandchildren = _flipped([gamete for child in children for gamete in offspring[child]])
        # Where both are heterozygous, half of their offspring fit two wrong phases, and none fits one.
        if len(offspring[sire]) + len(offspring[dam]) - 2 * len(children) <= max(_FEW_OTHERS, 2 * len(children)):
            yield _swapped(2 * sire, 2 * sire + 1) + _swapped(2 * dam, 2 * dam + 1)
        if len(offspring[sire]) == len(offspring[dam]) == len(children):
            roles = _swapped(2 * sire, 2 * dam) + _swapped(2 * sire + 1, 2 * dam + 1)
            yield (
                roles + [change for child in children for change in _swapped(2 * child, 2 * child + 1)] + grandchildren
            )
