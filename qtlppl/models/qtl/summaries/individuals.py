"""Summaries that rebuild each individual's genotypes given its trait."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from qtlppl.arrays import Results, Seed
from qtlppl.groups import draws_of, groups_of
from qtlppl.inference.intervals import shortest_interval
from qtlppl.inference.predictive import model_behind
from qtlppl.inference.result_kind import kind_of
from qtlppl.inference.spec import spec_of
from qtlppl.locus.summaries.fit import GROUP, Fit
from qtlppl.messages import InputError, unknown
from qtlppl.models.qtl.summaries.prediction import in_trait_units


def genetic_values(
    idata: Results,
    *,
    model: pm.Model | None = None,
    term: str | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> pd.DataFrame:
    """Each fitted individual's genetic value, given its markers and its own trait.

    The columns are the posterior `mean` and `sd`, and the 95% HPD interval from `lower` to `upper`. `predict`
    uses the markers alone. `model` is needed only for results that do not hold the marker calls.

    Examples
    --------
    >>> list(qp.genetic_values(idata, random_seed=1).nlargest(5, "mean"))
    ['mean', 'sd', 'lower', 'upper']
    """
    every, fit = draws_of(idata, GROUP), Fit(idata, term=term)
    values = every.get(fit.term or "genetic_value")
    if values is None:
        values = _cases(idata, model).genetic_values(every, np.random.default_rng(random_seed), progressbar)
    draws = in_trait_units(idata, fit, values.to_numpy()).reshape(-1, values.shape[-1]).T
    rows = [(own.mean(), own.std(), *shortest_interval(own)) for own in draws]
    return pd.DataFrame(rows, values["individual"].to_index(), ["mean", "sd", "lower", "upper"])


def bayesian_lod(
    idata: Results,
    *,
    genotypes: str = "sampled",
    model: pm.Model | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> xr.DataArray:
    """For each draw, log10 of its likelihood over that of the best fit without QTL.

    `genotypes="sampled"` is Yandell's, given QTL genotypes drawn from their posterior. Those follow the trait
    where markers are missing, so it runs higher than "summed", which is on the scale of a classical LOD.
    It shows how fit grows with the number of QTL, and is no evidence for them: use `bayes_factors`. In any but the
    plain Normal model, the fit without QTL is the same draw with all genetic values at their mean.

    Examples
    --------
    >>> qp.bayesian_lod(idata, random_seed=1).groupby(idata.posterior["n_qtl"]).mean().dims
    ('n_qtl',)
    """
    if genotypes not in ("sampled", "summed"):
        raise unknown("choice of genotypes=", genotypes, ("sampled", "summed"))
    draws, rng = draws_of(idata, GROUP), np.random.default_rng(random_seed)
    if "member" in draws.dims:
        raise InputError(f"This is for a cross. {kind_of(idata).where_to_look}")
    ratio = _cases(idata, model).log_likelihood_ratio(draws, genotypes == "summed", rng, progressbar)
    return (ratio / np.log(10)).rename("lod")


def _cases(idata: Results, model: pm.Model | None) -> Any:
    if "time" in groups_of(idata)["constant_data"].coords:
        raise InputError(f"This is for a trait with one value. {kind_of(idata).where_to_look}")
    model = model_behind(model, idata)
    return spec_of(model).cases(model)
