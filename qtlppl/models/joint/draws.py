"""The draws of a joint model, one at a time, as plain arrays."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from qtlppl.arrays import Floats, Integers

PARTS = ("trait_effect", "main_effect", "slope", "deviation")  # in the order of their patterns


class Draw(NamedTuple):
    loci: Integers  # in map order
    effects: Floats  # (QTL, response, column)
    fixed: Floats  # (response, fixed effect)
    covariance: Floats
    nu: float  # 0 without heavy tails
    sigma2: Any
    polygenic: Any  # the covariance of the responses' polygenic values, or None
    scores: Any  # (response, component), with that covariance


def entries_of(draws: xr.Dataset) -> Floats:
    """By (chain, draw, slot, pattern, column)."""
    parts = [draws[name].to_numpy() for name in PARTS if name in draws]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=3)


def each_draw(draws: xr.Dataset, patterns: Floats, scales: Floats) -> Iterator[Draw]:
    values, entries = {name: own.to_numpy() for name, own in draws.items()}, entries_of(draws)
    for index in np.ndindex(entries.shape[:2]):
        own = {name: series[index] for name, series in values.items()}
        slots = np.argsort(own["locus_index"][: own["n_qtl"]])
        yield Draw(
            loci=own["locus_index"][slots].astype(np.int64),
            effects=patterns.T @ entries[index][slots],
            fixed=np.r_[own["intercept"], own.get("covariate_effect", [])].reshape(-1, len(scales)).T,
            covariance=own["covariance"],
            nu=float(own.get("nu", 0.0)),
            sigma2=own.get("sigma2", 0.0),
            polygenic=own.get("polygenic_covariance"),
            scores=(scales * own["polygenic_scale"])[:, None] * own["polygenic_score"]
            if "polygenic_scale" in own
            else None,
        )
