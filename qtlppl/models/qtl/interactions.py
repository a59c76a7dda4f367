"""The interactions of a QTL term: between two QTL, and between a QTL and a covariate.

Slots k < l are pair l (l - 1) / 2 + k, so the pairs of the first K slots come first.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from qtlppl.arrays import Floats, Integers
from qtlppl.inference.priors import presence_probability, real_prior
from qtlppl.inference.slots import slots
from qtlppl.locus.effects import EFFECTS
from qtlppl.models.phenotypes import code_covariate


class InteractiveCovariates(NamedTuple):
    """The covariates with which a QTL may interact. A grouping has a column for each level after the first."""

    names: list[str]
    columns: pd.DataFrame  # by individual
    covariate: Integers  # (column)

    @classmethod
    def of(cls, covariates: Sequence[pd.Series], individuals: pd.Index) -> "InteractiveCovariates":
        coded = {str(covariate.name): code_covariate(covariate) for covariate in covariates}
        columns = pd.concat([pd.DataFrame(index=individuals), *coded.values()], axis=1)
        return cls(list(coded), columns, np.arange(len(coded)).repeat([table.shape[1] for table in coded.values()]))

    @property
    def standardised(self) -> Floats:
        """By (column, individual). Centred, so that a main effect is the average over the individuals."""
        return np.array(
            ((self.columns - self.columns.mean()) / self.columns.std(ddof=0)).to_numpy(dtype=float).T, order="C"
        )


def slot_pairs(count: int) -> tuple[Integers, Integers]:
    later, earlier = np.tril_indices(count, -1)
    return earlier, later


def add_epistasis(prefix: str, priors: Mapping[str, Any], count: Any, codes: list[Any]) -> Any:
    """Its part of the genetic values. `codes` are centred, each by (slot, individual)."""
    model = pm.modelcontext(None)
    earlier, later = slot_pairs(max(len(model.coords[f"{prefix}slot"]), 2))
    kinds = [first[0] + second[0] for first in EFFECTS[: len(codes)] for second in EFFECTS[: len(codes)]]
    dims = f"{prefix}pair", f"{prefix}epistatic_kind"
    model.add_coords(dict(zip(dims, (range(len(earlier)), kinds), strict=True)))
    chance = presence_probability("epistasis", priors["epistasis"])
    pm.Data(f"{prefix}epistasis_prior", [chance], dims="model")

    possible = pt.lt(later, count)
    present = slots(f"{prefix}epistasis", pm.Bernoulli.dist(chance), possible, dims[0])
    used = possible & pt.eq(present, 1)
    prior = real_prior("epistatic_effect", priors["epistatic_effect"], proper=True, hierarchical=True)
    effect = slots(f"{prefix}epistatic_effect", prior, used[:, None], *dims)
    pm.Deterministic(f"{prefix}n_epistasis", used.sum())
    (pairs,) = used.nonzero()
    first, second = pt.constant(earlier)[pairs], pt.constant(later)[pairs]
    products = [one[first] * other[second] for one in codes for other in codes]
    return sum((effect[pairs][:, k, None] * product).sum(axis=0) for k, product in enumerate(products))


def add_by_covariate(
    prefix: str, priors: Mapping[str, Any], count: Any, codes: list[Any], interactive: InteractiveCovariates
) -> Any:
    """Likewise. An effect is the change of a QTL's own for each standard deviation of a column."""
    model, (names, columns, covariate) = pm.modelcontext(None), interactive
    slot, among, kind, column = (prefix + dim for dim in ("slot", "interacting", "by_covariate_kind", "environment"))
    kinds = [f"{effect} × {name}" for effect in EFFECTS[: len(codes)] for name in columns]
    model.add_coords({among: names, kind: kinds, column: list(columns)})
    chance = presence_probability("by_covariate", priors["by_covariate"])
    pm.Data(f"{prefix}by_covariate_prior", [chance], dims="model")
    pm.Data(f"{prefix}environment_covariate", covariate, dims=column)
    pm.Data(f"{prefix}environment_sd", columns.std(ddof=0).to_numpy(), dims=column)

    possible = pt.lt(np.arange(len(model.coords[slot])), count)[:, None]
    present = slots(f"{prefix}by_covariate", pm.Bernoulli.dist(chance), possible, slot, among)
    used = possible & pt.eq(present, 1)
    prior = real_prior("by_covariate_effect", priors["by_covariate_effect"], proper=True, hierarchical=True)
    of_effect = used[:, np.tile(covariate, len(codes))]
    effect = slots(f"{prefix}by_covariate_effect", prior, of_effect, slot, kind)
    pm.Deterministic(f"{prefix}n_by_covariate", used.sum())
    slopes, width = pt.where(of_effect, effect, 0.0)[:count], len(covariate)
    parts = [
        (slopes[:, k * width : (k + 1) * width] @ interactive.standardised * code).sum(axis=0)
        for k, code in enumerate(codes)
    ]
    return sum(parts)
