"""What the founder effects of a QTL mean, for the summaries."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Floats
from qtlppl.locus.effects import Effects, mean_share
from qtlppl.locus.summaries.fit import Fit


class FounderEffects(Effects):
    """They are centred. One number stands for them all: their standard deviation, or of two, the additive effect."""

    stored = "founder_effect"

    def __init__(self, constants: xr.Dataset) -> None:
        super().__init__(constants)
        self.founders = [str(name) for name in constants["founder"].to_numpy()]
        self.further = self.columns = tuple(f"founder_effect[{name}]" for name in self.founders)
        self.vectors = {"founder_effect": ("founder", self.founders)}
        if "warp_trait" in constants or constants["family"].item() == "binary":
            self.heritability = "The heritability of the Normal value behind the trait"
        if len(self.founders) == 2:
            self.names, self.alleles = ("additive",), (self.founders[0], self.founders[1])
        else:
            self.names, self.texts = ("effect_sd",), ("highest", "lowest")

    def reported(self, draws: xr.Dataset) -> xr.Dataset:
        effects, dims = draws["founder_effect"].to_numpy(), draws["locus_index"].dims
        centred = np.moveaxis(effects - effects.mean(axis=-1, keepdims=True), -1, 0)
        columns = dict(zip(self.further, centred, strict=True)) | self.combined(centred)
        return draws.assign({name: (dims, values) for name, values in columns.items()})

    def combined(self, further: Any) -> dict[str, Any]:
        return {self.names[0]: further[1] if len(further) == 2 else np.sqrt(np.square(further).mean(axis=0))}

    def by_founder(self, qtl: pd.DataFrame) -> Floats:
        """By (row, founder)."""
        return qtl[list(self.columns)].to_numpy()

    def sizes(self, qtl: pd.DataFrame) -> pd.Series:
        return qtl[self.names[0]] ** 2

    def described(self, qtl: pd.DataFrame) -> dict[str, Any]:
        means = qtl[list(self.further)].mean().set_axis(self.founders)
        return dict(zip(self.texts, (means.idxmax(), means.idxmin()), strict=False))

    def caption(self, allele: str, unit: str) -> str:
        if len(self.founders) == 2:
            return super().caption(allele, unit)
        return f"effect_sd is the standard deviation of the founders' effects, in {unit}."

    def variance_explained(self, qtl: pd.DataFrame, locus: pd.Series, draws: xr.Dataset) -> float:
        effects = qtl[list(self.columns)].to_numpy()
        covariances = self.constants["founder_covariance"].to_numpy()[qtl["locus_index"]]
        return mean_share(pd.Series(np.einsum("sf,sfg,sg->s", effects, covariances, effects), qtl.index), draws)


def effects_of(fit: Fit) -> Effects:
    return FounderEffects(fit.constants)
