"""What the effects of a QTL in full sibs mean, for the summaries."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Floats
from qtlppl.genetics.designs.full_sibs import ROLES
from qtlppl.locus.summaries.fit import Fit
from qtlppl.models.founders.effects import FounderEffects


class SibEffects(FounderEffects):
    """A parent's is the mean of the offspring with its second haplotype, less that of those with its first."""

    def __init__(self, constants: xr.Dataset) -> None:
        super().__init__(constants)
        self.parents, self.contrasts = (
            [str(name) for name in constants[dim].to_numpy()] for dim in ("parent", "contrast")
        )
        self.vectors = {"parent_effect": ("contrast", self.contrasts), "heterozygous": ("parent", self.parents)}
        self.further = tuple(f"{name}[{label}]" for name, (_, labels) in self.vectors.items() for label in labels)
        self.columns, self.texts = self.further[: len(self.contrasts)], ("heterozygous",)
        if len(self.contrasts) == 3:  # one family
            interacts = constants["segregation_prior"].to_numpy()[1] > 0
            self.names = ("effect_sd", *ROLES, "interaction") if interacts else ("effect_sd", *ROLES)
            self.texts = tuple(f"{role}_heterozygous" for role in ROLES)
        self._variances = np.median(np.einsum("lcc->lc", constants["founder_covariance"].to_numpy()), axis=0)

    def reported(self, draws: xr.Dataset) -> xr.Dataset:
        effects = np.moveaxis((draws["founder_effect"] * draws["segregates"]).to_numpy(), -1, 0)
        columns = dict(zip(self.columns, effects, strict=True)) | self.combined(effects)
        return draws.assign({name: (draws["locus_index"].dims, values) for name, values in columns.items()})

    def combined(self, further: Any) -> dict[str, Any]:
        effects = further[: len(self.contrasts)]
        found = {f"heterozygous[{name}]": (own != 0) * 1.0 for name, own in zip(self.parents, effects, strict=False)}
        found["effect_sd"] = np.sqrt(np.tensordot(self._variances, np.square(effects), 1))
        return found | dict(zip(self.names[1:], effects, strict=False))

    def by_founder(self, qtl: pd.DataFrame) -> Floats:
        effects = qtl[list(self.columns[: len(self.parents)])].to_numpy()
        return np.stack([-effects, effects], axis=-1).reshape(len(qtl), -1)

    def described(self, qtl: pd.DataFrame) -> dict[str, Any]:
        chances = {name: qtl[f"heterozygous[{name}]"].mean() for name in self.parents}
        if len(self.contrasts) == 3:
            return dict(zip(self.texts, chances.values(), strict=True))
        return {"heterozygous": ", ".join(name for name, chance in chances.items() if chance > 0.5)}

    def caption(self, allele: str, unit: str) -> str:
        return (
            f"effect_sd is the standard deviation that the QTL causes, in {unit}. A parent's effect is the mean of the "
            "offspring with its second haplotype, less that of those with its first. Which is the first is arbitrary."
        )


def effects_of(fit: Fit) -> SibEffects:
    return SibEffects(fit.constants)
