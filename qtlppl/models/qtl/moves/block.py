"""The free coefficients and the QTL effects as one vector."""

from qtlppl.arrays import Floats
from qtlppl.inference.densities import Prior, is_normal
from qtlppl.jit import as_int, copy_into, fill, kernel
from qtlppl.models.qtl.moves.state import Data, State
from qtlppl.models.qtl.moves.values import add_values


@kernel
def fill_columns(state: State, data: Data, columns: Floats) -> int:
    """The design, then each QTL's additive codes, then each one's dominance codes."""
    design, first, step = data.regression.design, data.regression.first_code, data.regression.code_step
    size = data.regression.free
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
def shift(state: State, column: int, amount: float, data: Data) -> None:
    beyond = column - data.regression.free
    if beyond < 0:
        state.coefficients[column] += amount
    else:
        state.effects[beyond // state.used[0], beyond % state.used[0]] += amount


@kernel
def fill_guides(state: State, data: Data, precision: Floats, offset: Floats) -> bool:
    """Each entry's Normal prior or guide: its precision, and the entry less its mean. True if all are priors."""
    count, columns, priors = state.used[0], data.regression.free, data.priors
    _guide(priors.intercept, state.coefficients[: min(columns, 1)], precision, offset, as_int(0))
    _guide(priors.covariates, state.coefficients[1:columns], precision, offset, as_int(1))
    _guide(priors.additive, state.effects[0, :count], precision, offset, columns)
    if len(state.effects) == 2:
        _guide(priors.dominance, state.effects[1, :count], precision, offset, columns + count)
    fixed_are_normal = is_normal(priors.intercept) and is_normal(priors.covariates)
    return fixed_are_normal and is_normal(priors.additive) and is_normal(priors.dominance)


@kernel
def _guide(prior: Prior, values: Floats, precision: Floats, offset: Floats, start: int) -> None:
    for j in range(len(values)):
        precision[start + j], offset[start + j] = prior.precision[j], values[j] - prior.mean[j]
