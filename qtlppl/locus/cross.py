"""The QTL of a cross: their number, positions and genotypes."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from qtlppl.arrays import Floats
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.genome import Genome
from qtlppl.genetics.maps import tile
from qtlppl.inference.schema import prefix_of
from qtlppl.inference.slots import slots
from qtlppl.inference.variables import dispersed_count
from qtlppl.locus.genotypes import GenotypesRV
from qtlppl.locus.grid import labels_of, record_grid, uniform_weights
from qtlppl.locus.position_prior import locus_probabilities
from qtlppl.locus.priors import FEWEST_SLOTS, count_prior
from qtlppl.messages import check_flags

TWO_PARENT_STEP = 1.0  # cM


class Options(NamedTuple):
    """The genetic arguments that the models of a cross share."""

    n_qtl: int | None
    max_qtl: int | None
    dominance: bool
    epistasis: bool
    error_rate: float
    step: float

    def check(self) -> None:
        check_flags(dominance=self.dominance, epistasis=self.epistasis)


@dataclass(eq=False)
class CrossLoci:
    """Where the QTL of a cross may lie, and their priors."""

    name: str  # which prefixes their variables
    cross: Cross
    genome: Genome
    options: Options
    priors: dict[str, Any]

    @property
    def prefix(self) -> str:
        return prefix_of(self.name)


def genome_of(cross: Cross, options: Options) -> Genome:
    return Genome.of(cross, tile(cross.markers, options.step), options.error_rate)


def add_loci(
    term: CrossLoci, whole_map: pd.DataFrame, model_name: str, slots_at_least: int = FEWEST_SLOTS
) -> tuple[Any, list[Any]]:
    """Add the count, the positions and the genotypes to the current model.

    Returns which slots are in use, and their codes for each effect (QTL, individual).
    """
    model, cross, priors = pm.modelcontext(None), term.cross, term.priors
    loci = term.genome.loci.assign(prior=locus_probabilities(priors["position"], term.genome.loci, whole_map))
    counts = count_prior(priors.get("n_qtl"), term.options.n_qtl, term.options.max_qtl, slots_at_least)
    term.genome = replace(term.genome, loci=loci)
    if isinstance(priors["position"], Mapping) and not priors["position"]:
        term.priors["position"] = uniform_weights(loci)
    prefix, size = term.prefix, max(len(counts) - 1, 1)
    slot = f"{prefix}slot"
    model.add_coord(slot, range(size))
    if "individual" not in model.coords:
        model.add_coord("individual", labels_of(cross.phenotypes.index))
    _record_map(term, counts, model_name)

    count = dispersed_count(f"{prefix}n_qtl", counts)
    used = pt.lt(np.arange(size), count)
    where = slots(f"{prefix}locus_index", pm.Categorical.dist(p=loci["prior"].to_numpy()), used, slot)
    genotype = GenotypesRV(term.genome).new(count, where)
    genotype = model.register_rv(genotype, f"{prefix}qtl_genotype", dims=(slot, "individual"))
    return used, [pt.as_tensor(codes)[genotype[:count].astype("int64")] for codes in cross.design.codes]


def _record_map(term: CrossLoci, counts: Floats, model_name: str) -> None:
    """Store what the summaries need as model data, which any `pm.sample` copies into its results."""
    cross, genome, prefix = term.cross, term.genome, term.prefix
    chances, codes = genome.chain.probabilities.mean(axis=2), cross.design.codes[0]
    mean, heterozygous = chances @ codes, chances[:, 1] * cross.design.has_dominance
    loci = genome.loci.assign(
        additive_variance=chances @ codes**2 - mean**2,
        dominance_variance=heterozygous * (1 - heterozygous),
        covariance=-mean * heterozygous,
    )
    record_kind_of_cross(prefix, cross, term.options.error_rate, model_name)
    record_grid(prefix, loci, cross.markers, counts)


def record_kind_of_cross(prefix: str, cross: Cross, error_rate: float, model_name: str) -> None:
    facts = {prefix + key: [getattr(cross, key)] for key in ("cross_type", "map_function", "codes")}
    facts[f"{prefix}names"] = [json.dumps({"alleles": cross.alleles, "x_chromosomes": cross.x_chromosomes})]
    pm.modelcontext(None).add_coords({"model": [model_name]} | facts)
    pm.Data(f"{prefix}error_rate", np.full((1,) * (1 + len(facts)), float(error_rate)), dims=("model", *facts))
