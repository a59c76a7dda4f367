"""What the summaries ask of the cases of a QTL model, beyond what the checks do."""

from abc import abstractmethod

import numpy as np
import pymc as pm
import xarray as xr

from qtlppl.inference.spec import Cases

Index = tuple[int, ...]


class QTLCases(Cases):
    def __init__(self, model: pm.Model) -> None:
        self.model, self.individuals = model, list(model.coords["individual"])

    @abstractmethod
    def log_likelihood_ratio(
        self, draws: xr.Dataset, summed: bool, rng: np.random.Generator, progressbar: bool
    ) -> xr.DataArray:
        """By (chain, draw), over a fit without QTL, with the genotypes drawn or `summed` out."""
