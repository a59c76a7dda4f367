"""The curve of a model: a growth curve, a basis, or the user's function."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from qtlppl.arrays import Floats
from qtlppl.genetics.curves import BASES, GROWTH, basis, log_growth
from qtlppl.messages import InputError, unknown

OWN = "own"


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    parameters: tuple[str, ...]
    logged: bool  # whether it gives the logarithm of the trait
    span: tuple[float, float]  # of the times
    function: Callable[..., Any] | None = None

    @classmethod
    def of(cls, curve: Any, n_basis: int | None, logged: bool, times: Floats) -> "Curve":
        span, distinct = (float(times.min()), float(times.max())), len(np.unique(times))
        if not (callable(curve) or curve in (*GROWTH, *BASES)):
            raise unknown("curve", curve, (*GROWTH, *BASES))
        if n_basis is not None and (curve not in BASES or not isinstance(n_basis, Integral) or n_basis < 1):
            raise InputError("n_basis takes a positive whole number, for the curves 'spline' and 'legendre'.")
        if callable(curve):
            made = cls(OWN, tuple(inspect.signature(curve).parameters)[1:], logged, span, curve)
        else:
            size = n_basis or min(distinct, 4 if curve == "legendre" else int(np.clip(distinct // 3, 4, 8)))
            made = cls(curve, GROWTH.get(curve) or ("level", *(f"basis_{k}" for k in range(1, size))), logged, span)
        if not 0 < len(made.parameters) <= distinct:
            raise InputError(
                f"The curve has {len(made.parameters)} parameters after the time, and there are {distinct} distinct "
                "times."
            )
        return made

    def graph(self, times: Floats, parameters: Sequence[Any], xp: Any = pt) -> Any:
        """The times and the parameters broadcast."""
        if self.name in GROWTH:
            logs = log_growth(self.name, times, parameters, xp)
            return logs if self.logged else xp.exp(logs)
        if self.function is None:
            return sum(own * values for own, values in zip(parameters, self.basis(times), strict=True))
        values = self.function(pt.as_tensor(times), *parameters) + 0 * times * parameters[0]
        return pt.log(values) if self.logged else values

    def basis(self, times: Floats) -> Floats:
        return basis(self.name, len(self.parameters), self.span, times)

    def __call__(self, times: Floats, theta: Floats) -> Floats:
        """In NumPy, for parameters (parameter, ...) that broadcast with the times."""
        with np.errstate(all="ignore"):
            if self.name in BASES:
                return np.einsum("p...,p...->...", theta, self.basis(times))
            if self.function is None:
                return self.graph(times, list(theta), np)
            arrays = np.broadcast_arrays(times, *theta)
            return self._compiled(*(np.array(values, dtype=float).ravel() for values in arrays)).reshape(
                arrays[0].shape
            )

    def slopes(self, times: Floats, theta: Floats) -> Floats:
        """By (parameter, time), at one vector of parameters."""
        steps = 1e-6 * np.maximum(np.abs(theta), 1e-3)
        moved = theta[:, None] + np.hstack([np.diag(steps), -np.diag(steps)])
        above, below = np.split(self(times, moved[..., None]), 2)
        return (above - below) / (2 * steps[:, None])

    def guess(self, times: Floats, values: Floats) -> Floats:
        """Where the search for starting values begins."""
        if self.function is not None:
            defaults = [own.default for own in inspect.signature(self.function).parameters.values()][1:]
            return np.array([float(value) if isinstance(value, Real) else 1.0 for value in defaults])
        if self.name in BASES:
            return np.zeros(len(self.parameters))
        top, length = np.quantile(np.exp(values) if self.logged else values, 0.9), self.span[1] - self.span[0]
        if not (top > 0 and np.cov(times, values)[0, 1] > 0):
            raise InputError(f"A {self.name} curve is positive and rises, and this trait does not. Try curve='spline'.")
        return np.array([np.log(top), self.span[0] + length / 3, np.log(5 / length), 0.0])[: len(self.parameters)]

    @cached_property
    def _compiled(self) -> Any:
        inputs = pt.dvectors(1 + len(self.parameters))
        try:
            values = pt.cast(self.graph(inputs[0], inputs[1:]), "float64")
        except Exception as problem:
            raise InputError(f"The curve failed on PyTensor variables ({problem}). Write it with pm.math.") from problem
        return pm.pytensorf.compile(inputs, values, mode="FAST_COMPILE", on_unused_input="ignore")

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_compiled"}
