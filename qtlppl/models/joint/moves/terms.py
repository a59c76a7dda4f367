"""What the QTL add to the responses, and the sums of the regression on their columns."""

from qtlppl.arrays import Codes, Floats
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.products import cross_products
from qtlppl.compiled.vectors import add_multiple, dot, fill
from qtlppl.models.joint.moves.state import Data, State


@kernel
def has_genotypes(data: Data) -> bool:
    return len(data.columns) == 0


@kernel
def has_background(data: Data) -> bool:
    return len(data.vectors) > 0


@kernel
def set_founder_columns(k: int, locus: int, state: State, data: Data) -> None:
    """As those of the block's QTL k."""
    for c in range(len(data.codes)):
        column, given = state.work.columns[k * len(data.codes) + c], data.columns[locus, c]
        for i in range(len(column)):
            column[i] = given[i]


@kernel
def set_columns(k: int, locus: int, genotype: Codes, state: State, data: Data) -> None:
    """Likewise in any population."""
    if not has_genotypes(data):
        set_founder_columns(k, locus, state, data)
        return
    offsets = data.offsets[data.chromosome[locus]]
    for c in range(len(data.codes)):
        column, offset = state.work.columns[k * len(data.codes) + c], offsets[c]
        first, second, third = data.codes[c, 0], data.codes[c, 1], data.codes[c, -1]
        for i in range(len(column)):
            column[i] = (first if genotype[i] == 0 else second if genotype[i] == 1 else third) - offset[i]


@kernel
def set_loads(effects: Floats, state: State, data: Data) -> None:
    """From the effects of one QTL, or of a block."""
    loads, layout, patterns = state.work.loads, data.layout, state.frame.patterns
    for column in range(len(loads)):
        fill(loads[column], 0.0)
    for entry in range(len(effects)):
        if effects[entry] != 0:
            add_multiple(loads[layout.column[entry]], effects[entry], patterns[layout.pattern[entry]])


@kernel
def add_qtl(white: Floats, sign: float, k: int, slot: int, state: State, data: Data) -> None:
    """It leaves its columns as those of the block's QTL k."""
    work, count = state.work, len(data.codes)
    set_columns(k, state.locus[slot], state.genotype[slot], state, data)
    set_loads(state.effect[slot], state, data)
    for axis in range(len(white)):
        for c in range(count):
            add_multiple(white[axis], sign * work.loads[c, axis], work.columns[k * count + c])


@kernel
def regress(columns: Floats, white: Floats, state: State) -> None:
    """Fill `grams` and `pulls`: the weighted products of the columns with each other, and with the residual."""
    work, weight = state.work, state.frame.weight
    for axis in range(len(white)):
        if axis < len(weight):
            cross_products(work.grams[axis], columns, columns, weight[axis], work.weighted, False)
        for c in range(len(columns)):
            work.pulls[c, axis] = dot(work.weighted[c], white[axis])
