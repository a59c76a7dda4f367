"""Draw again the meioses that results do not keep, given the QTL genotypes that they do.

Given those genotypes the trait says no more, so each QTL is one more marker, typed in everyone without error.
"""

import numpy as np

from qtlppl.arrays import Codes, Floats
from qtlppl.compiled.jit import entry, kernel
from qtlppl.compiled.references import by_reference
from qtlppl.models.pedigree.moves.genotypes import CHANCE, fill_chances
from qtlppl.models.pedigree.moves.inheritance import LOG_ERROR, NEVER, lay_out, scan_blocks
from qtlppl.models.pedigree.moves.state import Data, State

_SCANS = 2
_FLOOR = 1e-12  # on a probability, so that the genotypes always outweigh the meioses of the last draw


@entry
def restore(rng: np.random.Generator, state: State, data: Data, copies: Codes) -> None:
    """`copies` are of allele B, by (slot, member). The meioses at the markers go on from those in `state`."""
    now, model, count = by_reference(state), by_reference(data), state.n_qtl[0]
    for slot in range(count):
        state.n_qtl[0] = slot  # only the QTL before it have codes
        _choose_codes(rng, slot, copies[slot], now, model)
    state.n_qtl[0] = count
    size, table = lay_out(1.0, now, model), state.table
    for locus in range(size):
        if table.source[locus] < count:
            table.numbers[LOG_ERROR, locus] = NEVER
            for i, own in enumerate(copies[table.source[locus]]):
                table.calls[2 * i, locus], table.calls[2 * i + 1, locus] = own == 2, own > 0
    for _ in range(_SCANS):
        scan_blocks(rng, 1.0, size, now, model)


@kernel
def _choose_codes(rng: np.random.Generator, slot: int, copies: Codes, state: State, data: Data) -> None:
    """A start that gives these genotypes, from the oldest down.

    A heterozygote's phase is chosen to suit its offspring, since two parents in the wrong phase could stay there.
    """
    fill_chances(slot, state, data)
    descent, code, allele, chance = data.descent, state.code[slot], state.allele[slot], state.by_gamete[CHANCE]
    for h in range(len(chance)):
        chance[h] = min(max(chance[h], _FLOOR), 1 - _FLOOR) if descent.linked[h] else 0.5
    for i in range(len(copies)):
        chosen, highest = 0, -np.inf
        for pair in range(4):
            _set_pair(i, pair, code, allele, data)
            if allele[2 * i] + allele[2 * i + 1] == copies[i]:
                # With Gumbel noise, the highest is a draw in proportion to the weights.
                weight = _log_chance(i, code, chance) + _log_offspring(i, copies, allele, chance, data)
                weight -= np.log(-np.log(rng.random()))
                if weight > highest:
                    chosen, highest = pair, weight
        _set_pair(i, chosen, code, allele, data)


@kernel
def _set_pair(i: int, pair: int, code: Codes, allele: Codes, data: Data) -> None:
    for side in range(2):
        h, own = 2 * i + side, pair >> side & 1
        code[h], allele[h] = own, own if data.descent.parent[h] < 0 else allele[2 * data.descent.parent[h] + own]


@kernel
def _log_chance(i: int, code: Codes, chance: Floats) -> float:
    total = 0.0
    for h in range(2 * i, 2 * i + 2):
        total += np.log(chance[h] if code[h] else 1 - chance[h])
    return total


@kernel
def _log_offspring(i: int, copies: Codes, allele: Codes, chance: Floats, data: Data) -> float:
    """Of their genotypes. A mate that comes later may yet have either phase."""
    descent, total = data.descent, 0.0
    for j in descent.line[descent.line_start[i] + 1 : descent.line_start[i + 1]]:
        if descent.parent[2 * j] == i or descent.parent[2 * j + 1] == i:
            one = _passes_b(2 * j, i, copies, allele, chance, data)
            other = _passes_b(2 * j + 1, i, copies, allele, chance, data)
            both, neither = one * other, (1 - one) * (1 - other)
            total += np.log(max(both if copies[j] == 2 else neither if copies[j] == 0 else 1 - both - neither, _FLOOR))
    return total


@kernel
def _passes_b(h: int, last_known: int, copies: Codes, allele: Codes, chance: Floats, data: Data) -> float:
    parent = data.descent.parent[h]
    if parent > last_known:
        return copies[parent] / 2
    return (1 - chance[h]) * allele[2 * parent] + chance[h] * allele[2 * parent + 1]
