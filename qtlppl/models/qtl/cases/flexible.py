"""The cases of the families "skew_t" and "warped", which take an outlier in their stride and so would hide it."""

import numpy as np
import xarray as xr

from qtlppl.arrays import Floats
from qtlppl.inference.spec import Residuals
from qtlppl.models.qtl.cases.general import GeneralCases
from qtlppl.models.qtl.residuals.warp import are_tied, without_extremes

_FAR = 5.0  # robust standard deviations
_DECILE = 1.2816  # of a standard Normal


class FlexibleCases(GeneralCases):
    def residuals(self, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        """A stray lies far from its fitted value, for the width of the residuals on its side."""
        found = super().residuals(draws, rng)
        residual = found.observed - found.fitted.mean(axis=0)
        low, middle, high = np.quantile(residual, [0.1, 0.5, 0.9])
        width = np.maximum(
            np.where(residual > middle, high - middle, middle - low) / _DECILE, without_extremes(residual).std()
        )
        _, index, counts = np.unique(found.observed, return_inverse=True, return_counts=True)
        return found._replace(strays=(np.abs(residual - middle) > _FAR * width) & ~are_tied(counts)[index])

    def _fitted(self, simulated: Floats, observed: Floats) -> Floats:
        """Extreme values aside: a heavy tail may have no mean."""
        tamed = without_extremes(observed)
        return np.clip(simulated, tamed.min(), tamed.max()).mean(axis=1)
