"""New individuals of a population with many founders, beside those that were fitted."""

from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.genetics.ancestry.sibs import FullSibs
from qtlppl.genetics.cross import Cross, check_is_cross
from qtlppl.genetics.founder_genome import probabilities_at
from qtlppl.genetics.sib_families import alleles_of, check_phases_are_given, flags, named_alike
from qtlppl.locus.regressors import Regressors, relatedness
from qtlppl.messages import InputError, listing, warn
from qtlppl.models.prediction import check_same_map

_ENOUGH_TO_PHASE = 50


def probabilities_of(data: Cross, fitted: Regressors) -> Any:
    """On the whole grid of the fitted individuals, and with their founders."""
    check_is_cross(data)
    data = (_like_the_fitted_sibs if isinstance(fitted.cross.ancestry, FullSibs) else _like_the_fitted)(
        data, fitted.cross
    )
    assert data.ancestry is not None
    assert fitted.cross.ancestry is not None
    names, needed = fitted.cross.ancestry.regressor_names, list(fitted.whole_grid["chromosome"].unique())
    check_same_map(data, fitted.cross.subset(chromosomes=needed).markers)
    given = probabilities_at(data.mappable(needed), fitted.whole_grid, fitted.error_rate)
    if np.isnan(given[0, 0]).any():
        raise InputError("Some individuals have no probabilities. Leave them out with cross.subset().")
    probabilities = np.zeros((len(given), len(names), given.shape[2]), given.dtype)
    probabilities[:, [names.index(name) for name in data.ancestry.regressor_names]] = given
    return probabilities


def polygenic_loadings(fitted: Regressors, others: Any) -> tuple[Floats, Floats]:
    """Their polygenic values load on the fitted scores, and on standard Normals of their own. Each is by individual."""
    kinship: Any = fitted.kinship
    between, among = (relatedness(others, own, kinship.means, kinship.weights) for own in (fitted.whole, others))
    shared = between @ kinship.vectors / np.sqrt(np.where(kinship.eigenvalues > 0, kinship.eigenvalues, np.inf))
    variances, directions = np.linalg.eigh(among - shared @ shared.T)
    return shared, directions * np.sqrt(variances.clip(0))


def _like_the_fitted(data: Cross, fitted: Cross) -> Cross:
    if data.ancestry is None or not set(data.founders) <= set(fitted.founders):
        raise InputError(
            f"The fit has the founders {listing(fitted.founders)}, and this cross {listing(data.founders)}."
            + (" To name its parents, pass it through qp.join_crosses." if data.ancestry is None else "")
        )
    return data


def _like_the_fitted_sibs(data: Cross, fitted: Cross) -> Cross:
    """With the parents' haplotypes under the same names."""
    ours: Any = fitted.ancestry
    if not (isinstance(data.ancestry, FullSibs) and set(data.ancestry.regressor_names) <= set(ours.regressor_names)):
        raise InputError(
            f"These are not full sibs of the families that were fitted: "
            f"{listing(ours.regressor_names[-len(ours.parents) :])}."
        )
    has_snps = flags([data, fitted], "has_snps")
    alleles = [
        pd.DataFrame(own.data["founder_allele"].T, cross.markers.index)
        for own, cross in ((data.ancestry, data), (ours, fitted))
    ]
    new, old = alleles[0].align(alleles[1], join="inner", axis=0)
    if new.equals(old) and new.to_numpy().any():
        return data
    if any(flags([data], "is_inferred")) and len(data.phenotypes) < _ENOUGH_TO_PHASE:
        warn(
            "So few offspring say little of their parents' phases, so these predictions may be poor. Read them in "
            "one file with the fitted ones, and part them with cross.subset()."
        )
    # A file's letters for the alleles hold only for one pair of parents.
    are_letters = not any(has_snps) and len(ours.parents) == 1 and all(own.to_numpy().any() for own in alleles)
    if not (all(has_snps) or are_letters):
        check_phases_are_given([data, fitted])
        return data
    if len(data.ancestry.parents) == 1:
        names = data.ancestry.labels("parent")
        return named_alike(data, [alleles_of(fitted, ours.labels("parent").index(name)) for name in names], names)
    raise InputError("These families were joined apart from the fitted ones. Predict one family at a time.")
