"""What the kernels read and write."""

from typing import Any, NamedTuple

import numpy as np

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, fill
from qtlppl.inference.densities import Prior, VariancePrior

INTERCEPT, MARKER, PAIR, COVARIATE = range(4)


class Priors(NamedTuple):
    log_odds: Floats  # (marker or pair)
    log_size: Floats  # (2, size): for the markers and for the pairs
    coefficients: tuple[Prior, ...]  # by kind
    line_variance: VariancePrior
    tau2: VariancePrior


class Neighbours(NamedTuple):
    blocks: Integers  # (marker)
    widest: int
    ends: Integers  # (pair, 2), numbered among the markers that may interact
    pair_column: Integers  # by those two numbers; -1 where they are equal


class Data(NamedTuple):
    codes: Floats  # (column, line)
    line: Integers  # (observation)
    counts: Floats  # (line)
    averages: Floats  # (covariate, line)
    within: Floats  # (covariate, observation), less the line's average
    scatter: Floats  # (line, covariate²): the products of those
    priors: Priors
    neighbours: Neighbours


class State(NamedTuple):
    included: Codes  # (marker or pair)
    effect: Floats  # (column)
    covariate_effect: Floats
    line_mean: Floats
    line_variance: Floats
    tau2: Floats  # (1)
    trait: Floats  # (observation)
    # The rest is derived from the above.
    members: Integers  # the columns in the model, the intercept first
    sizes: Integers  # (kind)
    average: Floats  # (line): of its observations, less the covariates
    deviation: Floats  # (observation): from that average, likewise
    weight: Floats  # (line): the inverse of the average's variance
    factor: Floats  # the Cholesky factor L of the members' posterior precision
    solved: Floats  # L⁻¹ × that precision × their posterior mean
    origin: Floats  # (1): the intercept when the factor was made
    centred: Floats  # (line): the average, less that
    drawn: Floats  # the members' coefficients
    weighted: Floats  # scratch by line
    spare: Floats  # and by coefficient
    work: Floats


def empty_state(data: Data, capacity: int) -> State:
    (columns, lines), covariates, observations = data.codes.shape, len(data.averages), len(data.line)
    size = capacity + covariates + 2
    by_line = "line_mean", "line_variance", "average", "weight", "centred", "weighted"
    shapes: dict[str, Any] = dict.fromkeys(by_line, lines) | dict.fromkeys(("solved", "drawn", "spare"), size)
    shapes |= {"effect": columns, "covariate_effect": covariates, "trait": observations, "deviation": observations}
    shapes |= {"tau2": 1, "origin": 1, "factor": (size, size), "work": (size + 3, size)}
    included, members, sizes = np.zeros(columns - 1, np.int8), np.zeros(size, np.int64), np.zeros(4, np.int64)
    arrays = {name: np.zeros(shape) for name, shape in shapes.items()}
    return State(included=included, members=members, sizes=sizes, **arrays)


@kernel
def kind_of(column: int, data: Data) -> int:
    return INTERCEPT if column == len(data.codes) - 1 else MARKER if column < len(data.neighbours.blocks) else PAIR


@kernel
def model_size(state: State) -> int:
    return state.sizes[INTERCEPT] + state.sizes[MARKER] + state.sizes[PAIR]


@kernel
def list_members(state: State, data: Data) -> None:
    """In the order of their kinds."""
    members, included, size = state.members, state.included, 1
    members[0] = len(included)
    fill(state.sizes, 0)
    state.sizes[INTERCEPT], state.sizes[COVARIATE] = 1, len(state.covariate_effect)
    for column in range(len(included)):
        if included[column]:
            members[size], size = column, size + 1
            state.sizes[kind_of(column, data)] += 1
        else:
            state.effect[column] = 0.0


@kernel
def summarise(state: State, data: Data) -> None:
    """The averages and the deviations, after the covariates' coefficients have changed."""
    average, deviation, line = state.average, state.deviation, data.line
    fill(average, 0.0)
    for o in range(len(line)):
        average[line[o]] += state.trait[o]
    for i in range(len(average)):
        average[i] /= data.counts[i]
    for o in range(len(line)):
        deviation[o] = state.trait[o] - average[line[o]]
    for m in range(len(state.covariate_effect)):
        add_multiple(average, -state.covariate_effect[m], data.averages[m])
        add_multiple(deviation, -state.covariate_effect[m], data.within[m])


@kernel
def weigh(state: State, data: Data) -> None:
    for i in range(len(state.weight)):
        state.weight[i] = 1 / (state.tau2[0] + state.line_variance[i] / data.counts[i])


@kernel
def unexplained(target: Floats, values: Floats, state: State, data: Data) -> None:
    """Values by line, less the regression."""
    copy_into(target, values)
    for column in state.members[: model_size(state)]:
        add_multiple(target, -state.effect[column], data.codes[column])
