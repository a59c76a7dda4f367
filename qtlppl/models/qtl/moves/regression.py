"""Update the coefficients, the effects and the residual variance, given the genotypes."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.inference.densities import Prior, VariancePrior
from qtlppl.jit import accept, as_int, call_address, copy_into, dot, fill, kernel
from qtlppl.models.qtl.moves.state import Data, Priors, State, Work, add_multiple, add_values, log_prior


@kernel
def update_effects(rng: np.random.Generator, state: State, data: Data, work: Work) -> bool:
    """Draw the intercept, the covariates' coefficients and all effects in one block.

    Under Normal priors this is a Gibbs draw. Otherwise it is a proposal made under the Normal guides,
    accepted with the ratio of prior / guide, and then a random walk on each entry, which keeps the chain
    moving where a guide is poor.
    """
    priors, size = data.priors, _fill_columns(state, data, work.columns)
    gram, factor = work.gram[0, :size], work.gram[1, :size]
    score, change = work.vectors[0, :size], work.vectors[1, :size]
    precision, offset = work.vectors[2, :size], work.vectors[3, :size]
    for j in range(size):
        score[j] = dot(work.columns[j], state.residual) / state.variance[0]
        for k in range(j + 1):
            gram[j, k] = gram[k, j] = dot(work.columns[j], work.columns[k]) / state.variance[0]
    exact = _fill_guides(state, priors, precision, offset)
    for j in range(size):
        copy_into(factor[j, :size], gram[j, :size])
        factor[j, j] += precision[j]
        change[j] = score[j] - precision[j] * offset[j]
    if not _draw_normal(rng, factor, change):
        return False

    log_ratio = 0.0 if exact else -log_prior(state, priors)
    for j in range(size):
        _shift(state, j, change[j])
        log_ratio += precision[j] * change[j] * (offset[j] + 0.5 * change[j])
    accepted = exact or accept(rng, log_ratio + log_prior(state, priors))
    if not accepted:
        for j in range(size):
            _shift(state, j, -change[j])
            change[j] = 0.0
    if not exact:
        _walk_each(rng, state, priors, gram, score, precision, change)
    for j in range(size):
        add_multiple(state.residual, -change[j], work.columns[j])
    return accepted


@kernel
def update_variance(rng: np.random.Generator, state: State, prior: VariancePrior) -> bool:
    """A Gibbs draw under an inverse gamma prior. Otherwise, random walks on its logarithm at several scales."""
    half_n, half_squares = len(state.residual) / 2, dot(state.residual, state.residual) / 2
    if prior.address == 0:
        state.variance[0] = (prior.scale + half_squares) / rng.standard_gamma(prior.shape + half_n)
        return True
    moved, log_density = False, call_address(prior.address, state.variance)
    for scale in (0.03, 0.3, 2.4, 2.4, 2.4, 10.0):
        old, step = state.variance[0], scale * rng.standard_normal() / np.sqrt(half_n)
        state.variance[0] = old * np.exp(step)
        proposed = call_address(prior.address, state.variance)
        log_likelihood_ratio = -half_n * step - half_squares * (1 / state.variance[0] - 1 / old)
        if accept(rng, proposed - log_density + log_likelihood_ratio + step):
            moved, log_density = True, proposed
        else:
            state.variance[0] = old
    return moved


@kernel
def _walk_each(
    rng: np.random.Generator,
    state: State,
    priors: Priors,
    gram: Floats,
    score: Floats,
    precision: Floats,
    change: Floats,
) -> None:
    """`change` is how far each entry has moved since `score` was computed; it is kept up to date."""
    current = log_prior(state, priors)
    for j in range(len(change)):
        step = 2.4 * 1e-3 ** (rng.random() ** 4) * rng.standard_normal() / np.sqrt(gram[j, j] + precision[j])
        slope = score[j] - dot(change, gram[j])
        _shift(state, j, step)
        proposed = log_prior(state, priors)
        if accept(rng, proposed - current + step * (slope - 0.5 * step * gram[j, j])):
            current = proposed
            change[j] += step
        else:
            _shift(state, j, -step)


@kernel
def _fill_columns(state: State, data: Data, columns: Floats) -> int:
    """The design, then each QTL's additive codes, then each one's dominance codes."""
    design, first, step = data.regression.design, data.regression.first_code, data.regression.code_step
    size = len(design)
    for j in range(size):
        copy_into(columns[j], design[j])
    for effect in range(len(state.effects)):
        codes = (first, first + step, first + 2 * step) if effect == 0 else (0.0, 1.0, 0.0)
        for slot in range(state.used[0]):
            fill(columns[size], 0.0)
            add_values(columns[size], state.genotypes[slot], codes, 1.0)
            size += 1
    return size


@kernel
def _shift(state: State, column: int, amount: float) -> None:
    beyond = column - len(state.coefficients)
    if beyond < 0:
        state.coefficients[column] += amount
    else:
        state.effects[beyond // state.used[0], beyond % state.used[0]] += amount


@kernel
def _fill_guides(state: State, priors: Priors, precision: Floats, offset: Floats) -> bool:
    """Each entry's Normal prior or guide: its precision, and the entry less its mean. True if all are priors."""
    count, columns = state.used[0], len(state.coefficients)
    _guide(priors.intercept, state.coefficients[:1], precision, offset, as_int(0))
    _guide(priors.covariates, state.coefficients[1:], precision, offset, as_int(1))
    _guide(priors.additive, state.effects[0, :count], precision, offset, columns)
    if len(state.effects) == 2:
        _guide(priors.dominance, state.effects[1, :count], precision, offset, columns + count)
    addresses = priors.intercept.address | priors.covariates.address
    return addresses | priors.additive.address | priors.dominance.address == 0


@kernel
def _guide(prior: Prior, values: Floats, precision: Floats, offset: Floats, start: int) -> None:
    for j in range(len(values)):
        precision[start + j], offset[start + j] = prior.precision[j], values[j] - prior.mean[j]


@kernel
def _draw_normal(rng: np.random.Generator, matrix: Floats, vector: Floats) -> bool:
    """Replace b by a draw from N(A⁻¹b, A⁻¹), and A by its Cholesky factor. False if rounding left A singular."""
    size = len(vector)
    for j in range(size):
        for k in range(j + 1):
            rest = matrix[j, k]
            for m in range(k):
                rest -= matrix[j, m] * matrix[k, m]
            if k == j and not rest > 0:
                return False
            matrix[j, k] = np.sqrt(rest) if k == j else rest / matrix[k, k]
        for m in range(j):
            vector[j] -= matrix[j, m] * vector[m]
        vector[j] /= matrix[j, j]
    for j in range(size - 1, -1, -1):
        rest = vector[j] + rng.standard_normal()
        for m in range(j + 1, size):
            rest -= matrix[m, j] * vector[m]
        vector[j] = rest / matrix[j, j]
    return True
