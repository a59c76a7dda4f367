"""The arguments of `multiple_qtl` for many founders, checked and lined up by individual."""

from typing import Any

import numpy as np
import pandas as pd

from qtlppl.genetics.cross import Cross, Names
from qtlppl.locus.regressors import Regressors
from qtlppl.messages import InputError
from qtlppl.models.founders.families import check_family, founder_family
from qtlppl.models.founders.study import Study
from qtlppl.models.phenotypes import observations
from qtlppl.models.traits.checked import Trait


def checked_study(
    cross: Cross,
    trait: Trait,
    covariates: Any,
    chromosomes: Names | None,
    n_qtl: int | None,
    max_qtl: int | None,
    dominance: bool,
    error_rate: float,
    polygenic: bool | None,
    step: float | None,
) -> Study:
    assert cross.ancestry is not None
    check_family(trait.family)
    mapped = cross.mappable(chromosomes).chromosomes
    # Relatedness is judged on every autosome. X takes part only if it is mapped, since it needs the sexes.
    used = [name for name in cross.chromosomes if name in mapped or name not in cross.x_names]
    whole = cross if used == cross.chromosomes else cross.subset(chromosomes=used)
    is_typed = pd.Series(np.where(cross.ancestry.untyped(cross), np.nan, 1), cross.phenotypes.index, name="genotypes")
    needed = [column for column in (trait.below, trait.above, is_typed) if isinstance(column, pd.Series)]
    data = observations(whole, trait.values, covariates, needed)
    has_background = cross.ancestry.relatedness_varies if polygenic is None else polygenic
    regressors = Regressors.of(data.cross, mapped, data.design, error_rate, step, has_background)
    if polygenic and regressors.kinship is None:
        raise InputError("The markers do not tell the individuals apart, so there is no polygenic background to fit.")
    family = founder_family(trait.family, data, regressors)
    left_out = len(cross.phenotypes) - len(data.trait)
    return Study(family.review(data), family, regressors, n_qtl, max_qtl, left_out, bool(dominance))
