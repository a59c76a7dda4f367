"""The likelihood, with one QTL's genotypes summed out or drawn. A Normal one has code of its own, for speed."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.fast_math import vector_exp, vector_log
from qtlppl.compiled.intrinsics import call_address, copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import dot, fill
from qtlppl.locus.moves.genotypes import log_mixture
from qtlppl.models.qtl.moves.state import COMPILED, NORMAL, NU, SKEW, SKEW_T, Data, State, Work, degree
from qtlppl.models.qtl.moves.values import add_qtl, genotype_values

_NUDGE = 1e-4  # for a slope, as a share of the residual's scale


@kernel
def log_likelihood(squares: float, individuals: int, variance: float) -> float:
    """Less a constant. A proposal whose variance is not positive gets NaN, and so is refused."""
    return -0.5 * (squares / variance + individuals * np.log(variance))


@kernel
def to_log_likelihoods(residuals: Floats, variance: float, data: Data) -> float:
    """Overwrite residuals with their individuals' log likelihoods, and return the sum."""
    kind, weights, total = data.likelihood.kind[0], data.likelihood.weights, 0.0
    if kind == NORMAL:
        half_precision, constant = 0.5 / variance, 0.5 * np.log(variance)
        for i in range(len(residuals)):
            residuals[i] = -half_precision * residuals[i] ** 2 - constant
    elif kind == SKEW_T:
        _to_skew_t(residuals, variance, data.likelihood.shape)
    elif kind != COMPILED:
        for i in range(len(residuals)):
            residuals[i] *= -0.5 * weights[i] * residuals[i]
    elif call_address(data.likelihood.address, residuals) != 1:
        fill(residuals, -np.inf)
    for i in range(len(residuals)):
        residuals[i] = residuals[i] if residuals[i] < np.inf else -np.inf  # NaN too
        total += residuals[i]
    return total


@kernel
def _to_skew_t(residuals: Floats, variance: float, shape: Floats) -> None:
    """Less a constant that depends on ν alone."""
    power, constant, unit = (shape[NU] + 1) / 2, 0.5 * np.log(variance), 0.25 / (variance * shape[NU])
    left, right = unit * (1 + np.exp(shape[SKEW])) ** 2, unit * (1 + np.exp(-shape[SKEW])) ** 2
    for i in range(len(residuals)):
        residuals[i] = -power * vector_log(1 + (right if residuals[i] > 0 else left) * residuals[i] ** 2) - constant


@kernel
def linearise(working: Floats, residual: Floats, variance: float, data: Data, scratch: Floats) -> tuple[float, float]:
    """The log likelihood, and the Normal that imitates it for proposals: its variance, and `working` residuals.

    These give the same scores, and the variance is the inverse of their mean square.
    """
    individuals = len(residual)
    copy_into(working, residual)
    if data.likelihood.kind[0] == NORMAL:
        return log_likelihood(dot(residual, residual), individuals, variance), variance
    nudge = _NUDGE * np.sqrt(variance)
    for i in range(individuals):
        scratch[i] = residual[i] - nudge
    total = to_log_likelihoods(working, variance, data)
    to_log_likelihoods(scratch, variance, data)
    for i in range(individuals):
        score = (scratch[i] - working[i]) / nudge
        working[i] = score if abs(score) < 1e100 else 0.0
    imitated = 1 / max(dot(working, working) / individuals, 1e-6 / variance)
    for i in range(individuals):
        working[i] *= imitated
    return total, imitated


@kernel
def weigh_genotypes(state: State, slot: int, data: Data, work: Work) -> float:
    """Fill `work.likelihood` (genotype, individual), scaled so that each individual's largest entry is 1.

    The residual must not hold this QTL, whose genotypes are overwritten. Returns the log of the factor that
    was scaled away: the likelihood with each individual at its best genotype.
    """
    likelihood, variance, total = work.likelihood, state.variance[0], 0.0
    if data.likelihood.kind[0] == NORMAL and degree(state, slot) == 0:
        return _weigh_normal(likelihood, state.residual, genotype_values(state, slot, data.regression), variance)
    best = work.best
    fill(best, -np.inf)
    for genotype in range(len(likelihood)):
        row = likelihood[genotype]
        fill(state.genotypes[slot], genotype)
        copy_into(row, state.residual)
        add_qtl(row, state, slot, data.regression, -1.0)
        to_log_likelihoods(row, variance, data)
        for i in range(len(best)):
            best[i] = max(best[i], row[i])
    for i in range(len(best)):
        total += best[i]
    for genotype in range(len(likelihood)):
        row = likelihood[genotype]
        for i in range(len(best)):
            row[i] = vector_exp(row[i] - best[i] if row[i] > -np.inf else -np.inf)
    return total


@kernel
def log_summed(state: State, slot: int, data: Data, work: Work) -> float:
    """The log likelihood with this QTL's genotypes summed out, under the chances in `work.chances`."""
    return weigh_genotypes(state, slot, data, work) + log_mixture(work.chances, work.likelihood)


@kernel
def _weigh_normal(likelihood: Floats, partial: Floats, values: tuple[float, float, float], variance: float) -> float:
    half_precision, total = 0.5 / variance, 0.0
    first, second = likelihood[0], likelihood[1]
    if len(likelihood) == 2:
        for i in range(len(partial)):
            a, b = (partial[i] - values[0]) ** 2, (partial[i] - values[1]) ** 2
            worse = vector_exp(-half_precision * abs(a - b))
            first[i] = 1.0 if a <= b else worse
            second[i] = worse if a <= b else 1.0
            total += min(a, b)
        return log_likelihood(total, len(partial), variance)
    third = likelihood[2]
    for i in range(len(partial)):
        a, b, c = (partial[i] - values[0]) ** 2, (partial[i] - values[1]) ** 2, (partial[i] - values[2]) ** 2
        low, high = min(a, b), max(a, b)
        best, between, worst = min(low, c), max(low, min(high, c)), max(high, c)
        middling = vector_exp(half_precision * (best - between))
        least = vector_exp(half_precision * (best - worst))
        first[i] = 1.0 if a == best else least if a == worst else middling
        second[i] = 1.0 if b == best else least if b == worst else middling
        third[i] = 1.0 if c == best else least if c == worst else middling
        total += best
    return log_likelihood(total, len(partial), variance)
