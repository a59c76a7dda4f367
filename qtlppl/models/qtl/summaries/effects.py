"""How the effects of loci hang together, and how they show in the data."""

from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Results
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross_types import spelled
from qtlppl.messages import InputError
from qtlppl.models.qtl.recipe import record_of
from qtlppl.models.qtl.summaries.fit import Fit
from qtlppl.models.qtl.summaries.stretches import stretch_at, supported

if TYPE_CHECKING:
    import pymc as pm


def effect_correlations(
    idata: Results,
    *,
    linked_only: bool = True,
    min_probability: float = 0.5,
    n_qtl: int | None = None,
    term: str | None = None,
) -> pd.DataFrame:
    """For each pair of loci on one chromosome, the posterior correlation of their effects and of their positions.

    `probability` is the share of draws that have both, over which the correlations are taken. A strongly
    negative one means that the data know the sum of the two effects better than either.

    Examples
    --------
    >>> bool(qp.effect_correlations(idata)["additive"].item() < 0)
    True
    """
    fit, rows = Fit(idata, n_qtl, term), []
    names = [*fit.effects, "position"]
    pooled = {median: fit.pooled(first, stop)[names] for first, stop, median in supported(fit, min_probability)}
    for one, other in combinations(pooled, 2):
        if not linked_only or fit.grid["chromosome"].iloc[one] == fit.grid["chromosome"].iloc[other]:
            first, second = pooled[one].align(pooled[other], join="inner", axis=0)
            varies = [name for name in names if min(first[name].nunique(), second[name].nunique()) > 1]
            pair = {"first": fit.name_of(one), "second": fit.name_of(other), "probability": len(first) / fit.size}
            rows.append(pair | {name: first[name].corr(second[name]) for name in varies})
    return pd.DataFrame(rows, columns=["first", "second", "probability", *names])


class Genotyped(NamedTuple):
    locus: str
    trait: pd.Series
    probabilities: pd.DataFrame  # individual by genotype, from the markers alone
    means: pd.DataFrame


def phenotype_by_genotype(
    idata: Results,
    chromosome: str | int,
    position: float | None = None,
    *,
    model: "pm.Model | None" = None,
    term: str | None = None,
) -> pd.DataFrame:
    """The trait's mean for each genotype at one position, by default the chromosome's most probable locus.

    It is the regression of the trait on the genotype probabilities, at the mean of the covariates, and
    ignores the other QTL. `individuals` is the expected number with the genotype. `model` is needed only
    for results that do not hold the marker calls.

    Examples
    --------
    >>> qp.phenotype_by_genotype(idata, 3).round().astype(int)["mean"].to_dict()
    {'AA': 26, 'AB': 24, 'BB': 24}
    """
    return genotyped(idata, chromosome, position, model, term).means


def genotyped(
    idata: Results, chromosome: str | int, position: float | None, model: "pm.Model | None", term: str | None
) -> Genotyped:
    fit, (cross, trait, covariates, *_) = Fit(idata, term=term), record_of(idata, model, term)
    if trait is None:
        raise InputError("This needs a model with one observed variable, and one value of it for each individual.")
    locus = stretch_at(fit, chromosome, None).median if position is None else fit.locus_at(chromosome, position)
    where = np.array([fit.grid["position"].iloc[locus] if position is None else position], dtype=float)
    chances = cross.smooth(str(chromosome), where, fit.constants["error_rate"].item()).probabilities[0].T
    probabilities = pd.DataFrame(chances, trait.index, cross.design.genotypes)
    if str(chromosome) in cross.x_names and (classes := x_chromosome.classes(cross)) is not None:
        probabilities = x_chromosome.by_own_genotype(cross.design, classes, probabilities)
    probabilities = probabilities.loc[:, probabilities.sum() >= 0.5].rename(columns=lambda g: spelled(g, cross.alleles))

    kinds, others = probabilities.shape[1], (covariates - covariates.mean()).to_numpy(dtype=float)
    # On X the genotypes tell the sexes apart already, so a covariate that they explain must go.
    left = others - probabilities.to_numpy() @ np.linalg.lstsq(probabilities, others)[0]
    others = others[:, left.std(axis=0) > 1e-3 * others.std(axis=0)]
    design = np.c_[probabilities, others / others.std(axis=0)]
    inverse = np.linalg.pinv(design)
    estimates = inverse @ trait.to_numpy()
    variance = ((trait - design @ estimates) ** 2).sum() / max(len(trait) - design.shape[1], 1)
    errors = np.sqrt(variance * (inverse[:kinds] ** 2).sum(axis=1))
    means = pd.DataFrame({"individuals": probabilities.sum(), "mean": estimates[:kinds], "standard_error": errors})
    name = f"{chromosome}:{where[0]:.0f}"
    return Genotyped(name, trait - design[:, kinds:] @ estimates[kinds:], probabilities, means.rename_axis("genotype"))
