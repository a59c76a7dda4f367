"""Without a polygenic effect, the moves of QTL integrate Σ out.

Given Σ, a QTL that affects many traits could hardly come or go, since Σ takes up whatever it leaves. Without Σ the
likelihood is |S|^(-m / 2), where S is the scatter and m its degrees of freedom. A block is proposed as if the residuals
were Normal, with the precision M that its regression would leave them. Its weight then gets the factor

    |S|^(-m / 2) / exp(-tr(M (S - S without it)) / 2).

Σ is drawn again before any move that needs it.
"""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.matrices import invert, log_determinant, multiply
from qtlppl.compiled.products import cross_products
from qtlppl.compiled.vectors import add_multiple, dot
from qtlppl.models.joint.moves.state import Block, Data, State
from qtlppl.models.joint.moves.terms import has_background, regress, set_loads

_RIDGE = 1.0  # individuals, so that columns which are alike still have a regression


@kernel
def freedom(data: Data) -> float:
    return data.priors.covariance_nu + data.design.shape[1]


@kernel
def set_scatter(state: State, data: Data) -> None:
    frame, whole = state.frame, state.scatter.whole
    cross_products(whole, frame.white, frame.white, frame.weight[0], state.work.weighted, True)
    for a in range(len(whole)):
        for b in range(a + 1):
            whole[a, b] = whole[b, a] = whole[a, b] + data.priors.covariance_scale[a, b]


@kernel
def add_block(out: Floats, scatter: Floats, sign: float, block: Block, state: State, data: Data) -> None:
    """What the block takes off the partial scatter, times the sign. `regress` has seen its true columns.

    With loads E, pulls U and the columns' products G, that is Eᵀ (U - G E / 2) and its transpose.
    """
    work, count = state.work, block.size[0] * len(data.codes)
    set_loads(block.effects[: block.size[0] * state.effect.shape[1]], state, data)
    copy_into(out, scatter)
    for c in range(count):
        change, load = work.changes[c], work.loads[c]
        copy_into(change, work.pulls[c])
        for d in range(count):
            add_multiple(change, -work.grams[0, c, d] / 2, work.loads[d])
        for a in range(len(out)):
            row, own_load, own_change = out[a], sign * load[a], sign * change[a]
            for b in range(len(row)):
                row[b] += own_load * change[b] + own_change * load[b]


@kernel
def set_metric(count: int, state: State, data: Data) -> None:
    """After `regress` on so many columns."""
    work, scatter, patterns, products = state.work, state.scatter, state.frame.patterns, state.frame.products[0]
    left, factor = work.squares[0], work.matrix
    copy_into(left, scatter.partial)
    for c in range(count):
        change = work.changes[c]
        copy_into(change, work.pulls[c])
        for d in range(c):
            factor[c, d] = (work.grams[0, c, d] - dot(factor[c, :d], factor[d])) / factor[d, d]
            add_multiple(change, -factor[c, d], work.changes[d])
        factor[c, c] = np.sqrt(work.grams[0, c, c] + _RIDGE - dot(factor[c, :c], factor[c]))
        for a in range(len(change)):
            change[a] /= factor[c, c]
        for a in range(len(change)):
            add_multiple(left[a], -change[a], change)
    invert(scatter.metric, left, freedom(data))
    multiply(scatter.bent[: len(patterns)], patterns, scatter.metric)
    multiply(products, patterns, scatter.bent[: len(patterns)].T)


@kernel
def log_likelihood(scatter: Floats, state: State, data: Data) -> float:
    return -freedom(data) / 2 * log_determinant(scatter, state.work.squares[0])


@kernel
def log_correction(after: Floats, state: State, data: Data) -> float:
    """The log of that factor, for a block that leaves this scatter."""
    if has_background(data):
        return 0.0
    scatter, total = state.scatter, log_likelihood(after, state, data)
    for a in range(len(after)):
        total += (dot(scatter.metric[a], after[a]) - dot(scatter.metric[a], scatter.partial[a])) / 2
    return total


@kernel
def set_proposed(has_new_columns: bool, state: State, data: Data) -> None:
    """The scatter that the new block leaves."""
    work, scatter = state.work, state.scatter
    if has_new_columns:
        regress(work.columns[: work.new.size[0] * len(data.codes)], work.partial, state)
    if not has_background(data):
        add_block(scatter.proposed, scatter.partial, -1.0, work.new, state, data)
