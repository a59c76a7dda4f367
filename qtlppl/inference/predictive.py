"""Predictions and pointwise likelihoods, from results whose latent variables were not kept."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from qtlppl.arrays import Results, Seed
from qtlppl.groups import from_groups, groups_of
from qtlppl.inference.provenance import describe, has_earlier_defaults, recorded, saved_priors
from qtlppl.inference.result_kind import kind_of
from qtlppl.inference.schema import draws_of
from qtlppl.inference.spec import spec_of
from qtlppl.messages import InputError, listing, quietly, warn

_HELD_AS_DATA = ("position", "n_qtl", "n_components")
# To seven digits: PyMC 5 and 6 round a prior's parameters differently, and founders are in single precision.
_ROUNDED = ("_prior", "founder_share", "founder_covariance", "column_covariance")
_SET_BY_DEFAULTS = ("n_qtl_prior", "trait_scale", "family")


def sample_posterior_predictive(
    model: pm.Model | None,
    idata: Results,
    *,
    random_seed: Seed = None,
    extend_inferencedata: bool = False,
    **pm_arguments: Any,
) -> Results:
    """Simulate the data again from each draw, as `pm.sample_posterior_predictive` would from a full posterior.

    The latent variables that `sample` did not keep are first drawn again, given the data.

    Parameters
    ----------
    model
        The model that was sampled, or None to build it again from the results.
    idata
        The results of `sample`.
    random_seed
        For a result that can be repeated.
    extend_inferencedata
        Whether to add the group `posterior_predictive` to `idata`.
    **pm_arguments
        For `pm.sample_posterior_predictive`, such as `progressbar`.

    Returns
    -------
    InferenceData or DataTree
        New results with the groups `posterior_predictive` and `observed_data`, or with `extend_inferencedata`, `idata`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> idata = qp.example_fit()
    >>> qp.sample_posterior_predictive(model, idata, progressbar=False).posterior_predictive["y"].dims
    ('chain', 'draw', 'individual')
    """
    model = model_behind(model, idata)
    spec, rng = spec_of(model), np.random.default_rng(random_seed)
    predictive = spec.cases(model).posterior_predictive(draws_of(idata), rng, **pm_arguments)
    if extend_inferencedata:
        return add_group(idata, "posterior_predictive", predictive)
    return from_groups(
        {"posterior_predictive": predictive, "observed_data": groups_of(idata).get("observed_data", xr.Dataset())}
    )


def log_likelihood(
    model: pm.Model | None,
    idata: Results,
    *,
    random_seed: Seed = None,
    extend_inferencedata: bool = True,
    progressbar: bool = True,
) -> Any:
    """Each observation's log likelihood in each draw, for `az.loo` and `az.compare`.

    An observation's own latent variables, such as its QTL genotypes, are summed out. They were fitted to it, and would
    hide a poor fit.

    Parameters
    ----------
    model
        The model that was sampled, or None to build it again from the results.
    idata
        The results of `sample`.
    random_seed
        For a result that can be repeated.
    extend_inferencedata
        Whether to add the group `log_likelihood` to `idata`, as `pm.compute_log_likelihood` does.
    progressbar
        Whether to show progress.

    Returns
    -------
    InferenceData, DataTree or Dataset
        `idata` with that group, or without `extend_inferencedata` the group alone.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> idata = qp.example_fit()
    >>> qp.log_likelihood(model, idata).log_likelihood["y"].dims
    ('chain', 'draw', 'individual')
    """
    model = model_behind(model, idata)
    spec, rng = spec_of(model), np.random.default_rng(random_seed)
    draws = draws_of(idata)
    group = spec.cases(model).log_likelihood(draws, rng, progressbar).to_dataset()
    return add_group(idata, "log_likelihood", group) if extend_inferencedata else group


def add_group(idata: Results, name: str, group: xr.Dataset) -> Results:
    if isinstance(idata, xr.DataTree):
        idata[name] = group
    else:
        idata.extend(from_groups({name: group}), join="right")
    return idata


def model_behind(model: pm.Model | None, idata: Results) -> pm.Model:
    """The model, unless the results were sampled from other data or on another grid. None rebuilds it from them.

    A call that built the model of an earlier release may build another today. Its results then supply their own.
    """
    if model is None:
        return _saved_model(idata)
    spec_of(model)
    differing = sorted(_differences(model, idata), key=lambda name: name.endswith(_SET_BY_DEFAULTS))
    same_data = all(name.endswith(_SET_BY_DEFAULTS) for name in differing)
    if differing and same_data and has_earlier_defaults(idata):
        warn("These results were sampled under earlier defaults, so they are judged under the model of that time.")
        try:
            return _saved_model(idata)
        except InputError:
            differing = [name for name in differing if not name.endswith("n_qtl_prior")]  # no likelihood needs it
    if differing:
        other_family = same_data and "family" in differing
        advice = " Build it with the family that they had, such as family='normal'." if other_family else ""
        raise InputError(f"These results were not sampled from this model: their {differing[0]!r} differs.{advice}")
    return model


def model_with_its_priors(model: pm.Model | None, idata: Results) -> pm.Model:
    """Likewise, for what needs the priors and not only the likelihood."""
    if model is not None and model_behind(model, idata) is model:
        return model
    known, described = saved_priors(idata), recorded(idata, "priors")
    rebuilt = _saved_model(idata, known)
    if not described:
        raise InputError("These results did not record their priors, as a bare pm.sample does not. Pass the model too.")
    # A prior that was not written whole may be the default.
    used = spec_of(rebuilt).priors()
    doubtful = [key for key in described if key not in (*known, *_HELD_AS_DATA)]
    if lost := [repr(key) for key in doubtful if describe(used.get(key)) != described[key]]:
        raise InputError(f"These results do not hold all of the prior for {listing(lost)}. Pass the model too.")
    return rebuilt


def _saved_model(idata: Results, priors: Mapping[str, Any] | None = None) -> pm.Model:
    with quietly():
        return kind_of(idata).saved_spec(idata, dict(priors or {})).build()


def _differences(model: pm.Model, idata: Results) -> list[str]:
    groups, found = groups_of(idata), []
    stored = {**groups.get("constant_data", {}), **groups.get("observed_data", {})}
    stated = {variable.name: variable for variable in model.data_vars}
    stated |= {rv.name: model.rvs_to_values[rv] for rv in model.observed_RVs}
    for name, variable in stated.items():
        value = variable.get_value(borrow=True) if hasattr(variable, "get_value") else getattr(variable, "data", None)
        if name in stored and value is not None and value.size:
            slack = 1e-6 * name.endswith(_ROUNDED)
            # What an optimiser derived from the observations differs between machines.
            share = 1e-9 if name in groups.get("observed_data", ()) else 1e-6
            if stored[name].size != value.size or not np.allclose(stored[name], value, share, slack, equal_nan=True):
                found.append(name)
    constants = groups.get("constant_data", xr.Dataset())
    if "family" in model.coords and "trait_scale" in constants:
        # The first defaults did not record the family, and did not have these two.
        family = model.coords["family"][0]
        if family != constants["family"].item() if "family" in constants.coords else family in ("skew_t", "warped"):
            found.append("family")
    return found
