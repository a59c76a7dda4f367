"""Update the coefficients, the line means and the variances, given the columns in the model."""

import numpy as np

from qtlppl.compiled.draws import accept
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, dot, fill
from qtlppl.inference.conjugate import draw_coefficients, draw_variance
from qtlppl.inference.densities import log_variance_density
from qtlppl.models.markers.lines.moves.state import Data, State, list_members, model_size, summarise, unexplained, weigh


@kernel
def draw_line_means(rng: np.random.Generator, state: State, data: Data) -> None:
    residual, tau2 = state.weighted, state.tau2[0]
    unexplained(residual, state.average, state, data)
    for i in range(len(residual)):
        noise = state.line_variance[i] / data.counts[i]
        share = noise / (noise + tau2)
        state.line_mean[i] = state.average[i] - share * residual[i] + np.sqrt(share * tau2) * rng.standard_normal()


@kernel
def update_coefficients(rng: np.random.Generator, state: State, data: Data) -> bool:
    """The members' and the covariates' in one block, with the line means integrated out and then redrawn.

    The covariates are seen twice: in the lines' averages, and in the deviations from them.
    """
    list_members(state, data)
    weigh(state, data)
    members, covariates = model_size(state), len(state.covariate_effect)
    size, weighted, residual, gram = members + covariates, state.weighted, state.centred, state.factor
    values, score = state.drawn[:size], state.spare[:size]
    unexplained(residual, state.average, state, data)
    for j in range(size):
        own = data.codes[state.members[j]] if j < members else data.averages[j - members]
        values[j] = state.effect[state.members[j]] if j < members else state.covariate_effect[j - members]
        for i in range(len(own)):
            weighted[i] = state.weight[i] * own[i]
        score[j] = dot(weighted, residual)
        for k in range(j + 1):
            other = data.codes[state.members[k]] if k < members else data.averages[k - members]
            gram[j, k] = gram[k, j] = dot(weighted, other)
    if covariates:
        deviation, line = state.deviation, data.line
        for i in range(len(residual)):
            weighted[i] = 1 / state.line_variance[i]
        for o in range(len(line)):
            deviation[o] *= weighted[line[o]]
        for m in range(covariates):
            score[members + m] += dot(deviation, data.within[m])
            row = gram[members + m, members:size]
            for i in range(len(residual)):
                add_multiple(row, weighted[i], data.scatter[i, m * covariates :])
    accepted = draw_coefficients(rng, values, gram, score, data.priors.coefficients, state.sizes, state.work)
    for j in range(members):
        state.effect[state.members[j]] = values[j]
    for m in range(covariates):
        state.covariate_effect[m] = values[members + m]
    summarise(state, data)
    draw_line_means(rng, state, data)
    return accepted


@kernel
def walk_tau2(rng: np.random.Generator, state: State, data: Data) -> bool:
    """Random walks on log tau2 with the line means integrated out, which would pin it when it is small."""
    residual, moved = state.centred, False
    unexplained(residual, state.average, state, data)
    current = _log_target(state, data)
    for scale in (3.0, 12.0):
        old = state.tau2[0]
        state.tau2[0] *= np.exp(scale * rng.standard_normal() / np.sqrt(len(residual)))
        proposed = _log_target(state, data)
        if accept(rng, proposed - current):
            current, moved = proposed, True
        else:
            state.tau2[0] = old
    draw_line_means(rng, state, data)
    return moved


@kernel
def _log_target(state: State, data: Data) -> float:
    weigh(state, data)
    total = log_variance_density(data.priors.tau2, state.tau2) + np.log(state.tau2[0])
    for i in range(len(state.weight)):
        total += 0.5 * (np.log(state.weight[i]) - state.weight[i] * state.centred[i] ** 2)
    return total


@kernel
def update_variances(rng: np.random.Generator, state: State, data: Data) -> int:
    """Each line's, and tau2. Returns how many moved."""
    squares, residual, line, moved = state.weighted, state.centred, data.line, 0
    fill(squares, 0.0)
    for o in range(len(line)):
        squares[line[o]] += state.deviation[o] ** 2
    for i in range(len(squares)):
        squares[i] += data.counts[i] * (state.average[i] - state.line_mean[i]) ** 2
        moved += draw_variance(
            rng, state.line_variance[i : i + 1], data.priors.line_variance, data.counts[i], squares[i]
        )
    unexplained(residual, state.line_mean, state, data)
    return moved + draw_variance(rng, state.tau2, data.priors.tau2, float(len(residual)), dot(residual, residual))
