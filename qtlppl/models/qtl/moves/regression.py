"""Update the coefficients and the effects of a Normal likelihood, given the genotypes."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import accept
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, dot
from qtlppl.inference.conjugate import draw_normal, factorise
from qtlppl.models.qtl.moves.block import draw_precisions, fill_columns, fill_guides, shift
from qtlppl.models.qtl.moves.state import Data, State, Work, log_prior


@kernel
def update_effects(rng: np.random.Generator, state: State, data: Data, work: Work) -> bool:
    """Draw the intercept, the covariates' coefficients and all effects in one block.

    Under Normal and Student-t priors this is a Gibbs draw. Otherwise it is a proposal made under the Normal guides,
    accepted with the ratio of prior / guide, and then a random walk on each entry, which keeps the chain
    moving where a guide is poor.
    """
    size = fill_columns(state, data, work.columns)
    gram, factor = work.gram[:size], work.factor[:size]
    score, change = work.score[:size], work.change[:size]
    precision, offset = work.precision[:size], work.offset[:size]
    for j in range(size):
        score[j] = dot(work.columns[j], state.residual) / state.variance[0]
        for k in range(j + 1):
            gram[j, k] = gram[k, j] = dot(work.columns[j], work.columns[k]) / state.variance[0]
    fill_guides(state, data, precision, offset)
    exact = draw_precisions(rng, state, data, precision, offset)
    for j in range(size):
        copy_into(factor[j, :size], gram[j, :size])
        factor[j, j] += precision[j]
        change[j] = score[j] - precision[j] * offset[j]
    if not factorise(factor, change):
        return False
    draw_normal(rng, factor, change)

    log_ratio = 0.0 if exact else -log_prior(state, data)
    for j in range(size):
        shift(state, j, change[j], data)
        log_ratio += precision[j] * change[j] * (offset[j] + 0.5 * change[j])
    accepted = exact or accept(rng, log_ratio + log_prior(state, data))
    if not accepted:
        for j in range(size):
            shift(state, j, -change[j], data)
            change[j] = 0.0
    if not exact:
        _walk_each(rng, state, data, gram, score, precision, change)
    for j in range(size):
        add_multiple(state.residual, -change[j], work.columns[j])
    return accepted


@kernel
def _walk_each(
    rng: np.random.Generator, state: State, data: Data, gram: Floats, score: Floats, precision: Floats, change: Floats
) -> None:
    """`change` is how far each entry has moved since `score` was computed; it is kept up to date."""
    current = log_prior(state, data)
    for j in range(len(change)):
        step = 2.4 * 1e-3 ** (rng.random() ** 4) * rng.standard_normal() / np.sqrt(gram[j, j] + precision[j])
        slope = score[j] - dot(change, gram[j])
        shift(state, j, step, data)
        proposed = log_prior(state, data)
        if accept(rng, proposed - current + step * (slope - 0.5 * step * gram[j, j])):
            current = proposed
            change[j] += step
        else:
            shift(state, j, -step, data)
