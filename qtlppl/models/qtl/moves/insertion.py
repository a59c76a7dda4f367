"""Add one QTL at a given locus, and take one away: the two halves of every jump.

Insertion takes a state with K QTL to one with K + 1:

1. It proposes the new effects b from q: a Normal fitted to their conditional posterior, mixed with a wide one.
2. The design and the two neighbouring QTL give up the part of b that they had been standing in for:
   each of their coefficients moves by -c·b. The residual variance gives up the rest, v·b². Both c and
   v depend on the loci alone, so the Jacobian is 1.
3. The new QTL, which has no interactions, takes one of the K + 1 slots, which the caller picks at random;
   its occupant goes last.
4. Its genotypes are drawn from their full conditional, so they cancel from the ratio.

Its weight is W = (K + 1) L(larger, new genotypes summed out) / (L(smaller) q(b)). The acceptance ratio
of any move is the product of W over its insertions, over that of its removals, times the ratio of the
priors and that of the chances of choosing the loci and the slots to remove.
"""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.jit import as_int, kernel
from qtlppl.compiled.vectors import add_multiple, dot, fill
from qtlppl.locus.moves.genotypes import add_values, draw_genotypes, log_mixture
from qtlppl.locus.moves.linkage import NONE, condition, neighbours
from qtlppl.models.qtl.moves.likelihood import linearise, log_summed, weigh_genotypes
from qtlppl.models.qtl.moves.state import Data, Priors, State, Work, move_slot
from qtlppl.models.qtl.moves.values import add_qtl, codes_of

WIDE_SHARE = 0.1


class Flanks(NamedTuple):
    """The neighbouring slots, and the regression of a locus's additive and dominance codes on theirs."""

    left: int
    right: int
    on_left: tuple[float, float]
    on_right: tuple[float, float]
    new: tuple[float, float]  # the share of each code's variance that the regression leaves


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
    count, effects = state.used[0], len(state.effects)
    flanks = _prepare(state, locus, data, work)
    smaller, proposal = _fit(state, data, work)
    source = _wide(data.priors, effects) if rng.random() < WIDE_SHARE else proposal
    d = source.mean_d + rng.standard_normal() / np.sqrt(source.precision_d) if effects == 2 else 0.0
    a = source.mean_a + source.slope * d + rng.standard_normal() / np.sqrt(source.precision_a)
    _transfer(state, flanks, (a, d), 1.0, data, work)

    move_slot(state, count, slot)
    state.used[0], state.loci[slot], state.effects[0, slot] = count + 1, locus, a
    if effects == 2:
        state.effects[1, slot] = d
    larger = log_summed(state, slot, data, work)
    return larger - smaller + np.log(count + 1) - _log_proposal(proposal, data.priors, a, d, effects)


@kernel
def finish(rng: np.random.Generator, state: State, slot: int, data: Data, work: Work) -> None:
    """Step 4. It can wait until the move is accepted."""
    draw_genotypes(rng, state.genotypes[slot], work.chances, work.likelihood, work.working)
    add_qtl(state.residual, state, slot, data.regression, -1.0)


@kernel
def lift(state: State, slot: int, data: Data, work: Work) -> None:
    """Undo `finish`: take a QTL out of the residual, and put its genotypes' chances in `work.chances`."""
    add_qtl(state.residual, state, slot, data.regression, 1.0)
    condition(
        work.chances, state.loci[slot], state.loci[: state.used[0]], state.genotypes, slot, data.chain, work.columns
    )


@kernel
def remove(state: State, slot: int, data: Data, work: Work) -> float:
    """Undo an insertion into this slot, which has no interactions, and return its log W. The last QTL moves into it."""
    count, effects, locus = state.used[0] - 1, len(state.effects), state.loci[slot]
    a, d = state.effects[0, slot], state.effects[1, slot] if effects == 2 else 0.0
    add_qtl(state.residual, state, slot, data.regression, 1.0)
    larger = weigh_genotypes(state, slot, data, work)
    move_slot(state, slot, count)
    state.used[0] = count

    flanks = _prepare(state, locus, data, work)
    larger += log_mixture(work.chances, work.likelihood)
    _transfer(state, flanks, (a, d), -1.0, data, work)
    smaller, proposal = _fit(state, data, work)
    return larger - smaller + np.log(count + 1) - _log_proposal(proposal, data.priors, a, d, effects)


@kernel
def _prepare(state: State, locus: int, data: Data, work: Work) -> Flanks:
    """Put the locus's genotype probabilities in `work.chances`, and in `columns` what stands in for its codes."""
    loci, regression = state.loci[: state.used[0]], data.regression
    condition(work.chances, locus, loci, state.genotypes, NONE, data.chain, work.columns)
    left, right = neighbours(loci, NONE, locus, data.chain.chromosome)
    decay = data.chain.decay
    to_left = 0.0 if left == NONE else np.exp(decay[loci[left]] - decay[locus])
    to_right = 0.0 if right == NONE else np.exp(decay[locus] - decay[loci[right]])
    # The dominance codes of two loci are correlated as the square of the additive ones.
    on_left = _share(to_left, to_right), _share(to_left**2, to_right**2)
    on_right = _share(to_right, to_left), _share(to_right**2, to_left**2)
    new = 1 - on_left[0] * to_left - on_right[0] * to_right, 1 - on_left[1] * to_left**2 - on_right[1] * to_right**2
    flanks = Flanks(left, right, on_left, on_right, new)

    for effect in range(len(state.effects)):
        stand_in, transfers = work.columns[effect], work.transfers[effect]
        for column in range(len(transfers)):
            share = regression.yields[column]
            transfers[column] = share * _on_design(loci, locus, flanks, regression.overlap, effect, column)
        fill(stand_in, transfers[0])
        for column in range(1, len(transfers)):
            add_multiple(stand_in, transfers[column], regression.design[column])
        codes = codes_of(effect, regression)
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
def _on_design(loci: Integers, locus: int, flanks: Flanks, overlap: Floats, effect: int, column: int) -> float:
    factor = overlap[locus, effect, column]
    if flanks.left != NONE:
        factor -= flanks.on_left[effect] * overlap[loci[flanks.left], effect, column]
    if flanks.right != NONE:
        factor -= flanks.on_right[effect] * overlap[loci[flanks.right], effect, column]
    return factor


@kernel
def _transfer(state: State, flanks: Flanks, effects: tuple[float, float], sign: float, data: Data, work: Work) -> None:
    """Step 2, or its inverse if `sign` is -1."""
    for effect in range(len(state.effects)):
        amount = sign * effects[effect]
        if data.likelihood.variance_is_free:
            state.variance[0] -= amount * effects[effect] * data.regression.code_variances[effect] * flanks.new[effect]
        for column in range(len(state.coefficients)):
            state.coefficients[column] -= amount * work.transfers[effect, column]
        if flanks.left != NONE:
            state.effects[effect, flanks.left] -= amount * flanks.on_left[effect]
        if flanks.right != NONE:
            state.effects[effect, flanks.right] -= amount * flanks.on_right[effect]
        add_multiple(state.residual, amount, work.columns[effect])


@kernel
def _fit(state: State, data: Data, work: Work) -> tuple[float, Normal]:
    """The log likelihood, and its expansion, genotypes summed out, to second order around no effect.

    The score is that of Haley-Knott regression. The curvature adds each genotype's variance times
    1 - residual² / σ², which matters when only the extremes were genotyped.
    """
    residual, chances, stand_in, priors = work.working, work.chances, work.columns, data.priors
    total, variance = linearise(residual, state.residual, state.variance[0], data, work.nudged)
    first, second, _ = codes_of(as_int(0), data.regression)
    step, dominance, individuals = second - first, len(state.effects) == 2, len(residual)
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
    if priors.background[0] > 0:
        # The prior of a polygenic background resists what is taken from it.
        free, stiffness = data.regression.free, priors.background[0] * variance
        background, on_a = state.coefficients[free:], work.transfers[0, free:]
        on_d = work.transfers[int(dominance), free:]
        score_a, aa = score_a + stiffness * dot(on_a, background), aa + stiffness * dot(on_a, on_a)
        score_d, dd = score_d + stiffness * dot(on_d, background), dd + stiffness * dot(on_d, on_d)
    shrink = 0.5  # the curvature never falls below this share of Haley-Knott's
    aa = max(aa + step * step * extra_a, shrink * aa) / variance + priors.additive.precision[0]
    score_a = score_a / variance + priors.additive.precision[0] * priors.additive.mean[0]
    if not dominance:
        return total, Normal(score_a / aa, 0.0, aa, 0.0, 1.0)
    dd = max(dd + extra_d, shrink * dd) / variance + priors.dominance.precision[0]
    score_d = score_d / variance + priors.dominance.precision[0] * priors.dominance.mean[0]
    limit = 0.95 * np.sqrt(aa * dd)
    ad = min(max(ad / variance, -limit), limit)
    precision_d = dd - ad * ad / aa
    return total, Normal(score_a / aa, -ad / aa, aa, (score_d - ad * score_a / aa) / precision_d, precision_d)


@kernel
def _wide(priors: Priors, effects: int) -> Normal:
    """As wide as the prior. Without it, a large effect that the expansion did not foresee could never die."""
    mean, precision = (priors.dominance.mean[0], priors.dominance.precision[0]) if effects == 2 else (0.0, 1.0)
    return Normal(priors.additive.mean[0], 0.0, priors.additive.precision[0], mean, precision)


@kernel
def _log_proposal(fitted: Normal, priors: Priors, a: float, d: float, effects: int) -> float:
    wide = _wide(priors, effects)
    near, far = _exponent(fitted, a, d), _exponent(wide, a, d)
    top = max(near, far)
    density = (1 - WIDE_SHARE) * np.sqrt(fitted.precision_a * fitted.precision_d) * np.exp(near - top)
    density += WIDE_SHARE * np.sqrt(wide.precision_a * wide.precision_d) * np.exp(far - top)
    return top + np.log(density) - 0.5 * effects * np.log(2 * np.pi)


@kernel
def _exponent(normal: Normal, a: float, d: float) -> float:
    squares = normal.precision_a * (a - normal.mean_a - normal.slope * d) ** 2
    return -0.5 * (squares + normal.precision_d * (d - normal.mean_d) ** 2)
