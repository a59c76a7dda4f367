"""Genetic values from the markers alone."""

import re

import numpy as np
import xarray as xr

from qtlppl.arrays import Results, Seed
from qtlppl.genetics.cross import Cross, check_is_cross
from qtlppl.genetics.genome import Genome
from qtlppl.messages import InputError, listing, warn
from qtlppl.models.qtl.summaries.architectures import architectures
from qtlppl.models.qtl.summaries.fit import Fit


def predict(idata: Results, cross: Cross, *, random_seed: Seed = None, term: str | None = None) -> xr.DataArray:
    """Draws (chain, draw, individual) of each individual's genetic value, from its markers alone.

    The cross may be the one that was fitted, or new individuals of the same kind on the same map; it needs
    no phenotypes. A genetic value is the sum of the QTL effects, with their epistasis. It leaves out the intercept,
    the covariates and any random effects, and is for the fitted individuals' average environment.

    Examples
    --------
    >>> values = qp.predict(idata, cross, random_seed=1)
    >>> values.mean(("chain", "draw")).to_series().nlargest(5).size
    5
    """
    fit, rng = Fit(idata, term=term), np.random.default_rng(random_seed)
    _check_compatible(fit, cross)
    genome = Genome.of(cross.mappable(fit.chromosomes), fit.grid, fit.constants["error_rate"].item())
    values = np.empty((*fit.shape, len(cross.phenotypes)))
    for index, qtl in architectures(fit.draws, cross.design):
        values[index] = qtl.from_markers(genome, rng)[0]
    coords = {"chain": fit.draws["chain"], "draw": fit.draws["draw"], "individual": cross.phenotypes.index.to_numpy()}
    return xr.DataArray(values, coords, ("chain", "draw", "individual"), name="genetic_value")


def _check_compatible(fit: Fit, cross: Cross) -> None:
    check_is_cross(cross)
    for setting in ("cross_type", "map_function"):
        fitted, given = str(fit.constants[setting].item()), getattr(cross, setting)
        if fitted != given:
            raise InputError(f"The fit has {setting} {fitted!r}, but this cross has {given!r}.")
    homozygotes = [
        set(re.findall(r"(\S+ as (?:AA|BB))(?:,|$)", c)) for c in (str(fit.constants["codes"].item()), cross.codes)
    ]
    if not (homozygotes[0] <= homozygotes[1] or homozygotes[1] <= homozygotes[0]):
        warn(
            f"The fit read {fit.constants['codes'].item()}, and this cross {cross.codes}. Check that AA is the same "
            "parent in both; genotypes= sets it."
        )
    absent = [name for name in fit.chromosomes if name not in cross.chromosomes]
    if absent:
        raise InputError(f"This cross has no markers on chromosome {listing(absent)}, which the fit covers.")
    shared = fit.markers.join(cross.markers.add_suffix("_new"), how="inner")
    moved = (shared["chromosome"] != shared["chromosome_new"]) | (
        (shared["position"] - shared["position_new"]).abs() > 0.01
    )
    if moved.any():
        raise InputError(f"This cross is not on the map of the fit: {listing(shared.index[moved])} lie elsewhere.")
