"""What a breeder acts on: which parents segregate, the genotypes' means, and who carries the better haplotypes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Results
from qtlppl.genetics.designs.full_sibs import CONTRASTS, GENOTYPES
from qtlppl.inference.intervals import shortest_interval
from qtlppl.inference.result_kind import kind_of
from qtlppl.inference.schema import model_name
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import Stretch, supported
from qtlppl.locus.summaries.traces import named
from qtlppl.messages import InputError
from qtlppl.models.founders.saved import saved_study
from qtlppl.models.founders.study import Study
from qtlppl.models.founders.values import flat


def parent_effects(idata: Results, *, min_probability: float = 0.5) -> pd.DataFrame:
    """Whether each parent of full sibs is heterozygous at each locus, and how much its two haplotypes differ.

    Parameters
    ----------
    idata
        A fit of `multiple_qtl` to full sibs.
    min_probability
        The least probability at which a locus is listed, as in `loci`.

    Returns
    -------
    DataFrame
        A row for each `locus` and `parent`, with the locus's `chromosome` and `position`. `heterozygous` is the
        probability that the parent is, given a QTL there. If it is, `effect` is the mean of its offspring with its
        second haplotype, less that of those with its first. `lower` and `upper` bound the 95% HPD interval, and
        `higher` names the haplotype that raises the trait.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("sibs")
    >>> found = qp.parent_effects(idata, min_probability=0.95)
    >>> found.query("heterozygous > 0.9")[["chromosome", "parent"]].to_numpy().tolist()
    [['1', 'mother'], ['3', 'mother'], ['3', 'father']]
    """
    fit, rows = sib_fit(idata), []
    founders = fit.constants["founder"].to_numpy().reshape(-1, 2).astype(str)
    for place, _, effects in _loci(fit, min_probability):
        for parent, haplotypes, own in zip(
            fit.constants["parent"].to_numpy().astype(str), founders, effects.T, strict=False
        ):
            there = own[own != 0]
            size = (
                (there.mean(), *shortest_interval(there), haplotypes[int(there.mean() > 0)])
                if len(there)
                else (np.nan,) * 4
            )
            rows.append((*place, parent, len(there) / len(own), *size))
    return pd.DataFrame(rows, columns=[*_PLACE, "parent", "heterozygous", "effect", "lower", "upper", "higher"])


def genotype_means(idata: Results, *, min_probability: float = 0.5) -> pd.DataFrame:
    """The trait's mean in each of the four genotypes at each locus of full sibs, allowing for the other QTL.

    Parameters
    ----------
    idata
        A fit of `multiple_qtl` to full sibs.
    min_probability
        The least probability at which a locus is listed, as in `loci`.

    Returns
    -------
    DataFrame
        A row for each `locus`, `family` and `genotype`, with the locus's `chromosome` and `position`. A and B are the
        mother's haplotypes, and C and D the father's. `mean` is at the family's average covariates, and `lower` and
        `upper` bound its 95% HPD interval. For a binary or a warped trait they are of the Normal value behind it.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("sibs")
    >>> qp.genotype_means(idata)["genotype"].tolist()[:4]
    ['AC', 'BC', 'AD', 'BD']
    """
    fit = sib_fit(idata)
    study = saved_study(idata, fit)
    rows = [
        (*place, *row) for place, stretch, _ in _loci(fit, min_probability) for row in means_in(fit, study, stretch)
    ]
    return pd.DataFrame(rows, columns=[*_PLACE, "family", "genotype", "mean", "lower", "upper"])


def means_in(fit: Fit, study: Study, stretch: Stretch) -> Iterator[tuple[str, str, float, float, float]]:
    sibs: Any = study.observations.cross.ancestry
    pooled, numbers = fit.pooled(stretch.first, stretch.stop), sibs.data["family_number"].to_numpy()
    fixed = np.column_stack([flat(fit.draws, name) for name in ("intercept", "covariate_effect") if name in fit.draws])
    effects = _effects(fit, pooled)
    for family in np.unique(numbers):
        centre = fixed[pooled.index] @ study.observations.design[:, numbers == family].mean(axis=1)
        own = effects[:, [*sibs.parents[family], sibs.data.sizes["parent"] + family]]
        for genotype, means in zip(GENOTYPES, centre + CONTRASTS @ own.T, strict=True):
            yield sibs.labels("family")[family], genotype, means.mean(), *shortest_interval(means)


def haplotype_carriers(idata: Results, *, higher: bool = True, min_probability: float = 0.5) -> pd.DataFrame:
    """For each of the full sibs, the probability that it got each parent's favourable haplotype at each locus.

    It comes from the offspring's markers, and allows for doubt about where the QTL lies and which haplotype is better.

    Parameters
    ----------
    idata
        A fit of `multiple_qtl` to full sibs.
    higher
        Whether a higher trait is favourable.
    min_probability
        The least probability at which a locus is listed, as in `loci`.

    Returns
    -------
    DataFrame
        A row for each individual that has markers and was fitted, and a column for each locus and parent. The
        probabilities are given that the parent is heterozygous, so see `parent_effects` first. They are NaN for a
        parent that is not the individual's own.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("sibs")
    >>> qp.haplotype_carriers(idata, min_probability=0.95).shape
    (150, 4)
    """
    fit, columns = sib_fit(idata), {}
    regressors = saved_study(idata, fit).regressors
    sibs: Any = regressors.cross.ancestry
    own_parents = sibs.parents[sibs.data["family_number"].to_numpy()]
    for (name, *_), stretch, _ in _loci(fit, min_probability):
        qtl = fit.qtl[fit.rows_in(stretch.first, stretch.stop)]  # the parents may have one each
        loci, effects = qtl["locus_index"].to_numpy(), _effects(fit, qtl)
        for number, parent in enumerate(sibs.labels("parent")):
            signs = np.sign(effects[:, number]) * (1 if higher else -1)
            weights = np.bincount(loci, signs, len(fit.grid)) / max(np.abs(signs).sum(), 1)
            chances = 0.5 + weights @ regressors.probabilities[:, number]
            columns[name, parent] = np.where((own_parents == number).any(axis=1), chances.clip(0, 1), np.nan)
    labels = pd.MultiIndex.from_tuples(list(columns), names=["locus", "parent"])
    return pd.DataFrame(columns, regressors.cross.phenotypes.index, labels)


_PLACE = ("locus", "chromosome", "position")


def sib_fit(idata: Results) -> Fit:
    if model_name(idata) != "full_sibs":
        raise InputError(f"This needs a fit to full sibs of outbred parents. {kind_of(idata).where_to_look}")
    return Fit(idata)


def _loci(fit: Fit, min_probability: float) -> Iterator[tuple[tuple[Any, ...], Stretch, Floats]]:
    """Each one's name and place, its stretch, and its effects by (draw with a QTL there, contrast)."""
    for name, stretch in named(fit, supported(fit, min_probability)).items():
        place = name, *fit.grid.loc[stretch.median, ["chromosome", "position"]]
        yield place, stretch, _effects(fit, fit.pooled(stretch.first, stretch.stop))


def _effects(fit: Fit, pooled: pd.DataFrame) -> Floats:
    return pooled[list(fit.meaning.further[: fit.constants.sizes["contrast"]])].to_numpy()
