"""Draws of coefficients and variances, for kernels: Gibbs under conjugate priors, and Metropolis under others."""

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.draws import accept
from qtlppl.compiled.intrinsics import call_address, copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import dot
from qtlppl.inference.densities import Prior, VariancePrior, is_normal, log_density, log_excess


@kernel
def factorise(matrix: Floats, vector: Floats) -> bool:
    """For N(A⁻¹b, A⁻¹), replace A by its Cholesky factor L, and b by L⁻¹b. False if rounding left A singular."""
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
    return True


@kernel
def solve_lower(factor: Floats, vector: Floats) -> None:
    """After `factorise`, replace another b by L⁻¹b."""
    for j in range(len(vector)):
        vector[j] = (vector[j] - dot(vector[:j], factor[j])) / factor[j, j]


@kernel
def draw_normal(rng: np.random.Generator, factor: Floats, vector: Floats) -> float:
    """After `factorise`, replace the vector by a draw. Returns its log density, less a constant."""
    size, total = len(vector), 0.0
    for j in range(size - 1, -1, -1):
        noise = rng.standard_normal()
        rest = vector[j] + noise
        for m in range(j + 1, size):
            rest -= factor[m, j] * vector[m]
        vector[j] = rest / factor[j, j]
        total += np.log(factor[j, j]) - 0.5 * noise**2
    return total


@kernel
def log_normal_density(factor: Floats, vector: Floats, point: Floats) -> float:
    """After `factorise`, and less the same constant."""
    total = 0.0
    for j in range(len(vector)):
        noise = -vector[j]
        for m in range(j, len(vector)):
            noise += factor[m, j] * point[m]
        total += np.log(factor[j, j]) - 0.5 * noise**2
    return total


@kernel
def draw_coefficients(
    rng: np.random.Generator,
    values: Floats,
    gram: Floats,
    score: Floats,
    priors: tuple[Prior, ...],
    sizes: Integers,
    work: Floats,
) -> bool:
    """Update a vector whose log likelihood changes by score · d - d · gram · d / 2 when it moves by d.

    Its first `sizes[0]` entries have the first prior, and so on. Under Normal priors this is a Gibbs draw. Otherwise
    that draw, made under the guides, is accepted with the ratio of prior / guide, and each entry then takes a random
    walk. `work` has three more rows than the vector has entries.
    """
    size, start, exact = len(values), 0, True
    factor, change, trial, precision = work[:size], work[size, :size], work[size + 1, :size], work[size + 2, :size]
    for part in range(len(sizes)):
        prior = priors[part]
        exact &= is_normal(prior)
        for j in range(start, start + sizes[part]):
            precision[j] = prior.precision[j - start]
            change[j] = score[j] - precision[j] * (values[j] - prior.mean[j - start])
            copy_into(factor[j], gram[j, :size])
            factor[j, j] += precision[j]
        start += sizes[part]
    if not factorise(factor, change):
        return False
    draw_normal(rng, factor, change)
    for j in range(size):
        trial[j] = values[j] + change[j]
    log_ratio, start = 0.0, 0
    for part in range(len(sizes)):
        stop = start + sizes[part]
        log_ratio += log_excess(priors[part], trial[start:stop]) - log_excess(priors[part], values[start:stop])
        start = stop
    accepted = accept(rng, log_ratio)
    for j in range(size):
        values[j], change[j] = (trial[j], change[j]) if accepted else (values[j], 0.0)
    start = 0
    for part in range(0 if exact else len(sizes)):
        own = values[start : start + sizes[part]]
        current = log_density(priors[part], own)
        for j in range(start, start + sizes[part]):
            step = 2.4 * 1e-3 ** (rng.random() ** 4) * rng.standard_normal() / np.sqrt(gram[j, j] + precision[j])
            old, slope = values[j], score[j] - dot(change, gram[j])
            values[j] += step
            proposed = log_density(priors[part], own)
            if accept(rng, proposed - current + step * (slope - 0.5 * step * gram[j, j])):
                current, change[j] = proposed, change[j] + step
            else:
                values[j] = old
        start += sizes[part]
    return accepted


@kernel
def draw_variance(
    rng: np.random.Generator, variance: Floats, prior: VariancePrior, count: float, squares: float
) -> bool:
    """Of `count` Normal residuals with this sum of squares. It is held in a vector of one.

    A Gibbs draw under an inverse gamma prior. Otherwise, random walks on its logarithm at several scales.
    """
    half_n, half_squares = count / 2, squares / 2
    if prior.address == 0:
        variance[0] = (prior.scale + half_squares) / rng.standard_gamma(prior.shape + half_n)
        return True
    moved, current = False, call_address(prior.address, variance)
    for scale in (0.03, 0.3, 2.4, 2.4, 2.4, 10.0):
        old, step = variance[0], scale * rng.standard_normal() / np.sqrt(half_n)
        variance[0] = old * np.exp(step)
        proposed = call_address(prior.address, variance)
        log_likelihood_ratio = -half_n * step - half_squares * (1 / variance[0] - 1 / old)
        if accept(rng, proposed - current + log_likelihood_ratio + step):
            moved, current = True, proposed
        else:
            variance[0] = old
    return moved
