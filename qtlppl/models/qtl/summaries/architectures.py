"""The QTL of each draw, as the kernels that rebuild genotypes take them."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from qtlppl.arrays import Integers
from qtlppl.genetics.cross_types import CrossType
from qtlppl.models.qtl.moves.restore import Architecture


def architectures(draws: xr.Dataset, design: CrossType) -> Iterator[tuple[tuple[int, ...], Integers, Architecture]]:
    """For each draw: its index, its slots in map order, and their QTL."""
    counts, loci = draws["n_qtl"].to_numpy(), draws["locus_index"].to_numpy().astype(np.int64)
    values = draws["additive"].to_numpy()[..., None] * design.additive
    if "dominance" in draws:
        values[..., 1] += draws["dominance"].to_numpy()
    for index in np.ndindex(counts.shape):
        slots = np.argsort(loci[index][: counts[index]])
        yield index, slots, Architecture(loci[index][slots], np.ascontiguousarray(values[index][slots]))
