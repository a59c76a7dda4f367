"""What the kernels read and change."""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Codes, Flags, Floats, Integers
from qtlppl.inference.densities import Prior, ScalePrior, VariancePrior

SPARE = 2  # slots, in which proposals are made


class Descent(NamedTuple):
    parent: Integers  # (gamete): the member that it came from, or -1
    linked: Flags  # (gamete)
    outbred: Integers  # the founders whose alleles are free
    line_start: Integers  # (member + 1)
    line: Integers  # each member, followed by its descendants in order


class Blocks(NamedTuple):
    """Changes of several gametes at once, each its own inverse, that can be made at any set of loci."""

    start: Integers  # (block + 1), into `changes`
    changes: Integers  # (change, 3): a gamete takes another's code, flipped or not; or with -1 a new allele
    member_start: Integers  # (block + 1), into `members`
    members: Integers  # those whose alleles may change, in order


class Map(NamedTuple):
    marker_at: Floats  # on one line
    locus_at: Floats
    chromosome: Integers  # (locus)
    next_marker: Integers  # (locus)
    locus_cumulative: Floats  # of the prior
    log_locus: Floats
    calls: Codes  # (gamete, marker): a member's smaller and larger allele, or -1
    log_error: Floats  # (marker): a wrong call against the right one
    frequency: Floats  # (marker, allele), cumulative


class Background(NamedTuple):
    """The reduced animal model. Parents and matings have effects; the rest of a member's value is its own noise."""

    seen: Floats  # (member): 1 if it has the trait
    effect: Integers  # (member, entry)
    weight: Floats  # likewise
    own: Floats  # (2, member): its share of the additive and the dominance variance that no effect holds
    span: Integers  # (member, 2): the effects of its family
    counts: Integers  # (2): of the additive and the dominance effects
    # The lower triangle of the mixed model equations, by column, with room for their Cholesky factor.
    column_start: Integers
    row: Integers
    inverse: Floats  # (2, entry): of the two relationship matrices
    pair: Integers  # (member, entry, entry): where a member's products fall


class Priors(NamedTuple):
    log_count: Floats  # from 0 to the slots + 1
    coefficients: tuple[Prior, ...]  # intercept, covariates, additive, dominance
    n_effects: int  # of a QTL
    beta: Floats  # the frequency's two parameters
    frequency_address: int  # of its density, if that Beta is only a guide
    sigma2: VariancePrior
    scales: tuple[ScalePrior, ScalePrior]


class Data(NamedTuple):
    descent: Descent
    blocks: Blocks
    map: Map
    background: Background
    priors: Priors
    covariates: Floats  # (covariate, member)


class Solver(NamedTuple):
    """For the present variances and residual."""

    variances: Floats  # sigma2, and the two polygenic standard deviations
    residual: Floats  # (member)
    precision: Floats  # (member), of its own noise; 0 without the trait
    factor: Floats
    solved: Floats  # (effect): factor⁻¹ Z' precision residual
    mean_weight: Floats  # (member), of the generalised mean
    work: Floats  # (3, effect)


class Table(NamedTuple):
    """Scratch by (gamete, locus), for the markers and the QTL in map order."""

    source: Integers  # (locus): its row of `State.code`
    code: Codes
    allele: Codes
    new_code: Codes
    new_allele: Codes
    calls: Codes
    counts: np.ndarray  # (2, locus)
    numbers: Floats  # (5, locus)
    taken: Codes  # (locus)


class State(NamedTuple):
    n_qtl: Integers  # (1)
    order: Integers  # the slots, those in use first
    locus: Integers  # (slot)
    effect: Floats  # (2, slot)
    frequency: Floats  # (slot)
    code: Codes  # (slot, and then marker; gamete)
    allele: Codes  # (slot, gamete)
    fixed: Floats  # the intercept and the covariates' effects
    trait: Floats  # (member)
    solver: Solver
    # Scratch.
    table: Table
    saved_order: Integers
    by_gamete: Floats  # (4, gamete)
    by_member: Floats  # (3, member): no result outlives the kernel that puts it here
    likelihood: Floats  # (genotype, member)
    saved: Floats  # (member): the residual before a jump
    trial: Codes  # (gamete)
    columns: Floats  # (coefficient, member + effect)
    normal: Floats  # (2 × coefficient + 5, coefficient)
    sizes: Integers  # (4)


def empty_state(data: Data) -> State:
    (gametes, markers), members = data.map.calls.shape, len(data.background.seen)
    slots, effects = len(data.priors.log_count) - 2 + SPARE, len(data.background.column_start) - 1
    loci, coefficients = markers + slots, 1 + len(data.covariates) + 2 * slots

    def codes(*shape: int) -> Codes:
        return np.zeros(shape, np.int8)

    def whole(size: int) -> Integers:
        return np.zeros(size, np.int64)

    factor, by_member = np.zeros(len(data.background.row)), np.zeros((3, members))
    solver = Solver(
        np.ones(3), by_member[0], by_member[1], factor, np.zeros(effects), by_member[2], np.zeros((3, effects))
    )
    table = Table(
        whole(loci), *codes(5, gametes, loci), np.zeros((2, loci), np.int32), np.zeros((5, loci)), codes(loci)
    )  # type: ignore[call-arg]
    return State(
        n_qtl=whole(1),
        order=np.arange(slots),
        locus=whole(slots),
        effect=np.zeros((2, slots)),
        frequency=np.full(slots, 0.5),
        code=codes(loci, gametes),
        allele=codes(slots, gametes),
        fixed=np.zeros(1 + len(data.covariates)),
        trait=np.zeros(members),
        solver=solver,
        table=table,
        saved_order=whole(slots),
        by_gamete=np.zeros((4, gametes)),
        by_member=np.zeros((3, members)),
        likelihood=np.zeros((3, members)),
        saved=np.zeros(members),
        trial=codes(gametes),
        columns=np.zeros((coefficients, members + effects)),
        normal=np.zeros((2 * coefficients + 5, coefficients)),
        sizes=whole(4),
    )
