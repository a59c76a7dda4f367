"""Find a family by its name, or choose one by the shape of the trait."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from qtlppl.arrays import Floats
from qtlppl.genetics.genome import Genome
from qtlppl.messages import InputError, logger, unknown
from qtlppl.models.phenotypes import Observations, unexplained
from qtlppl.models.traits.families import Binary, Censored, Count, Normal, Ordinal, StudentT, TraitFamily
from qtlppl.models.traits.residuals import sketch
from qtlppl.models.traits.residuals.families import SkewT, Warped
from qtlppl.models.traits.residuals.warp import are_tied, fit_warp, without_extremes

AUTO = "auto"
FAMILIES: dict[str, Any] = {AUTO: Normal} | {
    kind.name: kind for kind in (Normal, SkewT, Warped, StudentT, Binary, Ordinal, Count)
}
_NORMALITY_LEVEL, _MOST_TESTED = 0.03, 5000
_SPIKE_SHARE, _FEWEST_IN_A_SPIKE = 0.15, 3
_IN_CLASSES, _MENDELIAN = 0.9, 0.75  # the share of individuals in ties, and of the variance that is explained
_BY_COVARIATES = 0.9  # beyond this share of the variance, the trait's ranks say little of its residual
_PRICE_OF_A_KNOT = 1.5  # in log likelihood: a warp's knots were placed to fit
MEANINGS = {
    "skew_t": "QTL add to the trait, and the rest of it is skewed or has outliers",
    "warped": "QTL add to a Normal value, and the trait is a rising function of that",
}


def find_family(family: Any, below: Any, above: Any) -> TraitFamily:
    """For "auto" it is the Normal, until `choose_family` has seen the data. A refit passes a family itself."""
    if isinstance(family, TraitFamily):
        return family
    if not isinstance(family, str) or family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    if below is None and above is None:
        return FAMILIES[family]()
    if FAMILIES[family] is not Normal:
        raise InputError(f"Only the normal family can be censored, not {family!r}. Write that model with qp.QTL.")
    return Censored(below, above)


def choose_family(data: Observations, groups: pd.Series | None, genome: Genome) -> TraitFamily:
    """The manual's page on traits gives the rule in words."""
    return announce(data, _choose(data, fixed_basis(data, groups), sketch.expected_codes(genome)))


def fixed_basis(data: Observations, groups: pd.Series | None) -> Floats:
    """Orthonormal, by (column, individual). Groups count as fixed here, unless they are small."""
    is_fixed = groups is not None and groups.nunique() <= len(groups) / 3
    members = [pd.get_dummies(groups, dtype=float).to_numpy().T] if is_fixed else []
    columns = np.vstack([data.design[:1], stats.zscore(data.design[1:], axis=1), *members])
    _, lengths, directions = np.linalg.svd(columns, full_matrices=False)
    return directions[lengths > 1e-8 * lengths[0]]


def announce(data: Observations, family: TraitFamily) -> TraitFamily:
    if family.name in MEANINGS:
        logger.info("%r is not Normal, and gets family=%r: %s.", data.name, family.name, MEANINGS[family.name])
    return family


def looks_normal(trait: Floats, residual: Floats) -> bool:
    return not _has_spike(trait) and stats.shapiro(stats.zscore(residual)[:_MOST_TESTED]).pvalue > _NORMALITY_LEVEL


def _has_spike(trait: Floats) -> bool:
    return np.unique(trait, return_counts=True)[1].max() >= max(_SPIKE_SHARE * len(trait), _FEWEST_IN_A_SPIKE)


def _choose(data: Observations, fixed: Floats, codes: Floats) -> TraitFamily:
    trait, counts = data.trait, np.unique(data.trait, return_counts=True)[1]
    residual = sketch.residual_of(trait, sketch.with_clear_qtl(trait, fixed, codes))
    in_classes = counts[are_tied(counts)].sum() >= _IN_CLASSES * len(trait)
    if in_classes and residual.var() < (1 - _MENDELIAN) * trait.var():
        return SkewT()
    if looks_normal(trait, residual):
        return Normal()
    tamed = without_extremes(trait)
    if unexplained(tamed, data.covariates).var() < (1 - _BY_COVARIATES) * tamed.var():
        return SkewT()
    return SkewT() if not _has_spike(trait) and _qtl_add(data, fixed, codes) else Warped()


def _qtl_add(data: Observations, fixed: Floats, codes: Floats) -> bool:
    """Whether there are clear QTL, which explain more by adding to the trait, and a skewed Student-t fits the rest."""
    trait, tamed = data.trait, without_extremes(data.trait)
    warp = fit_warp(trait, data.covariates, level_ties=False)
    latent = warp.limits(trait)[0]
    basis = sketch.with_clear_qtl(latent, fixed, codes)
    basis = sketch.with_clear_qtl(sketch.fit_skew_t(trait, tamed, basis).scores, basis, codes)
    if len(basis) == len(fixed):
        return False
    added, added_alone = (sketch.fit_skew_t(trait, tamed, columns).log_likelihood for columns in (basis, fixed))
    warped, warped_alone = (sketch.normal_log_likelihood(latent, columns) for columns in (basis, fixed))
    fits = added > warped - warp.log_slopes(trait).sum() - _PRICE_OF_A_KNOT * len(warp.trait)
    return bool(fits and added - added_alone > warped - warped_alone)
