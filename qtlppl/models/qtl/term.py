"""The QTL term: each individual's genetic value, from an unknown number of QTL at unknown positions."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from qtlppl.arrays import Floats
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.cross_types import CrossType
from qtlppl.genetics.genome import Genome
from qtlppl.genetics.maps import tile
from qtlppl.inference.priors import count_probabilities, real_prior
from qtlppl.inference.slots import slots
from qtlppl.messages import InputError
from qtlppl.models.qtl.genotypes import latent_genotypes
from qtlppl.models.qtl.position_prior import locus_probabilities

_FEWEST_SLOTS, _MOST_SLOTS = 20, 500
# The prior standard deviation of what one QTL adds to an individual, as a share of the trait's.
_EFFECT_SCALE = 0.3


class Term(NamedTuple):
    value: Any  # (individual)
    variables: list[Any]
    genome: Genome


def default_term_priors(design: CrossType, scale: float, *, fixed_count: bool, dominance: bool) -> dict[str, Any]:
    """For a trait whose standard deviation is `scale`."""
    code_sd = np.sqrt(design.code_variances[0])
    priors = {
        "n_qtl": pm.Poisson.dist(3),
        "position": {},
        "additive": pm.Normal.dist(0, _EFFECT_SCALE * scale / code_sd),
        "dominance": pm.Normal.dist(0, _EFFECT_SCALE * scale),
    }
    if fixed_count:
        del priors["n_qtl"]
    if not (dominance and design.has_dominance):
        del priors["dominance"]
    return priors


def add_qtl_term(
    cross: Cross,
    priors: Mapping[str, Any],
    *,
    whole_map: pd.DataFrame,
    n_qtl: int | None,
    max_qtl: int | None,
    error_rate: float,
    step: float,
) -> Term:
    """Add the QTL to the current model. Dominance is fitted if `priors` has a prior for it."""
    loci = tile(cross.markers, step)
    loci["prior"] = locus_probabilities(priors["position"], loci, whole_map)
    counts = _count_prior(priors.get("n_qtl"), n_qtl, max_qtl)
    effect_priors = {
        key: real_prior(key, priors[key], proper=True) for key in ("additive", "dominance") if key in priors
    }
    genome = Genome.of(cross, loci, error_rate)
    pm.modelcontext(None).add_coords(
        {"slot": range(max(len(counts) - 1, 1)), "individual": _labels(cross.phenotypes.index)}
    )
    _record_map(cross, genome, counts, error_rate)

    count = pm.Categorical("n_qtl", p=counts)
    where = slots("locus_index", pm.Categorical.dist(p=loci["prior"].to_numpy()), count, "slot")
    genotype = latent_genotypes("qtl_genotype", genome, count, where, ("slot", "individual"))
    effects = {key: slots(key, prior, count, "slot") for key, prior in effect_priors.items()}

    first, second = cross.design.additive[:2]
    value = effects["additive"][:count, None] * (first + (second - first) * genotype[:count])
    if "dominance" in effects:
        value += effects["dominance"][:count, None] * pt.eq(genotype[:count], 1)
    return Term(value.sum(axis=0), [count, where, genotype, *effects.values()], genome)


def _count_prior(prior: Any, n_qtl: int | None, max_qtl: int | None) -> Floats:
    """The probability of each count from 0 to the number of slots."""
    for name, number, least in (("n_qtl", n_qtl, 0), ("max_qtl", max_qtl, 1)):
        if number is not None and not (isinstance(number, Integral) and least <= int(number) <= _MOST_SLOTS):
            raise InputError(f"{name} must be a whole number from {least} to {_MOST_SLOTS}, not {number!r}.")
    if n_qtl is not None:
        if max_qtl is not None and max_qtl < n_qtl:
            raise InputError(f"n_qtl={n_qtl} is more than max_qtl={max_qtl}.")
        return np.eye(max(n_qtl, 1) + 1)[n_qtl]
    probabilities = count_probabilities("n_qtl", prior, _MOST_SLOTS)
    if max_qtl is None:
        bulk = int(np.searchsorted(probabilities.cumsum(), 0.99))
        max_qtl = min(max(_FEWEST_SLOTS, 2 * bulk), _MOST_SLOTS)
    probabilities = probabilities[: max_qtl + 1]
    possible = np.flatnonzero(probabilities)
    if not possible.size:
        raise InputError(f"The prior for 'n_qtl' allows no count from 0 to max_qtl={max_qtl}.")
    if np.diff(possible).max(initial=1) > 1:
        raise InputError("The prior for 'n_qtl' skips a count. QTL come and go one at a time, so it may have no gaps.")
    return probabilities / probabilities.sum()


def _record_map(cross: Cross, genome: Genome, counts: Floats, error_rate: float) -> None:
    """Store what the summaries need as model data, which any `pm.sample` copies into its results."""
    number = {name: index for index, name in enumerate(cross.chromosomes)}
    chances, codes = genome.chain.probabilities.mean(axis=2), np.array(cross.design.additive)
    mean, heterozygous = chances @ codes, chances[:, 1] * cross.design.has_dominance
    loci = genome.loci.assign(
        chromosome=genome.loci["chromosome"].map(number),
        additive_variance=chances @ codes**2 - mean**2,
        dominance_variance=heterozygous * (1 - heterozygous),
        covariance=-mean * heterozygous,
    )
    markers = cross.markers[["chromosome", "position"]].assign(chromosome=cross.markers["chromosome"].map(number))
    pm.modelcontext(None).add_coords(
        {
            "model": ["qtl"],
            "cross_type": [cross.cross_type],
            "map_function": [cross.map_function],
            "codes": [cross.codes],
            "chromosome": cross.chromosomes,
            "locus": range(len(loci)),
            "locus_field": list(loci.columns),
            "marker": _labels(markers.index),
            "marker_field": list(markers.columns),
            "count": range(len(counts)),
        }
    )
    pm.Data(
        "error_rate", np.full((1, 1, 1, 1), float(error_rate)), dims=("model", "cross_type", "map_function", "codes")
    )
    pm.Data("marker_count", markers.groupby("chromosome").size().to_numpy(), dims="chromosome")
    pm.Data("locus_table", loci.to_numpy(dtype=float), dims=("locus", "locus_field"))
    pm.Data("marker_table", markers.to_numpy(dtype=float), dims=("marker", "marker_field"))
    pm.Data("n_qtl_prior", counts, dims="count")


def _labels(index: pd.Index) -> list[str]:
    return [str(label) for label in index]
