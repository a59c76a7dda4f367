"""Each individual's genetic value: given its trait, or from its markers alone."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from qtlppl.arrays import Results, Seed
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.genome import Genome
from qtlppl.inference.intervals import shortest_interval
from qtlppl.inference.predictive import model_behind
from qtlppl.inference.result_kind import kind_of
from qtlppl.inference.schema import draws_of
from qtlppl.inference.spec import by_draw, spec_of
from qtlppl.locus.summaries.fit import Fit
from qtlppl.messages import InputError, unknown
from qtlppl.models.prediction import check_compatible
from qtlppl.models.qtl.summaries.architectures import architectures
from qtlppl.models.traits.units import in_trait_units


def genetic_values(
    idata: Results,
    *,
    model: pm.Model | None = None,
    term: str | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> pd.DataFrame:
    """Each fitted individual's genetic value, given its markers and its own trait. `predict` uses the markers alone.

    Parameters
    ----------
    idata
        A fit of a cross of two parents.
    model
        Needed only for results that do not hold the marker calls.
    term
        Which QTL term, in a model that has several.
    random_seed
        For a result that can be repeated.
    progressbar
        Whether to show progress.

    Returns
    -------
    DataFrame
        By individual: the posterior `mean` and `sd`, and the 95% HPD interval from `lower` to `upper`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> list(qp.genetic_values(idata, random_seed=1).nlargest(5, "mean"))
    ['mean', 'sd', 'lower', 'upper']
    """
    every, fit = draws_of(idata), Fit(idata, term=term)
    values = every.get(fit.term if fit.is_own_model else "genetic_value")
    if values is None:
        values = _of_cases("genetic_values", idata, model)(every, np.random.default_rng(random_seed), progressbar)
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

    It shows how the fit improves with the number of QTL. It is no evidence for them: use `bayes_factors` for that.
    Outside the plain Normal model, the fit without QTL is the same draw with all genetic values at their mean.

    Parameters
    ----------
    idata
        A fit of a cross of two parents.
    genotypes
        "sampled" takes the QTL genotypes as drawn from their posterior. Those follow the trait where markers are
        missing, so the score runs higher than with "summed", which is on the scale of a classical LOD.
    model
        Needed only for results that do not hold the marker calls.
    random_seed
        For a result that can be repeated.
    progressbar
        Whether to show progress.

    Returns
    -------
    DataArray
        The score, by chain and draw.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> qp.bayesian_lod(idata, random_seed=1).groupby(idata.posterior["n_qtl"]).mean().dims
    ('n_qtl',)
    """
    if genotypes not in ("sampled", "summed"):
        raise unknown("choice of genotypes=", genotypes, ("sampled", "summed"))
    draws, rng = draws_of(idata), np.random.default_rng(random_seed)
    ratio = _of_cases("log_likelihood_ratio", idata, model)(draws, genotypes == "summed", rng, progressbar)
    return (ratio / np.log(10)).rename("lod")


def _of_cases(needed: str, idata: Results, model: pm.Model | None) -> Any:
    model = model_behind(model, idata)
    cases = spec_of(model).cases(model)
    if not hasattr(cases, needed):
        raise InputError(f"This is for one trait in a cross of two inbred parents. {kind_of(idata).where_to_look}")
    return getattr(cases, needed)


def predict(idata: Results, cross: Cross, rng: np.random.Generator, term: str | None) -> xr.DataArray:
    fit = Fit(idata, term=term)
    check_compatible(cross, fit.constants, fit.markers)
    genome = Genome.of(cross.mappable(fit.chromosomes), fit.grid, fit.constants["error_rate"].item())
    values = np.empty((*fit.shape, len(cross.phenotypes)))
    for index, qtl in architectures(fit.draws, cross.design):
        values[index] = qtl.from_markers(genome, rng)[0]
    ids = cross.phenotypes.index.to_numpy()
    return by_draw(in_trait_units(idata, fit, values), fit.draws, "genetic_value", individual=ids)
