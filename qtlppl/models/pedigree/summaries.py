"""What a pedigree's fit says of each member."""

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Results, Seed
from qtlppl.genetics.gene_drop import along_genome
from qtlppl.inference.intervals import shortest_interval
from qtlppl.locus.summaries.stretches import MAX_WIDTH, supported
from qtlppl.models.pedigree.distributions import Context
from qtlppl.models.pedigree.fit import SCALES, PedigreeFit
from qtlppl.models.pedigree.polygenic import Polygenes
from qtlppl.models.pedigree.values import MemberValues

_MOST_DRAWS = 1000


def values_of(fit: PedigreeFit) -> MemberValues:
    design, trait = fit.design, fit.observed["y"].to_series()
    polygenes = Polygenes.of(design.lineage, *(key in fit.draws for key in SCALES))
    context = Context(design, along_genome(fit.grid, fit.chromosomes), polygenes, design.lineage.ids.isin(trait.index))
    return MemberValues(context, trait, fit.covariates)


def breeding_values(idata: Results, *, random_seed: Seed = None, progressbar: bool = True) -> pd.DataFrame:
    """Each member's additive genetic value, whether or not it has a phenotype.

    It is the sum of its QTL alleles' average effects and its polygenic value. An average founder has 0.

    Parameters
    ----------
    idata
        A fit of `pedigree_qtl`.
    random_seed
        For a result that can be repeated.
    progressbar
        Whether to show progress.

    Returns
    -------
    DataFrame
        By individual: the posterior `mean` and `sd`, and the 95% HPD interval from `lower` to `upper`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("pedigree")
    >>> qp.breeding_values(idata, random_seed=1).nlargest(5, "mean").shape
    (5, 4)
    """
    fit = PedigreeFit(idata)
    draws = fit.stored.isel(draw=slice(None, None, -(-fit.size // _MOST_DRAWS)))
    values = values_of(fit).genetic_values(draws, np.random.default_rng(random_seed), progressbar, additive=True)
    rows = [
        (own.mean(), own.std(), *shortest_interval(own)) for own in values.to_numpy().reshape(-1, values.shape[-1]).T
    ]
    return pd.DataFrame(rows, values["individual"].to_index(), ["mean", "sd", "lower", "upper"])


def qtl_genotypes(idata: Results, *, min_probability: float = 0.5, max_width: float = MAX_WIDTH) -> pd.DataFrame:
    """For each of the `loci`, each member's probabilities of AA, AB and BB, given that there is a QTL.

    With outbred founders, B is the allele that raises the trait. Of two QTL in one locus, the larger counts.

    Parameters
    ----------
    idata
        A fit of `pedigree_qtl`.
    min_probability
        The least probability at which a locus is listed, as in `loci`.
    max_width
        The widest stretch, in cM, that counts as one locus.

    Returns
    -------
    DataFrame
        A row for each individual, and a column for each `locus` and `genotype`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("pedigree")
    >>> qp.qtl_genotypes(idata).columns.names
    FrozenList(['locus', 'genotype'])
    """
    fit = PedigreeFit(idata)
    columns: dict[tuple[str, str], Floats] = {}
    names: list[str] = []
    where, size, copies = fit.flat("locus_index"), np.abs(fit.flat("additive")), fit.flat("qtl_genotype")
    used = np.arange(where.shape[1]) < fit.flat("n_qtl")[:, None]
    for first, stop, median in supported(fit, min_probability, max_width):
        inside = used & (where >= first) & (where < stop)
        draws = np.flatnonzero(inside.any(axis=1))
        slot = np.where(inside, size, -1)[draws].argmax(axis=1)
        turned = (fit.stored["additive"].to_numpy().reshape(where.shape)[draws, slot] < 0) & ("frequency" in fit.draws)
        own = np.where(turned[:, None], 2 - copies[draws, slot], copies[draws, slot])
        names.append(fit.name_of(median, names))
        columns |= {(names[-1], genotype): (own == k).mean(axis=0) for k, genotype in enumerate(("AA", "AB", "BB"))}
    headings = pd.MultiIndex.from_tuples(columns, names=["locus", "genotype"])
    return pd.DataFrame(columns, fit.constants["member"].to_index().rename("individual"), headings)
