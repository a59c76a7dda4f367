"""Where a birth is proposed, and which QTL a death is proposed for."""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import fill
from qtlppl.models.qtl.moves.state import State

# The share of Kruskal-Wallis proposals that are uniform, so that every locus can be reached.
_UNIFORM_SHARE = 0.02


class Markers(NamedTuple):
    """What the Kruskal-Wallis proposal reads. All are empty if it is not in use."""

    genotypes: Codes  # (marker, individual); -1 unless fully called
    windows: Floats  # (marker, 3): the previous marker, this one and the next, measured in grid cells
    flanks: Integers  # (marker, 2): the previous and the next marker; itself at a chromosome's end
    statistics: Floats  # (marker): scratch
    ranks: Floats  # (individual): scratch


class Proposal(NamedTuple):
    cumulative: Floats  # (locus): the running sum of the chances of proposing each locus
    death_weight: Floats  # (locus): the weight of a QTL there, when one is picked to die
    markers: Markers


@kernel
def is_data_driven(proposal: Proposal) -> bool:
    return len(proposal.markers.statistics) > 0


@kernel
def death_chances(cumulative: Floats, state: State, proposal: Proposal) -> None:
    """By locus, or with the Kruskal-Wallis proposal Zuanetti's 1 / (|additive| + |dominance|)."""
    total = 0.0
    for slot in range(len(cumulative)):
        weight = proposal.death_weight[state.loci[slot]]
        if is_data_driven(proposal):
            size = 1e-6 * np.sqrt(state.variance[0])
            for effect in range(len(state.effects)):
                size += abs(state.effects[effect, slot])
            weight = 1 / size
        total += weight
        cumulative[slot] = total


@kernel
def follow_residual(proposal: Proposal, residual: Floats) -> None:
    """Zuanetti's birth proposal, as chances on the grid.

    A marker is chosen in proportion to the Kruskal-Wallis statistic of the residuals, and a position
    between its two neighbours from a Beta(a, 1) whose mean is the statistic-weighted mean of the
    three. A locus's chance is the sum over all markers that could have proposed it.
    """
    markers, chances = proposal.markers, proposal.cumulative
    total = _kruskal_wallis(markers, residual)
    fill(chances, _UNIFORM_SHARE * total / len(chances))
    for marker in range(len(markers.statistics)):
        start, middle, end = (markers.windows[marker, 0], markers.windows[marker, 1], markers.windows[marker, 2])
        own = markers.statistics[marker]
        before, after = markers.flanks[marker, 0], markers.flanks[marker, 1]
        left = markers.statistics[before] if before != marker else 0.0
        right = markers.statistics[after] if after != marker else 0.0
        mean = min(max((own * (middle - start) / (end - start) + right) / (left + own + right), 0.05), 0.95)
        so_far = 0.0
        for locus in range(int(start), int(np.ceil(end))):
            reached = min((locus + 1 - start) / (end - start), 1.0) ** (mean / (1 - mean))
            chances[locus] += own * (reached - so_far)
            so_far = reached
    for locus in range(1, len(chances)):
        chances[locus] += chances[locus - 1]


@kernel
def _kruskal_wallis(markers: Markers, residual: Floats) -> float:
    """Fill in each marker's statistic, from the individuals called there, and return their sum."""
    ranks, individuals, total = markers.ranks, len(residual), 0.0
    # Rounding must not break ties: a birth and its death reach the same residual by different sums.
    tie = 0.0
    for i in range(individuals):
        tie += 1e-9 * abs(residual[i]) / individuals
    for i in range(individuals):
        balance, low, high = 0, residual[i] - tie, residual[i] + tie
        for j in range(individuals):
            balance += int(residual[j] < low) - int(residual[j] > high)
        ranks[i] = balance / 2
    for marker in range(len(markers.statistics)):
        genotypes, between, called, grand = markers.genotypes[marker], 0.0, 0.0, 0.0
        for genotype in range(3):
            size = rank_sum = 0.0
            for i in range(individuals):
                member = 1.0 if genotypes[i] == genotype else 0.0
                size += member
                rank_sum += member * ranks[i]
            between += rank_sum**2 / max(size, 1.0)
            called, grand = called + size, grand + rank_sum
        between -= grand**2 / max(called, 1.0)
        markers.statistics[marker] = max(12 * between / (individuals * (individuals + 1)), 1e-6)
        total += markers.statistics[marker]
    return total
