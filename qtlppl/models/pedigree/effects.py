"""What the effects of a pedigree's QTL mean."""

import pandas as pd
import xarray as xr

from qtlppl.locus.effects import Effects, mean_share, variance_at_frequency
from qtlppl.locus.summaries.fit import Fit


class OutbredEffects(Effects):
    """Each QTL has alleles of its own, at an unknown frequency."""

    further = listed = ("frequency",)
    add_up = False

    def reported(self, draws: xr.Dataset) -> xr.Dataset:
        """The alleles can swap names. B is the one that raises the trait."""
        additive, share = draws["additive"], draws["frequency"]
        return draws.assign(additive=abs(additive), frequency=share.where(additive >= 0, 1 - share))

    def sizes(self, qtl: pd.DataFrame) -> pd.Series:
        return variance_at_frequency(qtl, qtl["frequency"])

    def variance_explained(self, qtl: pd.DataFrame, locus: pd.Series, draws: xr.Dataset) -> float:
        return mean_share(self.sizes(qtl), draws)


def effects_of(fit: Fit) -> Effects:
    return (OutbredEffects if "frequency" in fit.draws else Effects)(fit.constants)
