"""The random effects of `multiple_qtl`: a grouping, and a polygenic background."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from qtlppl.arrays import Floats
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.maps import tile
from qtlppl.inference.variables import positive
from qtlppl.messages import InputError

RANDOM_EFFECTS = ("polygenic_sd", "polygenic_score", "group_sd", "group_score")
_SPACING_CM = 5.0
_VARIANCE_KEPT = 0.99


def grouping(labels: pd.Series) -> pd.Series:
    """As categories, each of which is used."""
    groups = labels.astype("category").cat.remove_unused_categories()
    if not 1 < len(groups.cat.categories) < len(labels):
        raise InputError(
            f"The grouping {labels.name!r} has {len(groups.cat.categories)} levels for {len(labels)} individuals. "
            "It needs at least two, and some with several members."
        )
    return groups


def add_group_effect(groups: pd.Series, priors: dict[str, Any]) -> Any:
    """By individual. The groups' effects sum to 0, which keeps them apart from the intercept."""
    pm.modelcontext(None).add_coord("group", [_label(level) for level in groups.cat.categories])
    standard = pm.ZeroSumNormal("group_score", dims="group")
    effect = pm.Deterministic("group_effect", positive("group_sd", priors, ours=True) * standard, dims="group")
    return effect[groups.cat.codes.to_numpy(dtype=np.int64)]


def _label(level: Any) -> str:
    """Whole numbers become floats in a column with gaps, and in a saved file."""
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)


def add_polygenic_effect(basis: Floats, priors: dict[str, Any]) -> Any:
    pm.modelcontext(None).add_coord("component", range(len(basis)))
    return positive("polygenic_sd", priors, ours=True) * (pm.Normal("polygenic_score", dims="component") @ basis)


def kinship_basis(cross: Cross, error_rate: float) -> Floats:
    """By (component, individual): the leading principal components of the expected additive codes, every 5 cM.

    Their cross-product is the centred genomic kinship, scaled to a mean diagonal of 1.
    """
    grid = tile(cross.markers, _SPACING_CM).groupby("chromosome", sort=False)["position"]
    chances = (cross.smooth(name, positions.to_numpy(), error_rate).probabilities for name, positions in grid)
    codes = np.vstack([cross.design.codes[0] @ own for own in chances])
    codes -= codes.mean(axis=1, keepdims=True)
    variances, vectors = (part[..., ::-1] for part in np.linalg.eigh(codes.T @ codes))
    if variances[0] < 1e-9:
        raise InputError("The markers do not tell the individuals apart, so there is no polygenic background to fit.")
    kept = int(np.searchsorted(variances.cumsum(), _VARIANCE_KEPT * variances.sum())) + 1
    # An eigenvector's sign differs between libraries, and saved scores must mean the same everywhere.
    basis = vectors[:, :kept].T * np.sign(np.sin(np.arange(len(vectors)) + 1.0) @ vectors[:, :kept])[:, None]
    return np.ascontiguousarray(basis * np.sqrt(variances[:kept] / variances[:kept].sum() * len(vectors))[:, None])
