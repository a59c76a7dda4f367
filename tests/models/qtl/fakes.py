"""Results whose draws are chosen by the test."""

from functools import cache

import numpy as np
import pymc as pm
import xarray as xr

import qtlppl as qp
from qtlppl.groups import from_groups, groups_of


@cache
def _constants():
    cross = qp.simulate_cross("bc", 400, chromosomes=[150], random_seed=1)
    model = qp.multiple_qtl(cross, "y", priors={"n_qtl": pm.Poisson.dist(1)})
    return groups_of(qp.sample(model, 1, tune=0, chains=1, progressbar=False))["constant_data"]


def results_with(tracks, additive=1.0, chains=4):
    """On one chromosome of 150 cM. A track is a QTL's position in each draw, or NaN where it is absent."""
    positions = np.sort(np.array(tracks, dtype=float).T, axis=1).reshape(chains, -1, len(tracks))
    shape, noise = positions.shape[:2], np.random.default_rng(0).normal(0, 1e-3, (3, *positions.shape[:2]))
    scalars = {
        "n_qtl": np.isfinite(positions).sum(axis=2),
        "intercept": noise[0],
        "sigma2": 1 + noise[1],
        "heritability": 0.5 + noise[2],
    }
    slots = {"locus_index": np.nan_to_num(positions).astype(int), "additive": np.full(positions.shape, additive)}
    coords = {"chain": range(shape[0]), "draw": range(shape[1])}
    return from_groups(
        {
            "posterior": xr.Dataset({name: (("chain", "draw"), x) for name, x in scalars.items()}, coords),
            "qtl": xr.Dataset({name: (("chain", "draw", "slot"), x) for name, x in slots.items()}, coords),
            "constant_data": _constants(),
        }
    )
