"""Genetic values from the markers alone."""

import numpy as np
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.genome import Genome
from qtlppl.models.prediction import by_individual, check_compatible
from qtlppl.models.qtl.summaries.architectures import architectures
from qtlppl.models.qtl.summaries.fit import Fit


def predict(idata: Results, cross: Cross, rng: np.random.Generator, term: str | None) -> xr.DataArray:
    fit = Fit(idata, term=term)
    check_compatible(cross, fit.constants, fit.markers)
    genome = Genome.of(cross.mappable(fit.chromosomes), fit.grid, fit.constants["error_rate"].item())
    values = np.empty((*fit.shape, len(cross.phenotypes)))
    for index, qtl in architectures(fit.draws, cross.design):
        values[index] = qtl.from_markers(genome, rng)[0]
    return by_individual(values, fit.draws, cross.phenotypes.index)
