"""All that a functional model is built from, but for its priors."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.genetics.curves import BASES, basis
from qtlppl.locus.cross import Options
from qtlppl.models.functional.covariance import Covariance
from qtlppl.models.functional.curve import Curve
from qtlppl.models.functional.measurements import Measurements

_MOST_FUNCTIONS = 20  # with more times than this, the departure is a spline


class OwnCurves(NamedTuple):
    """It is fixed when a model is first built, so that a refit to other individuals has the same one."""

    anchor: Floats  # (parameter): where the slopes are taken
    times: Floats
    shapes: Floats  # (shape, time): of the departure, each with a mean square of 1

    @classmethod
    def of(cls, data: Measurements, curve: Curve, anchor: Floats) -> "OwnCurves":
        """The shapes are at right angles to the slopes, so that `curve` remains the least-squares curve.

        A basis needs none: it is linear, so no mixture of genotypes can take a shape that it cannot.
        """
        times = data.shown_times
        if curve.name in BASES:
            return cls(anchor, times, np.empty((0, len(times))))
        few = len(times) <= _MOST_FUNCTIONS
        functions = np.eye(len(times)) if few else basis("spline", _MOST_FUNCTIONS, curve.span, times).T
        slopes = curve.slopes(times, anchor).T
        slopes /= np.linalg.norm(slopes, axis=0)
        roots = np.sqrt(np.bincount(data.nearest_shown, minlength=len(times)))[:, None]
        rest = functions - slopes @ np.linalg.lstsq(roots * slopes, roots * functions)[0]
        shapes, sizes, _ = np.linalg.svd(rest, full_matrices=False)
        size = min(max(functions.shape[1] - len(anchor), 0), (sizes > 1e-6).sum())
        return cls(anchor, times, shapes[:, :size].T * np.sqrt(len(times)))

    def slopes_at(self, curve: Curve, times: Floats) -> Floats:
        """By (parameter, ...)."""
        if curve.name in BASES:
            return curve.basis(times)
        return curve.slopes(times.ravel(), self.anchor).reshape(-1, *times.shape)

    def shapes_at(self, times: Floats) -> Floats:
        """By (shape, ...)."""
        return np.array([np.interp(times, self.times, shape) for shape in self.shapes]).reshape(-1, *times.shape)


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

    @property
    def covariates(self) -> pd.DataFrame:
        return self.data.covariates

    def with_trait(self, values: Floats) -> "Design":
        return self._replace(data=self.data._replace(values=values))

    def without(self, ids: Sequence[str]) -> "Design":
        data, old = self.data.without(ids), self.covariance
        errors = Covariance.of(old.name, data, old.unit, old.origin)
        return self.of(data, self.curve, errors, self.options, self.whole_map, self.own, old.heavy)

    def shapes_at(self, times: Floats) -> Floats:
        """Those of the departure, by (shape, ...)."""
        return np.empty((0, *times.shape)) if self.own is None else self.own.shapes_at(times)
