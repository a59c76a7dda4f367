"""The log prior of each draw, for ArviZ's power-scaling."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pytensor.compile.mode import Mode

from qtlppl.arrays import Floats, Results
from qtlppl.inference.predictive import add_group, model_with_its_priors
from qtlppl.inference.priors import evaluate, hyperparameters, some_draws
from qtlppl.inference.schema import SCHEMAS, draws_of
from qtlppl.inference.slots import SlotRowsRV, SlotsRV, prior_of_one
from qtlppl.inference.spec import by_draw, spec_of
from qtlppl.messages import InputError


def log_prior(model: pm.Model | None, idata: Results, *, extend_inferencedata: bool = True) -> Any:
    """The log density of each prior in each draw, which `az.psense` needs (`az.psens` in ArviZ 0.23).

    Power-scaling makes a prior a little stronger and a little weaker, and sees what moves. It needs no refit. It can
    judge the count, the effects, the regression, the variances and the masses. It cannot judge the prior on position,
    the components of a mixture, the variances of `marker_shrinkage`, or the default effects of several traits or
    environments: use `prior_sensitivity` for those.

    Parameters
    ----------
    model
        The model that was sampled, or None for that of saved results.
    idata
        Its fit.
    extend_inferencedata
        Whether to add the group `log_prior` to `idata`.

    Returns
    -------
    InferenceData, DataTree or Dataset
        `idata`, or without `extend_inferencedata` the group alone. It has a series by chain and draw for each prior.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> idata = qp.example_fit()
    >>> list(qp.log_prior(model, idata).log_prior.data_vars)
    ['n_qtl', 'additive', 'dominance', 'intercept', 'covariate_effect', 'sigma2']
    """
    model, draws, densities = model_with_its_priors(model, idata), draws_of(idata), {}
    spec = spec_of(model)
    unstated = {*spec.labelled, *spec.latent, *SCHEMAS[spec.name].latent.split()}
    for variable in (variable for variable in model.free_RVs if variable.name in draws):
        values = draws[variable.name].to_numpy()
        values = values.reshape(-1, *values.shape[2:])
        # In a hierarchy, only the top is the user's belief.
        if isinstance(variable.owner.op, SlotsRV):
            if variable.dtype.startswith("float") and not hyperparameters(prior_of_one(variable)):
                densities[variable.name] = _of_slots(variable, values)
        elif not hyperparameters(variable) and variable.name not in unstated:
            densities[variable.name] = _of_each(variable, values)
    if not densities:
        raise InputError("This model has no prior that power-scaling can judge. See qp.prior_sensitivity.")
    group = xr.Dataset({name: by_draw(values, draws) for name, values in densities.items()})
    return add_group(idata, "log_prior", group) if extend_inferencedata else group


def _of_each(prior: Any, values: np.ndarray) -> Floats:
    if not prior.owner.op.ndim_supp:
        return evaluate(pm.logp(prior, values)).reshape(len(values), -1).sum(axis=1)
    value = prior.type()
    density = pytensor.function([value], pm.logp(prior, value).sum(), mode=Mode(linker="py", optimizer=None))
    return np.array([density(one.astype(prior.dtype)) for one in values])


def _of_slots(variable: Any, values: Floats) -> np.ndarray:
    """Each slot in use counts its log density less the mean of that under the prior.

    A power of a density no longer integrates to 1, and so would change the prior of the count, by an amount that
    depends on the trait's units. Taking off the mean restores the integral, to the first order in the power.
    """
    prior = prior_of_one(variable)
    used = values.any(axis=-1) if isinstance(variable.owner.op, SlotRowsRV) else values != 0
    if not used.any():
        return np.zeros(len(values))
    centred = _of_each(prior, values[used]) - _of_each(prior, np.asarray(some_draws(prior, 20_000))).mean()
    return np.bincount(np.nonzero(used)[0], centred, len(values))
