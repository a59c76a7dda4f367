"""The covariance of one individual's residuals: the plain definition, against which the kernels are tested."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Flags, Floats, Integers
from qtlppl.genetics.curves import innovations_in
from qtlppl.messages import InputError, unknown
from qtlppl.models.functional.curve import Curve
from qtlppl.models.functional.measurements import Measurements

# The variables of each.
STRUCTURES = {"ar1": ("sigma2", "rho"), "sad1": ("sigma2", "phi"), "unstructured": ("covariance",)}


@dataclass(frozen=True, eq=False)
class Covariance:
    """Measurements lie in a table (visit, individual).

    An unstructured covariance has a visit for each time. The others close up each individual's gaps.
    """

    name: str
    visit: Integers  # (measurement)
    individual: Integers
    times: Floats  # (visit, individual); an empty cell holds some time that was seen
    unit: float  # the time that one step of AR(1) or SAD(1) takes
    origin: float  # the first time
    basis: Floats | None = None  # (function, visit, individual), if each individual deviates in its coefficients

    @classmethod
    def of(cls, name: str, data: Measurements, unit: float | None = None, origin: float | None = None) -> "Covariance":
        if name == "reference":
            raise InputError("That is a prior: use covariance='unstructured', priors={'covariance': 'reference'}.")
        if name not in STRUCTURES:
            raise unknown("covariance", name, STRUCTURES)
        distinct, visit = np.unique(data.times, return_inverse=True)
        if name == "unstructured":
            _check_supported(distinct, np.bincount(visit))
            if (fixed := pd.Series(data.values).groupby(data.times).nunique() == 1).any():
                raise InputError(
                    f"Every individual has the same value at time {fixed.idxmax():g}. Leave that time out."
                )
        else:
            visit = pd.Series(data.individual).groupby(data.individual).cumcount().to_numpy()
        times = np.full((visit.max() + 1, data.individual.max() + 1), distinct[-1])
        times[visit, data.individual] = data.times
        if unit is None:
            gaps = np.diff(data.times)[np.diff(data.individual) == 0]
            is_grid = len(distinct) <= 2 * np.bincount(data.individual).max()
            unit = float(np.quantile(np.diff(distinct) if is_grid else gaps, 0.5, method="lower"))
        return cls(
            name, visit.astype(np.int64), data.individual, times, unit, distinct[0] if origin is None else origin
        )

    def with_own_curves(self, curve: Curve) -> "Covariance":
        return replace(self, basis=curve.basis(self.times) * self.seen)

    @property
    def variables(self) -> tuple[str, ...]:
        return STRUCTURES[self.name] + ("curve_covariance",) * (self.basis is not None)

    def table(self, values: Floats) -> Floats:
        """From (..., measurement) to (..., visit, individual), with 0 in the empty cells."""
        table = np.zeros((*values.shape[:-1], *self.times.shape))
        table[..., self.visit, self.individual] = values
        return table

    @cached_property
    def seen(self) -> Flags:
        return self.table(np.ones(len(self.visit))) > 0

    @cached_property
    def gaps(self) -> tuple[Floats, Integers]:
        """The distinct gaps in steps, and each cell's. A first visit's is negative, and from the series' origin."""
        first = -(1 + (self.times[:1] - self.origin) / self.unit)
        steps = np.where(self.seen, np.vstack([first, np.diff(self.times, axis=0) / self.unit]), 1)
        distinct, which = np.unique(np.maximum(np.abs(steps).round(9), 1e-9) * np.sign(steps), return_inverse=True)
        return distinct, which.reshape(steps.shape).astype(np.int64)

    @property
    def whole_steps(self) -> bool:
        """Only then does a negative dependence mean anything."""
        return not (self.gaps[0][self.gaps[0] > 0] % 1).any()

    def recursion(self, sigma2: float, dependence: float) -> tuple[Floats, Floats]:
        """By cell: the share of the last residual that carries over, and the variance of what is new."""
        (signed, which), dependence = self.gaps, float(dependence)
        carry = np.where(signed > 0, dependence ** np.where(signed > 0, signed, 1), 0)
        fresh = 1 - carry**2 if self.name == "ar1" else innovations_in(np.abs(signed), dependence)
        return carry[which], sigma2 * fresh[which]

    def distances(self, residual: Floats, *parameters: Any) -> tuple[Floats, Floats]:
        """For residuals (..., visit, individual): squared Mahalanobis distances, and the log determinants of 2πΣ."""
        residual = np.where(self.seen, residual, 0)
        if self.name != "unstructured":
            return self._by_recursion(residual, *parameters)
        patterns, which = self._patterns
        padded = np.where(patterns[:, None] & patterns[..., None], parameters[0], np.eye(len(self.times)) / (2 * np.pi))
        roots, by_individual = np.linalg.cholesky(padded), np.moveaxis(residual.reshape(-1, *self.times.shape), 2, 0)
        white = by_individual @ np.linalg.inv(roots).transpose(0, 2, 1)[which]
        logs = np.log(2 * np.pi * np.diagonal(roots, axis1=1, axis2=2) ** 2).sum(axis=1)
        return (white**2).sum(axis=2).T.reshape(*residual.shape[:-2], -1), logs[which]

    def _by_recursion(
        self, residual: Floats, sigma2: float, dependence: float, *deviation: Floats
    ) -> tuple[Floats, Floats]:
        carry, variance = self.recursion(sigma2, dependence)

        def whiten(values: Floats) -> Floats:
            return (values - carry * np.roll(values, 1, axis=-2)) * (self.seen / np.sqrt(variance))

        white, logs = whiten(residual), (self.seen * np.log(2 * np.pi * variance)).sum(axis=0)
        distances = np.einsum("...vi,...vi->...i", white, white)
        if self.basis is None or not deviation:
            return distances, logs
        # Woodbury's identity, and the determinant lemma.
        loadings = whiten(self.basis).T @ np.linalg.cholesky(deviation[0])
        roots = np.linalg.cholesky(np.eye(len(self.basis)) + loadings.transpose(0, 2, 1) @ loadings)
        along = (
            np.moveaxis(white.reshape(-1, *self.times.shape), 2, 0) @ loadings @ np.linalg.inv(roots).transpose(0, 2, 1)
        )
        distances -= (along**2).sum(axis=2).T.reshape(distances.shape)
        return distances, logs + 2 * np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)

    def log_density(self, residual: Floats, *parameters: Any) -> Floats:
        """By (..., individual)."""
        distances, logs = self.distances(residual, *parameters)
        return -(distances + logs) / 2

    def draw(self, rng: np.random.Generator, *parameters: Any) -> Floats:
        """Residuals (measurement)."""
        noise = rng.normal(size=self.times.shape)
        if self.name == "unstructured":
            return (np.linalg.cholesky(parameters[0]) @ noise)[self.visit, self.individual]
        carry, variance = self.recursion(*parameters[:2])
        noise *= np.sqrt(variance)
        for v in range(1, len(noise)):
            noise[v] += carry[v] * noise[v - 1]
        if self.basis is not None:
            deviations = np.linalg.cholesky(parameters[2]) @ rng.normal(size=(len(self.basis), noise.shape[1]))
            noise += np.einsum("pvi,pi->vi", self.basis, deviations)
        return noise[self.visit, self.individual]

    @cached_property
    def _patterns(self) -> tuple[Flags, Integers]:
        patterns, which = np.unique(self.seen.T, axis=0, return_inverse=True)
        return patterns, which.ravel()


def _check_supported(times: Floats, counts: Integers) -> None:
    if counts.min() < len(times) + 3:
        raise InputError(
            f"An unstructured covariance of {len(times):,} times needs at least {len(times) + 3:,} individuals at "
            f"each, and time {times[counts.argmin()]:g} has {counts.min():,}. Use covariance='sad1' or 'ar1', or "
            "fewer times."
        )
