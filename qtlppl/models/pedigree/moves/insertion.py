"""Put a QTL into the model, or take one out. Every jump is made of these two.

A new QTL's codes are proposed from the trait as well as the flanking loci: first any outbred founders' alleles, one
founder at a time, and then the meioses, from the oldest down. Both return log(prior / proposal) of the codes, given
the model without that QTL. The intercept moves with the QTL's mean, so that the residual keeps its own.
"""

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.fast_math import vector_exp
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, dot
from qtlppl.models.pedigree.moves.genotypes import CHANCE, fill_chances, fill_values
from qtlppl.models.pedigree.moves.likelihood import times_precision, whiten, whiten_some
from qtlppl.models.pedigree.moves.state import Data, State

_TRUST = 0.85  # in the founders' approximate likelihood


@kernel
def insert(rng: np.random.Generator, place: int, with_founders: bool, state: State, data: Data) -> float:
    """The spare slot at this place in `order`, whose locus, effects and frequency are set."""
    slot, count = state.order[place], state.n_qtl[0]
    log_weight = _propose(rng, slot, with_founders, False, state, data)
    state.order[place], state.order[count], state.n_qtl[0] = state.order[count], slot, count + 1
    _add_values(slot, 1.0, state)
    return log_weight


@kernel
def remove(rng: np.random.Generator, slot: int, with_founders: bool, state: State, data: Data) -> float:
    state.n_qtl[0] -= 1
    for place in range(state.n_qtl[0]):
        if state.order[place] == slot:
            state.order[place], state.order[state.n_qtl[0]] = state.order[state.n_qtl[0]], slot
    _add_values(slot, -1.0, state)
    return _propose(rng, slot, with_founders, True, state, data)


@kernel
def _add_values(slot: int, sign: float, state: State) -> None:
    values, residual = state.by_member[0], state.solver.residual
    fill_values(slot, values, state)
    mean = dot(values, state.solver.mean_weight)
    state.fixed[0] -= sign * mean
    for i in range(len(values)):
        residual[i] -= sign * (values[i] - mean)


@kernel
def _propose(
    rng: np.random.Generator, slot: int, with_founders: bool, is_given: bool, state: State, data: Data
) -> float:
    fill_chances(slot, state, data)
    log_weight = _founders(rng, slot, is_given, state, data) if with_founders and len(data.descent.outbred) else 0.0
    _weigh_genotypes(slot, state, data)
    return log_weight + _meioses(rng, slot, is_given, state, data)


@kernel
def _carriage(line: Integers, first: Floats, second: Floats, state: State, data: Data) -> None:
    """How many copies of each of a founder's gametes the members of its line are expected to carry."""
    chance, parent, one, other = state.by_gamete[CHANCE], data.descent.parent, state.by_gamete[2], state.by_gamete[3]
    one[2 * line[0]] = other[2 * line[0] + 1] = first[0] = second[0] = 1.0
    for k in range(1, len(line)):
        for h in range(2 * line[k], 2 * line[k] + 2):
            above = 2 * parent[h]
            one[h] = one[above] + chance[h] * (one[above + 1] - one[above])
            other[h] = other[above] + chance[h] * (other[above + 1] - other[above])
        first[k], second[k] = one[2 * line[k]] + one[2 * line[k] + 1], other[2 * line[k]] + other[2 * line[k] + 1]
    for i in line:
        one[2 * i] = one[2 * i + 1] = other[2 * i] = other[2 * i + 1] = 0.0


@kernel
def _founders(rng: np.random.Generator, slot: int, is_given: bool, state: State, data: Data) -> float:
    """Each founder's two alleles, by a regression on the expected copies, with those to come at their mean."""
    descent, solver, background, code = data.descent, state.solver, data.background, state.code[slot]
    first, second, residual, weights = state.by_member[0], state.by_member[1], state.by_member[2], state.normal[0]
    additive, frequency, precision, log_weight = state.effect[0, slot], state.frequency[slot], solver.precision, 0.0
    copy_into(residual, solver.residual)
    whiten(residual, solver.work[2], solver, background)
    for founder in descent.outbred:
        line = descent.line[descent.line_start[founder] : descent.line_start[founder + 1]]
        _carriage(line, first, second, state, data)
        whiten_some(line, first, solver.work[0], solver, background)
        whiten_some(line, second, solver.work[1], solver, background)
        begin, stop = background.span[founder, 0], background.span[founder, 1]
        one, other, solved = solver.work[0, begin:stop], solver.work[1, begin:stop], solver.work[2, begin:stop]
        score_1, score_2 = -dot(one, solved), -dot(other, solved)
        gram_1, gram_12, gram_2 = -dot(one, one), -dot(one, other), -dot(other, other)
        for k, i in enumerate(line):
            x, z = precision[i] * first[k], precision[i] * second[k]
            score_1, score_2 = score_1 + x * residual[i], score_2 + z * residual[i]
            gram_1, gram_12, gram_2 = gram_1 + x * first[k], gram_12 + x * second[k], gram_2 + z * second[k]
        top, total = -np.inf, 0.0
        for pair in range(4):
            x, z = additive * ((pair & 1) - frequency), additive * ((pair >> 1) - frequency)
            weights[pair] = _TRUST * (
                x * score_1 + z * score_2 - (x * x * gram_1 + z * z * gram_2) / 2 - x * z * gram_12
            )
            top = max(top, weights[pair])
        for pair in range(4):
            weights[pair] = np.exp(max(weights[pair] - top, -30.0))
            total += weights[pair] * _prior_of_pair(pair, frequency, frequency)
        pair = code[2 * founder] + 2 * code[2 * founder + 1]
        if not is_given:
            pair, left = -1, rng.random() * total
            while pair < 3 and left >= 0:
                pair += 1
                left -= weights[pair] * _prior_of_pair(pair, frequency, frequency)
        log_weight += np.log(total / weights[pair])
        for side in range(2):
            code[2 * founder + side] = pair >> side & 1
            state.by_gamete[CHANCE, 2 * founder + side] = pair >> side & 1
        x, z = additive * ((pair & 1) - frequency), additive * ((pair >> 1) - frequency)
        for k, i in enumerate(line):
            residual[i] -= x * first[k] + z * second[k]
        add_multiple(solved, -x, one)
        add_multiple(solved, -z, other)
    return log_weight


@kernel
def _prior_of_pair(pair: int, first: float, second: float) -> float:
    return (first if pair & 1 else 1 - first) * (second if pair >> 1 else 1 - second)


@kernel
def _weigh_genotypes(slot: int, state: State, data: Data) -> None:
    """Fill `likelihood`: each member's likelihood of each genotype, the others at their means."""
    chance, carries, parent = state.by_gamete[CHANCE], state.by_gamete[1], data.descent.parent
    expected, left, score = state.by_member[0], state.by_member[1], state.by_member[2]
    precision = state.solver.precision
    additive, dominance, residual = state.effect[0, slot], state.effect[1, slot], state.solver.residual
    for h in range(len(chance)):
        above = np.uint64(2 * max(parent[h], 0))
        one, other = carries[above], carries[above + np.uint64(1)]
        carries[h] = chance[h] if parent[h] < 0 else one + chance[h] * (other - one)
    for i in range(len(expected)):
        one, other = carries[2 * i], carries[2 * i + 1]
        expected[i] = additive * (one + other - 1) + dominance * (one + other - 2 * one * other)
    mean = dot(expected, state.solver.mean_weight)
    for i in range(len(expected)):
        left[i] = residual[i] - expected[i] + mean
    times_precision(left, score, state.solver, data.background)
    for copies in range(3):
        own, value = state.likelihood[copies], additive * (copies - 1) + dominance * (copies == 1)
        for i in range(len(own)):
            gap = value - expected[i]
            own[i] = vector_exp(min(max(gap * (score[i] - precision[i] * gap / 2), -30.0), 30.0))


@kernel
def _meioses(rng: np.random.Generator, slot: int, is_given: bool, state: State, data: Data) -> float:
    chance, parent, code, allele = state.by_gamete[CHANCE], data.descent.parent, state.code[slot], state.allele[slot]
    likelihood, total, product = state.likelihood, 0.0, 1.0
    for i in range(likelihood.shape[1]):
        sire, dam, one, other = parent[2 * i], parent[2 * i + 1], chance[2 * i], chance[2 * i + 1]
        a0, a1, b0, b1 = 0, 1, 0, 1
        if sire >= 0:
            a0, a1, b0, b1 = allele[2 * sire], allele[2 * sire + 1], allele[2 * dam], allele[2 * dam + 1]
        neither = (1 - one) * (1 - other) * likelihood[a0 + b0, i]
        second = neither + (1 - one) * other * likelihood[a0 + b1, i]
        first = second + one * (1 - other) * likelihood[a1 + b0, i]
        every = first + one * other * likelihood[a1 + b1, i]
        if not is_given:
            target = rng.random() * every
            code[2 * i], code[2 * i + 1] = target >= second, target >= first or neither <= target < second
        allele[2 * i], allele[2 * i + 1] = a1 if code[2 * i] else a0, b1 if code[2 * i + 1] else b0
        product *= every / likelihood[allele[2 * i] + allele[2 * i + 1], i]
        if not 1e-100 < product < 1e100:
            total, product = total + np.log(product), 1.0
    return total + np.log(product)
