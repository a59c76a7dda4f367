"""The coefficients and the variances, given the genotypes."""

import numpy as np

from qtlppl.compiled.draws import accept, below
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, dot, fill
from qtlppl.inference.conjugate import draw_coefficients, draw_variance
from qtlppl.inference.densities import log_scale_density, log_variance_density
from qtlppl.models.pedigree.moves.genotypes import fill_values
from qtlppl.models.pedigree.moves.likelihood import factorise, log_likelihood, refresh, weighted_dot, whiten
from qtlppl.models.pedigree.moves.state import Data, State


@kernel
def compute_residual(state: State, data: Data) -> None:
    residual, values = state.solver.residual, state.by_member[0]
    for i in range(len(residual)):
        residual[i] = state.trait[i] - state.fixed[0]
    for j in range(len(data.covariates)):
        add_multiple(residual, -state.fixed[1 + j], data.covariates[j])
    for slot in state.order[: state.n_qtl[0]]:
        fill_values(slot, values, state)
        add_multiple(residual, -1.0, values)


@kernel
def update_coefficients(rng: np.random.Generator, state: State, data: Data) -> bool:
    """All in one block."""
    solver, members, count, fixed = state.solver, len(state.trait), state.n_qtl[0], len(state.fixed)
    size, columns = fixed + count * data.priors.n_effects, state.columns
    values, score, gram = state.normal[0, :size], state.normal[1, :size], state.normal[2 : 2 + size]
    copy_into(values, state.fixed)
    fill(columns[0, :members], 1.0)
    for j in range(1, fixed):
        copy_into(columns[j], data.covariates[j - 1])
    for j in range(fixed, size):
        kind, slot = (j - fixed) // count, state.order[(j - fixed) % count]
        values[j], column, allele = state.effect[kind, slot], columns[j], state.allele[slot]
        for i in range(members):
            column[i] = allele[2 * i] ^ allele[2 * i + 1] if kind else allele[2 * i] + allele[2 * i + 1] - 1
    log_likelihood(solver, data.background)
    for j in range(size):
        whiten(columns[j], columns[j, members:], solver, data.background)
        score[j] = weighted_dot(columns[j], solver.residual, solver.precision) - dot(
            solver.solved, columns[j, members:]
        )
        for k in range(j + 1):
            gram[j, k] = weighted_dot(columns[j], columns[k], solver.precision) - dot(
                columns[j, members:], columns[k, members:]
            )
            gram[k, j] = gram[j, k]
    state.sizes[0], state.sizes[1], state.sizes[2], state.sizes[3] = 1, fixed - 1, count, size - fixed - count
    accepted = draw_coefficients(
        rng, values, gram, score, data.priors.coefficients, state.sizes, state.normal[2 + size :]
    )
    copy_into(state.fixed, values[:fixed])
    for j in range(fixed, size):
        state.effect[(j - fixed) // count, state.order[(j - fixed) % count]] = values[j]
    compute_residual(state, data)
    return accepted


@kernel
def log_posterior_of_variances(state: State, data: Data) -> float:
    """As a density of sigma2 and the polygenic standard deviations."""
    variances = state.solver.variances
    total = log_variance_density(data.priors.sigma2, variances[:1])
    for kind in range(2):
        prior, own = data.priors.scales[kind], variances[1 + kind : 2 + kind]
        if prior.scale > 0:
            total += log_scale_density(prior, own)
    return total - factorise(state.solver, data.background) / 2 + log_likelihood(state.solver, data.background)


@kernel
def update_variances(rng: np.random.Generator, times: int, state: State, data: Data) -> int:
    """Gibbs for a lone sigma2. Otherwise walks, half of which keep a sum of variances, as the data pin that."""
    solver, kinds = state.solver, (data.priors.scales[0].scale > 0) + (data.priors.scales[1].scale > 0)
    variances, seen, accepted = solver.variances, data.background.seen, 0
    if kinds == 0 and times > 0:
        squares = weighted_dot(solver.residual, solver.residual, seen)
        accepted = times * draw_variance(rng, variances[:1], data.priors.sigma2, dot(seen, seen), squares)
    current = log_posterior_of_variances(state, data)
    for _ in range(times * (kinds > 0)):
        k, size = 1 + below(rng, kinds), rng.standard_normal() * 0.1 ** rng.random()
        sigma2, deviation, log_jacobian = variances[0], variances[k], 0.0
        if rng.random() < 0.5:
            # A turn about the origin in (√sigma2, w deviation). With w² = ½ it keeps the variance among full sibs.
            w = np.sqrt(max(0.5, rng.random()))
            radius, angle = np.sqrt(sigma2 + (w * deviation) ** 2), np.arctan2(w * deviation, np.sqrt(sigma2)) + size
            variances[0], variances[k] = (radius * np.cos(angle)) ** 2, abs(radius * np.sin(angle)) / w
            log_jacobian = np.log(variances[0] / sigma2) / 2
        else:
            stretch = np.exp(4 * size / np.sqrt(dot(seen, seen)))
            variances[0], variances[k], log_jacobian = sigma2 * stretch**2, deviation * stretch, 3 * np.log(stretch)
        proposed = log_posterior_of_variances(state, data)
        if accept(rng, proposed - current + log_jacobian):
            current, accepted = proposed, accepted + 1
        else:
            variances[0], variances[k] = sigma2, deviation
    refresh(solver, data.background)
    return accepted
