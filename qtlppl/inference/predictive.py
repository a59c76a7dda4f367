"""Predictions and pointwise likelihoods, from results whose latent variables were not kept."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from qtlppl.arrays import Results, Seed
from qtlppl.groups import draws_of, from_groups, groups_of
from qtlppl.inference.blueprint import blueprint_of
from qtlppl.inference.result_kind import kind_of
from qtlppl.messages import InputError


def sample_posterior_predictive(
    model: pm.Model | None,
    idata: Results,
    *,
    random_seed: Seed = None,
    extend_inferencedata: bool = False,
    **pm_arguments: Any,
) -> Results:
    """Simulate the data again from each draw, as `pm.sample_posterior_predictive` would from a full posterior.

    The latent variables that `sample` did not keep are first redrawn from their conditional posterior.
    Returns the groups `posterior_predictive` and `observed_data`; with `extend_inferencedata`, returns
    `idata` with the first added.

    Examples
    --------
    >>> qp.sample_posterior_predictive(model, idata, progressbar=False).posterior_predictive["y"].dims
    ('chain', 'draw', 'individual')
    """
    model = model_behind(model, idata)
    blueprint, rng = blueprint_of(model), np.random.default_rng(random_seed)
    draws = draws_of(idata, blueprint.group)
    parts = []
    # A chain at a time, since the latent arrays are large.
    for chain in range(draws.sizes["chain"]):
        whole = draws.isel(chain=[chain])
        if not all(name in whole for name in blueprint.latent):
            whole = blueprint.restore(model, whole, rng)
        result = pm.sample_posterior_predictive(whole, model=model, random_seed=rng, **pm_arguments)
        parts.append(groups_of(result)["posterior_predictive"].assign_coords(chain=whole["chain"], draw=whole["draw"]))
    predictive = xr.concat(parts, "chain")
    if extend_inferencedata:
        return add_group(idata, "posterior_predictive", predictive)
    return from_groups({"posterior_predictive": predictive, "observed_data": groups_of(idata)["observed_data"]})


def log_likelihood(
    model: pm.Model | None, idata: Results, *, extend_inferencedata: bool = True, progressbar: bool = True
) -> Any:
    """Each observation's log likelihood in each draw, for `az.loo` and `az.compare`.

    An observation's own latent variables, such as its QTL genotypes, are summed out: they were fitted to
    it, and would hide a poor fit. As in `pm.compute_log_likelihood`, the group is added to `idata`, which
    is returned; with `extend_inferencedata=False` the group alone is returned.

    Examples
    --------
    >>> qp.log_likelihood(model, idata).log_likelihood["y"].dims
    ('chain', 'draw', 'individual')
    """
    model = model_behind(model, idata)
    blueprint = blueprint_of(model)
    group = blueprint.log_likelihood(model, draws_of(idata, blueprint.group), progressbar).to_dataset()
    return add_group(idata, "log_likelihood", group) if extend_inferencedata else group


def add_group(idata: Results, name: str, group: xr.Dataset) -> Results:
    if isinstance(idata, xr.DataTree):
        idata[name] = group
    else:
        idata.extend(from_groups({name: group}), join="right")
    return idata


def model_behind(model: pm.Model | None, idata: Results) -> pm.Model:
    """The model, unless the results were sampled from other data or on another grid. None rebuilds it from them."""
    if model is None:
        return kind_of(idata).rebuild(idata)
    blueprint_of(model)
    groups = groups_of(idata)
    recorded = {**groups.get("constant_data", {}), **groups.get("observed_data", {})}
    stated = {variable.name: variable for variable in model.data_vars}
    stated |= {rv.name: model.rvs_to_values[rv] for rv in model.observed_RVs}
    for name, variable in stated.items():
        if name in recorded and hasattr(variable, "get_value"):
            value = variable.get_value(borrow=True)
            if recorded[name].size != value.size or not np.allclose(recorded[name], value, 1e-9, 0, equal_nan=True):
                raise InputError(f"These results were not sampled from this model: their {name!r} differs.")
    return model
