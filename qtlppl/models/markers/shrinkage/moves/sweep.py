"""Run many moves in one call."""

import numpy as np

from qtlppl.compiled.jit import entry, kernel
from qtlppl.compiled.references import by_reference
from qtlppl.compiled.vectors import add_multiple, dot
from qtlppl.inference.conjugate import draw_coefficients, draw_variance
from qtlppl.inference.turns import Turns
from qtlppl.models.markers.shrinkage.moves.pairs import pass_over_pairs
from qtlppl.models.markers.shrinkage.moves.state import Data, State, is_felt
from qtlppl.models.markers.shrinkage.moves.variances import collapsed, gibbs

MOVES = ("gibbs", "collapsed", "paired", "swap", "coefficients", "variance")
GIBBS, COLLAPSED, PAIRED, SWAP, COEFFICIENTS, VARIANCE = range(6)


@entry
def run(rng: np.random.Generator, state: State, data: Data, turns: Turns) -> None:
    now, model = by_reference(state), by_reference(data)
    _subtract_fit(now, model)
    for round_ in turns.moves:
        for move, times in round_:
            for _ in range(times):
                tried, accepted = 1, 0
                if move in (GIBBS, COLLAPSED):
                    tried = len(state.effect)
                    for j in range(tried):
                        accepted += gibbs(rng, j, now, model) if move == GIBBS else collapsed(rng, j, now, model)
                elif move in (PAIRED, SWAP):
                    tried, accepted = pass_over_pairs(rng, move == SWAP, now, model)
                elif move == COEFFICIENTS:
                    accepted = _update_coefficients(rng, now, model)
                else:
                    count, squares = float(len(state.residual)), dot(state.residual, state.residual)
                    accepted = draw_variance(rng, state.sigma2, model.sigma2, count, squares)
                turns.tried[move] += tried
                turns.accepted[move] += accepted


@kernel
def _subtract_fit(state: State, data: Data) -> None:
    along = state.work[0]
    for k in range(len(along)):
        along[k] = state.coefficients[k]
    for j in range(len(state.effect)):
        state.effect[j] = state.score[j] * np.exp(state.log_variance[j] / 2)
        if is_felt(j, state.effect[j], state, data):
            add_multiple(state.residual, -state.effect[j], data.columns[j])
            add_multiple(along, state.effect[j], data.shift[j])
    for k in range(len(along)):
        add_multiple(state.residual, -along[k], data.design[k])


@kernel
def _update_coefficients(rng: np.random.Generator, state: State, data: Data) -> bool:
    values, size = state.coefficients, len(state.coefficients)
    gram, score = state.work[:size], state.work[size]
    for k in range(size):
        score[k] = dot(data.design[k], state.residual) / state.sigma2[0]
        for m in range(size):
            gram[k, m] = data.gram[k, m] / state.sigma2[0]
    for k in range(size):
        add_multiple(state.residual, values[k], data.design[k])
    accepted = draw_coefficients(rng, values, gram, score, data.fixed, data.sizes, state.work[size + 1 :])
    for k in range(size):
        add_multiple(state.residual, -values[k], data.design[k])
    return accepted
