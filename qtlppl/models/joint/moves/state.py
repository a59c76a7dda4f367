"""What the kernel reads and changes. A *response* is a trait, or an environment.

A QTL has a few *columns* over the individuals: the codes of its genotypes, or its founders' probabilities. It acts
along *patterns* over the responses: one trait alone, or all environments alike. Each pattern has an effect for each
column, and entry `pattern × columns + column` holds it. A *group* of patterns acts or not as one, and a *part* shares
one prior.

With a polygenic effect, all arrays by individual but those of `Cells` are rotated by the kinship's eigenvectors. Each
component of the residual is then independent of the others, and the polygenic effect is integrated out.
"""

from typing import Any, NamedTuple

import numpy as np

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.genetics.genotype_chain import GenotypeChain
from qtlppl.inference.densities import Prior, VariancePrior
from qtlppl.locus.moves.relocations import Tuned

PARTS = 3  # at most


class EffectPriors(NamedTuple):
    """Effects are proposed under a guide: Normal, with a variance that is multiplied by their QTL's `spread`.

    That has an inverse gamma prior, so the guide is a multivariate Student-t.
    """

    variance: Floats  # (part)
    nu: Floats  # 0 if the spread is always 1
    is_guide: Any  # whether the true prior is the guide itself
    true: tuple[Prior, ...]


class Priors(NamedTuple):
    log_count: Floats  # (count), with a last entry of minus infinity
    log_locus: Floats
    # The log prior of the groups that act is `log_size` of their number, plus the `log_odds` of each.
    log_size: Floats
    log_odds: Floats
    effect: EffectPriors
    fixed: tuple[Prior, Prior]  # of the intercepts and the covariates
    covariance_nu: float
    covariance_scale: Floats
    polygenic_scale: Prior
    nu: VariancePrior
    sigma2: VariancePrior


class Layout(NamedTuple):
    patterns: Floats  # (pattern, response)
    group_start: Integers  # (group + 1): its first entry
    part_start: Integers
    always: int  # so many groups, the first, act in every QTL
    scans: int  # over the others, in a proposal
    # By entry of a block, whose second QTL follows its first:
    pattern: Integers
    column: Integers


class Data(NamedTuple):
    columns: Any  # (locus, column, individual), in single precision; empty if the genotypes are latent
    chain: GenotypeChain  # empty if they are not
    codes: Floats  # (column, genotype)
    offsets: Floats  # (chromosome, column, individual), by which the codes are centred
    layout: Layout
    design: Floats  # (fixed effect, individual)
    scales: Floats  # (response)
    eigenvalues: Floats
    vectors: Floats  # (individual, component); empty without a polygenic effect
    has_tails: bool
    chromosome: Integers  # (locus)
    widest: int  # step, in loci
    priors: Priors


class Cells(NamedTuple):
    """By (response, individual). A cell is measured as its Normal value plus an error, known to lie between limits."""

    value: Floats
    lower: Floats
    upper: Floats
    noise: Floats  # the error's variance; infinite if the cell is missing
    lacking: Floats  # where this is positive, that variance is sigma2 times it
    within_squares: Floats  # (response), of the plots around their lines' means
    within_count: Floats


class Frame(NamedTuple):
    """With a polygenic G, axes along which the residuals are independent: Q Σ Qᵀ = I, and Q G Qᵀ is diagonal.

    Without it, Q is the identity.
    """

    whitener: Floats  # Q
    colourer: Floats  # its inverse
    precision: Floats  # Σ⁻¹
    background: Floats  # (axis): that diagonal
    loadings: Floats  # (response, axis), from standard Normals to polygenic scores
    weight: Floats  # (axis, individual): precisions. Without a polygenic effect one row serves all axes.
    patterns: Floats  # (pattern, axis)
    products: Floats  # (row of `weight`, pattern, pattern), over that row's axes and under the scatter's metric
    white: Floats  # (axis, individual): the residual


class Scatter(NamedTuple):
    """Σ's prior scale plus the residuals' weighted squares. See `scatter`."""

    whole: Floats
    partial: Floats  # without the old block
    proposed: Floats
    metric: Floats  # the precision under which a block is proposed
    bent: Floats  # (pattern or column, axis): times the metric
    is_stale: Integers  # (1): whether Σ is still to be drawn from it


class Block(NamedTuple):
    """Up to two QTL."""

    size: Integers  # (1)
    loci: Integers
    spreads: Floats  # (2, part)
    acts: Integers  # (2, group): 1 or 0
    effects: Floats  # (entry of a block)


class Linkage(NamedTuple):
    """By (genotype, individual). Those of two QTL are numbered `first × genotypes + second`."""

    joint: Floats  # the chances, given the markers and the other QTL
    gains: Floats  # the likelihood, as a share of each individual's largest
    # Of one QTL, as `walk_loci` takes them:
    chances: Floats
    rival_chances: Floats
    likelihood: Floats
    columns: Floats
    # The other QTL on the chromosome:
    loci: Integers
    genotypes: Codes


class Work(NamedTuple):
    old: Block
    new: Block
    slots: Integers  # those of the old block
    cumulative: Floats  # (slot)
    partial: Floats  # (axis, individual): the white residual without the old block
    columns: Floats  # (column of a block, individual)
    weighted: Floats
    grams: Floats  # (row of `Frame.weight`, column, column)
    pulls: Floats  # (column, axis)
    changes: Floats  # likewise
    loads: Floats  # likewise: what a column adds along each axis
    score: Floats  # (entry)
    precision: Floats  # of its guide
    chosen: Integers  # entries
    matrix: Floats
    vector: Floats
    small_matrix: Floats
    small_vector: Floats
    order: Integers  # the groups that need not act
    shares: Floats  # (4)
    chances: Floats
    trial: Integers  # like `Block.acts`
    linkage: Linkage
    residual: Floats  # (response, individual)
    noise: Floats
    squares: Floats  # (4, response, response)
    regression: Floats
    sizes: Integers  # of the intercepts and the covariates


class State(NamedTuple):
    n_qtl: Integers  # (1)
    locus: Integers  # (slot)
    genotype: Codes  # (slot, individual)
    acts: Integers  # (slot, group)
    effect: Floats  # (slot, entry), 0 unless it acts
    spread: Floats  # (slot, part)
    fixed: Floats  # `fixed effect × responses + response`
    covariance: Floats
    polygenic_scale: Floats  # (response)
    polygenic_shape: Floats
    scores: Floats  # (response, component)
    nu: Floats  # (1)
    sigma2: Floats  # (response)
    cells: Cells
    frame: Frame
    scatter: Scatter
    tuned: Tuned
    work: Work


def empty_state(data: Data) -> State:
    layout, (fixed, size), slots = data.layout, data.design.shape, len(data.priors.log_count) - 2
    (patterns, responses), (columns, genotypes) = layout.patterns.shape, data.codes.shape
    entries, groups, parts = patterns * columns, len(layout.group_start) - 1, len(layout.part_start) - 1
    rows, widest = responses if len(data.vectors) else 1, max(2 * columns, fixed, responses)
    table, square, zeros = (responses, size), (responses, responses), np.zeros

    def whole(*shape: int) -> Integers:
        return zeros(shape, np.int64)

    def block() -> Block:
        return Block(whole(1), whole(2), np.ones((2, parts)), whole(2, groups), zeros(2 * entries))

    gains = zeros((genotypes**2, size))
    linkage = Linkage(
        joint=gains.copy(),
        gains=gains,
        chances=zeros((genotypes, size)),
        rival_chances=zeros((genotypes, size)),
        likelihood=gains[:genotypes],
        columns=zeros((4, size)),
        loci=whole(slots + 1),
        genotypes=zeros((slots + 1, size), np.int8),
    )
    longest = max(2 * entries, fixed * responses)
    work = Work(
        old=block(),
        new=block(),
        slots=whole(2),
        cumulative=zeros(slots + 1),
        partial=zeros(table),
        columns=zeros((2 * columns, size)),
        weighted=zeros((widest, size)),
        grams=zeros((rows, widest, widest)),
        pulls=zeros((widest, responses)),
        changes=zeros((2 * columns, responses)),
        loads=zeros((2 * columns, responses)),
        score=zeros(2 * entries),
        precision=zeros(2 * entries),
        chosen=whole(2 * entries),
        matrix=zeros((longest, longest)),
        vector=zeros(longest),
        small_matrix=zeros((2 * entries + 1, 2 * entries)),
        small_vector=zeros(longest),
        order=np.arange(layout.always, groups),
        shares=zeros(4),
        chances=zeros(4),
        trial=whole(2, groups),
        linkage=linkage,
        residual=zeros(table),
        noise=zeros(table),
        squares=zeros((4, *square)),
        regression=zeros((fixed * responses + 3, fixed * responses)),
        sizes=np.array([1, fixed - 1]) * responses,
    )
    frame = Frame(
        whitener=np.eye(responses),
        colourer=np.eye(responses),
        precision=zeros(square),
        background=zeros(responses),
        loadings=zeros(square),
        weight=np.ones((rows, size)),
        patterns=layout.patterns.copy(),
        products=zeros((rows, patterns, patterns)),
        white=zeros(table),
    )
    bent = zeros((max(patterns, 2 * columns), responses))
    return State(
        n_qtl=whole(1),
        locus=whole(slots),
        genotype=zeros((slots, size), np.int8),
        acts=whole(slots, groups),
        effect=zeros((slots, entries)),
        spread=np.ones((slots, parts)),
        fixed=zeros(fixed * responses),
        covariance=np.eye(responses),
        polygenic_scale=np.ones(responses),
        polygenic_shape=np.eye(responses),
        scores=zeros(table),
        nu=np.ones(1),
        sigma2=np.ones(responses),
        cells=Cells(*zeros((5, *table)), *zeros((2, responses))),
        frame=frame,
        scatter=Scatter(zeros(square), zeros(square), zeros(square), np.eye(responses), bent, whole(1)),
        tuned=Tuned.from_prior(data.priors.log_locus),
        work=work,
    )
