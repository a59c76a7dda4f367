"""A rough fit without QTL, from which the starting values and the default priors come."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats

from qtlppl.arrays import Floats
from qtlppl.messages import InputError, listing
from qtlppl.models.functional.covariance import Covariance
from qtlppl.models.functional.curve import Curve
from qtlppl.models.functional.measurements import Measurements


class Start(NamedTuple):
    theta: Floats  # (parameter): of the average curve
    covariate_effect: Floats  # (covariate, parameter)
    spread: Floats  # (parameter): among the individuals, covariates aside
    residual: Floats  # (measurement)

    @classmethod
    def of(cls, data: Measurements, curve: Curve) -> "Start":
        times, which = np.unique(data.times, return_inverse=True)
        counts = np.bincount(which)
        means, guess = np.bincount(which, data.values) / counts, curve.guess(data.times, data.values)
        _check_pointwise(curve, times, guess)
        # A curve that has not levelled off leaves some parameters free to run away, but for a slight pull.
        pull = (curve.name == "richards" or "midpoint" in curve.parameters) * 0.02 * data.values.std()
        units = np.where(np.array(curve.parameters) == "midpoint", np.ptp(times), 1)
        theta = optimize.least_squares(
            lambda own: np.r_[
                np.sqrt(counts / counts.mean()) * (curve(times, own[:, None]) - means), pull * (own - guess) / units
            ],
            guess,
            x_scale="jac",
        ).x
        slopes, residual = curve.slopes(times, theta)[:, which], data.values - curve(times, theta[:, None])[which]
        if len(idle := np.array(curve.parameters)[~(np.abs(slopes).max(axis=1) > 0)]):
            raise InputError(
                f"The curve does not depend on {listing(idle)} near its best fit. Give better starting values as the "
                "function's defaults."
            )

        # Each individual's own shifts, to first order, drawn in where its measurements leave them loose.
        alone = residual.std() / np.sqrt((slopes**2).mean(axis=1))
        scaled, ridge = slopes.T * alone / residual.std(), 0.05 * np.eye(len(theta))
        rows = np.split(np.arange(len(residual)), np.flatnonzero(np.diff(data.individual)) + 1)
        shifts = np.array([np.linalg.solve(scaled[k].T @ scaled[k] + ridge, residual[k] @ scaled[k]) for k in rows])
        shifts *= alone / residual.std()
        design = data.covariates.to_numpy(dtype=float)
        effects = np.linalg.lstsq(design, shifts - shifts.mean(axis=0))[0]
        spread = np.maximum(stats.median_abs_deviation(shifts - design @ effects, scale="normal"), 0.02 * alone)
        return cls(theta, effects, spread, residual - ((design @ effects)[data.individual] * slopes.T).sum(axis=1))

    def covariance(self, covariance: Covariance) -> Floats:
        """That of the residuals, with gaps filled in from each individual's neighbouring ones."""
        table = pd.DataFrame(np.where(covariance.seen, covariance.table(self.residual), np.nan))
        rough = np.cov(table.interpolate(limit_direction="both"))
        return rough + 1e-3 * np.diag(np.diag(rough)) + 1e-9 * np.trace(rough) * np.eye(len(rough))

    def recursion(self, covariance: Covariance) -> tuple[float, float]:
        """sigma2, and the dependence."""
        table, later = covariance.table(self.residual), covariance.seen[1:]
        dependence = float(np.clip((table[1:] * table[:-1]).sum() / (table[:-1][later] ** 2).sum(), 0.05, 0.999))
        return covariance.whiten(table, 1.0, dependence).squares.sum() / len(self.residual), dependence

    def spread_at(self, data: Measurements) -> Floats:
        """The trait's standard deviation at the times shown, covariates aside."""
        times = data.shown_times
        by_time = pd.Series(self.residual).groupby(data.nearest_shown)
        spread = by_time.std()[by_time.size() >= 5]
        if spread.empty:
            return np.full(len(times), self.residual.std())
        return np.maximum(np.interp(times, times[spread.index], spread), 1e-3 * self.residual.std())


def _check_pointwise(curve: Curve, times: Floats, theta: Floats) -> None:
    values = curve(times, theta[:, None])
    if not np.isfinite(values).all():
        raise InputError(
            f"The curve is not finite at time {times[~np.isfinite(values)][0]:g} with the parameters "
            f"{listing(theta)}. Give starting values as the function's defaults."
        )
    if not np.allclose(values[-1], curve(times[-1:], theta[:, None])):
        raise InputError("The curve's value at one time must not depend on the other times.")
