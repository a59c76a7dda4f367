"""Change a parent's codes at one marker, with those of its childless descendants summed out.

A block keeps the offspring's meioses or flips them all. So a parent with a wrong allele would keep it, once each
offspring had turned its meioses to suit it or passed for a wrong call.

An outbred founder keeps one allele and draws the other from its prior, in either order, which is reversible under
that prior. Any other parent flips one code or both, and that must pass the ratio of its codes' chances given the
flanking loci. The change must also pass the ratio for the parent's own call, and then, since that costs more, the ratio
of `log_descendants`. If it does, the codes that were summed out are drawn anew. No QTL's code changes, so the trait
has no say.
"""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Integers
from qtlppl.compiled.draws import accept, below, locate
from qtlppl.compiled.jit import as_int, kernel
from qtlppl.models.pedigree.moves.inheritance import LOG_ERROR, LOG_GAP, lay_out, store
from qtlppl.models.pedigree.moves.state import Data, State

_TRIES = 3  # for each parent and marker


class Site(NamedTuple):
    """A marker, with the odds of a wrong call there and of a crossover on either side."""

    locus: int  # in the table
    wrong: float
    left: float
    right: float


@kernel
def update_parents(rng: np.random.Generator, share: float, heat: float, state: State, data: Data) -> tuple[int, int]:
    """At a random `share` of the markers. `heat` is as for the blocks."""
    size, descent, tried, accepted = lay_out(heat, state, data), data.descent, 0, 0
    for locus in range(size):
        if state.table.source[locus] < len(state.order) or not rng.random() < share:
            continue
        site = site_at(locus, size, state)
        for i in range(len(state.trait)):
            is_pure = not descent.linked[2 * i] and len(descent.outbred) == 0
            if _is_parent(i, data) and not is_pure:
                line = descent.line[descent.line_start[i] : descent.line_start[i + 1]]
                for _ in range(_TRIES):
                    tried, accepted = tried + 1, accepted + _update(rng, line, site, state, data)
    store(size, state)
    return tried, accepted


@kernel
def site_at(locus: int, size: int, state: State) -> Site:
    numbers = state.table.numbers
    left = np.exp(numbers[LOG_GAP, locus - 1]) if locus > 0 else 1.0
    right = np.exp(numbers[LOG_GAP, locus]) if locus < size - 1 else 1.0
    return Site(locus, np.exp(numbers[LOG_ERROR, locus]), left, right)


@kernel
def _update(rng: np.random.Generator, line: Integers, site: Site, state: State, data: Data) -> bool:
    i, code = line[0], state.table.code[:, site.locus]
    first, second = as_int(code[2 * i]), as_int(code[2 * i + 1])
    if data.descent.linked[2 * i]:
        flips = 1 + below(rng, as_int(3))
        one, other = first ^ (flips & 1), second ^ (flips >> 1)
    else:
        shares, way = data.map.frequency[state.table.source[site.locus] - len(state.order)], below(rng, as_int(4))
        kept, new = second if way & 1 else first, locate(shares, rng.random())
        one, other = (kept, new) if way >> 1 else (new, kept)
    if one == first and other == second:
        return False
    if not rng.random() * _weight(i, first, second, site, state, data) < _weight(i, one, other, site, state, data):
        return False
    before = log_descendants(line, site, state, data)
    _pass_down(line, one, other, site, state, data)
    if not accept(rng, log_descendants(line, site, state, data) - before):
        _pass_down(line, first, second, site, state, data)
        return False
    for j in line:
        if not _is_parent(j, data):
            pair, left = as_int(-1), rng.random() * _summed_weight(j, site, state, data)
            while pair < 3 and left >= 0:
                pair += 1
                left -= _weight(j, pair & 1, pair >> 1, site, state, data)
            _set_codes(j, pair & 1, pair >> 1, site, state, data)
    return True


@kernel
def log_descendants(line: Integers, site: Site, state: State, data: Data) -> float:
    """Of their calls, and of the meioses that are summed out, but for a constant."""
    allele, total, product = state.table.allele[:, site.locus], 0.0, 1.0
    for j in line[1:]:
        if _is_parent(j, data):
            product *= _of_call(j, as_int(allele[2 * j]), as_int(allele[2 * j + 1]), site, state)
        else:
            product *= _summed_weight(j, site, state, data)
        if not 1e-100 < product < 1e100:
            total, product = total + np.log(product), 1.0
    return total + np.log(product)


@kernel
def _pass_down(line: Integers, first: int, second: int, site: Site, state: State, data: Data) -> None:
    """Give the line's head these codes, and the other parents in it the alleles that follow."""
    code = state.table.code[:, site.locus]
    _set_codes(line[0], first, second, site, state, data)
    for j in line[1:]:
        if _is_parent(j, data):
            _set_codes(j, as_int(code[2 * j]), as_int(code[2 * j + 1]), site, state, data)


@kernel
def _set_codes(i: int, first: int, second: int, site: Site, state: State, data: Data) -> None:
    for h, own in ((2 * i, first), (2 * i + 1, second)):
        state.table.code[h, site.locus], state.table.allele[h, site.locus] = own, _allele(h, own, site, state, data)


@kernel
def _summed_weight(i: int, site: Site, state: State, data: Data) -> float:
    total = 0.0
    for pair in range(4):
        total += _weight(i, pair & 1, pair >> 1, site, state, data)
    return total


@kernel
def _weight(i: int, first: int, second: int, site: Site, state: State, data: Data) -> float:
    """Of a member's two codes: for its call, and for the crossovers that they imply."""
    one, other = _allele(2 * i, first, site, state, data), _allele(2 * i + 1, second, site, state, data)
    weight, code, last = _of_call(i, one, other, site, state), state.table.code, state.table.code.shape[1] - 1
    if data.descent.linked[2 * i]:
        for h, own in ((2 * i, first), (2 * i + 1, second)):
            weight *= 1.0 if own == code[h, max(site.locus - 1, 0)] else site.left
            weight *= 1.0 if own == code[h, min(site.locus + 1, last)] else site.right
    return weight


@kernel
def _allele(h: int, code: int, site: Site, state: State, data: Data) -> int:
    parent = data.descent.parent[h]
    return code if parent < 0 else as_int(state.table.allele[2 * parent + code, site.locus])


@kernel
def _of_call(i: int, one: int, other: int, site: Site, state: State) -> float:
    smaller, larger = state.table.calls[2 * i, site.locus], state.table.calls[2 * i + 1, site.locus]
    return 1.0 if smaller < 0 or (min(one, other) == smaller and max(one, other) == larger) else site.wrong


@kernel
def _is_parent(i: int, data: Data) -> bool:
    return data.descent.line_start[i + 1] - data.descent.line_start[i] > 1
