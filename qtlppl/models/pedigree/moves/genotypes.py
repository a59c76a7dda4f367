"""The codes at one QTL: their prior given the loci on either side, and updates member by member."""

import numpy as np

from qtlppl.arrays import Codes, Floats
from qtlppl.compiled.draws import accept, below
from qtlppl.compiled.intrinsics import call_address, copy_into
from qtlppl.compiled.jit import as_int, kernel
from qtlppl.genetics.gene_drop import LEAST_RECOMBINATION
from qtlppl.genetics.maps import haldane
from qtlppl.inference.densities import log_density
from qtlppl.models.pedigree.moves.likelihood import try_change
from qtlppl.models.pedigree.moves.state import Data, State
from qtlppl.special import draw_gamma

CHANCE = 0  # the row of `by_gamete` that `fill_chances` fills
_haldane = kernel(haldane)


@kernel
def recombination(distance: float) -> float:
    return _haldane(distance, LEAST_RECOMBINATION)


@kernel
def value_of(copies: int, slot: int, state: State) -> float:
    return state.effect[0, slot] * (copies - 1) + state.effect[1, slot] * (copies == 1)


@kernel
def fill_values(slot: int, values: Floats, state: State) -> None:
    allele, additive, dominance = state.allele[slot], state.effect[0, slot], state.effect[1, slot]
    for i in range(len(values)):
        values[i] = additive * (allele[2 * i] + allele[2 * i + 1] - 1) + dominance * (allele[2 * i] ^ allele[2 * i + 1])


@kernel
def inherited(h: int, code: Codes, allele: Codes, data: Data) -> int:
    parent = data.descent.parent[h]
    return code[h] if parent < 0 else allele[2 * parent + code[h]]


@kernel
def fill_chances(slot: int, state: State, data: Data) -> None:
    """The probability that each code is 1, given those at other loci. A gamete that is not linked has its own."""
    at, markers, slots = data.map.locus_at[state.locus[slot]], data.map.marker_at, len(state.order)
    after = data.map.next_marker[state.locus[slot]]
    left, right = slots + max(after - 1, 0), slots + min(after, len(markers) - 1)
    to_left = at - markers[after - 1] if after > 0 else np.inf
    to_right = markers[after] - at if after < len(markers) else np.inf
    for other in state.order[: state.n_qtl[0]]:
        gap = at - data.map.locus_at[state.locus[other]]
        if other != slot and 0 <= gap < to_left:
            left, to_left = other, gap
        elif other != slot and 0 < -gap < to_right:
            right, to_right = other, -gap
    a, b = recombination(to_left), recombination(to_right)
    neither, only_left = a * b / (a * b + (1 - a) * (1 - b)), (1 - a) * b / ((1 - a) * b + a * (1 - b))
    chance, own, before = state.by_gamete[CHANCE], state.code[slot], state.code[left]
    behind, linked = state.code[right], data.descent.linked
    for h in range(len(chance)):
        against = neither if before[h] == behind[h] else 1 - only_left
        chance[h] = (1 - against if before[h] else against) if linked[h] else own[h]


@kernel
def update_genotypes(rng: np.random.Generator, slot: int, state: State, data: Data) -> tuple[int, int]:
    """Flip one or both of each member's codes. A flip must pass the prior's ratio, and then the likelihood's."""
    descent, code, allele, trial = data.descent, state.code[slot], state.allele[slot], state.trial
    fill_chances(slot, state, data)
    chance, change, tried, accepted = state.by_gamete[CHANCE], state.by_member[0], 0, 0
    for founder in descent.outbred:
        chance[2 * founder] = chance[2 * founder + 1] = state.frequency[slot]
    copy_into(trial, allele)
    for i in range(len(change)):
        flips, odds = 1 + below(rng, 3), 1.0
        for h in range(2 * i, 2 * i + 2):
            if flips >> (h & 1) & 1:
                odds *= (1 - chance[h]) / chance[h] if code[h] else chance[h] / (1 - chance[h])
        if not rng.random() < odds:
            continue
        line = descent.line[descent.line_start[i] : descent.line_start[i + 1]]
        _flip(code, i, flips)
        for k, j in enumerate(line):
            trial[2 * j], trial[2 * j + 1] = (
                inherited(2 * j, code, trial, data),
                inherited(2 * j + 1, code, trial, data),
            )
            change[k] = value_of(trial[2 * j] + trial[2 * j + 1], slot, state) - value_of(
                allele[2 * j] + allele[2 * j + 1], slot, state
            )
        is_kept = try_change(rng, line, change, state.solver, data.background)
        target, source = (allele, trial) if is_kept else (trial, allele)
        for j in line:
            target[2 * j], target[2 * j + 1] = source[2 * j], source[2 * j + 1]
        if not is_kept:
            _flip(code, i, flips)
        tried, accepted = tried + 1, accepted + is_kept
    if len(descent.outbred):
        _update_frequency(rng, slot, state, data)
        _reflect(rng, slot, state, data)
    return tried, accepted


@kernel
def _flip(code: Codes, i: int, flips: int) -> None:
    code[2 * i] ^= flips & 1
    code[2 * i + 1] ^= flips >> 1


@kernel
def draw_frequency(rng: np.random.Generator, ones: int, zeros: int, data: Data) -> float:
    up, down = draw_gamma(rng, data.priors.beta[0] + ones), draw_gamma(rng, data.priors.beta[1] + zeros)
    return min(max(up / (up + down), 1e-12), 1 - 1e-12)


@kernel
def log_frequency_excess(slot: int, state: State, data: Data) -> float:
    """The guide of a prior that is not a Beta is uniform."""
    address = data.priors.frequency_address
    return 0.0 if address == 0 else call_address(address, state.frequency[slot : slot + 1])


@kernel
def _update_frequency(rng: np.random.Generator, slot: int, state: State, data: Data) -> None:
    ones, founders, before = 0, data.descent.outbred, state.frequency[slot]
    for founder in founders:
        ones += state.code[slot, 2 * founder] + state.code[slot, 2 * founder + 1]
    current = log_frequency_excess(slot, state, data)
    state.frequency[slot] = draw_frequency(rng, ones, 2 * len(founders) - ones, data)
    if not accept(rng, log_frequency_excess(slot, state, data) - current):
        state.frequency[slot] = before


@kernel
def _reflect(rng: np.random.Generator, slot: int, state: State, data: Data) -> None:
    """Swap the names of the alleles. Only the priors of the additive effect and of the frequency can tell."""
    additive, log_ratio = state.effect[0, slot : slot + 1], 0.0
    for sign in (-1, 1):
        log_ratio += sign * (
            log_density(data.priors.coefficients[2], additive) + log_frequency_excess(slot, state, data)
        )
        additive[0], state.frequency[slot] = -additive[0], 1 - state.frequency[slot]
    log_ratio += (data.priors.beta[0] - data.priors.beta[1]) * np.log(1 / state.frequency[slot] - 1)
    if accept(rng, log_ratio):
        additive[0], state.frequency[slot] = -additive[0], 1 - state.frequency[slot]
        for founder in data.descent.outbred:
            _flip(state.code[slot], founder, as_int(3))
        for h in range(len(state.trial)):
            state.allele[slot, h] ^= 1
