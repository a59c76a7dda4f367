"""All that a functional model is built from, but for its priors."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.locus.cross import Options
from qtlppl.models.functional.covariance import Covariance
from qtlppl.models.functional.curve import Curve
from qtlppl.models.functional.measurements import Measurements
from qtlppl.models.functional.own_curves import OwnCurves


class Design(NamedTuple):
    data: Measurements
    curve: Curve
    covariance: Covariance
    options: Options
    whole_map: pd.DataFrame
    own: OwnCurves | None

    @classmethod
    def of(
        cls,
        data: Measurements,
        curve: Curve,
        errors: Covariance,
        options: Options,
        whole_map: pd.DataFrame,
        own: OwnCurves | None,
        heavy: bool,
    ) -> "Design":
        covariance = errors.with_individuals(None if own is None else partial(own.slopes_at, curve), heavy)
        return cls(data, curve, covariance, options, whole_map, own)

    def with_data(self, data: Measurements) -> "Design":
        old = self.covariance
        errors = Covariance.of(old.name, data, old.unit, old.origin)
        return self.of(data, self.curve, errors, self.options, self.whole_map, self.own, old.heavy)

    def shapes_at(self, times: Floats) -> Floats:
        """Those of the departure, by (shape, ...)."""
        return np.empty((0, *times.shape)) if self.own is None else self.own.shapes_at(times)
