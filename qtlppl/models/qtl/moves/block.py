"""The free coefficients and the QTL effects as one vector."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_int, kernel
from qtlppl.compiled.vectors import fill
from qtlppl.inference.densities import Prior
from qtlppl.locus.moves.genotypes import add_values
from qtlppl.models.qtl.moves.state import Data, State
from qtlppl.models.qtl.moves.values import codes_of


@kernel
def fill_columns(state: State, data: Data, columns: Floats) -> int:
    """The design, then each QTL's additive codes, then each one's dominance codes."""
    design, size = data.regression.design, data.regression.free
    for j in range(size):
        copy_into(columns[j], design[j])
    for effect in range(len(state.effects)):
        codes = codes_of(effect, data.regression)
        for slot in range(state.used[0]):
            fill(columns[size], 0.0)
            add_values(columns[size], state.genotypes[slot], codes, 1.0)
            size += 1
    return size


@kernel
def shift(state: State, column: int, amount: float, data: Data) -> None:
    beyond = column - data.regression.free
    if beyond < 0:
        state.coefficients[column] += amount
    else:
        state.effects[beyond // state.used[0], beyond % state.used[0]] += amount


@kernel
def fill_guides(state: State, data: Data, precision: Floats, offset: Floats) -> None:
    """Each entry's Normal prior or guide: its precision, and the entry less its mean."""
    count, columns, priors = state.used[0], data.regression.free, data.priors
    _guide(priors.intercept, state.coefficients[: min(columns, 1)], precision, offset, as_int(0))
    _guide(priors.covariates, state.coefficients[1:columns], precision, offset, as_int(1))
    _guide(priors.additive, state.effects[0, :count], precision, offset, columns)
    if len(state.effects) == 2:
        _guide(priors.dominance, state.effects[1, :count], precision, offset, columns + count)


@kernel
def draw_precisions(rng: np.random.Generator, state: State, data: Data, precision: Floats, offset: Floats) -> bool:
    """After `fill_guides`, make the guides exact priors, or return False if some prior is compiled.

    A Student-t is a Normal whose precision has a Gamma distribution. That is drawn given the entry, and forgotten
    after the Gibbs draw of the block.
    """
    count, columns, priors = state.used[0], data.regression.free, data.priors
    if priors.intercept.address | priors.covariates.address | priors.additive.address | priors.dominance.address:
        return False
    _draw_precisions(rng, priors.intercept, precision[: min(columns, 1)], offset)
    _draw_precisions(rng, priors.covariates, precision[1:columns], offset[1:])
    _draw_precisions(rng, priors.additive, precision[columns : columns + count], offset[columns:])
    _draw_precisions(rng, priors.dominance, precision[columns + count :], offset[columns + count :])
    return True


@kernel
def _draw_precisions(rng: np.random.Generator, prior: Prior, precision: Floats, offset: Floats) -> None:
    for j in range(len(precision) if prior.nu > 0 else 0):
        precision[j] = 2 * rng.standard_gamma((prior.nu + 1) / 2) / (prior.nu * prior.scale[j] ** 2 + offset[j] ** 2)


@kernel
def _guide(prior: Prior, values: Floats, precision: Floats, offset: Floats, start: int) -> None:
    for j in range(len(values)):
        precision[start + j], offset[start + j] = prior.precision[j], values[j] - prior.mean[j]
