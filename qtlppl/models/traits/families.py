"""The ready-made likelihoods of `multiple_qtl`. Each is a few lines of PyMC over the linear predictor."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import special, stats

from qtlppl.arrays import Flags
from qtlppl.genetics.cross import Cross
from qtlppl.inference.variables import positive
from qtlppl.messages import InputError, counted, listing, logger, warn
from qtlppl.models.phenotypes import Observations, column_of, numeric_trait

_LOGISTIC_VARIANCE = np.pi**2 / 3
_MOST_LEVELS, _FEWEST_INFORMATIVE = 20, 5
_FEWEST_FOR_A_SHAPE, _STRAIGHT = 30, 0.85


class TraitFamily(ABC):
    name: ClassVar[str]
    in_kernel: ClassVar[tuple[str, ...]] = ()  # its variables, if our steps move them; NUTS moves any others
    limits: list[Any] | None = None  # if it is censored: below and above, each None or one for each individual
    unit: ClassVar[str] = "units of {}"  # of the effects
    reach: ClassVar[float] = 10  # of the default priors on the intercept and the covariates, in spreads

    def response(self, cross: Cross, trait: Any) -> pd.Series:
        """As numbers, with NaN where it is missing."""
        return numeric_trait(cross, trait)

    def review(self, data: Observations) -> Observations:
        """Once it is known who is fitted."""
        return data

    def centre_and_spread(self, data: Observations) -> tuple[float, float]:
        """Of the linear predictor, roughly."""
        return float(data.trait.mean()), float(data.trait.std())

    def scale(self, data: Observations) -> float:
        """On which the effects' default priors are set."""
        return data.scale

    def default_priors(self, data: Observations) -> dict[str, Any]:
        return {"sigma2": pm.InverseGamma.dist(1, 0.1 * self.scale(data) ** 2)}

    @abstractmethod
    def add(self, predictor: Any, observed: Any, priors: dict[str, Any]) -> Any:
        """Add `y` to the current model. Returns the residual variance on the predictor's scale."""


def _warn_if_sparse(data: Observations) -> None:
    others = len(data.trait) - np.unique(data.trait, return_counts=True)[1].max()
    if others < _FEWEST_INFORMATIVE:
        warn(f"{data.name!r} has one value in all but {counted(others, 'individual')}, so any QTL rests on very few.")


def _warn_if_cut_off(data: Observations) -> None:
    values, counts = np.unique(data.trait, return_counts=True)
    for end, side in ((0, "below"), (-1, "above")):
        if len(values) > _MOST_LEVELS and counts[end] >= max(0.1 * len(data.trait), 3 * counts[1:-1].max()):
            warn(
                f"{counts[end]} individuals share the value {values[end]:g} of {data.name!r}, at the end of its range. "
                f"The default family copes with that. If a Normal trait was cut off there, pass censored_{side}=."
            )


def _warn_if_far_from_normal(data: Observations, censored: Flags) -> None:
    """Censoring leaves the ranks, so the other residuals should still lie on a line against their normal scores."""
    scores = special.ndtri((stats.rankdata(data.residual) - 0.5) / len(censored))
    if (~censored).sum() >= _FEWEST_FOR_A_SHAPE and (
        np.corrcoef(data.residual[~censored], scores[~censored])[0, 1] ** 2 < _STRAIGHT
    ):
        warn(
            f"The censored model is Normal, and {data.name!r} is far from it, so loci may be false. Transform the "
            "trait, or leave the censoring out: the default family copes with skew and with a spike at a limit."
        )


class Normal(TraitFamily):
    name, in_kernel = "normal", ("sigma2",)

    def review(self, data: Observations) -> Observations:
        _warn_if_cut_off(data)
        return data

    def add(self, predictor: Any, observed: Any, priors: dict[str, Any]) -> Any:
        sigma2 = positive("sigma2", priors, ours=True)
        pm.Normal("y", predictor, pt.sqrt(sigma2), observed=observed, dims="individual")
        return sigma2


class Censored(TraitFamily):
    """Normal, but known only to lie at or beyond its value where that reaches a limit."""

    name, in_kernel = "normal", ("sigma2",)

    def __init__(self, below: Any, above: Any) -> None:
        self.given = below, above  # each None, a number, or a flag by individual

    def review(self, data: Observations) -> Observations:
        trait, censored, self.limits = data.trait, np.zeros(len(data.trait), dtype=bool), []
        for given, sign in zip(self.given, (-1, 1), strict=True):
            limit = None if given is None else np.full(len(trait), float(given)) if np.ndim(given) == 0 else trait
            if limit is not None:
                beyond = sign * (trait - limit) >= -1e-9 * np.ptp(data.trait)
                if np.ndim(given):
                    beyond = given.loc[data.cross.phenotypes.index].to_numpy(dtype=bool)
                    # A limit that nothing reaches. An infinite one would make the gradients NaN.
                    limit = np.where(beyond, trait, trait + sign * 1e3 * np.ptp(trait))
                if not beyond.any():
                    warn(f"No value of {data.name!r} is censored {'above' if sign > 0 else 'below'}.")
                trait, censored = np.where(beyond, limit, trait), censored | beyond
            self.limits.append(limit)
        if len(np.unique(trait[~censored])) < 2:
            raise InputError(f"Fewer than two different values of {data.name!r} are uncensored. Check the limits.")
        data = data._replace(trait=trait)
        _warn_if_far_from_normal(data, censored)
        return data

    def add(self, predictor: Any, observed: Any, priors: dict[str, Any]) -> Any:
        sigma2 = positive("sigma2", priors, ours=True)
        latent = pm.Normal.dist(predictor, pt.sqrt(sigma2))
        pm.Censored("y", latent, *self.limits or (), observed=observed, dims="individual")
        return sigma2


class StudentT(TraitFamily):
    name = "student_t"

    def centre_and_spread(self, data: Observations) -> tuple[float, float]:
        return float(np.median(data.trait)), float(data.trait.std())

    def scale(self, data: Observations) -> float:
        """Robust, since outliers are the reason for this family."""
        return float(stats.median_abs_deviation(data.residual, scale="normal")) or data.scale

    def default_priors(self, data: Observations) -> dict[str, Any]:
        return super().default_priors(data) | {"nu": pm.Gamma.dist(2, 0.1)}

    def add(self, predictor: Any, observed: Any, priors: dict[str, Any]) -> Any:
        sigma2, nu = positive("sigma2", priors, ours=True), positive("nu", priors)
        pm.StudentT("y", nu=nu, mu=predictor, sigma=pt.sqrt(sigma2), observed=observed, dims="individual")
        return sigma2


class Ordinal(TraitFamily):
    """Proportional odds. The first cutpoint is 0, so that the intercept keeps its place."""

    name, unit, reach = "ordinal", "log odds", 1.4

    def response(self, cross: Cross, trait: Any) -> pd.Series:
        values = column_of(cross, trait, "trait")
        if not isinstance(values.dtype, pd.CategoricalDtype):
            numbers = pd.to_numeric(values.astype(object), errors="coerce")
            values = (numbers if numbers.count() == values.count() else values).astype("category")
        levels = values.cat.remove_unused_categories().cat.categories
        self._check_levels(values, levels)
        logger.info("The levels of %r, from low to high: %s.", values.name, listing(levels, _MOST_LEVELS))
        return values.astype(object).map({level: code for code, level in enumerate(levels)}).astype(float)

    def _check_levels(self, values: pd.Series, levels: pd.Index) -> None:
        if len(levels) < 2:
            raise InputError(f"The trait {values.name!r} needs two classes, and has only {listing(levels) or 'gaps'}.")
        if len(levels) > _MOST_LEVELS:
            raise InputError(
                f"The trait {values.name!r} has {len(levels)} levels, and an ordinal one may have {_MOST_LEVELS}."
            )
        if len(levels) > 2 and not (values.cat.ordered or pd.api.types.is_numeric_dtype(levels)):
            raise InputError(
                f"The levels of {values.name!r} ({listing(levels)}) have no order. Give numbers, or a "
                "pd.Categorical(values, levels, ordered=True)."
            )

    def review(self, data: Observations) -> Observations:
        codes = np.unique(data.trait, return_inverse=True)[1]
        _warn_if_sparse(data)
        for name, column in data.covariates.items():
            ranges = column.groupby(codes).agg(["min", "max"]).to_numpy()
            if (ranges[:-1, 1] <= ranges[1:, 0]).all() or (ranges[:-1, 0] >= ranges[1:, 1]).all():
                warn(
                    f"The covariate {name!r} separates the classes of {data.name!r}. Only the prior keeps its effect "
                    "finite, and the individuals whose class it decides say little about QTL."
                )
        return data._replace(trait=codes.astype(np.int64))

    def centre_and_spread(self, data: Observations) -> tuple[float, float]:
        return float(special.logit((data.trait > 0).mean())), self.scale(data)

    def scale(self, data: Observations) -> float:
        return float(np.sqrt(_LOGISTIC_VARIANCE))

    def default_priors(self, data: Observations) -> dict[str, Any]:
        return {"cutpoint_gap": pm.HalfNormal.dist(3)} if data.trait.max() > 1 else {}

    def add(self, predictor: Any, observed: Any, priors: dict[str, Any]) -> Any:
        if "cutpoint_gap" not in priors:
            pm.Bernoulli("y", logit_p=predictor, observed=observed, dims="individual")
            return _LOGISTIC_VARIANCE
        pm.modelcontext(None).add_coord("level", range(1, int(observed.get_value().max())))
        cutpoints = pt.concatenate([[0.0], positive("cutpoint_gap", priors, "level").cumsum()])
        pm.OrderedLogistic("y", predictor, cutpoints, compute_p=False, observed=observed, dims="individual")
        return _LOGISTIC_VARIANCE


class Binary(Ordinal):
    name = "binary"

    def _check_levels(self, values: pd.Series, levels: pd.Index) -> None:
        if len(levels) > 2:
            raise InputError(
                f"A binary trait has two values, and {values.name!r} has {len(levels)}: {listing(levels)}."
            )
        super()._check_levels(values, levels)


class Count(TraitFamily):
    """Negative binomial, with a log link."""

    name, unit, reach = "count", "log of the mean", 3

    def response(self, cross: Cross, trait: Any) -> pd.Series:
        values = numeric_trait(cross, trait)
        wrong = values[(values < 0) | (values % 1 > 0) | (values >= 2**31)]
        if len(wrong):
            raise InputError(
                f"A count is a whole number from 0 to two billion, but {values.name!r} is {wrong.iloc[0]:g} for "
                f"individual {listing(wrong.index, 1)}."
            )
        return values

    def review(self, data: Observations) -> Observations:
        _warn_if_sparse(data)
        return data._replace(trait=data.trait.astype(np.int64))

    def centre_and_spread(self, data: Observations) -> tuple[float, float]:
        return float(np.log(data.trait.mean())), max(self.scale(data), 1.0)

    def scale(self, data: Observations) -> float:
        """Of a log-normal with the counts' coefficient of variation."""
        return float(np.sqrt(np.log1p((data.scale / data.trait.mean()) ** 2)))

    def default_priors(self, data: Observations) -> dict[str, Any]:
        return {"dispersion": pm.Gamma.dist(0.5, 0.5)}

    def add(self, predictor: Any, observed: Any, priors: dict[str, Any]) -> Any:
        dispersion, mean = positive("dispersion", priors), pt.exp(predictor)
        pm.NegativeBinomial("y", mu=mean, alpha=1 / dispersion, observed=observed, dims="individual")
        return pt.log1p(1 / mean.mean() + dispersion)


def censoring(cross: Cross, given: Any, argument: str) -> float | pd.Series | None:
    """A limit, or for each individual whether it is censored, with NaN where that is missing."""
    if isinstance(given, float) and not np.isfinite(given):
        raise InputError(f"{argument} must be a finite limit, not {given}.")
    if given is None or (isinstance(given, int | float | np.number) and not isinstance(given, bool)):
        return None if given is None else float(given)
    flags = column_of(cross, given, "phenotype")
    if not flags.dropna().isin([0, 1]).all():
        raise InputError(
            f"{argument} takes a limit, or a phenotype that is true or 1 where a value is censored, and else 0."
        )
    return flags.astype(float)
