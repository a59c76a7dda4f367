"""Birth, death, split, merge and the move of a position.

Each ratio is the product of the likelihoods' ratio, the intercept's priors' ratio, prior / proposal of what is
inserted, and its inverse for what is removed. The slots are exchangeable, so the choices of slot cancel.
"""

import numpy as np

from qtlppl.compiled.draws import accept, below, choose, random_lag, two_of
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_bool, as_int, kernel
from qtlppl.compiled.vectors import dot
from qtlppl.inference.densities import log_density
from qtlppl.models.pedigree.moves.genotypes import draw_frequency, log_frequency_excess
from qtlppl.models.pedigree.moves.insertion import insert, remove
from qtlppl.models.pedigree.moves.likelihood import log_likelihood
from qtlppl.models.pedigree.moves.state import Data, State

BIRTH_DEATH, SPLIT_MERGE, POSITION = range(3)
_REACH, _WIDEST_LAG = 12, 200  # in loci, of a split and of a move
_FRESH = 0.2  # the share of moves that propose the founders' alleles again


@kernel
def jump(rng: np.random.Generator, kind: int, state: State, data: Data) -> bool:
    solver, count, intercept, saved = state.solver, state.n_qtl[0], state.fixed[0], state.saved
    step = 0 if kind == POSITION else 1 if rng.random() < 0.5 else -1
    if count < (kind != BIRTH_DEATH) + (step < 0) or data.priors.log_count[count + step] == -np.inf:
        return False
    copy_into(state.saved_order, state.order)
    copy_into(saved, solver.residual)
    before = log_likelihood(solver, data.background) + log_density(data.priors.coefficients[0], state.fixed[:1])
    if kind == POSITION:
        log_ratio = _move(rng, state, data)
    elif kind == BIRTH_DEATH:
        log_ratio = _birth(rng, state, data) if step > 0 else _death(rng, state, data)
    else:
        log_ratio = _split(rng, state, data) if step > 0 else _merge(rng, state, data)
    log_ratio += data.priors.log_count[count + step] - data.priors.log_count[count] - before
    if log_ratio > -np.inf:
        log_ratio += log_likelihood(solver, data.background) + log_density(data.priors.coefficients[0], state.fixed[:1])
    if accept(rng, log_ratio):
        return True
    copy_into(state.order, state.saved_order)
    copy_into(solver.residual, saved)
    state.n_qtl[0], state.fixed[0] = count, intercept
    return False


@kernel
def _log_prior(slot: int, state: State, data: Data) -> float:
    """Of its effects, and of its frequency over the guide that frequencies are proposed from."""
    total = log_frequency_excess(slot, state, data)
    for kind in range(data.priors.n_effects):
        total += log_density(data.priors.coefficients[2 + kind], state.effect[kind, slot : slot + 1])
    return total


@kernel
def _spreads(kind: int, state: State, data: Data) -> tuple[float, float]:
    """An effect is proposed from its guide, or else on the scale that the data can only just detect."""
    wide = data.priors.coefficients[2 + kind].precision[0] ** -0.5
    return wide, min(wide, (3.5 + kind) / np.sqrt(dot(state.solver.precision, data.background.seen)))


@kernel
def _log_normal(value: float, spread: float) -> float:
    return -0.5 * (value / spread) ** 2 - np.log(spread * np.sqrt(2 * np.pi))


@kernel
def _log_newborn(slot: int, state: State, data: Data) -> float:
    """Prior over proposal. The locus comes from its prior."""
    of_wide, of_narrow = 0.0, 0.0
    for kind in range(data.priors.n_effects):
        wide, narrow = _spreads(kind, state, data)
        of_wide += _log_normal(state.effect[kind, slot] - data.priors.coefficients[2 + kind].mean[0], wide)
        of_narrow += _log_normal(state.effect[kind, slot], narrow)
    return _log_prior(slot, state, data) - np.logaddexp(of_wide, of_narrow) + np.log(2)


@kernel
def _insert_new(rng: np.random.Generator, place: int, state: State, data: Data) -> float:
    state.frequency[state.order[place]] = draw_frequency(rng, as_int(0), as_int(0), data)
    return insert(rng, place, as_bool(True), state, data)


@kernel
def _birth(rng: np.random.Generator, state: State, data: Data) -> float:
    slot, is_wide = state.order[-1], rng.random() < 0.5
    state.locus[slot] = choose(rng, data.map.locus_cumulative)
    for kind in range(data.priors.n_effects):
        wide, narrow = _spreads(kind, state, data)
        noise = rng.standard_normal()
        state.effect[kind, slot] = (
            data.priors.coefficients[2 + kind].mean[0] + wide * noise if is_wide else narrow * noise
        )
    return _insert_new(rng, as_int(-1), state, data) + _log_newborn(slot, state, data)


@kernel
def _death(rng: np.random.Generator, state: State, data: Data) -> float:
    slot = state.order[below(rng, state.n_qtl[0])]
    return -remove(rng, slot, as_bool(True), state, data) - _log_newborn(slot, state, data)


@kernel
def _place_near(slot: int, origin: int, lag: int, state: State, data: Data) -> bool:
    locus = state.locus[slot] = state.locus[origin] + lag
    on_map = 0 <= locus < len(data.map.chromosome) and data.map.log_locus[locus] > -np.inf
    return on_map and data.map.chromosome[locus] == data.map.chromosome[state.locus[origin]]


@kernel
def _move(rng: np.random.Generator, state: State, data: Data) -> float:
    old, new, fresh = state.order[below(rng, state.n_qtl[0])], state.order[-1], rng.random() < _FRESH
    if not _place_near(
        new, old, random_lag(rng, random_lag(rng, as_int(_WIDEST_LAG))) * (2 * below(rng, as_int(2)) - 1), state, data
    ):
        return -np.inf
    state.effect[0, new], state.effect[1, new] = state.effect[0, old], state.effect[1, old]
    state.frequency[new] = state.frequency[old]
    copy_into(state.code[new], state.code[old])
    log_ratio = data.map.log_locus[state.locus[new]] - data.map.log_locus[state.locus[old]]
    log_ratio -= remove(rng, old, fresh, state, data)
    return log_ratio + insert(rng, as_int(-1), fresh, state, data)


@kernel
def _log_split(whole: int, first: int, second: int, state: State, data: Data) -> float:
    """Priors over proposals, but for the codes. The effects a / 2 ± e have a Jacobian of 1.

    Both parts lie within reach of the whole. A merge puts the whole within reach of the first, which cancels one.
    """
    total = np.log(2 * _REACH + 1)
    for slot, sign in ((first, 1), (second, 1), (whole, -1)):
        total += sign * (_log_prior(slot, state, data) + data.map.log_locus[state.locus[slot]])
    for kind in range(data.priors.n_effects):
        total -= _log_normal(
            (state.effect[kind, first] - state.effect[kind, second]) / 2, _spreads(kind, state, data)[0] / 2
        )
    return total


@kernel
def _any_lag(rng: np.random.Generator) -> int:
    return below(rng, as_int(2 * _REACH + 1)) - _REACH


@kernel
def _split(rng: np.random.Generator, state: State, data: Data) -> float:
    whole, first, second = state.order[below(rng, state.n_qtl[0])], state.order[-1], state.order[-2]
    if not (
        _place_near(first, whole, _any_lag(rng), state, data) and _place_near(second, whole, _any_lag(rng), state, data)
    ):
        return -np.inf
    for kind in range(data.priors.n_effects):
        gap = rng.standard_normal() * _spreads(kind, state, data)[0] / 2
        half = state.effect[kind, whole] / 2
        state.effect[kind, first], state.effect[kind, second] = half + gap, half - gap
    log_ratio = -remove(rng, whole, as_bool(True), state, data)
    log_ratio += _insert_new(rng, as_int(-1), state, data)
    log_ratio += _insert_new(rng, as_int(-2), state, data)
    return log_ratio + _log_split(whole, first, second, state, data)


@kernel
def _merge(rng: np.random.Generator, state: State, data: Data) -> float:
    one, other = two_of(rng, state.n_qtl[0])
    whole, first, second = state.order[-1], state.order[one], state.order[other]
    if (
        not _place_near(whole, first, _any_lag(rng), state, data)
        or abs(state.locus[second] - state.locus[whole]) > _REACH
    ):
        return -np.inf
    if data.map.chromosome[state.locus[second]] != data.map.chromosome[state.locus[whole]]:
        return -np.inf
    for kind in range(data.priors.n_effects):
        state.effect[kind, whole] = state.effect[kind, first] + state.effect[kind, second]
    log_ratio = -remove(rng, second, as_bool(True), state, data)
    log_ratio -= remove(rng, first, as_bool(True), state, data)
    log_ratio += _insert_new(rng, as_int(-1), state, data)
    return log_ratio - _log_split(whole, first, second, state, data)
