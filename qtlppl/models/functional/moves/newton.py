"""Replace some QTL by others, and redraw the effects of a region, from the Normal that one Newton step gives.

The region is every QTL on the chromosomes concerned, listed as removed, kept, added. A column is one QTL's additive
or dominance code, less its regression on the design; the coefficients make up that difference. The likelihood is
taken as quadratic in the columns' effects, with the exact score and the tuned information. That gives the proposal
q, and a rough marginal likelihood that refuses most moves before any curve is computed. With r that rough ratio, r'
the rough ratio of the way back, and R the exact Metropolis-Hastings ratio, a move that passes r must then pass
R min(1, r') / min(1, r) (Christen and Fox's delayed acceptance).

A Student-t effect is Normal given a precision, which each move draws afresh. One fixed Normal in its place would
never let go of an effect that had reached the tail.
"""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import accept
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_int, kernel
from qtlppl.compiled.vectors import add_multiple, dot, fill
from qtlppl.inference.conjugate import factorise, solve_lower
from qtlppl.inference.densities import Prior, log_density
from qtlppl.locus.moves.genotypes import add_values
from qtlppl.models.functional.moves.likelihood import evaluate
from qtlppl.models.functional.moves.state import Data, Fit, State, copy_rows, keep_trial

_HALF_LOG_2_PI = 0.5 * np.log(2 * np.pi)
_PROJECTED_SHARE = 0.85  # the other moves leave the coefficients alone, in case a tight prior holds them
OLD, NEW, LINEAR, SOLVED, SPARE, PRODUCT, PRECISION = range(7)  # the rows of `vectors`


@kernel
def exchange(
    rng: np.random.Generator, removed: int, added: int, size: int, log_odds: float, state: State, data: Data
) -> bool:
    """`size` counts the region. `log_odds` is the part of the ratio that concerns the count and the loci alone."""
    work, effects, parameters = state.work, len(data.codes), len(state.fit.theta)
    first, stop, total = removed * effects, (size - added) * effects, size * effects  # old columns end at `stop`
    _fill_columns(size, rng.random() < _PROJECTED_SHARE, state, data)
    old, new = work.vectors[OLD, : total * parameters], work.vectors[NEW, : total * parameters]
    fill(new, 0.0)
    for column in range(total):
        for p in range(parameters):
            old[column * parameters + p] = (
                state.effects[work.region[column // effects], column % effects, p] if column < stop else 0.0
            )
    _draw_precisions(rng, old, stop * parameters, state, data)
    resized = removed + added > 0
    before, after = work.factors[0], work.factors[1 if resized else 0]
    if not (_factorise(before, as_int(0), stop, state) and (not resized or _factorise(after, first, total, state))):
        return False
    _linear_term(state.fit, old, state)
    rough = log_odds - _solve(before, as_int(0), stop, state, data)
    rough += _solve(after, first, total, state, data)
    if resized and not accept(rng, rough):
        return False
    memory, drawn, kept = 0.0 if resized else _memory(rng), new[first * parameters :], old[: stop * parameters]
    log_ratio = log_odds - _draw(rng, after, work.vectors[SOLVED], old, memory, drawn, work.vectors[SPARE])

    copy_rows(state.trial.theta, state.fit.theta)
    copy_rows(work.coefficients, state.coefficients)
    for column in range(total):
        own = slice(column * parameters, (column + 1) * parameters)
        stated = data.priors.effects[column % effects]
        prior = Prior(stated.mean, work.vectors[PRECISION, own], stated.address, 0.0, stated.scale)
        log_ratio += (log_density(prior, new[own]) if column >= first else 0.0) - (
            log_density(prior, old[own]) if column < stop else 0.0
        )
        for p in range(parameters):
            change = new[column * parameters + p] - old[column * parameters + p]
            add_multiple(state.trial.theta[p], change, work.columns[column])
            for j in range(len(data.design)):
                work.coefficients[j, p] -= change * work.shifts[column, j]
    log_ratio += _try(state, data)
    _linear_term(state.trial, new, state)
    back = -log_odds - _solve(after, first, total, state, data)
    back += _solve(before, as_int(0), stop, state, data)
    log_ratio += _log_chance(before, work.vectors[SOLVED], new, memory, kept)
    if not accept(rng, log_ratio + (min(back, 0.0) - min(rough, 0.0) if resized else 0.0)):
        return False
    for column in range(first, total):
        effect = state.effects[work.region[column // effects], column % effects]
        copy_into(effect, new[column * parameters : (column + 1) * parameters])
    _keep(state)
    return True


@kernel
def update_coefficients(rng: np.random.Generator, state: State, data: Data) -> bool:
    """The average curve and the covariates' shifts, in the same way but with an information of their own."""
    work, information, parameters = state.work, state.tuned.design_information, len(state.fit.theta)
    size, factor, memory = len(information), work.factors[0], _memory(rng)
    old, new, solved = work.vectors[OLD, :size], work.vectors[NEW, :size], work.vectors[SOLVED, :size]
    for entry in range(size):
        j, p = divmod(entry, parameters)
        old[entry] = state.coefficients[j, p]
        copy_into(factor[entry], information[entry])
        factor[entry, entry] += data.priors.coefficients[min(j, 1)].precision[p]
    if not factorise(factor, solved):
        return False
    _solve_coefficients(state.fit, old, state, data)
    log_ratio = -_draw(rng, factor, solved, old, memory, new, work.vectors[SPARE])
    copy_rows(state.trial.theta, state.fit.theta)
    for entry in range(size):
        j, p = divmod(entry, parameters)
        work.coefficients[j, p] = new[entry]
        add_multiple(state.trial.theta[p], new[entry] - old[entry], data.design[j])
    log_ratio += _try(state, data)
    _solve_coefficients(state.trial, new, state, data)
    if not accept(rng, log_ratio + _log_chance(factor, solved, new, memory, old)):
        return False
    _keep(state)
    return True


@kernel
def _solve_coefficients(fit: Fit, values: Floats, state: State, data: Data) -> None:
    solved = state.work.vectors[SOLVED, : len(values)]
    for entry in range(len(values)):
        j, p = divmod(entry, len(fit.theta))
        prior = data.priors.coefficients[min(j, 1)]
        solved[entry] = dot(data.design[j], fit.score[p]) + dot(values, state.tuned.design_information[entry])
        solved[entry] += prior.precision[p] * prior.mean[p]
    solve_lower(state.work.factors[0], solved)


@kernel
def _try(state: State, data: Data) -> float:
    """The log ratio of the trial's likelihood, and of its coefficients' prior."""
    evaluate(state.trial, state, data)
    total, new, old = 0.0, state.trial.log_likelihood, state.fit.log_likelihood
    for i in range(len(new)):
        total += new[i] - old[i]
    for j in range(len(data.design)):
        prior = data.priors.coefficients[min(j, 1)]
        total += log_density(prior, state.work.coefficients[j]) - log_density(prior, state.coefficients[j])
    return total


@kernel
def _keep(state: State) -> None:
    keep_trial(state)
    copy_rows(state.coefficients, state.work.coefficients)


@kernel
def _fill_columns(size: int, projected: bool, state: State, data: Data) -> None:
    work, effects = state.work, len(data.codes)
    for column in range(size * effects):
        own, codes, shifts = work.columns[column], data.codes[column % effects], work.shifts[column]
        fill(own, 0.0)
        add_values(own, state.genotypes[work.region[column // effects]], (codes[0], codes[1], codes[2]), 1.0)
        fill(shifts, 0.0)
        for k in range(len(shifts) * projected):
            along = dot(own, data.basis[k])
            add_multiple(own, -along, data.basis[k])
            for j in range(k + 1):
                shifts[j] += data.to_design[j, k] * along
        for other in range(column + 1):
            work.gram[column, other] = work.gram[other, column] = dot(own, work.columns[other])


@kernel
def _draw_precisions(rng: np.random.Generator, old: Floats, present: int, state: State, data: Data) -> None:
    """Given the first `present` effects, and from the prior for those to be added. So they drop out of the ratio."""
    size, precisions = len(state.fit.theta), state.work.vectors[PRECISION]
    for entry in range(len(old)):
        prior, p = data.priors.effects[entry // size % len(data.codes)], entry % size
        precisions[entry] = prior.precision[p]
        if prior.nu > 0:
            seen = int(entry < present)
            squares = prior.nu * prior.scale[p] ** 2 + seen * (old[entry] - prior.mean[p]) ** 2
            precisions[entry] = 2 * rng.standard_gamma((prior.nu + seen) / 2) / squares


@kernel
def _factorise(factor: Floats, first: int, stop: int, state: State) -> bool:
    """Of the precision of the effects of some columns: gram ⊗ information, plus the priors'."""
    information, size, gram = state.tuned.information, len(state.tuned.information), state.work.gram
    for j in range(stop - first):
        for p in range(size):
            row = factor[j * size + p]
            for k in range(j + 1):
                for q in range(size):
                    row[k * size + q] = gram[first + j, first + k] * information[p, q]
            row[j * size + p] += state.work.vectors[PRECISION, (first + j) * size + p]
    for j in range((stop - first) * size):
        row = factor[j]
        solve_lower(factor, row[:j])
        row[j] = np.sqrt(row[j] - dot(row[:j], row))
        if not row[j] > 0:
            return False
    return True


@kernel
def _linear_term(fit: Fit, effects: Floats, state: State) -> None:
    """Of the quadratic that has this fit's score at these effects."""
    work, information, size = state.work, state.tuned.information, len(fit.theta)
    linear, product = work.vectors[LINEAR], work.vectors[PRODUCT]
    for entry in range(len(effects)):
        product[entry] = dot(information[entry % size], effects[entry - entry % size :])
    for column in range(len(effects) // size):
        for p in range(size):
            total = dot(work.columns[column], fit.score[p])
            for other in range(len(effects) // size):
                total += work.gram[column, other] * product[other * size + p]
            linear[column * size + p] = total


@kernel
def _solve(factor: Floats, first: int, stop: int, state: State, data: Data) -> float:
    """Fill SOLVED for some columns. Returns their rough log marginal likelihood."""
    size, vectors, total = len(state.fit.theta), state.work.vectors, 0.0
    solved = vectors[SOLVED, : (stop - first) * size]
    for entry in range(len(solved)):
        prior, p = data.priors.effects[entry // size % len(data.codes)], entry % size
        precision = vectors[PRECISION, first * size + entry]
        solved[entry] = vectors[LINEAR, first * size + entry] + precision * prior.mean[p]
        total += np.log(precision / factor[entry, entry] ** 2) - precision * prior.mean[p] ** 2
    solve_lower(factor, solved)
    return (total + dot(solved, solved)) / 2


@kernel
def _memory(rng: np.random.Generator) -> float:
    """How much of its old value a proposal keeps. Short steps move where the quadratic is poor."""
    return 0.0 if rng.random() < 0.6 else 1 - 0.002 ** (rng.random() ** 2)


@kernel
def _centre(factor: Floats, solved: Floats, old: Floats, memory: float, j: int, size: int) -> float:
    """Of entry j of Lᵀ × the proposal."""
    total = 0.0
    for m in range(j, size if memory else 0):
        total += factor[m, j] * old[m]
    return memory * total + (1 - memory) * solved[j]


@kernel
def _draw(
    rng: np.random.Generator, factor: Floats, solved: Floats, old: Floats, memory: float, new: Floats, spare: Floats
) -> float:
    """A Crank-Nicolson proposal into `new`. Returns its log density."""
    size = len(new)
    for j in range(size):
        spare[j] = _centre(factor, solved, old, memory, j, size) + np.sqrt(1 - memory**2) * rng.standard_normal()
    for j in range(size - 1, -1, -1):
        new[j] = spare[j] / factor[j, j]
        add_multiple(spare[:j], -new[j], factor[j])
    return _log_chance(factor, solved, old, memory, new)


@kernel
def _log_chance(factor: Floats, solved: Floats, old: Floats, memory: float, new: Floats) -> float:
    size, total, variance = len(new), 0.0, 1 - memory**2
    for j in range(size):
        noise = -_centre(factor, solved, old, memory, j, size)
        for m in range(j, size):
            noise += factor[m, j] * new[m]
        total += np.log(factor[j, j] / np.sqrt(variance)) - _HALF_LOG_2_PI - noise**2 / (2 * variance)
    return total
