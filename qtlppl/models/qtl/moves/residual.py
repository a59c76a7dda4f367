"""Update the residual's own parameters, and the latent values of individuals with a tied trait."""

import math

import numpy as np

from qtlppl.compiled.draws import accept
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import dot
from qtlppl.inference.conjugate import draw_variance
from qtlppl.inference.densities import log_density, log_student_constant, log_variance_density
from qtlppl.models.qtl.moves.likelihood import to_log_likelihoods
from qtlppl.models.qtl.moves.state import NU, SKEW, SKEW_T, Data, State, Work
from qtlppl.special import draw_truncated_normal

_MEAN_SHIFT = math.sqrt(8 / math.pi)  # of a two-piece Normal, for each unit of tanh(skew / 2), in units of its scale


@kernel
def update_residual(rng: np.random.Generator, state: State, data: Data, work: Work) -> bool:
    if data.likelihood.kind[0] == SKEW_T:
        return _walk_shape(rng, state, data, work)
    if len(data.likelihood.tied):
        _stretch(rng, state, data)
        draw_tied(rng, state, data)
    count, squares = float(len(state.residual)), dot(state.residual, state.residual)
    return draw_variance(rng, state.variance, data.priors.variance, count, squares)


@kernel
def draw_tied(rng: np.random.Generator, state: State, data: Data) -> None:
    """Gibbs. The model integrates these values out, so every call of the kernel begins by drawing them."""
    trait, limits, sd = data.regression.trait, data.likelihood.limits, np.sqrt(state.variance[0])
    for i in data.likelihood.tied:
        fitted = trait[i] - state.residual[i]
        state.residual[i] = sd * draw_truncated_normal(rng, (limits[0, i] - fitted) / sd, (limits[1, i] - fitted) / sd)
        trait[i] = fitted + state.residual[i]


@kernel
def _stretch(rng: np.random.Generator, state: State, data: Data) -> None:
    """Scale σ, and the mean fitted value's distance from the largest tie, by k; the tied values are integrated out.

    The data fix only the ratio of those two, and Gibbs draws crawl along it. log k is symmetric, and the Jacobian in
    (σ², intercept) is k³. `draw_tied` must follow.
    """
    size, trait = len(state.residual), data.regression.trait
    distance = -data.likelihood.pivot[0]
    for i in range(size):
        distance += (trait[i] - state.residual[i]) / size
    log_k = 1.5 * rng.standard_normal() / np.sqrt(size - len(data.likelihood.tied) + 25)
    variance, shift = state.variance[0], np.expm1(log_k) * distance
    before = log_tied_posterior(state, data)
    state.variance[0] *= np.exp(2 * log_k)
    _shift_intercept(state, shift)
    if not accept(rng, log_tied_posterior(state, data) - before + 3 * log_k):
        state.variance[0] = variance
        _shift_intercept(state, -shift)


@kernel
def log_tied_posterior(state: State, data: Data) -> float:
    """In σ² and the intercept, with the tied values integrated out."""
    trait, limits, variance = data.regression.trait, data.likelihood.limits, state.variance[0]
    total, unit = _log_shared_prior(state, data), np.sqrt(2 * variance)
    for i in range(len(trait)):
        if limits[0, i] == limits[1, i]:
            total -= 0.5 * state.residual[i] ** 2 / variance
        else:
            off = abs((limits[0, i] + limits[1, i]) / 2 - trait[i] + state.residual[i])
            half = (limits[1, i] - limits[0, i]) / 2
            total += np.log(math.erfc((off - half) / unit) - math.erfc((off + half) / unit))
    return total - 0.5 * (len(trait) - len(data.likelihood.tied)) * np.log(variance)


@kernel
def _walk_shape(rng: np.random.Generator, state: State, data: Data, work: Work) -> bool:
    """Symmetric random walks in log σ², log ν and the skew, whose Jacobian is σ² ν.

    Heavier tails go with a smaller scale, and a greater skew with a lower mode, so a step in ν or in the skew drags
    that along by a random share. These are shears, which undo themselves with the opposite step.
    """
    shape, moved = data.likelihood.shape, False
    current = log_shape_posterior(state, data, work)
    for turn in range(6):
        variance, nu, skew, shift = state.variance[0], shape[NU], shape[SKEW], 0.0
        step, drag = 4 * 5 ** rng.random() * rng.standard_normal() / np.sqrt(len(state.residual)), rng.random()
        if turn % 3 == 0:
            state.variance[0] *= np.exp(step / 2)
        elif turn % 3 == 1:
            shape[NU] *= np.exp(step)
            state.variance[0] *= np.exp(drag * 2 * (1 / (nu + 1) - 1 / (shape[NU] + 1)))
        else:
            shape[SKEW] += step
            shift = drag * _MEAN_SHIFT * np.sqrt(variance) * (np.tanh(skew / 2) - np.tanh(shape[SKEW] / 2))
        _shift_intercept(state, shift)
        proposed = log_shape_posterior(state, data, work)
        if accept(rng, proposed - current + np.log(state.variance[0] / variance * shape[NU] / nu)):
            current, moved = proposed, True
        else:
            state.variance[0], shape[NU], shape[SKEW] = variance, nu, skew
            _shift_intercept(state, -shift)
    return moved


@kernel
def log_shape_posterior(state: State, data: Data, work: Work) -> float:
    """In σ², ν, the skew and the intercept."""
    shape, priors = data.likelihood.shape, data.priors
    copy_into(work.working, state.residual)
    total = to_log_likelihoods(work.working, state.variance[0], data) + _log_shared_prior(state, data)
    total += len(state.residual) * log_student_constant(shape[NU])
    return total + log_variance_density(priors.nu, shape[NU : NU + 1]) + log_density(priors.skew, shape[SKEW:])


@kernel
def _log_shared_prior(state: State, data: Data) -> float:
    priors = data.priors
    return log_variance_density(priors.variance, state.variance) + log_density(priors.intercept, state.coefficients[:1])


@kernel
def _shift_intercept(state: State, shift: float) -> None:
    state.coefficients[0] += shift
    for i in range(len(state.residual)):
        state.residual[i] -= shift
