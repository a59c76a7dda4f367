"""QTL that shift the parameters of a curve."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.shape_utils import change_dist_size

from qtlppl.genetics.cross import Cross, Names, check_is_cross
from qtlppl.genetics.curves import BASES
from qtlppl.inference.blueprint import Cases, ReadyMade
from qtlppl.inference.priors import evaluate, merge_priors, real_prior, some_draws
from qtlppl.inference.slots import slot_rows
from qtlppl.inference.variables import positive, real
from qtlppl.messages import InputError
from qtlppl.models.functional import steps
from qtlppl.models.functional.cases import CurveCases
from qtlppl.models.functional.covariance import STRUCTURES, Covariance
from qtlppl.models.functional.curve import Curve
from qtlppl.models.functional.distributions import CurvesRV, add_matrix, inverse_wishart
from qtlppl.models.functional.measurements import Measurements, measurements
from qtlppl.models.functional.start import Start
from qtlppl.models.qtl import recipe
from qtlppl.models.qtl.blueprint import rivals_of
from qtlppl.models.qtl.interactions import EFFECTS, Environments
from qtlppl.models.qtl.summaries.fit import GROUP
from qtlppl.models.qtl.term import EFFECT_SCALE, Options, Term, add_loci, default_term_priors


class Design(NamedTuple):
    """All that a model is built from, but for its priors."""

    data: Measurements
    curve: Curve
    covariance: Covariance
    options: Options
    whole_map: pd.DataFrame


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
    individual: Hashable = "individual",
    value: Hashable | None = None,
    chromosomes: Names | None = None,
    n_qtl: int | None = None,
    max_qtl: int | None = None,
    dominance: bool = True,
    error_rate: float = 1e-4,
    priors: Mapping[str, Any] | None = None,
    step: float = 1.0,
) -> pm.Model:
    """An unknown number of QTL for a trait that changes with time.

        θ = curve + covariates · covariate_effect + Σ_k (additive_k x_k + dominance_k z_k)
        y(times) ~ MvNormal(f(times; θ), Σ)

    θ and each effect have an entry for each parameter of the curve f. The other arguments are those of `multiple_qtl`.

    Parameters
    ----------
    traits, times
        Phenotypes' names, or a DataFrame by individual, with a time for each; by default the numbers in their names.
        Or a long DataFrame, and the name of its column of times. Any measurement may be missing.
    curve
        "logistic", "gompertz", "richards", "spline", "legendre", or a PyTensor function f(t, a, b, ...) whose
        defaults, if any, are starting values.
    covariance
        "ar1", "sad1" or "unstructured".
    log
        Take the logarithm of both the trait and the curve.
    n_basis
        The size of a spline or Legendre basis.
    own_curves
        Whether each individual has a random deviation in the coefficients of a basis. By default it has, under AR(1)
        and SAD(1), which cannot describe smooth differences between individuals; QTL would be invented to do so.
    individual, value
        The columns of a long table. `value` is needed only if it has further ones.

    Examples
    --------
    >>> growth = qp.example_growth()
    >>> model = qp.functional_qtl(growth, [f"y{week}" for week in range(1, 11)], range(1, 11))
    >>> [variable.name for variable in model.free_RVs]
    ['n_qtl', 'locus_index', 'qtl_genotype', 'additive', 'dominance', 'curve', 'sigma2', 'phi']
    """
    check_is_cross(cross)
    data = measurements(cross.mappable(chromosomes), traits, times, covariates, log, individual, value)
    options = Options(n_qtl, max_qtl, dominance, False, error_rate, step)
    shape = Curve.of(curve, n_basis, bool(log), data.times)
    errors, possible = Covariance.of(covariance, data), shape.name in BASES and covariance != "unstructured"
    if own_curves and not possible:
        raise InputError("own_curves is for the curves 'spline' and 'legendre', with 'ar1' or 'sad1'.")
    errors = errors.with_own_curves(shape) if possible and own_curves in (None, True) else errors
    return functional_model(Design(data, shape, errors, options, cross.markers), priors)


def functional_model(design: Design, priors: Mapping[str, Any] | None) -> pm.Model:
    (data, curve, covariance, options, whole_map), start = design, Start.of(design.data, design.curve)
    nothing = Environments.of([], data.cross.phenotypes.index)
    defaults = _default_priors(design, start, default_term_priors(data.cross.design, 1.0, options, nothing))
    chosen, size, times = merge_priors(defaults, priors), len(curve.parameters), data.shown_times

    coords = {
        "trait": [data.name],
        "parameter": curve.parameters,
        "time": times,
        "measurement": range(len(data.values)),
    }
    with pm.Model(coords=coords | {"effect_unit": [f"units of {data.name}, averaged over time"]}, model=None) as model:
        slots = int(np.clip(len(data.covariates) // 20, 20, 100))
        term, used, codes = add_loci("", data.cross, whole_map, options, nothing, chosen, "functional", slots)
        genetic = 0.0
        for key, code in zip([key for key in EFFECTS if key in chosen], codes, strict=False):
            effect = slot_rows(key, real_prior(key, chosen[key], size, proper=True), used, "slot", "parameter")
            genetic = genetic + effect[: model["n_qtl"]].T @ code
        average = real("curve", chosen, "parameter")[:, None] + genetic
        theta = average + _add_covariates(data.covariates, chosen, size)
        mean = curve.graph(data.times, [theta[p][data.individual] for p in range(size)])
        parameters, variance = _add_covariance(design, chosen, start)
        observed = pm.Data("trait_values", data.values, dims="measurement")
        model.register_rv(CurvesRV(covariance).new(mean, *parameters), "y", observed=observed, dims=("measurement",))
        spread = curve.graph(times[:, None], [average[p] for p in range(size)]).var(axis=1)
        shares = pm.Deterministic("heritability_over_time", spread / (spread + variance), dims="time")
        pm.Deterministic("heritability", shares.mean())
        _record(design, start, term)
    _set_start(model, design, start)
    FunctionalBlueprint(model, term.priors, design, term)
    return model


def _add_covariates(covariates: pd.DataFrame, priors: Mapping[str, Any], size: int) -> Any:
    if not covariates.shape[1]:
        return 0.0
    model, prior = pm.modelcontext(None), real_prior("covariate_effect", priors["covariate_effect"], size)
    model.add_coord("covariate", list(covariates.columns))
    rows = change_dist_size(prior, (covariates.shape[1],), expand=True)
    effect = model.register_rv(rows, "covariate_effect", dims=("covariate", "parameter"), default_transform=None)
    return effect.T @ pm.Data("covariate_values", covariates.to_numpy(dtype=float).T, dims=("covariate", "individual"))


def _add_covariance(design: Design, priors: Mapping[str, Any], start: Start) -> tuple[list[Any], Any]:
    """Returns its parameters, and the variance at the times shown."""
    covariance, times = design.covariance, design.data.shown_times
    if covariance.name == "unstructured":
        # With fewer, the covariates and a few QTL could put all the residuals in one plane.
        needed = len(times) + design.data.covariates.shape[1] + 8
        if isinstance(priors["covariance"], str) and covariance.seen.all(axis=0).sum() < needed:
            raise InputError(f"The reference prior needs at least {needed} individuals with no missing measurement.")
        matrix = add_matrix("covariance", priors["covariance"], _rough_covariance(covariance, start), "time")
        return [matrix], pt.diag(matrix)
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
    if covariance.basis is None:
        return [sigma2, dependence], variance
    matrix, basis = (
        add_matrix("curve_covariance", priors["curve_covariance"], np.diag(start.spread), "parameter"),
        design.curve.basis(times),
    )
    return [sigma2, dependence, matrix], variance + (matrix @ basis * basis).sum(axis=0)


def _default_priors(design: Design, start: Start, per_unit: Mapping[str, Any]) -> dict[str, Any]:
    """`per_unit` are those of `multiple_qtl` for a trait whose standard deviation is 1."""
    covariance, covariates = design.covariance, design.data.covariates
    priors = {key: prior for key, prior in per_unit.items() if key not in EFFECTS}
    for key, variance in zip(EFFECTS, (design.data.cross.design.code_variances[0], 1.0), strict=True):
        if key in per_unit:
            priors[key] = pm.Normal.dist(0, EFFECT_SCALE * start.spread / np.sqrt(variance))
    wide = np.where(np.array(design.curve.parameters) == "log_nu", 1.0, 10 * start.spread)
    priors["curve"] = pm.Normal.dist(start.theta, wide)
    if covariates.shape[1]:
        reach = wide / covariates.std().min() + 3 * np.abs(start.covariate_effect).max(axis=0)
        priors["covariate_effect"] = pm.Normal.dist(0, reach)
    if covariance.name == "unstructured":
        # As weak as a prior with a mean can be.
        rough = _rough_covariance(covariance, start)
        return priors | {"covariance": inverse_wishart(len(rough) + 2, rough)}
    priors["sigma2"] = pm.InverseGamma.dist(1, 0.1 * _rough_recursion(covariance, start)[0])
    if covariance.basis is not None:
        priors["curve_covariance"] = inverse_wishart(len(start.spread) + 2, np.diag(start.spread**2))
    if covariance.name == "ar1":
        return priors | {"rho": pm.Uniform.dist(-1 if covariance.whole_steps else 0, 1)}
    return priors | {"phi": pm.Normal.dist(0, 3) if covariance.whole_steps else pm.Uniform.dist(0, 3)}


def _rough_covariance(covariance: Covariance, start: Start) -> Any:
    """That of the residuals, with gaps filled in from each individual's neighbouring ones."""
    table = pd.DataFrame(np.where(covariance.seen, covariance.table(start.residual), np.nan))
    rough = np.cov(table.interpolate(limit_direction="both"))
    return rough + 1e-3 * np.diag(np.diag(rough)) + 1e-9 * np.trace(rough) * np.eye(len(rough))


def _rough_recursion(covariance: Covariance, start: Start) -> tuple[float, float]:
    """sigma2, and the dependence."""
    table, later = covariance.table(start.residual), covariance.seen[1:]
    dependence = float(np.clip((table[1:] * table[:-1]).sum() / (table[:-1][later] ** 2).sum(), 0.05, 0.999))
    return covariance.distances(table, 1.0, dependence)[0].sum() / len(start.residual), dependence


def _set_start(model: pm.Model, design: Design, start: Start) -> None:
    """At the rough fit, wherever the priors allow it."""
    values = {"curve": start.theta, "covariate_effect": start.covariate_effect}
    if design.covariance.name == "unstructured":
        values["covariance"] = _rough_covariance(design.covariance, start)
    else:
        values |= dict(
            zip(
                STRUCTURES[design.covariance.name],
                map(np.array, _rough_recursion(design.covariance, start)),
                strict=True,
            )
        )
    values["curve_covariance"] = np.diag(start.spread**2)
    for name, value in values.items():
        if name in model.named_vars and np.isfinite(evaluate(pm.logp(model[name], value))).all():
            model.set_initval(model[name], value)


def _record(design: Design, start: Start, term: Term) -> None:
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
    pm.Data("trait_spread", start.spread_at(data), dims="time")


class FunctionalBlueprint(ReadyMade):
    builder, group = "functional_qtl", GROUP
    labelled, latent = ("locus_index", *EFFECTS), ("qtl_genotype",)

    def __init__(self, model: pm.Model, priors: Mapping[str, Any], design: Design, term: Term) -> None:
        super().__init__(model, priors)
        self.design, self.term = design, term

    def steps(self, model: pm.Model) -> list[Any]:
        return steps.separate_steps(model)

    def fuse(self, separate: list[Any]) -> list[Any]:
        return [steps.CurveSweep(steps=separate)]

    def records(self) -> dict[str, xr.Dataset]:
        return {recipe.GROUP: recipe.record_of_cross(self.term.cross)}

    def cases(self, model: pm.Model) -> Cases:
        return CurveCases(model, self.design, self.term.genome)

    def remake(self, model: pm.Model, priors: Mapping[str, Any], without: Sequence[str] = ()) -> pm.Model:
        data, old = (
            self.design.data._replace(values=model["trait_values"].get_value()).without(without),
            self.design.covariance,
        )
        errors = Covariance.of(old.name, data, old.unit, old.origin)
        errors = errors if old.basis is None else errors.with_own_curves(self.design.curve)
        held = {
            key: prior for key, prior in self.priors().items() if key != "covariate_effect" or data.covariates.shape[1]
        }
        return functional_model(self.design._replace(data=data, covariance=errors), held | dict(priors))

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        priors = self.priors()
        draws = {key: np.asarray(some_draws(priors[key])) for key in EFFECTS if key in priors}
        return rivals_of(priors, {key: np.quantile(np.abs(values), 0.6827, axis=0) for key, values in draws.items()})
