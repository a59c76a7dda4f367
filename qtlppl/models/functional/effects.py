"""What the effects of a curve's QTL mean."""

import pandas as pd
import xarray as xr

from qtlppl.locus.effects import Effects, variance_at_locus
from qtlppl.locus.summaries.fit import Fit


class CurveEffects(Effects):
    """A QTL shifts each parameter. Its reported effect is the mean of that on the curve, to first order."""

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit.constants)
        parameters = fit.constants["parameter"].to_numpy()
        self.shifts = {
            effect: {f"{effect}_{own}": own for own in parameters} for effect in self.names if effect in fit.draws
        }
        self.further = tuple(name for names in self.shifts.values() for name in names)

    def reported(self, draws: xr.Dataset) -> xr.Dataset:
        slopes = self.constants["curve_slopes"].mean("time")
        for effect, names in self.shifts.items():
            named = {name: draws[effect].sel(parameter=own, drop=True) for name, own in names.items()}
            draws = draws.assign(named | {effect: (draws[effect] * slopes).sum("parameter")})
        return draws

    def variance_explained(self, qtl: pd.DataFrame, locus: pd.Series, draws: xr.Dataset) -> float:
        slopes = (self.constants["curve_slopes"] / self.constants["trait_spread"]).to_numpy().T
        over_time = {effect: qtl[list(names)].to_numpy() @ slopes for effect, names in self.shifts.items()}
        return float(variance_at_locus(over_time["additive"], over_time.get("dominance", 0.0), locus).mean())


effects_of = CurveEffects
