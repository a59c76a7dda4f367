"""The families of a population with many founders. Each has a Normal value behind the trait, which the kernel needs."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import xarray as xr
from scipy import special

from qtlppl.arrays import Floats
from qtlppl.locus.regressors import Regressors
from qtlppl.messages import InputError
from qtlppl.models.phenotypes import Observations
from qtlppl.models.traits.families import Binary, Censored, Normal, TraitFamily
from qtlppl.models.traits.residuals.choice import announce, fixed_basis, looks_normal
from qtlppl.models.traits.residuals.families import Warped
from qtlppl.models.traits.residuals.sketch import founder_codes, residual_of, with_clear_qtl
from qtlppl.models.traits.residuals.warp import Warp, saved_warp

_FAR = 1e3  # standard deviations
_SIDES = ("below", "above")


class Probit(Binary):
    """The higher class is that of a Normal liability above 0."""

    unit, reach = "standard deviations of the liability", 2.5

    def centre_and_spread(self, data: Observations) -> tuple[float, float]:
        return float(special.ndtri(data.trait.mean())), 1.0

    def scale(self, data: Observations) -> float:
        return 1.0

    def add(self, predictor: Any, observed: Any, priors: dict[str, Any]) -> Any:
        log_chances = (pm.logcdf(pm.Normal.dist(), sign * predictor) for sign in (1, -1))
        pm.Bernoulli("y", logit_p=next(log_chances) - next(log_chances), observed=observed, dims="individual")
        return 1.0


def founder_family(named: TraitFamily | None, data: Observations, regressors: Regressors) -> TraitFamily:
    """With None, the trait chooses: Normal if it looks so once the clear QTL are fitted, and otherwise warped."""
    if named is not None:
        return Probit() if isinstance(named, Binary) else named
    codes = founder_codes(regressors.loci, regressors.probabilities)
    residual = residual_of(data.trait, with_clear_qtl(data.trait, fixed_basis(data, None), codes))
    return Normal() if looks_normal(data.trait, residual) else announce(data, Warped())


def check_family(family: TraitFamily | None) -> None:
    if not isinstance(family, Normal | Censored | Warped | Binary | None):
        raise InputError(
            f"With many founders, family= is 'auto', 'normal', 'warped' or 'binary', and not {family.name!r}. "
            "The default copes with skew, outliers, counts and ordered scores."
        )


class Link(NamedTuple):
    """Between the trait and its Normal value. It is read from the data of a model, or of its results."""

    is_binary: bool
    warp: Warp | None
    limits: list[Floats | None]  # of censoring, below and above

    @classmethod
    def of(cls, family: TraitFamily) -> "Link":
        return cls(isinstance(family, Probit), getattr(family, "warp", None), family.limits or [None, None])

    @property
    def is_censored(self) -> bool:
        return any(limit is not None for limit in self.limits)

    def record(self) -> None:
        for side, limit in zip(_SIDES, self.limits, strict=True):
            if limit is not None:
                pm.Data(f"censored_{side}", limit, dims="individual")

    @classmethod
    def saved(cls, constants: xr.Dataset) -> "Link":
        limits = [
            constants[name].to_numpy() if name in constants else None for name in (f"censored_{s}" for s in _SIDES)
        ]
        return cls(constants["family"].item() == Probit.name, saved_warp(constants), limits)

    def family(self, rows: Any = slice(None)) -> TraitFamily:
        """As after its review, for these individuals."""
        family: Any = Probit() if self.is_binary else Normal() if self.warp is None else Warped(self.warp)
        if self.is_censored:
            family = Censored(None, None)
            family.limits = [None if limit is None else limit[rows] for limit in self.limits]
        return family

    def bounds(self, trait: Floats) -> Floats:
        """By (2, individual), the least and the greatest Normal value that give each. Mostly they are equal."""
        if self.warp is not None:
            return self.warp.limits(trait)
        if self.is_binary:
            return np.where(trait > 0, [[0.0], [_FAR]], [[-_FAR], [0.0]])
        bounds, far = np.array([trait, trait], dtype=float), _FAR * np.ptp(trait)
        for row, sign, limit in zip((0, 1), (-1, 1), self.limits, strict=True):
            if limit is not None:
                bounds[row] += sign * far * (sign * (trait - limit) >= 0)
        return bounds

    def trait(self, values: Floats) -> Floats:
        """From Normal values, by individual along the last axis."""
        if self.warp is not None:
            return self.warp.forward(values)
        if self.is_binary:
            return (values > 0).astype(np.int64)
        limits: Any = self.limits
        return np.clip(values, *limits) if self.is_censored else values
