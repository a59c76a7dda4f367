"""The fixed effects, the two variances, and the polygenic effect."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import accept
from qtlppl.compiled.fast_math import vector_log
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.products import cross_products
from qtlppl.compiled.vectors import add_multiple, dot
from qtlppl.inference.conjugate import draw_coefficients, draw_variance
from qtlppl.inference.densities import log_density, log_variance_density
from qtlppl.models.founders.moves.exchange import add_qtl
from qtlppl.models.founders.moves.state import Data, State


@kernel
def compute_residual(state: State, data: Data) -> None:
    fixed = state.work.fixed
    copy_into(state.residual, state.response)
    copy_into(fixed, state.fixed)
    for slot in range(state.n_qtl[0]):
        locus, effects = state.locus[slot], state.effect[slot]
        add_qtl(state.residual, -1.0, slot, state, data)
        for founder in range(len(effects)):
            add_multiple(fixed, effects[founder] * state.acts[slot, founder], data.shifts[locus, founder])
    for j in range(len(fixed)):
        add_multiple(state.residual, -fixed[j], data.design[j])


@kernel
def compute_weights(state: State, data: Data) -> None:
    weight, eigenvalues, sigma2, polygenic = state.weight, data.eigenvalues, state.variances[0], state.variances[1] ** 2
    for j in range(len(weight)):
        weight[j] = 1 / (sigma2 + polygenic * eigenvalues[j])
    state.clock[0] += len(data.vectors) > 0


@kernel
def update_fixed(rng: np.random.Generator, state: State, data: Data) -> bool:
    work, design, size = state.work, data.design, len(state.fixed)
    gram, score = work.regression[size + 3 :], work.fixed
    cross_products(gram, design, design, state.weight, work.weighted, False)
    for j in range(size):
        score[j] = dot(work.weighted[j], state.residual)
        work.partial[j] = state.fixed[j]
    accepted = draw_coefficients(rng, state.fixed, gram, score, data.priors.fixed, work.sizes, work.regression)
    for j in range(size):
        add_multiple(state.residual, work.partial[j] - state.fixed[j], design[j])
    return accepted


@kernel
def update_variances(rng: np.random.Generator, steps: int, state: State, data: Data) -> int:
    """Random walks on log sigma2 and log polygenic_sd, which scale both, or trade one for the other.

    A trade changes their log ratio, and holds a weighted sum of the two variances. Its Jacobian on that scale is 1.
    """
    variances, priors, size, accepted = state.variances, data.priors, len(state.residual), 0
    if len(data.vectors) == 0:
        if priors.has_sigma2 and steps:
            accepted = steps * draw_variance(
                rng, variances[:1], priors.sigma2, size, dot(state.residual, state.residual)
            )
    else:
        current = _log_density(variances, state, data)
        for _ in range(steps):
            sigma2, sd = variances[0], variances[1]
            if priors.has_sigma2 and rng.random() < 0.3:
                factor = np.exp(3.4 * rng.standard_normal() / np.sqrt(size))
                variances[0], variances[1] = sigma2 * factor, sd * np.sqrt(factor)
            else:
                ratio, share = (
                    np.exp(3 * 0.05 ** rng.random() * rng.standard_normal()),
                    rng.random() * priors.has_sigma2,
                )
                factor = (sigma2 + share * sd**2) / (sigma2 + share * ratio * sd**2)
                variances[0], variances[1] = sigma2 * factor, sd * np.sqrt(ratio * factor)
            proposed = _log_density(variances, state, data)
            if accept(rng, proposed - current):
                current, accepted = proposed, accepted + 1
            else:
                variances[0], variances[1] = sigma2, sd
    if accepted:
        compute_weights(state, data)
    return accepted


@kernel
def _log_density(variances: Floats, state: State, data: Data) -> float:
    """Of their logarithms."""
    residual, eigenvalues, sigma2, polygenic, total = (
        state.residual,
        data.eigenvalues,
        variances[0],
        variances[1] ** 2,
        0.0,
    )
    for j in range(len(residual)):
        variance = sigma2 + polygenic * eigenvalues[j]
        total -= 0.5 * (vector_log(variance) + residual[j] ** 2 / variance)
    total += log_density(data.priors.polygenic_sd, variances[1:]) + np.log(sigma2 * variances[1])
    return total + (log_variance_density(data.priors.sigma2, variances[:1]) if data.priors.has_sigma2 else 0.0)


@kernel
def draw_scores(rng: np.random.Generator, state: State, data: Data) -> None:
    """Every move integrates them out, so a call ends by drawing them."""
    sigma2, sd = state.variances[0], state.variances[1]
    for j in range(len(state.scores) if len(data.vectors) else 0):
        mean = sd * np.sqrt(data.eigenvalues[j]) * state.weight[j] * state.residual[j]
        state.scores[j] = mean + np.sqrt(sigma2 * state.weight[j]) * rng.standard_normal()
