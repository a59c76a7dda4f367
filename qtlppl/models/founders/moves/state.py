"""What the kernel reads and changes.

With rotated data the polygenic effect is integrated out: component j of the residual has the variance
sigma2 + polygenic_sd² × eigenvalue j.

A locus's founder probabilities are `columns + shifts @ design`, where the columns are orthogonal to the design. When a
QTL's effects change, the fixed effects move so as to undo the second part. That is a shear, with a Jacobian of 1.
"""

from typing import Any, NamedTuple

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.inference.densities import Prior, VariancePrior
from qtlppl.locus.moves.relocations import Tuned


class EffectPrior(NamedTuple):
    """Effects are proposed under a guide: Normal, with variances that are multiplied by their QTL's `spread`.

    That has an inverse gamma prior, so the guide is a multivariate Student-t.
    """

    mean: Floats  # (founder)
    variance: Floats
    nu: float  # 0 if the spread is always 1
    is_guide: bool  # whether the true prior is the guide itself
    true: Prior


class Segregation(NamedTuple):
    """In full sibs, a parent's effect acts only if it is heterozygous, and an interaction only if both are."""

    needs: Integers  # (effect, 2): those two parents, or -1 for a parent's own; empty if all effects act
    heterozygous: float  # the chance
    interaction: float


class Priors(NamedTuple):
    log_count: Floats  # (count), with a last entry of minus infinity
    log_locus: Floats
    effect: EffectPrior
    segregation: Segregation
    fixed: tuple[Prior, Prior]  # of the intercept and the covariates
    sigma2: VariancePrior
    polygenic_sd: Prior
    has_sigma2: bool


class Data(NamedTuple):
    columns: Any  # (locus, founder, component), in single precision
    shifts: Floats  # (locus, founder, fixed effect)
    design: Floats  # (fixed effect, component)
    eigenvalues: Floats  # (component); 0 without a polygenic effect
    vectors: Floats  # (individual, component); empty without one
    chromosome: Integers  # (locus)
    widest: int  # step, in loci
    priors: Priors


class Block(NamedTuple):
    """Up to two QTL, and the Normal posterior of their effects under the guide."""

    size: Integers  # (1)
    loci: Integers
    spreads: Floats
    acts: Floats  # (2, founder): 1 or 0
    factor: Floats  # as `factorise` leaves them
    vector: Floats


class Work(NamedTuple):
    old: Block
    new: Block
    held: Block  # where a walk stands
    slots: Integers  # those of the old block
    partial: Floats  # (component): the residual without the old block
    pull: Floats  # that times the weights
    weighted: Floats  # (founder, component)
    grams: Floats  # (locus, founder, founder), with the weights as multiples of the first
    stamps: Integers  # (locus): the `State.clock` at which each was computed
    fixed: Floats
    regression: Floats
    sizes: Integers  # of the intercept and the covariates
    cumulative: Floats  # (slot)


class Latent(NamedTuple):
    """The individuals whose Normal value is known only to lie between two limits."""

    who: Integers  # (individual), of which the first `size` are in use
    size: Integers  # (1)
    lower: Floats
    upper: Floats
    value: Floats


class State(NamedTuple):
    n_qtl: Integers  # (1)
    locus: Integers  # (slot)
    effect: Floats  # (slot, founder)
    spread: Floats  # (slot)
    acts: Floats  # like `effect`
    fixed: Floats
    variances: Floats  # sigma2, and the polygenic standard deviation
    scores: Floats  # (component), of the polygenic effect
    response: Floats  # (component)
    residual: Floats
    weight: Floats
    clock: Integers  # (1): it ticks when the weights change their proportions
    latent: Latent
    tuned: Tuned
    work: Work


def empty_state(data: Data) -> State:
    (loci, founders, size), fixed, slots = data.columns.shape, len(data.design), len(data.priors.log_count) - 2

    def whole(length: int) -> Integers:
        return np.zeros(length, np.int64)

    def block() -> Block:
        posterior = np.zeros((2 * founders, 2 * founders)), np.zeros(2 * founders)
        return Block(whole(1), whole(2), np.ones(2), np.ones((2, founders)), *posterior)

    work = Work(
        old=block(),
        new=block(),
        held=block(),
        slots=whole(2),
        partial=np.zeros(size),
        pull=np.zeros(size),
        weighted=np.zeros((max(founders, fixed), size)),
        grams=np.empty((loci, founders, founders)),
        stamps=whole(loci) - 1,
        fixed=np.zeros(fixed),
        regression=np.zeros((2 * fixed + 3, fixed)),
        sizes=np.array([1, fixed - 1]),
        cumulative=np.zeros(slots + 1),
    )
    return State(
        n_qtl=whole(1),
        locus=whole(slots),
        effect=np.zeros((slots, founders)),
        spread=np.ones(slots),
        acts=np.ones((slots, founders)),
        fixed=np.zeros(fixed),
        variances=np.array([1.0, 0.0]),
        scores=np.zeros(size),
        response=np.zeros(size),
        residual=np.zeros(size),
        weight=np.zeros(size),
        clock=whole(1),
        latent=Latent(whole(size), whole(1), np.zeros(size), np.zeros(size), np.zeros(size)),
        tuned=Tuned.from_prior(data.priors.log_locus),
        work=work,
    )
