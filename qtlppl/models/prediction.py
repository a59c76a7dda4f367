"""Genetic values from the markers alone, for any model of a cross."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Results, Seed
from qtlppl.genetics.cross import Cross, check_is_cross
from qtlppl.inference.result_kind import kind_of
from qtlppl.messages import InputError, listing, warn


def predict(
    idata: Results, cross: Cross | pd.DataFrame, *, random_seed: Seed = None, term: str | None = None
) -> xr.DataArray:
    """Each individual's genetic value, from its markers alone.

    A genetic value is the sum of the QTL or marker effects, with their epistasis. It leaves out the intercept, the
    covariates and any random effects, and is for the fitted individuals' average environment. With many founders it
    does hold the polygenic effect, which the markers predict too.

    Parameters
    ----------
    idata
        A fit of any model of QTL or of markers.
    cross
        The cross that was fitted, or new individuals of the same kind on the same map. It needs no phenotypes. A fit to
        a table of markers takes such a table.
    random_seed
        For a result that can be repeated.
    term
        Which QTL term, in a model that has several.

    Returns
    -------
    DataArray
        By chain, draw and individual. A fit of several traits or environments gives a further dimension, `trait` or
        `environment`. Its values are then the expected measurements: they hold the intercept, and the covariates at
        their average.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> idata = qp.example_fit()
    >>> values = qp.predict(idata, cross, random_seed=1)
    >>> values.mean(("chain", "draw")).to_series().nlargest(5).size
    5
    """
    return kind_of(idata).predict(idata, cross, np.random.default_rng(random_seed), term)


def check_compatible(cross: Cross, constants: xr.Dataset, markers: pd.DataFrame) -> None:
    """With the constant data and the map of a fit."""
    check_is_cross(cross)
    for setting in ("cross_type", "map_function"):
        fitted, given = str(constants[setting].item()), getattr(cross, setting)
        if fitted != given:
            raise InputError(f"The fit has {setting} {fitted!r}, but this cross has {given!r}.")
    homozygotes = [
        set(re.findall(r"(\S+ as (?:AA|BB))(?:,|$)", c)) for c in (str(constants["codes"].item()), cross.codes)
    ]
    if not (homozygotes[0] <= homozygotes[1] or homozygotes[1] <= homozygotes[0]):
        warn(
            f"The fit read {constants['codes'].item()}, and this cross {cross.codes}. Check that AA is the same "
            "parent in both; genotypes= sets it."
        )
    check_same_map(cross, markers)


def check_same_map(cross: Cross, markers: pd.DataFrame) -> None:
    absent = [name for name in markers["chromosome"].unique() if name not in cross.chromosomes]
    if absent:
        raise InputError(f"This cross has no markers on chromosome {listing(absent)}, which the fit covers.")
    shared = markers.join(cross.markers.add_suffix("_new"), how="inner")
    moved = (shared["chromosome"] != shared["chromosome_new"]) | (
        (shared["position"] - shared["position_new"]).abs() > 0.01
    )
    if moved.any():
        raise InputError(f"This cross is not on the map of the fit: {listing(shared.index[moved])} lie elsewhere.")
