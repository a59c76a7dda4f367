"""The distributions from which births and jumps propose a locus."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from qtlppl.arrays import Floats
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.genome import Genome
from qtlppl.models.qtl.moves.proposals import Markers

PROPOSALS = ("adaptive", "uniform", "kruskal_wallis")
_PRIOR_SHARE = 0.15
_GUIDE_SMOOTHING_CM = 1.0
_BIRTH_SMOOTHING_CM = 3.0
_NEIGHBOURHOOD_CM = 30.0
# A QTL's frailty falls from 1 once the chance that it is absent is below the first, and stops at the second.
_DOUBT, _LEAST_FRAILTY = 0.3, 0.15


def loci_in(genome: Genome, centimorgans: float) -> float:
    return centimorgans / float((genome.loci["end"] - genome.loci["start"]).mean())


def position_guide(intensity: Floats, prior: Floats, genome: Genome) -> Floats:
    """Mostly where QTL have been seen while tuning, and partly the prior."""
    return _mixed(gaussian_filter1d(intensity, loci_in(genome, _GUIDE_SMOOTHING_CM)), prior)


def birth_chances_and_frailty(intensity: Floats, prior: Floats, genome: Genome) -> tuple[Floats, Floats]:
    """Propose a locus about as often as it holds a QTL, which balances births against deaths.

    A QTL that is all but certain gets fewer of both, since they would be refused.
    """
    width = max(round(loci_in(genome, _NEIGHBOURHOOD_CM)), 1)
    nearby = uniform_filter1d(intensity, width) * width
    frailty = np.clip((1 - nearby) / _DOUBT, _LEAST_FRAILTY, 1)
    return _mixed(gaussian_filter1d(intensity, loci_in(genome, _BIRTH_SMOOTHING_CM)) * frailty, prior), frailty


def _mixed(seen: Floats, prior: Floats) -> Floats:
    seen = seen * (prior > 0)
    return _PRIOR_SHARE * prior + (1 - _PRIOR_SHARE) * seen / seen.sum() if seen.any() else prior


def no_markers() -> Markers:
    empty = np.empty(0)
    return Markers(np.empty((0, 0), np.int8), np.empty((0, 3)), np.empty((0, 2), np.int64), empty, empty)


def marker_windows(cross: Cross, genome: Genome) -> Markers:
    """For the Kruskal-Wallis proposal: each marker's calls, and its neighbours' places on the grid."""
    windows, flanks = [], []
    cells_of = genome.loci.groupby("chromosome", sort=False).indices
    for name, markers in cross.markers.groupby("chromosome", sort=False).indices.items():
        cells = cells_of[name]
        edges = np.r_[genome.loci["start"].iloc[cells], genome.loci["end"].iloc[cells[-1]]]
        places = np.interp(cross.markers["position"].iloc[markers], edges, cells[0] + np.arange(len(edges)))
        before, after = np.r_[places[0], places[:-1]], np.r_[places[1:], places[-1]]
        # A marker whose neighbours lie on top of it proposes its own cell.
        cell, squeezed = np.minimum(np.floor(places), cells[-1]), after - before < 1e-6
        windows.append(np.c_[np.where(squeezed, cell, before), places, np.where(squeezed, cell + 1, after)])
        flanks.append(np.c_[np.r_[markers[0], markers[:-1]], np.r_[markers[1:], markers[-1]]])
    genotypes = np.ascontiguousarray(np.array([-1, 0, 1, 2, -1, -1], dtype=np.int8)[cross.calls.T])
    scratch = np.empty(genotypes.shape[0]), np.empty(genotypes.shape[1])
    return Markers(genotypes, np.vstack(windows), np.vstack(flanks).astype(np.int64), *scratch)
