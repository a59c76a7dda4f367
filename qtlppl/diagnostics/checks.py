"""Whether the model fits: each observation on its own, and the data as a whole."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy import special, stats

from qtlppl.arrays import Floats, Results, Seed
from qtlppl.groups import from_groups, groups_of
from qtlppl.inference.mixing import monte_carlo_error
from qtlppl.inference.predictive import add_group, model_behind
from qtlppl.inference.result_kind import Profile, kind_of
from qtlppl.inference.schema import draws_of
from qtlppl.inference.spec import spec_of
from qtlppl.messages import InputError

MOST_INFLUENCE = 1.0  # nats: as much as a coin that shows heads 96% of the time differs from a fair one
_TIMES_THE_USUAL = 3  # with many parameters, as for many traits, every individual has much influence
_RESIDUAL_DRAWS, _PROFILED_DRAWS = 500, 1000
_COLUMNS = ["observed", "lower", "upper", "p_value"]
_FEWEST_DRAWS = 100  # PSIS fits a distribution to a fifth of them
_STATISTICS: dict[str, Callable[..., Any]] = {
    "mean": np.mean,
    "sd": partial(np.std, ddof=1),
    "skewness": stats.skew,
    "kurtosis": stats.kurtosis,
    "minimum": np.min,
    "maximum": np.max,
}


def check(
    model: pm.Model | None,
    idata: Results,
    *,
    limit: float = 3.0,
    random_seed: Seed = None,
    extend_inferencedata: bool = True,
    progressbar: bool = True,
) -> xr.Dataset:
    """Residuals, predictive densities and influence, by observation. `plot_check` draws them.

    Parameters
    ----------
    model
        The model that was sampled, or None to build it again from the results.
    idata
        The results of `sample`.
    limit
        The studentized residual beyond which an observation is flagged.
    random_seed
        For a result that can be repeated.
    extend_inferencedata
        Whether to add two groups to `idata`: `log_likelihood`, for `az.loo` and `az.compare`, and
        `posterior_predictive`, for `predictive_checks`.
    progressbar
        Whether to show progress.

    Returns
    -------
    Dataset
        `observed`, and the posterior means `fitted`, `residual` and `studentized_residual`, the last with a 95%
        interval. `ppo` is the predictive density given all the data, `cpo` that given all the others, and `icpo`
        its inverse; `pareto_k` above 0.7 says that these two are rough. `influence` is the Kullback-Leibler
        divergence of deleting the observation, and `weight_variance` that of the normalised importance weights.
        `flagged` marks a studentized residual beyond `limit`, or an influence above 1 (½ if rough) that is also three
        times the median. In the families "skew_t" and "warped" it also marks a value 5 robust standard deviations from
        its fitted one, which `absorbed` marks alone.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> idata = qp.example_fit()
    >>> checked = qp.check(model, idata, random_seed=1)
    >>> checked.to_dataframe().nlargest(3, "icpo")[["observed", "fitted", "icpo"]].shape
    (3, 3)
    """
    if not limit > 0:
        raise InputError(f"limit must be a positive number of standard deviations, not {limit!r}.")
    model, rng = model_behind(model, idata), np.random.default_rng(random_seed)
    spec = spec_of(model)
    draws, cases = draws_of(idata), spec.cases(model)
    size = draws.sizes["chain"] * draws.sizes["draw"]
    if size < _FEWEST_DRAWS:
        raise InputError(f"The checks need at least {_FEWEST_DRAWS} draws, and these results have {size}.")
    pointwise = cases.log_likelihood(draws, rng, progressbar)
    thinned = draws.isel(draw=slice(None, None, max(size // _RESIDUAL_DRAWS, 1)))
    observed, fitted, studentized, label, strays = cases.residuals(thinned, rng)
    studentized = np.where(np.isnan(studentized).all(axis=0), 0, studentized)
    lower, upper = np.nanquantile(studentized, [0.025, 0.975], axis=0)
    lower, upper = np.where(np.isnan(observed), np.nan, [lower, upper])
    columns = {
        "observed": observed,
        "fitted": fitted.mean(axis=0),
        "residual": observed - fitted.mean(axis=0),
        "studentized_residual": np.where(np.isnan(observed), np.nan, np.nanmean(studentized, axis=0)),
        "studentized_lower": lower,
        "studentized_upper": upper,
        **_ordinates(pointwise),
    }
    # Where importance sampling fails, it understates the influence.
    influential = columns["influence"] > MOST_INFLUENCE * np.where(columns["pareto_k"] > 0.7, 0.5, 1)
    influential &= columns["influence"] > _TIMES_THE_USUAL * np.nanmedian(columns["influence"])
    columns["flagged"] = (np.abs(columns["studentized_residual"]) > limit) | influential | strays
    columns["absorbed"] = np.broadcast_to(strays, columns["flagged"].shape)
    if extend_inferencedata:
        add_group(idata, "log_likelihood", pointwise.to_dataset())
        if "posterior_predictive" not in groups_of(idata):
            add_group(idata, "posterior_predictive", cases.replicates(draws, rng))
    case = pointwise.dims[-1]
    variables = {name: (case, values) for name, values in columns.items()}
    return xr.Dataset(variables, {case: pointwise[case]}, {"label": label, "limit": limit})


def predictive_checks(idata: Results) -> pd.DataFrame:
    """Statistics of the data, beside those of data simulated from the posterior.

    Parameters
    ----------
    idata
        A fit that has been through `check`.

    Returns
    -------
    DataFrame
        By statistic: its `observed` value, and the range from `lower` to `upper` that holds 95% of the simulated ones.
        `p_value` is the share at least as large as the observed one, ties counting half. Near 0 or 1, the model does
        not produce data like these. The first rows pool all the observations. The rest follow their structure: curves
        by time, tables by column, and sequences by lag. `plot_structure` draws those.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> idata = qp.example_fit()
    >>> checked = qp.check(model, idata, random_seed=1)
    >>> bool(qp.predictive_checks(idata)["p_value"].between(0.01, 0.99).all())
    True
    """
    observed, replicates = replicated(idata)
    rows = {name: _set_beside(own(observed), own(replicates, axis=1)) for name, own in _STATISTICS.items()}
    for profile, table in profiled(idata):
        rows |= {f"{profile.statistic}, {profile.along} {at}": row for at, *row in table.itertuples()}
    return pd.DataFrame.from_dict(rows, "index", columns=_COLUMNS).rename_axis("statistic")


def profiled(idata: Results) -> Iterator[tuple[Profile, pd.DataFrame]]:
    """Each of the model's profiles, with the table of `predictive_checks` along it."""
    observed, replicates = replicated(idata)
    shape = next(iter(groups_of(idata)["posterior_predictive"].values())).shape[2:]
    replicates = replicates[:: max(len(replicates) // _PROFILED_DRAWS, 1)]
    for profile in kind_of(idata).profiles(idata):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # simulated data may be constant
            seen, simulated = (profile.measure(values.reshape(-1, *shape)) for values in (observed, replicates))
        rows = [_set_beside(*pair) for pair in zip(seen[0], simulated.T, strict=True)]
        yield profile, pd.DataFrame(rows, list(profile.at), _COLUMNS)


def _set_beside(seen: float, simulated: Floats) -> list[float]:
    simulated = simulated[~np.isnan(simulated)]
    if np.isnan(seen) or not simulated.size:
        return [seen, np.nan, np.nan, np.nan]
    return [seen, *np.quantile(simulated, [0.025, 0.975]), ((simulated > seen) + (simulated == seen) / 2).mean()]


def replicated(idata: Results) -> tuple[Floats, Floats]:
    """The observations, and their replicates (draw of any chain, observation)."""
    groups = groups_of(idata)
    if "posterior_predictive" not in groups:
        raise InputError("These results hold no simulated data. Call qp.check(model, idata) first.")
    name = next(iter(groups["posterior_predictive"].data_vars))
    observed = groups["observed_data"][name].to_numpy().astype(float).ravel()
    return observed, groups["posterior_predictive"][name].to_numpy().astype(float).reshape(-1, observed.size)


def _ordinates(pointwise: xr.DataArray) -> dict[str, Floats]:
    """From the log likelihood (chain, draw, case). Deleting a case reweights the draws by 1 / likelihood."""
    log_cpo, pareto_k = _smoothed_importance_sampling(pointwise)
    values = pointwise.to_numpy().reshape(-1, pointwise.shape[-1])
    with np.errstate(over="ignore"):
        return {
            "ppo": np.exp(special.logsumexp(values, axis=0)) / len(values),
            "cpo": np.exp(log_cpo),
            "icpo": np.exp(-log_cpo),
            "pareto_k": pareto_k,
            "influence": np.maximum(values.mean(axis=0) - log_cpo, 0),
            "weight_variance": special.softmax(-values, axis=0).var(axis=0),
        }


def _smoothed_importance_sampling(pointwise: xr.DataArray) -> tuple[Floats, Floats]:
    total = pointwise.sum(pointwise.dims[2:])
    efficiency = np.nan_to_num(total.var().item() / monte_carlo_error(total.to_numpy()) ** 2 / total.size, nan=1.0)
    # ArviZ 1 refuses a tail of ties, which a partition that seldom changes can give.
    pointwise = pointwise + 1e-9 * np.random.default_rng(0).random(pointwise.shape[:2])[..., None]
    data = from_groups({"posterior": total.to_dataset(), "log_likelihood": pointwise.to_dataset()})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about Pareto k, which is reported
        loo = az.loo(data, pointwise=True, reff=float(min(efficiency, 1)))
    return np.asarray(loo.elpd_i if hasattr(loo, "elpd_i") else loo.loo_i), np.asarray(loo.pareto_k)
