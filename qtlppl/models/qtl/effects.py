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


class WarpedEffects(Effects):
    heritability = "The heritability of the Normal value behind the trait"


def effects_of(fit: Fit) -> Effects:
    if fit.is_own_model:
        return TermEffects(fit.constants)
    return (WarpedEffects if "warp_trait" in fit.constants else Effects)(fit.constants)
