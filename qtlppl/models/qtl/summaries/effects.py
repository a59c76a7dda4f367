"""How the effects of loci hang together, and how they show in the data."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Results
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.designs.cross_types import spelled
from qtlppl.inference.schema import saved_covariates
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import stretch_at
from qtlppl.messages import InputError
from qtlppl.models.qtl.rebuilding import BuiltFrom

if TYPE_CHECKING:
    import pymc as pm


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
    """The trait's mean for each genotype at one position.

    It is the regression of the trait on the genotype probabilities, at the mean of the covariates. It ignores the other
    QTL.

    Parameters
    ----------
    idata
        A fit of a cross of two parents.
    chromosome, position
        A chromosome and cM, a name such as "3:45", or a marker. A chromosome alone means its likeliest locus.
    model
        Needed only for results that do not hold the marker calls.
    term
        Which QTL term, in a model that has several.

    Returns
    -------
    DataFrame
        By genotype: the `mean`, its `standard_error`, and the expected number of `individuals`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> qp.phenotype_by_genotype(idata, 3).round().astype(int)["mean"].to_dict()
    {'AA': 26, 'AB': 24, 'BB': 24}
    """
    return genotyped(idata, chromosome, position, model, term).means


def genotyped(
    idata: Results, chromosome: str | int, position: float | None, model: "pm.Model | None", term: str | None
) -> Genotyped:
    fit, (cross, trait, arguments, *_) = Fit(idata, term=term), BuiltFrom.saved(idata, model, term)
    if trait is None:
        raise InputError("This needs a model with one observed variable, and one value of it for each individual.")
    covariates = saved_covariates(fit.constants, trait.index) if arguments else pd.DataFrame(index=trait.index)
    chromosome, position = fit.place(chromosome, position)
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
