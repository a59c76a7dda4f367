"""What the Kruskal-Wallis proposal of births needs to know of the markers."""

import numpy as np

from qtlppl.genetics.cross import Cross
from qtlppl.genetics.genome import Genome
from qtlppl.models.qtl.moves.proposals import Markers

PROPOSALS = ("adaptive", "uniform", "kruskal_wallis")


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
