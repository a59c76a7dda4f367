"""Fit again, under other priors or without some observations, and see what changes."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import pymc as pm
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.diagnostics.checks import check
from qtlppl.diagnostics.comparison import Comparison, compare_fits
from qtlppl.genetics.cross import known_names
from qtlppl.inference.predictive import model_behind
from qtlppl.inference.sample import sample
from qtlppl.inference.spec import spec_of
from qtlppl.messages import InputError, listing, logger, warn

_ORIGINAL = "original"


def prior_sensitivity(
    model: pm.Model,
    priors: Mapping[str, Mapping[str, Any] | pm.Model] | None = None,
    *,
    idata: Results | None = None,
    **sample_arguments: Any,
) -> Comparison:
    """Refit under each of a set of named priors, and say which conclusions depend on the choice.

    Parameters
    ----------
    priors
        By name, what to change, as `priors=` takes it, or a whole other model of the same data. By default:
        a third and twice as many QTL, and effects half and twice as large.
    idata
        The model's own fit, if there is one already.
    **sample_arguments
        For `sample`, such as `random_seed`.

    Examples
    --------
    >>> result = qp.prior_sensitivity(model, {"many": {"n_qtl": pm.Poisson.dist(12)}}, idata=idata, progressbar=False)
    >>> "n_qtl" in result.changed
    True
    """
    spec = spec_of(model)
    if isinstance(priors, xr.DataTree) or hasattr(priors, "posterior"):
        raise InputError("The second argument is priors. Pass results as idata=.")
    priors = spec.rival_priors() if priors is None else priors
    if not (isinstance(priors, Mapping) and priors and all(isinstance(p, Mapping | pm.Model) for p in priors.values())):
        raise InputError("priors takes sets of priors by name, such as {'sparse': {'n_qtl': pm.Poisson.dist(1)}}.")
    if _ORIGINAL in priors or "changed" in priors:
        raise InputError(f"The names {_ORIGINAL!r} and 'changed' are taken by the table. Choose another.")
    # All are built before any is sampled, so that a mistake in the last shows at once.
    models = {name: p if isinstance(p, pm.Model) else spec.remake(model, p) for name, p in priors.items()}
    if idata is None:
        return compare_fits(_fit_each({}, {_ORIGINAL: model} | models, sample_arguments), cause="the prior")
    model_behind(model, idata)
    return compare_fits(_fit_each({_ORIGINAL: idata}, models, sample_arguments), cause="the prior")


def refit_without(model: pm.Model, idata: Results, individuals: Any = None, **sample_arguments: Any) -> Comparison:
    """Refit without some individuals, under the same priors, and say what changes.

    `individuals` are IDs, or the result of `check`, whose flagged ones are meant. By default `check` is run.

    Examples
    --------
    >>> list(qp.refit_without(model, idata, ["7", "12"], progressbar=False).fits)
    ['original', 'without 7, 12']
    """
    spec = spec_of(model)
    model_behind(model, idata)
    if individuals is None:
        shown = bool(sample_arguments.get("progressbar", True))
        individuals = check(model, idata, random_seed=0, extend_inferencedata=False, progressbar=shown)
    if isinstance(individuals, xr.Dataset):
        flagged = individuals["flagged"].to_series()
        individuals = flagged.index[flagged].astype(str).tolist()
    names = known_names("fitted individual", individuals, pd.Index(model.coords[spec.case]).astype(str))
    if not names:
        raise InputError("No individual is flagged, so there is nothing to refit. Name some with individuals=.")
    models = {f"without {listing(names, 4)}": spec.remake(model, {}, names)}
    return compare_fits(_fit_each({_ORIGINAL: idata}, models, sample_arguments), cause="those individuals")


def _fit_each(
    done: dict[str, Results], models: Mapping[str, pm.Model], arguments: dict[str, Any]
) -> dict[str, Results]:
    """Ctrl-C ends the series, and keeps the fits so far if there are two to compare."""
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
