"""Block updates of the meiosis indicators, the phases and the founders' alleles, along the whole genome.

A block is a change that undoes itself, such as flipping one meiosis, or swapping a parent's two gametes while
flipping all of its offspring's meioses. At each locus it is made or not. Given the markers those choices are a
two-state Markov chain, drawn by forward filtering and backward sampling, so tight linkage does not hold them back.
If any QTL genotype changes, each chromosome's draw is accepted with the ratio of the trait's likelihoods.
"""

import numpy as np

from qtlppl.arrays import Codes, Integers
from qtlppl.compiled.draws import locate
from qtlppl.compiled.fast_math import vector_exp
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import fill
from qtlppl.models.pedigree.moves.genotypes import recombination, value_of
from qtlppl.models.pedigree.moves.likelihood import try_change
from qtlppl.models.pedigree.moves.state import Data, State

LOG_ERROR, LOG_GAP, ODDS, SWITCH, AT = range(5)  # rows of `Table.numbers`
_LIMIT = 150.0  # nats, beyond which odds are as good as certain
NEVER = -1e9  # log odds that no number of crossovers outweighs


@kernel
def update_blocks(rng: np.random.Generator, share: float, heat: float, state: State, data: Data) -> tuple[int, int]:
    """A random `share` of them. A `heat` below 1 makes wrong calls cheaper, for the start of a chain."""
    return scan_blocks(rng, share, lay_out(heat, state, data), state, data)


@kernel
def scan_blocks(rng: np.random.Generator, share: float, size: int, state: State, data: Data) -> tuple[int, int]:
    """Once the table is laid out."""
    tried, accepted = 0, 0
    for block in range(len(data.blocks.start) - 1):
        if rng.random() < share:
            tried, accepted = tried + 1, accepted + _update(rng, block, size, state, data)
    store(size, state)
    return tried, accepted


@kernel
def store(size: int, state: State) -> None:
    """Copy the table's codes back."""
    table, slots = state.table, len(state.order)
    for locus in range(size):
        source = table.source[locus]
        _copy_strided(state.code[source], table.code[:, locus])
        if source < slots:
            _copy_strided(state.allele[source], table.allele[:, locus])


@kernel
def _copy_strided(target: Codes, source: Codes) -> None:
    for h in range(len(target)):
        target[h] = source[h]


@kernel
def lay_out(heat: float, state: State, data: Data) -> int:
    """Fill the table with the markers and the QTL, in map order. Returns their number."""
    table, slots, at = state.table, len(state.order), state.table.numbers[AT]
    size = len(data.map.marker_at) + state.n_qtl[0]
    for locus in range(size):
        marker = locus - state.n_qtl[0]
        source = slots + marker if marker >= 0 else state.order[locus]
        place, k = data.map.marker_at[marker] if marker >= 0 else data.map.locus_at[state.locus[source]], locus
        while k > 0 and (at[k - 1] > place or (at[k - 1] == place and table.source[k - 1] < slots)):
            at[k], table.source[k], k = at[k - 1], table.source[k - 1], k - 1
        at[k], table.source[k] = place, source
    for locus in range(size):
        marker, fraction = table.source[locus] - slots, recombination(at[min(locus + 1, size - 1)] - at[locus])
        table.numbers[LOG_GAP, locus] = np.log(fraction / (1 - fraction))
        table.numbers[LOG_ERROR, locus] = heat * data.map.log_error[marker] if marker >= 0 else 0.0
    source, every = table.source, state.code
    for h in range(len(table.code)):
        code, calls, known = table.code[h], table.calls[h], data.map.calls[h]
        for locus in range(size):
            code[locus] = every[source[locus], h]
            calls[locus] = known[source[locus] - slots] if source[locus] >= slots else -1
        inherit(table.allele, table.code, h, size, data)
    copy_into(table.new_code, table.code)
    copy_into(table.new_allele, table.allele)
    return size


@kernel
def inherit(alleles: Codes, codes: Codes, h: int, size: int, data: Data) -> None:
    parent, own, code = data.descent.parent[h], alleles[h], codes[h]
    if parent < 0:
        copy_into(own, code[:size])
    else:
        _blend(own, code, alleles[2 * parent + 1], alleles[2 * parent], size)


@kernel
def _blend(target: Codes, where: Codes, then: Codes, otherwise: Codes, size: int) -> None:
    for locus in range(size):
        target[locus] = otherwise[locus] ^ ((otherwise[locus] ^ then[locus]) & -where[locus])


@kernel
def count_errors(errors: np.ndarray, sign: int, alleles: Codes, calls: Codes, i: int, size: int) -> None:
    first, second, smaller, larger = alleles[2 * i], alleles[2 * i + 1], calls[2 * i], calls[2 * i + 1]
    for locus in range(size):
        differs = (min(first[locus], second[locus]) != smaller[locus]) | (
            max(first[locus], second[locus]) != larger[locus]
        )
        errors[locus] += np.int32(sign) if differs & (smaller[locus] >= 0) else np.int32(0)


@kernel
def _update(rng: np.random.Generator, block: int, size: int, state: State, data: Data) -> bool:
    table, blocks = state.table, data.blocks
    changes = blocks.changes[blocks.start[block] : blocks.start[block + 1]]
    members = blocks.members[blocks.member_start[block] : blocks.member_start[block + 1]]
    errors, crossovers = table.counts[0, :size], table.counts[1, :size]
    fill(errors, 0)
    fill(crossovers, 0)
    for k in range(len(changes)):
        h, source, flip = changes[k, 0], changes[k, 1], np.int8(changes[k, 2])
        old, new, other = table.code[h], table.new_code[h], table.code[source]
        if source < 0:
            _draw_alleles(rng, new, size, state, data)
            continue
        for locus in range(size):
            new[locus] = other[locus] ^ flip
        if data.descent.linked[h]:
            # What a switch between two loci adds. With the change made at both, or at neither, the number is the same.
            for locus in range(size - 1):
                crossovers[locus] += (old[locus] ^ new[locus + 1]) - (old[locus] ^ old[locus + 1])
    for i in members:
        inherit(table.new_allele, table.new_code, 2 * i, size, data)
        inherit(table.new_allele, table.new_code, 2 * i + 1, size, data)
        count_errors(errors, 1, table.new_allele, table.calls, i, size)
        count_errors(errors, -1, table.allele, table.calls, i, size)
    changed = _draw_where(rng, size, state)
    accepted = not changed or _refuse_misfits(rng, members, size, state, data)
    for k in range(len(changes)):
        _settle(table.code[changes[k, 0]], table.new_code[changes[k, 0]], changed, table.taken, size)
    for i in members:
        for h in range(2 * i, 2 * i + 2):
            _settle(table.allele[h], table.new_allele[h], changed, table.taken, size)
    return accepted


@kernel
def _settle(old: Codes, new: Codes, changed: bool, taken: Codes, size: int) -> None:
    if changed:
        for locus in range(size):
            old[locus] ^= (old[locus] ^ new[locus]) & -taken[locus]
    copy_into(new, old[:size])


@kernel
def _draw_alleles(rng: np.random.Generator, code: Codes, size: int, state: State, data: Data) -> None:
    """At the markers, from their prior."""
    for locus in range(size):
        marker = state.table.source[locus] - len(state.order)
        if marker >= 0:
            code[locus] = locate(data.map.frequency[marker], rng.random())


@kernel
def _draw_where(rng: np.random.Generator, size: int, state: State) -> bool:
    """Fill `taken` with the loci at which the change is made. Says whether there is any."""
    numbers, errors, crossovers = state.table.numbers, state.table.counts[0], state.table.counts[1]
    taken = state.table.taken
    odds, switch, log_error, log_gap = numbers[ODDS], numbers[SWITCH], numbers[LOG_ERROR], numbers[LOG_GAP]
    for locus in range(size):
        log_odds = errors[locus] * log_error[locus]
        odds[locus] = vector_exp(min(max(log_odds, -_LIMIT), _LIMIT)) if log_odds > NEVER else 0.0
    for locus in range(size):
        switch[locus] = vector_exp(min(max(crossovers[locus] * log_gap[locus], -_LIMIT), _LIMIT))
    for locus in range(1, size):
        odds[locus] *= (switch[locus - 1] + odds[locus - 1]) / (1 + switch[locus - 1] * odds[locus - 1])
    switch[size - 1], after, some = 1.0, False, False
    for locus in range(size - 1, -1, -1):
        made, left = (odds[locus], switch[locus]) if after else (odds[locus] * switch[locus], 1.0)
        after = rng.random() * (made + left) < made
        taken[locus], some = after, some or after
    return some


@kernel
def _refuse_misfits(rng: np.random.Generator, members: Integers, size: int, state: State, data: Data) -> bool:
    """Clear `taken` on each chromosome where the trait refuses the change. Says whether none did."""
    table, change, first, matters, accepted = state.table, state.by_member[0, : len(members)], 0, False, True
    for locus in range(size):
        slot = table.source[locus]
        if slot < len(state.order) and table.taken[locus]:
            for k, i in enumerate(members):
                change[k] = change[k] if matters else 0.0
                change[k] += value_of(table.new_allele[2 * i, locus] + table.new_allele[2 * i + 1, locus], slot, state)
                change[k] -= value_of(table.allele[2 * i, locus] + table.allele[2 * i + 1, locus], slot, state)
            matters = True
        if locus == size - 1 or table.numbers[LOG_GAP, locus] == 0:
            if matters and not try_change(rng, members, change, state.solver, data.background):
                fill(table.taken[first : locus + 1], 0)
                accepted = False
            first, matters = locus + 1, False
    return accepted
