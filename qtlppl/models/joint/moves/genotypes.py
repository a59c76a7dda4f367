"""In a cross of two parents: sum out, or draw, the genotypes of a block, given the markers and the other QTL."""

import numpy as np

from qtlppl.compiled.fast_math import vector_exp, vector_log
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.matrices import multiply
from qtlppl.compiled.vectors import add_multiple, dot, fill
from qtlppl.locus.moves.linkage import NONE, condition
from qtlppl.models.joint.moves.state import Block, Data, State
from qtlppl.models.joint.moves.terms import set_loads


@kernel
def genotype_in(combination: int, k: int, size: int, data: Data) -> int:
    """That of the block's QTL k."""
    kinds = data.codes.shape[1]
    return combination // kinds if k < size - 1 else combination % kinds


@kernel
def _code(combination: int, column: int, size: int, data: Data) -> float:
    count = len(data.codes)
    return data.codes[column % count, genotype_in(combination, column // count, size, data)]


@kernel
def set_expected_columns(block: Block, state: State, data: Data) -> None:
    """It leaves the chances in `linkage.joint`."""
    work, size, kinds, others = state.work, block.size[0], data.codes.shape[1], 0
    linkage, chromosome = work.linkage, data.chromosome[block.loci[0]]
    loci, genotypes, joint = linkage.loci, linkage.genotypes, linkage.joint
    for slot in range(state.n_qtl[0]):
        is_out = work.old.size[0] > 0 and (slot == work.slots[0] or slot == work.slots[work.old.size[0] - 1])
        if data.chromosome[state.locus[slot]] == chromosome and not is_out:
            copy_into(genotypes[others], state.genotype[slot])
            loci[others], others = state.locus[slot], others + 1
    first = linkage.chances if size == 2 else joint[:kinds]
    condition(first, block.loci[0], loci[:others], genotypes, NONE, data.chain, linkage.columns)
    loci[others] = block.loci[0]
    for genotype in range(kinds if size == 2 else 0):
        fill(genotypes[others], genotype)
        second, chances = joint[genotype * kinds : (genotype + 1) * kinds], first[genotype]
        condition(second, block.loci[1], loci[: others + 1], genotypes, NONE, data.chain, linkage.columns)
        for own in range(kinds):
            row = second[own]
            for i in range(len(row)):
                row[i] = row[i] * chances[i] if chances[i] > 0 else 0.0
    for c in range(size * len(data.codes)):
        fill(work.columns[c], 0.0)
        add_multiple(work.columns[c], -1.0, data.offsets[chromosome, c % len(data.codes)])
        for combination in range(kinds**size):
            add_multiple(work.columns[c], _code(combination, c, size, data), joint[combination])


@kernel
def set_gains(block: Block, state: State, data: Data) -> float:
    """The likelihood of each genotype with the block's effects, over that without the block.

    Returns the log of what was divided out. With a load e_c for each column, a code x adds
    w (Σ x_c e_c · r - ½ |Σ x_c e_c|²) to an individual's log likelihood, under the scatter's metric.
    """
    work, size, count = state.work, block.size[0], len(data.codes)
    loads, pulls, weight = work.loads[: size * count], work.weighted[: size * count], state.frame.weight[0]
    offsets, gains = data.offsets[data.chromosome[block.loci[0]]], work.linkage.gains[: data.codes.shape[1] ** size]
    set_loads(block.effects[: size * state.effect.shape[1]], state, data)
    bent = state.scatter.bent[: len(loads)]
    multiply(bent, loads, state.scatter.metric)
    multiply(pulls, bent, work.partial)
    overlaps, largest, total = work.grams[0], work.linkage.columns[0], 0.0
    for c in range(len(loads)):
        offset, pull = offsets[c % count], pulls[c]
        for half in range(2):  # the offsets' own term needs the pull midway
            for d in range(len(loads)):
                overlaps[c, d] = dot(bent[c], loads[d])
                add_multiple(pull, overlaps[c, d] / 2, offsets[d % count])
            for i in range(len(pull) if half == 0 else 0):
                total -= weight[i] * offset[i] * pull[i]
    fill(largest, -np.inf)
    for combination in range(len(gains)):
        gain, square = gains[combination], 0.0
        fill(gain, 0.0)
        for c in range(len(loads)):
            code = _code(combination, c, size, data)
            add_multiple(gain, code, pulls[c])
            for d in range(len(loads)):
                square += code * overlaps[c, d] * _code(combination, d, size, data)
        for i in range(len(gain)):
            gain[i] = weight[i] * (gain[i] - square / 2)
            largest[i] = max(largest[i], gain[i])
    for combination in range(len(gains)):
        gain = gains[combination]
        for i in range(len(gain)):
            gain[i] = vector_exp(gain[i] - largest[i])
    for i in range(len(largest)):
        total += largest[i]
    return total


@kernel
def log_gain(block: Block, state: State, data: Data) -> float:
    """The same with the genotypes summed out. It leaves their posterior in `linkage.joint`, as running sums."""
    linkage, total = state.work.linkage, set_gains(block, state, data)
    combinations = data.codes.shape[1] ** block.size[0]
    for combination in range(combinations):
        row, gain = linkage.joint[combination], linkage.gains[combination]
        for i in range(len(row)):
            row[i] *= gain[i]
        if combination:
            add_multiple(row, 1.0, linkage.joint[combination - 1])
    sums = linkage.joint[combinations - 1]
    for i in range(len(sums)):
        total += vector_log(sums[i])
    return total


@kernel
def draw_block_genotypes(rng: np.random.Generator, size: int, state: State, data: Data) -> None:
    """After `log_gain`, into the first rows of `linkage.genotypes`."""
    sums, drawn = state.work.linkage.joint, state.work.linkage.genotypes
    last = data.codes.shape[1] ** size - 1
    for i in range(sums.shape[1]):
        target, combination = rng.random() * sums[last, i], 0
        while combination < last and sums[combination, i] <= target:
            combination += 1
        for k in range(size):
            drawn[k, i] = genotype_in(combination, k, size, data)
