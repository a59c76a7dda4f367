"""What the effects of a cross's QTL mean."""

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.locus.effects import Effects
from qtlppl.locus.summaries.fit import Fit


class TermEffects(Effects):
    """In a model that the user wrote, whose residual variance we do not know."""

    def variance_explained(self, qtl: pd.DataFrame, locus: pd.Series, draws: xr.Dataset) -> float:
        return np.nan


def effects_of(fit: Fit) -> Effects:
    return (TermEffects if fit.term else Effects)(fit.constants)
