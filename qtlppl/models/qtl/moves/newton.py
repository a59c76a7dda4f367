"""Update the coefficients and the effects under any likelihood, given the genotypes."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import accept
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, dot, fill
from qtlppl.inference.conjugate import draw_normal, factorise, log_normal_density
from qtlppl.models.qtl.moves.block import draw_precisions, fill_columns, fill_guides, shift
from qtlppl.models.qtl.moves.likelihood import to_log_likelihoods
from qtlppl.models.qtl.moves.state import Data, State, Work, columns_of, copy_state, log_prior
from qtlppl.models.qtl.moves.values import add_product

_REACH = 0.1  # of the differences that measure slope and curvature, as a share of the residual's scale
_WALKING_SHARE = 0.25


@kernel
def update_by_newton(rng: np.random.Generator, state: State, data: Data, work: Work) -> bool:
    """Propose the whole block from the Normal that one Newton step fits to its posterior (Gamerman's move).

    The ratio is posterior ratio × q(old | new) / q(new | old), with q fitted anew at each end. Student-t priors count
    as Normal, given precisions that are drawn first. Random walks on some entries follow, which keep the chain moving
    where the likelihood is far from quadratic.
    """
    size, trial, accepted = fill_columns(state, data, work.columns), work.trial, False
    factor, vector, change = work.factor[:size], work.score[:size], work.change[:size]
    precision, offset = work.precision[:size], work.offset[:size]
    fill_guides(state, data, precision, offset)
    is_normal = draw_precisions(rng, state, data, precision, offset)
    current = _expand(state, precision, offset, data, work)
    if factorise(factor, vector):
        log_ratio, normal_ratio = -draw_normal(rng, factor, vector), 0.0
        copy_state(trial, state)
        for j in range(size):
            shift(trial, j, vector[j], data)
            add_multiple(trial.residual, -vector[j], work.columns[j])
            normal_ratio -= precision[j] * vector[j] * (offset[j] + vector[j] / 2)
            change[j], offset[j] = -vector[j], offset[j] + vector[j]
        log_ratio += normal_ratio if is_normal else log_prior(trial, data) - log_prior(state, data)
        proposed = _expand(trial, precision, offset, data, work)
        if factorise(factor, vector):
            accepted = accept(rng, log_ratio + log_normal_density(factor, vector, change) + proposed - current)
        if accepted:
            copy_state(state, trial)
            current = proposed
    current += log_prior(state, data)
    fill_guides(state, data, precision, offset)  # the length of a step may not depend on the drawn precisions
    for j in range(size):
        if rng.random() < _WALKING_SHARE:
            step = _step(rng, work.columns[j], state.variance[0], precision[j])
            shift(state, j, step, data)
            moved, current = _try(rng, state, step, work.columns[j], current, data, work)
            if not moved:
                shift(state, j, -step, data)
    return accepted


@kernel
def walk_interactions(rng: np.random.Generator, state: State, data: Data, work: Work) -> None:
    """Random walks on each effect of each interaction."""
    if state.used[1] == 0:
        return
    column = work.nudged
    copy_into(column, state.residual)
    current = to_log_likelihoods(column, state.variance[0], data) + log_prior(state, data)
    for interaction in range(state.used[1]):
        partner, effects = state.partners[interaction, 1], state.interaction_effects[interaction]
        prior = data.priors.by_covariate if partner < 0 else data.priors.epistatic
        for index in range(len(state.effects) * columns_of(partner, state, data.regression)):
            fill(column, 0.0)
            add_product(column, 1.0, state, interaction, index, data.regression)
            for _ in range(2):
                step, old = _step(rng, column, state.variance[0], prior.precision[0]), effects[index]
                effects[index] += step
                moved, current = _try(rng, state, step, column, current, data, work)
                if not moved:
                    effects[index] = old


@kernel
def _step(rng: np.random.Generator, column: Floats, variance: float, precision: float) -> float:
    """Symmetric; mostly at the best scale for a Normal target, and now and then far shorter."""
    return (
        2.4 * 1e-3 ** (rng.random() ** 8) * rng.standard_normal() / np.sqrt(dot(column, column) / variance + precision)
    )


@kernel
def _try(
    rng: np.random.Generator, state: State, step: float, column: Floats, current: float, data: Data, work: Work
) -> tuple[bool, float]:
    """The Metropolis test for a coefficient that has taken this step. If it passes, the residual follows."""
    copy_into(work.working, state.residual)
    add_multiple(work.working, -step, column)
    proposed = to_log_likelihoods(work.working, state.variance[0], data) + log_prior(state, data)
    if not accept(rng, proposed - current):
        return False, current
    add_multiple(state.residual, -step, column)
    return True, proposed


@kernel
def _expand(state: State, precision: Floats, offset: Floats, data: Data, work: Work) -> float:
    """The log likelihood. Puts the posterior's slope in `work.score`, and its curvature (> 0) in `work.factor`."""
    residual, variance, columns = state.residual, state.variance[0], work.columns
    here, scores, weights, reach = work.working, work.nudged, work.extra, _REACH * np.sqrt(state.variance[0])
    for i in range(len(residual)):
        here[i], scores[i], weights[i] = residual[i], residual[i] - reach, residual[i] + reach
    total = to_log_likelihoods(here, variance, data)
    to_log_likelihoods(scores, variance, data)
    to_log_likelihoods(weights, variance, data)
    for i in range(len(residual)):
        score, weight = (scores[i] - weights[i]) / (2 * reach), (2 * here[i] - scores[i] - weights[i]) / reach**2
        finite = abs(weight) < 1e100
        scores[i], weights[i] = score if finite else 0.0, max(weight, 0.0) if finite else 0.0
    for j in range(len(precision)):
        column = columns[j]
        for i in range(len(residual)):
            here[i] = weights[i] * column[i]
        for k in range(j + 1):
            work.factor[j, k] = dot(here, columns[k])
        work.factor[j, j] += precision[j]
        work.score[j] = dot(column, scores) - precision[j] * offset[j]
    return total
