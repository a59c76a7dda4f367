"""Add one QTL at a given locus, and take one away: the two halves of every jump.

Insertion takes a state with K QTL to one with K + 1:

1. It proposes the new effects b from a Normal approximation q(b) to their conditional posterior.
2. The design and the two neighbouring QTL give up the part of b that they had been standing in for:
   each of their coefficients moves by -c·b, where c depends on the loci alone. The Jacobian is 1.
3. The new QTL takes one of the K + 1 slots, which the caller picks at random; its occupant goes last.
4. Its genotypes are drawn from their full conditional, so they cancel from the ratio.

Its weight is W = (K + 1) L(larger, new genotypes summed out) / (L(smaller) q(b)). The acceptance ratio
of any move is the product of W over its insertions, over that of its removals, times the ratio of the
priors and that of the chances of choosing the loci and the slots to remove.
"""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.jit import dot, fill, kernel
from qtlppl.models.qtl.moves.likelihood import draw_genotypes, log_mixture, weigh_genotypes
from qtlppl.models.qtl.moves.linkage import NONE, condition, neighbours
from qtlppl.models.qtl.moves.state import (
    Data,
    Priors,
    Regression,
    State,
    Work,
    add_multiple,
    add_values,
    copy_slot,
    genotype_values,
)


class Flanks(NamedTuple):
    """The neighbouring slots, and the regression of a locus's additive and dominance codes on theirs."""

    left: int
    right: int
    on_left: tuple[float, float]
    on_right: tuple[float, float]


class Normal(NamedTuple):
    """A proposal for the effects (a, d): d is Normal, and a is Normal given d."""

    mean_a: float
    slope: float
    precision_a: float
    mean_d: float
    precision_d: float


@kernel
def insert(rng: np.random.Generator, state: State, slot: int, locus: int, data: Data, work: Work) -> float:
    """Steps 1 to 3. Returns log W. The state is whole again after `finish`."""
    count, effects = state.count[0], len(state.effects)
    flanks = _prepare(state, locus, data, work)
    proposal = _fit(state, work.chances[0], work.columns, data.regression, data.priors)
    d = proposal.mean_d + rng.standard_normal() / np.sqrt(proposal.precision_d) if effects == 2 else 0.0
    a = proposal.mean_a + proposal.slope * d + rng.standard_normal() / np.sqrt(proposal.precision_a)
    smaller = _log_likelihood(state.residual, state.variance[0])
    _transfer(state, locus, flanks, (a, d), data.regression.overlap, work.columns)

    copy_slot(state, count, state, slot)
    state.count[0], state.loci[slot], state.effects[0, slot] = count + 1, locus, a
    if effects == 2:
        state.effects[1, slot] = d
    values = genotype_values(state, slot, data.regression)
    larger = weigh_genotypes(work.likelihood, state.residual, values, state.variance[0])
    larger += log_mixture(work.chances[0], work.likelihood)
    return larger - smaller + np.log(count + 1) - _log_density(proposal, a, d, effects)


@kernel
def finish(rng: np.random.Generator, state: State, slot: int, data: Data, work: Work) -> None:
    """Step 4. It can wait until the move is accepted."""
    draw_genotypes(rng, state.genotypes[slot], work.chances[0], work.likelihood, work.columns[0])
    add_values(state.residual, state.genotypes[slot], genotype_values(state, slot, data.regression), -1.0)


@kernel
def remove(state: State, slot: int, data: Data, work: Work) -> float:
    """Undo an insertion into this slot, and return its log W. The last QTL moves into the slot."""
    count, effects, locus = state.count[0] - 1, len(state.effects), state.loci[slot]
    a, d = state.effects[0, slot], state.effects[1, slot] if effects == 2 else 0.0
    values = genotype_values(state, slot, data.regression)
    add_values(state.residual, state.genotypes[slot], values, 1.0)
    copy_slot(state, slot, state, count)
    state.count[0] = count

    flanks = _prepare(state, locus, data, work)
    larger = weigh_genotypes(work.likelihood, state.residual, values, state.variance[0])
    larger += log_mixture(work.chances[0], work.likelihood)
    _transfer(state, locus, flanks, (-a, -d), data.regression.overlap, work.columns)
    smaller = _log_likelihood(state.residual, state.variance[0])
    proposal = _fit(state, work.chances[0], work.columns, data.regression, data.priors)
    return larger - smaller + np.log(count + 1) - _log_density(proposal, a, d, effects)


@kernel
def _prepare(state: State, locus: int, data: Data, work: Work) -> Flanks:
    """Put the locus's genotype probabilities in `chances[0]`, and in `columns` what stands in for its codes."""
    loci, regression = state.loci[: state.count[0]], data.regression
    condition(work.chances[0], locus, loci, state.genotypes, NONE, data.chain, work.columns)
    left, right = neighbours(loci, NONE, locus, data.chain.chromosome)
    decay = data.chain.decay
    to_left = 0.0 if left == NONE else np.exp(decay[loci[left]] - decay[locus])
    to_right = 0.0 if right == NONE else np.exp(decay[locus] - decay[loci[right]])
    # The dominance codes of two loci are correlated as the square of the additive ones.
    on_left = _share(to_left, to_right), _share(to_left**2, to_right**2)
    on_right = _share(to_right, to_left), _share(to_right**2, to_left**2)
    flanks = Flanks(left, right, on_left, on_right)

    first, step = regression.first_code, regression.code_step
    for effect in range(len(state.effects)):
        stand_in = work.columns[effect]
        fill(stand_in, _on_design(loci, locus, flanks, regression.overlap, effect, np.int64(0)))
        for column in range(1, len(regression.design)):
            factor = _on_design(loci, locus, flanks, regression.overlap, effect, column)
            add_multiple(stand_in, factor, regression.design[column])
        codes = (first, first + step, first + 2 * step) if effect == 0 else (0.0, 1.0, 0.0)
        if left != NONE:
            add_values(stand_in, state.genotypes[left], codes, on_left[effect])
        if right != NONE:
            add_values(stand_in, state.genotypes[right], codes, on_right[effect])
    return flanks


@kernel
def _share(near: float, far: float) -> float:
    """The regression coefficient of a point of a Markov chain on one neighbour, given the other."""
    return near * (1 - far * far) / max(1 - (near * far) ** 2, 1e-12)


@kernel
def _on_design(loci: Floats, locus: int, flanks: Flanks, overlap: Floats, effect: int, column: int) -> float:
    factor = overlap[locus, effect, column]
    if flanks.left != NONE:
        factor -= flanks.on_left[effect] * overlap[loci[flanks.left], effect, column]
    if flanks.right != NONE:
        factor -= flanks.on_right[effect] * overlap[loci[flanks.right], effect, column]
    return factor


@kernel
def _transfer(
    state: State, locus: int, flanks: Flanks, amounts: tuple[float, float], overlap: Floats, stand_in: Floats
) -> None:
    """Step 2, or its inverse if the amounts are negated."""
    for effect in range(len(state.effects)):
        amount = amounts[effect]
        for column in range(len(state.coefficients)):
            state.coefficients[column] -= amount * _on_design(state.loci, locus, flanks, overlap, effect, column)
        if flanks.left != NONE:
            state.effects[effect, flanks.left] -= amount * flanks.on_left[effect]
        if flanks.right != NONE:
            state.effects[effect, flanks.right] -= amount * flanks.on_right[effect]
        add_multiple(state.residual, amount, stand_in[effect])


@kernel
def _fit(state: State, chances: Floats, stand_in: Floats, regression: Regression, priors: Priors) -> Normal:
    """Expand the log likelihood, genotypes summed out, to second order around no effect.

    The score is that of Haley-Knott regression. The curvature adds each genotype's variance times
    1 - residual² / σ², which matters when only the extremes were genotyped.
    """
    residual, variance, individuals = state.residual, state.variance[0], len(state.residual)
    first, step, dominance = regression.first_code, regression.code_step, len(state.effects) == 2
    inverse_spread = 1 / max(variance, dot(residual, residual) / individuals)
    score_a = score_d = aa = ad = dd = extra_a = extra_d = 0.0
    for i in range(individuals):
        middle, top = chances[1, i], chances[2, i] if len(chances) == 3 else 0.0
        dose = middle + 2 * top
        x, slack = first + step * dose - stand_in[0, i], 1 - residual[i] ** 2 * inverse_spread
        score_a += x * residual[i]
        aa += x * x
        extra_a += slack * (middle + 4 * top - dose * dose)
        if dominance:
            z = middle - stand_in[1, i]
            score_d += z * residual[i]
            ad += x * z
            dd += z * z
            extra_d += slack * middle * (1 - middle)
    shrink = 0.5  # the curvature never falls below this share of Haley-Knott's
    aa = max(aa + step * step * extra_a, shrink * aa) / variance + priors.additive.precision[0]
    score_a = score_a / variance + priors.additive.precision[0] * priors.additive.mean[0]
    if not dominance:
        return Normal(score_a / aa, 0.0, aa, 0.0, 1.0)
    dd = max(dd + extra_d, shrink * dd) / variance + priors.dominance.precision[0]
    score_d = score_d / variance + priors.dominance.precision[0] * priors.dominance.mean[0]
    limit = 0.95 * np.sqrt(aa * dd)
    ad = min(max(ad / variance, -limit), limit)
    precision_d = dd - ad * ad / aa
    return Normal(score_a / aa, -ad / aa, aa, (score_d - ad * score_a / aa) / precision_d, precision_d)


@kernel
def _log_density(proposal: Normal, a: float, d: float, effects: int) -> float:
    squares = proposal.precision_a * (a - proposal.mean_a - proposal.slope * d) ** 2
    squares += proposal.precision_d * (d - proposal.mean_d) ** 2
    return 0.5 * (np.log(proposal.precision_a * proposal.precision_d) - squares - effects * np.log(2 * np.pi))


@kernel
def _log_likelihood(residual: Floats, variance: float) -> float:
    return -0.5 * dot(residual, residual) / variance
