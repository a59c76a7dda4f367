"""The classical scan for one QTL."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Integers, Seed
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross, Names, check_is_cross
from qtlppl.genetics.cross_data import assumed_error_rate
from qtlppl.genetics.designs.x_classes import X_CLASSES
from qtlppl.genetics.maps import markers_and_steps
from qtlppl.locus.scan import Scan
from qtlppl.messages import InputError, unknown
from qtlppl.models.interval.lod import Chromosome, expectation_maximisation, haley_knott
from qtlppl.models.phenotypes import X_CLASS, Observations, column_of, observations
from qtlppl.progress import with_progress

# Each method's function, and how many permutations it takes at once.
_METHODS = {"hk": (haley_knott, 1000), "em": (expectation_maximisation, 10)}


def interval_mapping(
    cross: Cross,
    trait: Any,
    covariates: Any = (),
    chromosomes: Names | None = None,
    *,
    method: str = "hk",
    permutations: int = 0,
    strata: Any = None,
    step: float = 1.0,
    error_rate: float | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> Scan:
    """The classical scan for one QTL, like R/qtl's `scanone`.

    Parameters
    ----------
    cross, trait, covariates, chromosomes, error_rate
        As in `multiple_qtl`.
    method
        "hk" for Haley–Knott regression, or "em" for maximum likelihood, which is slower.
    permutations
        How many times to shuffle the trait, for thresholds. What the covariates explain stays in place.
    strata
        A phenotype's name, or a label for each individual: shuffle only within these groups. Use it if the
        extremes were genotyped more fully than the rest.
    step
        The loci are the markers and a point every `step` cM; 0 gives the markers only.
    random_seed
        For a result that can be repeated.
    progressbar
        Whether to show progress.

    Returns
    -------
    Scan
        With the curve `lod`, and the methods `threshold`, `peaks` and `plot`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> idata = qp.example_fit()
    >>> scan = qp.interval_mapping(cross, "weight", "sex", permutations=1000, random_seed=1)
    >>> scan.peaks(0.05)["chromosome"].tolist()
    ['1', '3', '6']
    >>> ax = qp.plot_genome(idata, scan=scan)
    """
    error_rate = assumed_error_rate(cross, error_rate)
    check_is_cross(cross)
    if method not in _METHODS:
        raise unknown("method", method, _METHODS)
    if not (isinstance(permutations, int | np.integer) and permutations >= 0):
        raise InputError(f"permutations must be a whole number, such as 1000, not {permutations!r}.")
    data = observations(cross.mappable(chromosomes), trait, covariates)
    loci, (score, batch) = markers_and_steps(data.cross.markers, step), _METHODS[method]
    orders = _shuffles(_strata(cross, data, strata), permutations, np.random.default_rng(random_seed))
    curves, maxima, starts = [], np.zeros(permutations), range(0, max(permutations, 1), batch)
    work = ((chromosome, start) for chromosome in _chromosomes(data, loci, error_rate) for start in starts)
    for chromosome, start in with_progress(work, "Scanning", len(data.cross.chromosomes) * len(starts), progressbar):
        residuals = chromosome.unexplained(data.trait - data.trait.mean())
        if start == 0:
            curves.append(score(chromosome, residuals[None])[:, 0])
        if permutations:
            part = slice(start, start + batch)
            maxima[part] = np.maximum(maxima[part], score(chromosome, residuals[orders[part]]).max(axis=0))
    return Scan(data.name, method, loci.assign(lod=np.concatenate(curves)), maxima, data.cross.markers)


def _chromosomes(data: Observations, loci: pd.DataFrame, error_rate: float) -> Iterator[Chromosome]:
    """As in R/qtl, the classes that inherit X differently get a mean and an effect each, on X alone."""
    cross, classes = data.cross, x_chromosome.classes(data.cross)
    genotype = np.eye(len(cross.design.additive))[:, :, None]
    for name, part in loci.groupby("chromosome", sort=False):
        covariates, codes = data.covariates, genotype[1:] * np.ones(len(data.trait))
        if classes is not None and name in cross.x_names:
            kinds = X_CLASSES[cross.cross_type]
            codes = np.array(
                [genotype[kinds[label].places[1]] * (classes == label).to_numpy() for label in classes.unique()]
            )
        else:
            covariates = covariates.loc[:, [not column.startswith(X_CLASS) for column in covariates]]
        null = np.linalg.qr(np.c_[np.ones(len(data.trait)), covariates - covariates.mean()])[0]
        yield Chromosome(cross.smooth(name, part["position"].to_numpy(), error_rate).probabilities, codes, null)


def _strata(cross: Cross, data: Observations, strata: Any) -> Integers:
    if strata is None:
        return np.zeros(len(data.trait), dtype=np.int64)
    labels = column_of(cross, strata, "stratum").loc[data.cross.phenotypes.index]
    if labels.isna().any() or labels.nunique() > len(labels) / 2:
        raise InputError("strata must put every individual in one of a few groups, and has gaps or too many labels.")
    return pd.factorize(labels)[0]


def _shuffles(strata: Integers, count: int, rng: np.random.Generator) -> Integers:
    """By (permutation, individual)."""
    orders = np.empty((count, len(strata)), dtype=np.int64)
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        orders[:, members] = rng.permuted(np.tile(members, (count, 1)), axis=1)
    return orders
