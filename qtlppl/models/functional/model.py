"""QTL that shift the parameters of a curve."""

from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.shape_utils import change_dist_size

from qtlppl.arrays import Results
from qtlppl.genetics.cross import Cross, Names, check_is_cross
from qtlppl.genetics.cross_data import assumed_error_rate
from qtlppl.genetics.shuffling import shuffled_genotypes
from qtlppl.inference.priors import evaluate, positive_prior, real_prior, some_draws
from qtlppl.inference.rivals import scale_rivals
from qtlppl.inference.schema import UNNAMED
from qtlppl.inference.slots import slot_rows
from qtlppl.inference.spec import Cases, ReadyMadeSpec
from qtlppl.inference.variables import positive, real
from qtlppl.locus import record
from qtlppl.locus.cross import CrossLoci, Options, add_loci, genome_of
from qtlppl.locus.effects import EFFECTS
from qtlppl.locus.priors import rivals_of
from qtlppl.messages import InputError, check_flags
from qtlppl.models.functional import steps
from qtlppl.models.functional.cases import CurveCases
from qtlppl.models.functional.covariance import STRUCTURES, Covariance
from qtlppl.models.functional.curve import Curve
from qtlppl.models.functional.design import Design, OwnCurves
from qtlppl.models.functional.distributions import CurvesRV, add_matrix
from qtlppl.models.functional.measurements import measurements
from qtlppl.models.functional.priors import default_priors
from qtlppl.models.functional.start import Start
from qtlppl.models.functional.tails import DEVIATION_NU


def functional_qtl(
    cross: Cross,
    traits: Any,
    times: Any = None,
    curve: str | Callable[..., Any] = "logistic",
    covariance: str = "sad1",
    *,
    covariates: Any = (),
    log: bool = False,
    n_basis: int | None = None,
    own_curves: bool | None = None,
    heavy_tails: bool = True,
    individual: Hashable = "individual",
    value: Hashable | None = None,
    chromosomes: Names | None = None,
    n_qtl: int | None = None,
    max_qtl: int | None = None,
    dominance: bool = True,
    error_rate: float | None = None,
    priors: Mapping[str, Any] | None = None,
    step: float = 1.0,
) -> pm.Model:
    """An unknown number of QTL for a trait that changes with time.

        θ = curve + covariates · covariate_effect + Σ_k (additive_k x_k + dominance_k z_k)
        y(times) = f(times; θ) + departure(times) + slopes(times) · deviation + errors
        deviation ~ MvStudentT(4, curve_covariance),  errors ~ MvStudentT(nu, Σ)

    θ, each effect and each individual's deviation have an entry for each parameter of the curve f.

    Parameters
    ----------
    cross
        A cross of two parents.
    traits, times
        Phenotypes' names, or a DataFrame by individual, with a time for each; by default the numbers in their names.
        Or a long DataFrame, and the name of its column of times. Any measurement may be missing.
    curve
        "logistic", "gompertz", "richards", "spline", "legendre", or a PyTensor function f(t, a, b, ...) whose
        defaults, if any, are starting values.
    covariance
        Of the errors over time: "ar1" for a constant variance, "sad1" for one that may grow, or "unstructured".
    covariates, chromosomes, n_qtl, max_qtl, dominance, error_rate, priors, step
        As in `multiple_qtl`.
    log
        Take the logarithm of both the trait and the curve.
    n_basis
        The size of a spline or Legendre basis.
    own_curves
        By default each individual has its own deviation in the curve's parameters, and all share a departure from its
        shape. With False there is neither, and QTL may be invented to stand in for them.
    heavy_tails
        With False the deviations and the errors are Normal. With `own_curves=False` too, the model is Liu and Wu's.
    individual, value
        The columns of a long table. `value` is needed only if it has further ones.

    Returns
    -------
    pm.Model
        For `sample`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> growth = qp.example_growth()
    >>> model = qp.functional_qtl(growth, [f"y{week}" for week in range(1, 11)], range(1, 11))
    >>> list(qp.default_priors(model))
    ['n_qtl', 'position', 'additive', 'dominance', 'curve', 'departure', 'nu', 'sigma2', 'curve_covariance', 'phi']
    """
    error_rate = assumed_error_rate(cross, error_rate)
    check_is_cross(cross)
    check_flags(own_curves=own_curves is None or own_curves, heavy_tails=heavy_tails)
    data = measurements(cross.mappable(chromosomes), traits, times, covariates, log, individual, value)
    options = Options(n_qtl, max_qtl, dominance, False, error_rate, step)
    shape = Curve.of(curve, n_basis, bool(log), data.times)
    errors = Covariance.of(covariance, data)
    own = OwnCurves.of(data, shape, Start.of(data, shape).theta) if own_curves in (None, True) else None
    design = Design.of(data, shape, errors, options, cross.markers, own, bool(heavy_tails))
    return FunctionalSpec(design, priors).build()


def least_slots(individuals: int) -> int:
    return int(np.clip(individuals // 20, 20, 100))


class FunctionalSpec(ReadyMadeSpec[Design]):
    name, sweep, covariate_ndim = "functional", steps.CurveSweep, 1

    @cached_property
    def start(self) -> Start:
        return Start.of(self.data.data, self.data.curve)

    def default_priors(self) -> dict[str, Any]:
        return default_priors(self.data, self.start)

    def equations(self, priors: dict[str, Any]) -> pm.Model:
        design, start, (data, curve, covariance, options, whole_map, _) = self.data, self.start, self.data
        size, times, slots = len(curve.parameters), data.shown_times, least_slots(len(data.covariates))
        self.term = CrossLoci(UNNAMED, data.cross, genome_of(data.cross, options), options, priors)
        coords: dict[str, Any] = {"trait": [data.name], "parameter": curve.parameters, "time": times}
        coords |= {"measurement": range(len(data.values)), "effect_unit": [f"units of {data.name}, averaged over time"]}
        with pm.Model(coords=coords, model=None) as model:
            # θ = curve + Σ_k (additive_k x_k + dominance_k z_k) + covariates · covariate_effect
            (used, codes), genetic = add_loci(self.term, whole_map, "functional", slots), 0.0
            for key, code in zip([key for key in EFFECTS if key in priors], codes, strict=False):
                effect = slot_rows(key, real_prior(key, priors[key], size, proper=True), used, "slot", "parameter")
                genetic = genetic + effect[: model["n_qtl"]].T @ code
            average = real("curve", priors, "parameter")[:, None] + genetic
            theta = average + _add_covariates(data.covariates, priors, size)

            # y = f(times; θ) + departure + an individual's deviation and errors, which are integrated out
            mean = curve.graph(data.times, [theta[p][data.individual] for p in range(size)])
            mean = mean + _add_departure(design, priors)
            parameters, variance = _add_covariance(design, priors, start)
            observed = pm.Data("trait_values", data.values, dims="measurement")
            values = CurvesRV(covariance).new(mean, *parameters)
            model.register_rv(values, "y", observed=observed, dims=("measurement",))

            spread = curve.graph(times[:, None], [average[p] for p in range(size)]).var(axis=1)
            shares = pm.Deterministic("heritability_over_time", spread / (spread + variance), dims="time")
            pm.Deterministic("heritability", shares.mean())
            _record(design, start, self.term)
        _set_start(model, design, start)
        return model

    def records(self) -> dict[str, xr.Dataset]:
        return {record.GROUP: record.record_of_cross(self.term.cross)}

    def cases(self, model: pm.Model) -> Cases:
        return CurveCases(model, self.data, self.term.genome)

    def without_qtl(self, model: pm.Model, idata: Results, rng: np.random.Generator) -> pm.Model:
        """Each individual keeps its whole curve and its covariates, and gets the genotypes of another."""
        design = self.data_of(model)
        shuffled = design.data._replace(cross=shuffled_genotypes(design.data.cross, rng))
        return self.rebuilt(design._replace(data=shuffled))

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        priors = self.priors()
        draws = {key: np.asarray(some_draws(priors[key])) for key in EFFECTS if key in priors}
        rivals = rivals_of(priors, {key: np.quantile(np.abs(values), 0.6827, axis=0) for key, values in draws.items()})
        rivals |= scale_rivals(priors, "variances", {"sigma2": 1})
        return rivals | scale_rivals(priors, "covariances", {"covariance": 1, "curve_covariance": 1})


def _add_covariates(covariates: pd.DataFrame, priors: Mapping[str, Any], size: int) -> Any:
    if not covariates.shape[1]:
        return 0.0
    model, prior = pm.modelcontext(None), real_prior("covariate_effect", priors["covariate_effect"], size)
    model.add_coord("covariate", list(covariates.columns))
    rows = change_dist_size(prior, (covariates.shape[1],), expand=True)
    effect = model.register_rv(rows, "covariate_effect", dims=("covariate", "parameter"), default_transform=None)
    return effect.T @ pm.Data("covariate_values", covariates.to_numpy(dtype=float).T, dims=("covariate", "individual"))


def _add_departure(design: Design, priors: Mapping[str, Any]) -> Any:
    """What it adds to each measurement."""
    shapes = design.shapes_at(design.data.shown_times)
    if not len(shapes):
        return 0.0
    pm.modelcontext(None).add_coord("shape", range(len(shapes)))
    departure = real("departure", priors, "shape")
    pm.Deterministic("departure_over_time", departure @ pm.Data("shapes", shapes, dims=("shape", "time")), dims="time")
    return departure @ design.shapes_at(design.data.times)


def _add_weights(covariance: Covariance, priors: Mapping[str, Any]) -> list[Any]:
    if not covariance.heavy:
        return []
    halves = positive("nu", {"nu": positive_prior("nu", priors["nu"], proper=True)}, ours=True) / 2, DEVIATION_NU / 2
    return [
        pm.Gamma(name, half, half, dims="individual", default_transform=None)
        for name, half in zip(covariance.weights, halves, strict=False)
    ]


def _add_covariance(design: Design, priors: Mapping[str, Any], start: Start) -> tuple[list[Any], Any]:
    """Returns its parameters and the weights, and the variance of these individuals at the times shown."""
    weights = _add_weights(design.covariance, priors)
    parameters, variances = _add_scales(design, priors, start)
    widenings = [(1 / weight).mean() for weight in weights] + [1.0, 1.0]
    return parameters + weights, sum(own * wider for own, wider in zip(variances, widenings, strict=False))


def _add_scales(design: Design, priors: Mapping[str, Any], start: Start) -> tuple[list[Any], list[Any]]:
    """Returns the parameters, and for weights of 1 the variances of the errors and of any deviations."""
    covariance, times = design.covariance, design.data.shown_times
    if covariance.name == "unstructured":
        # With fewer, the covariates and a few QTL could put all the residuals in one plane.
        needed = len(times) + design.data.covariates.shape[1] + 8
        if isinstance(priors["covariance"], str) and covariance.seen.all(axis=0).sum() < needed:
            raise InputError(f"The reference prior needs at least {needed} individuals with no missing measurement.")
        matrix = add_matrix("covariance", priors["covariance"], start.covariance(covariance), "time")
        if (span := covariance.span) is None:
            return [matrix], [pt.diag(matrix)]
        own = (span @ pt.linalg.inv(span.T @ pt.linalg.inv(matrix) @ span) * span).sum(axis=1)
        return [matrix], [pt.diag(matrix) - own, own]
    name = STRUCTURES[covariance.name][1]
    sigma2, dependence, draws = positive("sigma2", priors, ours=True), real(name, priors), some_draws(priors[name])
    low, high = (-np.inf, np.inf) if draws is None else (draws.min(), draws.max())
    if name == "rho" and max(-low, high) > 1:
        raise InputError("The prior for 'rho' must lie between -1 and 1, such as pm.Uniform.dist(0, 1).")
    if low < 0 and not covariance.whole_steps:
        raise InputError(f"These times are uneven, so the prior for {name!r} must not allow negative values.")
    steps, squared, variance = 1 + (times - covariance.origin) / covariance.unit, dependence**2, sigma2
    if name == "phi":
        variance *= pt.where(abs(squared - 1) < 1e-9, steps, (1 - squared**steps) / (1 - squared))
    if design.own is None:
        return [sigma2, dependence], [variance]
    matrix = add_matrix("curve_covariance", priors["curve_covariance"], np.diag(start.spread), "parameter")
    slopes = design.own.slopes_at(design.curve, times)
    return [sigma2, dependence, matrix], [variance, (matrix @ slopes * slopes).sum(axis=0)]


def _set_start(model: pm.Model, design: Design, start: Start) -> None:
    """At the rough fit, wherever the priors allow it."""
    values = {"curve": start.theta, "covariate_effect": start.covariate_effect}
    if design.covariance.name == "unstructured":
        values["covariance"] = start.covariance(design.covariance)
    else:
        values |= dict(
            zip(STRUCTURES[design.covariance.name], map(np.array, start.recursion(design.covariance)), strict=True)
        )
    values["curve_covariance"] = np.diag(start.spread**2)
    for name, value in values.items():
        if name in model.named_vars and np.isfinite(evaluate(pm.logp(model[name], value))).all():
            model.set_initval(model[name], value)


def _record(design: Design, start: Start, term: CrossLoci) -> None:
    """Store what the summaries need as model data."""
    data, curve, covariance, *_ = design
    facts = {"curve_name": curve.name, "covariance_name": covariance.name, "logged": str(curve.logged)}
    pm.modelcontext(None).add_coords(
        {key: [value] for key, value in facts.items()} | {"end": ["first", "last"], "code": EFFECTS}
    )
    pm.Data("time_unit", np.full((1,) * 5, covariance.unit), dims=("trait", "effect_unit", *facts))
    pm.Data("grid_step", np.array([float(design.options.step)]), dims="trait")
    chances = term.genome.chain.probabilities.mean(axis=2)
    pm.Data("code_means", np.c_[chances @ data.cross.design.additive, chances[:, 1]], dims=("locus", "code"))
    pm.Data("time_span", np.array(curve.span), dims="end")
    pm.Data("measurement_time", data.times, dims="measurement")
    pm.Data("measurement_individual", data.individual, dims="measurement")
    pm.Data("curve_slopes", curve.slopes(data.shown_times, start.theta).T, dims=("time", "parameter"))
    if design.own is not None:
        pm.Data("curve_anchor", design.own.anchor, dims="parameter")
    pm.Data("trait_spread", start.spread_at(data), dims="time")
