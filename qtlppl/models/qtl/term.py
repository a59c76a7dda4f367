"""The QTL term: each individual's genetic value, from an unknown number of QTL at unknown positions."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.cross_types import CrossType
from qtlppl.genetics.genome import Genome
from qtlppl.genetics.maps import tile
from qtlppl.inference.priors import count_probabilities, real_prior
from qtlppl.inference.slots import slots
from qtlppl.inference.starts import dispersed_count
from qtlppl.messages import InputError
from qtlppl.models.qtl.genotypes import latent_genotypes
from qtlppl.models.qtl.interactions import EFFECTS, Environments, add_by_covariate, add_epistasis
from qtlppl.models.qtl.position_prior import locus_probabilities

_FEWEST_SLOTS, _MOST_SLOTS = 20, 500
# The prior standard deviation of what one QTL adds to an individual, as a share of the trait's.
EFFECT_SCALE = 0.3
_EFFECT_NU = 4
# The same for a cross's heavy-tailed effects. A narrower one admits many tiny QTL, which inflate the probabilities.
_MAIN_EFFECT_SCALE = 0.4


class Options(NamedTuple):
    """The genetic arguments that `multiple_qtl` and `QTL` share."""

    n_qtl: int | None
    max_qtl: int | None
    dominance: bool
    epistasis: bool
    error_rate: float
    step: float


@dataclass(eq=False)
class Term:
    """What the steps and the checks know of a term. It travels on the tags of its variables."""

    name: str  # empty in `multiple_qtl`, whose variables have no prefix
    cross: Cross
    genome: Genome
    options: Options
    environments: Environments
    priors: dict[str, Any]
    roles: list[str] = field(default_factory=list)  # the variables that its steps update, less the prefix
    fast_path: bool = True
    assumed_scale: float | None = None  # of the default priors, if the user did not state one
    groups: Integers | None = None  # each individual's level of the random grouping of `multiple_qtl`
    limits: list[Any] | None = None  # and those of its censoring

    @property
    def prefix(self) -> str:
        return f"{self.name}_" if self.name else ""

    @property
    def value_name(self) -> str:
        """Of the variable that holds the genetic values."""
        return self.name or "genetic_value"

    def own(self, *variables: Any) -> None:
        for variable in variables:
            variable.tag.term = self
            self.roles.append(variable.name.removeprefix(self.prefix))


def terms_of(model: pm.Model) -> list[Term]:
    return list(dict.fromkeys(rv.tag.term for rv in model.free_RVs if hasattr(rv.tag, "term")))


def default_count_prior() -> Any:
    """Geometric with mean 3, so that the data can say "none" or "many"."""
    return pm.NegativeBinomial.dist(n=1, p=0.25)


def effect_prior(sd: float | Floats) -> Any:
    """With this standard deviation, and a heavy tail. Under a Normal, two QTL would share one large effect."""
    return pm.StudentT.dist(_EFFECT_NU, mu=0, sigma=sd * np.sqrt(1 - 2 / _EFFECT_NU))


def default_term_priors(
    design: CrossType, scale: float, options: Options, environments: Environments
) -> dict[str, Any]:
    """For a trait whose standard deviation is `scale`."""
    for name in ("dominance", "epistasis"):
        if getattr(options, name) not in (True, False):
            raise InputError(f"{name} must be True or False, not {getattr(options, name)!r}.")
    dominance = options.dominance and design.has_dominance
    main, size = _MAIN_EFFECT_SCALE * scale, EFFECT_SCALE * scale
    # The possible pairs grow as the square of the count, and with epistasis the geometric's long tail mixes badly.
    count = pm.Poisson.dist(3) if options.epistasis else default_count_prior()
    priors: dict[str, Any] = {"n_qtl": count} if options.n_qtl is None else {}
    priors |= {"position": {}, "additive": effect_prior(main / np.sqrt(design.code_variances[0]))}
    if dominance:
        priors["dominance"] = effect_prior(main)
    variance = sum(design.code_variances[: 1 + dominance])
    if options.epistasis:
        # With four effects each, interactions as large as a QTL can imitate a skewed trait in a small F2.
        spread = size / variance / (1 + dominance)
        priors |= {"epistasis": pm.Bernoulli.dist(0.1), "epistatic_effect": pm.Normal.dist(0, spread)}
    if environments.names:
        spread = size / np.sqrt(variance * len(environments.covariate) / len(environments.names))
        priors |= {"by_covariate": pm.Bernoulli.dist(0.2), "by_covariate_effect": pm.Normal.dist(0, spread)}
    return priors


def add_qtl_term(
    name: str,
    cross: Cross,
    whole_map: pd.DataFrame,
    options: Options,
    environments: Environments,
    priors: Mapping[str, Any],
    genome: Genome | None = None,
) -> tuple[Any, Term]:
    """Add the QTL to the current model. Returns the genetic values (individual), and the term."""
    effect_priors = {
        key: real_prior(key, priors[key], proper=True, hierarchical=True) for key in EFFECTS if key in priors
    }
    term, used, codes = add_loci(name, cross, whole_map, options, environments, priors, genome=genome)
    model, prefix = pm.modelcontext(None), term.prefix
    count, slot = model[f"{prefix}n_qtl"], f"{prefix}slot"
    effects = [slots(prefix + key, prior, used, slot) for key, prior in effect_priors.items()]
    term.own(count, model[f"{prefix}locus_index"], model[f"{prefix}qtl_genotype"], *effects)

    value = pt.sum(sum(effect[:count, None] * code for effect, code in zip(effects, codes, strict=False)), axis=0)
    centred = [codes[0], codes[1] - 0.5][: len(effects)]
    parts = [add_epistasis(prefix, priors, count, centred)] if options.epistasis else []
    parts += [add_by_covariate(prefix, priors, count, centred, environments)] if environments.names else []
    for part, variables in parts:
        value = value + part
        term.own(*variables)
    return pt.specify_shape(value, len(cross.phenotypes)), term


def add_loci(
    name: str,
    cross: Cross,
    whole_map: pd.DataFrame,
    options: Options,
    environments: Environments,
    priors: Mapping[str, Any],
    package: str = "qtl",
    slots_at_least: int = _FEWEST_SLOTS,
    genome: Genome | None = None,
) -> tuple[Term, Any, list[Any]]:
    """Add the count, the positions and the genotypes to the current model. Pass the `genome` if it is at hand.

    Returns the term, which slots are in use, and their additive and dominance codes (QTL, individual).
    """
    model, loci = pm.modelcontext(None), tile(cross.markers, options.step)
    loci["prior"] = locus_probabilities(priors["position"], loci, whole_map)
    counts = count_prior(priors.get("n_qtl"), options.n_qtl, options.max_qtl, slots_at_least)
    genome = Genome.of(cross, loci, options.error_rate) if genome is None else replace(genome, loci=loci)
    term = Term(name, cross, genome, options, environments, dict(priors))
    if isinstance(priors["position"], Mapping) and not priors["position"]:
        term.priors["position"] = uniform_weights(loci)
    prefix, size = term.prefix, max(len(counts) - 1, 1)
    slot = f"{prefix}slot"
    model.add_coords(
        {slot: range(size)} | ({} if "individual" in model.coords else {"individual": _labels(cross.phenotypes.index)})
    )
    _record_map(term, counts, package)

    count = dispersed_count(f"{prefix}n_qtl", counts)
    used = pt.lt(np.arange(size), count)
    where = slots(f"{prefix}locus_index", pm.Categorical.dist(p=loci["prior"].to_numpy()), used, slot)
    genotype = latent_genotypes(f"{prefix}qtl_genotype", term.genome, count, where, (slot, "individual"))
    first, second = map(np.float64, cross.design.additive[:2])
    codes = [
        first + (second - first) * genotype[:count].astype("float64"),
        pt.eq(genotype[:count], 1).astype("float64"),
    ]
    return term, used, codes


def count_prior(prior: Any, n_qtl: int | None, max_qtl: int | None, slots_at_least: int = _FEWEST_SLOTS) -> Floats:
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
        max_qtl = min(max(slots_at_least, 2 * bulk), _MOST_SLOTS)
    probabilities = probabilities[: max_qtl + 1]
    possible = np.flatnonzero(probabilities)
    if not possible.size:
        raise InputError(f"The prior for 'n_qtl' allows no count from 0 to max_qtl={max_qtl}.")
    if np.diff(possible).max(initial=1) > 1:
        raise InputError("The prior for 'n_qtl' skips a count. QTL come and go one at a time, so it may have no gaps.")
    return probabilities / probabilities.sum()


def _record_map(term: Term, counts: Floats, package: str) -> None:
    """Store what the summaries need as model data, which any `pm.sample` copies into its results."""
    cross, genome, prefix = term.cross, term.genome, term.prefix
    chances, codes = genome.chain.probabilities.mean(axis=2), np.array(cross.design.additive)
    mean, heterozygous = chances @ codes, chances[:, 1] * cross.design.has_dominance
    loci = genome.loci.assign(
        additive_variance=chances @ codes**2 - mean**2,
        dominance_variance=heterozygous * (1 - heterozygous),
        covariance=-mean * heterozygous,
    )
    facts = {prefix + key: [getattr(cross, key)] for key in ("cross_type", "map_function", "codes")}
    facts[f"{prefix}names"] = [json.dumps({"alleles": cross.alleles, "x_chromosomes": cross.x_chromosomes})]
    pm.modelcontext(None).add_coords({"model": [package]} | facts)
    pm.Data(
        f"{prefix}error_rate", np.full((1,) * (1 + len(facts)), float(term.options.error_rate)), dims=("model", *facts)
    )
    record_grid(prefix, loci, cross.markers, counts)


def record_grid(prefix: str, loci: pd.DataFrame, markers: pd.DataFrame, counts: Floats) -> None:
    """The loci, the markers and the count's prior."""
    number = {name: index for index, name in enumerate(markers["chromosome"].unique())}
    loci, markers = (
        t.assign(chromosome=t["chromosome"].map(number)) for t in (loci, markers[["chromosome", "position"]])
    )
    coords = {
        "chromosome": list(number),
        "locus": range(len(loci)),
        "locus_field": list(loci.columns),
        "marker": _labels(markers.index),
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
    for name, (values, dims) in tables.items():
        pm.Data(prefix + name, values, dims=tuple(prefix + dim for dim in dims.split()))


def uniform_weights(loci: pd.DataFrame) -> pd.DataFrame:
    extent = loci.groupby("chromosome", sort=False).agg({"start": "min", "end": "max"})
    return extent.reset_index().assign(weight=1.0)


def _labels(index: pd.Index) -> list[str]:
    return [str(label) for label in index]
