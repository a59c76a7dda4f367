"""The covariance of one individual's residuals: the plain definition, against which the kernels are tested."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from qtlppl.arrays import Flags, Floats, Integers
from qtlppl.genetics.curves import innovations_in
from qtlppl.messages import InputError, unknown
from qtlppl.models.functional.measurements import Measurements
from qtlppl.models.functional.tails import Whitened

# The variables of each.
STRUCTURES = {"ar1": ("sigma2", "rho"), "sad1": ("sigma2", "phi"), "unstructured": ("covariance",)}
WEIGHTS = ("error_weight", "deviation_weight")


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
    slopes: Floats | None = None  # (parameter, visit, individual), if each individual deviates in its parameters
    heavy: bool = False  # whether the tails are
    # (visit, direction): orthonormal. The part of an unstructured covariance along them is the deviations'.
    span: Floats | None = None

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

    def with_individuals(self, slopes_at: Callable[[Floats], Floats] | None, heavy: bool) -> "Covariance":
        """With deviations along these slopes, and with heavy tails.

        An unstructured covariance holds any deviations already. They only need to be told apart to get their weight.
        """
        if slopes_at is None or (self.name == "unstructured" and not heavy):
            return replace(self, heavy=heavy)
        if self.name != "unstructured":
            return replace(self, heavy=heavy, slopes=slopes_at(self.times) * self.seen)
        slopes = slopes_at(self.times.min(axis=1)).T
        return replace(self, heavy=heavy, span=linalg.orth(slopes / np.linalg.norm(slopes, axis=0), 1e-7))

    @property
    def variables(self) -> tuple[str, ...]:
        return STRUCTURES[self.name] + (("curve_covariance",) if self.slopes is not None else ())

    @property
    def weights(self) -> tuple[str, ...]:
        """The variables that make the tails heavy."""
        return WEIGHTS[: self.heavy * (1 if self.slopes is None and self.span is None else 2)]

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

    def whiten(self, residual: Floats, *parameters: Any) -> Whitened:
        """For residuals (..., visit, individual), and the values of `variables`."""
        residual, count = np.where(self.seen, residual, 0), self.seen.sum(axis=0)
        if self.name == "unstructured":
            return Whitened.of(*self._by_roots(residual, *parameters), included=True)
        carry, variance = self.recursion(*parameters[:2])

        def whiten(values: Floats) -> Floats:
            return (values - carry * np.roll(values, 1, axis=-2)) * (self.seen / np.sqrt(variance))

        logs, loadings = (self.seen * np.log(2 * np.pi * variance)).sum(axis=0), np.empty((*self.seen.T.shape, 0))
        if self.slopes is not None and len(parameters) > 2:
            loadings = whiten(self.slopes).T @ np.linalg.cholesky(parameters[2])
        return Whitened.of(whiten(residual).swapaxes(-1, -2), logs, count, loadings, included=False)

    def _by_roots(self, residual: Floats, matrix: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        patterns, which = self._patterns
        padded = np.where(patterns[:, None] & patterns[..., None], matrix, np.eye(len(self.times)) / (2 * np.pi))
        roots, by_individual = np.linalg.cholesky(padded), np.moveaxis(residual.reshape(-1, *self.times.shape), 2, 0)
        inverses = np.linalg.inv(roots)
        white = np.moveaxis(by_individual @ inverses.transpose(0, 2, 1)[which], 0, 1)
        logs = np.log(2 * np.pi * np.diagonal(roots, axis1=1, axis2=2) ** 2).sum(axis=1)
        loadings = inverses @ (patterns[..., None] * self.deviation_root(matrix))
        return white.reshape(residual.swapaxes(-1, -2).shape), logs[which], self.seen.sum(axis=0), loadings[which]

    def deviation_root(self, matrix: Floats) -> Floats:
        """B G^(1/2) of an unstructured Σ. G = (Bᵀ Σ⁻¹ B)⁻¹ is the most that Σ can hold along the span B."""
        if self.span is None:
            return np.empty((len(matrix), 0))
        information = self.span.T @ np.linalg.solve(matrix, self.span)
        return self.span @ np.linalg.inv(np.linalg.cholesky(information)).T

    def draw(
        self, rng: np.random.Generator, parameters: Sequence[Any], error_weight: Any = 1.0, deviation_weight: Any = 1.0
    ) -> Floats:
        """Residuals (measurement)."""
        errors, deviations = rng.normal(size=self.times.shape), np.zeros(self.times.shape)
        if self.name == "unstructured":
            errors, root = np.linalg.cholesky(parameters[0]) @ errors, self.deviation_root(parameters[0])
            deviations = root @ np.linalg.solve(parameters[0], root).T @ errors
            errors -= deviations
        else:
            carry, variance = self.recursion(*parameters[:2])
            errors *= np.sqrt(variance)
            for v in range(1, len(errors)):
                errors[v] += carry[v] * errors[v - 1]
        if self.slopes is not None:
            shifts = np.linalg.cholesky(parameters[2]) @ rng.normal(size=(len(self.slopes), errors.shape[1]))
            deviations = np.einsum("pvi,pi->vi", self.slopes, shifts)
        return (errors / np.sqrt(error_weight) + deviations / np.sqrt(deviation_weight))[self.visit, self.individual]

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
