"""Genetic values in each draw. Arrays are by (draw of any chain, individual)."""

from typing import Any

import numpy as np
import xarray as xr

from qtlppl.arrays import Floats
from qtlppl.locus.regressors import Kinship, Regressors
from qtlppl.models.newcomers import polygenic_loadings


def flat(draws: xr.Dataset, name: str) -> Any:
    return draws[name].to_numpy().reshape(-1, *draws[name].shape[2:])


def qtl_values(draws: xr.Dataset, probabilities: Any) -> Floats:
    counts, loci, effects = (flat(draws, name) for name in ("n_qtl", "locus_index", "founder_effect"))
    effects = effects * flat(draws, "segregates") if "segregates" in draws else effects
    size = probabilities.shape[2]
    rows = zip(counts, loci, effects, strict=True)
    return np.array(
        [own[:count].ravel() @ probabilities[where[:count]].reshape(-1, size) for count, where, own in rows]
    )


def polygenic_values(draws: xr.Dataset, kinship: Kinship | None, scores: Floats | None = None) -> Any:
    """From the draws' own scores, or else from these."""
    if kinship is None:
        return 0.0
    scores = flat(draws, "polygenic_score") if scores is None else scores
    return (flat(draws, "polygenic_sd")[:, None] * np.sqrt(kinship.eigenvalues) * scores) @ kinship.vectors.T


def polygenic_values_of_others(draws: xr.Dataset, fitted: Regressors, others: Any, rng: np.random.Generator) -> Any:
    """Given those of the fitted individuals. `others` are probabilities on the whole grid."""
    if fitted.kinship is None:
        return 0.0
    (shared, own), scores = polygenic_loadings(fitted, others), flat(draws, "polygenic_score")
    noise = rng.standard_normal((len(scores), len(own)))
    return flat(draws, "polygenic_sd")[:, None] * (scores @ shared.T + noise @ own.T)
