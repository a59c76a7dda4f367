"""The loci where a QTL may lie, as model data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from qtlppl.arrays import Floats
from qtlppl.genetics.genome import Genome
from qtlppl.genetics.physical import MBP
from qtlppl.inference.priors import evaluate
from qtlppl.inference.slots import slots
from qtlppl.inference.step import Point
from qtlppl.inference.variables import dispersed_count
from qtlppl.locus.position_prior import locus_probabilities
from qtlppl.locus.priors import FEWEST_SLOTS, count_prior
from qtlppl.messages import InputError


def add_count_and_loci(
    loci: pd.DataFrame,
    whole_map: pd.DataFrame,
    priors: Mapping[str, Any],
    n_qtl: int | None,
    max_qtl: int | None,
    slots_at_least: int = FEWEST_SLOTS,
) -> tuple[Any, Any, Any]:
    """Add QTL without latent genotypes to the current model. Returns their count, the slots in use, and their loci."""
    chances = locus_probabilities(priors["position"], loci, whole_map)
    counts = count_prior(priors.get("n_qtl"), n_qtl, max_qtl, slots_at_least)
    pm.modelcontext(None).add_coord("slot", range(len(counts) - 1))
    record_grid("", loci.assign(prior=chances), whole_map[whole_map["chromosome"].isin(loci["chromosome"])], counts)
    count = dispersed_count("n_qtl", counts)
    used = pt.lt(np.arange(len(counts) - 1), count)
    return count, used, slots("locus_index", pm.Categorical.dist(p=chances), used, "slot")


def record_grid(prefix: str, loci: pd.DataFrame, markers: pd.DataFrame, counts: Floats) -> None:
    """The loci, the markers and the count's prior."""
    physical = markers.get(MBP)
    number = {name: index for index, name in enumerate(markers["chromosome"].unique())}
    loci, markers = (
        t.assign(chromosome=t["chromosome"].map(number)) for t in (loci, markers[["chromosome", "position"]])
    )
    coords = {
        "chromosome": list(number),
        "locus": range(len(loci)),
        "locus_field": list(loci.columns),
        "marker": labels_of(markers.index),
        "marker_field": list(markers.columns),
        "count": range(len(counts)),
    }
    pm.modelcontext(None).add_coords({prefix + dim: labels for dim, labels in coords.items()})
    tables = {
        "marker_count": (markers.groupby("chromosome").size().to_numpy(), "chromosome"),
        "locus_table": (loci.to_numpy(dtype=float), "locus locus_field"),
        "marker_table": (markers.to_numpy(dtype=float), "marker marker_field"),
        "n_qtl_prior": (counts, "count"),
    }
    if physical is not None:  # apart, so that results from before it was read still match their model
        tables["marker_mbp"] = physical.fillna(-1).to_numpy(), "marker"  # PyMC refuses NaN in data
    for name, (values, dims) in tables.items():
        pm.Data(prefix + name, values, dims=tuple(prefix + dim for dim in dims.split()))


def uniform_weights(loci: pd.DataFrame) -> pd.DataFrame:
    extent = loci.groupby("chromosome", sort=False).agg({"start": "min", "end": "max"})
    return extent.reset_index().assign(weight=1.0)


def labels_of(index: pd.Index) -> list[str]:
    return [str(label) for label in index]


def check_count_and_loci(point: Point, prefix: str, log_count: Floats, log_locus: Floats) -> None:
    """Kernels do not check their indices, so a chain must start inside the support."""
    count, loci = (point[prefix + role] for role in ("n_qtl", "locus_index"))
    if not (0 <= count < len(log_count) and np.isfinite(log_count[count])):
        possible = np.flatnonzero(np.isfinite(log_count))
        raise InputError(f"A chain cannot start at n_qtl={count}: the model allows {possible[0]} to {possible[-1]}.")
    loci = loci[:count]
    if not (((loci >= 0) & (loci < len(log_locus))).all() and np.isfinite(log_locus[loci]).all()):
        raise InputError("A chain cannot start at this locus_index: its probability is 0.")


def check_loci(point: Point, prefix: str, genome: Genome, log_count: Floats, log_locus: Floats) -> None:
    """Likewise, with the genotypes."""
    check_count_and_loci(point, prefix, log_count, log_locus)
    count, loci, genotypes = (point[prefix + role] for role in ("n_qtl", "locus_index", "qtl_genotype"))
    if not np.isfinite(genome.log_probability(loci[:count], genotypes[:count])):
        raise InputError("A chain cannot start at this locus_index and qtl_genotype: their probability is 0.")


def log_probabilities(categorical: Any) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(evaluate(categorical.owner.op.dist_params(categorical.owner)[0]).astype(float))
