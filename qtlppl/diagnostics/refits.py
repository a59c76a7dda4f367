"""Fit again, under other priors or without some observations, and see what changes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import pymc as pm
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.diagnostics.checks import check
from qtlppl.diagnostics.comparison import Comparison, compare_fits
from qtlppl.genetics.cross import known_names
from qtlppl.inference.predictive import model_with_its_priors
from qtlppl.inference.reweighting import Weights, resampled, weights_for
from qtlppl.inference.sample import length_of, sample
from qtlppl.inference.spec import spec_of
from qtlppl.messages import InputError, listing, logger, quietly, warn

_ORIGINAL = "original"


def prior_sensitivity(
    model: pm.Model | None,
    priors: Mapping[str, Mapping[str, Any] | pm.Model] | None = None,
    *,
    idata: Results | None = None,
    reweight: bool = True,
    **sample_arguments: Any,
) -> Comparison:
    """Fit under each of a set of named priors, and say which conclusions depend on the choice.

    Parameters
    ----------
    model
        The model, or None for that of `idata`, with the priors that it had.
    priors
        By name, what to change, as `priors=` takes it, or a whole other model of the same data. By default the count,
        the effects, and the variances, covariances or masses are each made smaller and larger.
    idata
        The model's own fit, if there is one already.
    reweight
        If only the prior of the count changes, weight the draws of the original fit, which is far quicker than a
        refit. Where the weights are too uneven, the verdict says so, and the model is refitted after all.
    **sample_arguments
        For `sample`, such as `random_seed`. By default `draws`, `tune` and `chains` are those of `idata`.

    Returns
    -------
    Comparison
        With the `verdict`, the `table` and the `fits`. `save` and `report` take it.

    Examples
    --------
    >>> import pymc as pm
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> result = qp.prior_sensitivity(None, {"many": {"n_qtl": pm.Poisson.dist(12)}}, idata=idata, progressbar=False)
    >>> "n_qtl" in result.changed
    True
    """
    if idata is None and (isinstance(priors, xr.DataTree) or hasattr(priors, "posterior")):
        priors, idata = None, priors  # as `check` takes them
    if idata is None and model is None:
        raise InputError("Give a model, or its results as idata=.")
    if idata is not None and (model is not None or priors is None):  # reweighting alone needs no model
        model = model_with_its_priors(model, idata)
    priors = spec_of(model).rival_priors() if priors is None else priors
    _check_rivals(priors)

    fits = {} if idata is None else {_ORIGINAL: idata}
    if idata is None:
        _models_under(model, None, priors)  # so that a mistake in the last shows before any sampling
        idata = _fit_each(fits, {_ORIGINAL: model}, sample_arguments)[_ORIGINAL]
    sample_arguments = length_of(idata) | sample_arguments
    changes = {name: own for name, own in priors.items() if reweight and isinstance(own, Mapping)}
    weights = {name: found for name, own in changes.items() if (found := weights_for(idata, own)) is not None}
    fits |= {name: resampled(idata, own) for name, own in weights.items() if own.are_even}
    refitted = {name: own for name, own in priors.items() if name not in fits}
    _fit_each(fits, _models_under(model, idata, refitted), sample_arguments)
    compared = compare_fits({name: fits[name] for name in (_ORIGINAL, *priors) if name in fits}, cause="the prior")
    return replace(compared, verdict=" ".join([compared.verdict, *_how_weighted(weights)]))


def _check_rivals(priors: Any) -> None:
    if not (isinstance(priors, Mapping) and priors and all(isinstance(p, Mapping | pm.Model) for p in priors.values())):
        raise InputError("priors takes sets of priors by name, such as {'sparse': {'n_qtl': pm.Poisson.dist(1)}}.")
    if _ORIGINAL in priors or "changed" in priors:
        raise InputError(f"The names {_ORIGINAL!r} and 'changed' are taken by the table. Choose another.")


def _models_under(model: pm.Model | None, idata: Results, priors: Mapping[str, Any]) -> dict[str, pm.Model]:
    if not all(isinstance(own, pm.Model) for own in priors.values()):
        model = model_with_its_priors(None, idata) if model is None else model
    with quietly():
        return {k: own if isinstance(own, pm.Model) else spec_of(model).remake(model, own) for k, own in priors.items()}


def _how_weighted(weights: Mapping[str, Weights]) -> list[str]:
    even = [repr(name) for name, own in weights.items() if own.are_even]
    uneven = [repr(name) for name, own in weights.items() if not own.are_even]
    notes = [f"For {listing(even)}, the draws were reweighted."] if even else []
    return notes + ([f"For {listing(uneven)}, the weights were too uneven, so it was refitted."] if uneven else [])


def refit_without(
    model: pm.Model | None, idata: Results, individuals: Any = None, **sample_arguments: Any
) -> Comparison:
    """Refit without some individuals, under the same priors, and say what changes.

    Parameters
    ----------
    model
        The model, or None for that of `idata`, with the priors that it had.
    idata
        Its fit.
    individuals
        IDs, or the result of `check`, whose flagged ones are meant. By default `check` is run.
    **sample_arguments
        For `sample`, such as `random_seed`. By default `draws`, `tune` and `chains` are those of `idata`.

    Returns
    -------
    Comparison
        As from `prior_sensitivity`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> idata = qp.example_fit()
    >>> list(qp.refit_without(model, idata, ["7", "12"], progressbar=False).fits)
    ['original', 'without 7, 12']
    """
    original = model_with_its_priors(model, idata)
    spec = spec_of(original)
    if individuals is None:
        shown = bool(sample_arguments.get("progressbar", True))
        individuals = check(model, idata, random_seed=0, extend_inferencedata=False, progressbar=shown)
    if isinstance(individuals, xr.Dataset):
        flagged = individuals["flagged"].to_series()
        individuals = flagged.index[flagged].astype(str).tolist()
    names = known_names("fitted individual", individuals, pd.Index(original.coords[spec.case]).astype(str))
    if not names:
        raise InputError("No individual is flagged, so there is nothing to refit. Name some with individuals=.")
    models = {f"without {listing(names, 4)}": spec.remake(original, {}, names)}
    fits = _fit_each({_ORIGINAL: idata}, models, length_of(idata) | sample_arguments)
    return compare_fits(fits, cause="those individuals")


def _fit_each(
    done: dict[str, Results], models: Mapping[str, pm.Model], arguments: dict[str, Any]
) -> dict[str, Results]:
    """Adds to `done`. Ctrl-C ends the series, and keeps the fits so far if there are two to compare."""
    for number, (name, model) in enumerate(models.items(), 1):
        logger.info("Fit %d of %d: %s", number, len(models), name)
        try:
            done[name] = sample(model, **{"compute_convergence_checks": False} | arguments)
            if done[name]["posterior"].attrs["interrupted"]:
                raise KeyboardInterrupt
        except KeyboardInterrupt:
            if len(done) < 2:
                raise
            warn(f"Interrupted: only {listing(map(repr, done))} are compared.")
            break
    return done
