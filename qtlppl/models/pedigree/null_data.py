"""Data like a pedigree's own, in which there is no QTL."""

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics.shuffling import shuffled_within
from qtlppl.models.pedigree.distributions import Context
from qtlppl.models.pedigree.polygenic import Solution
from qtlppl.models.pedigree.values import MemberValues, qtl_values


def polygenic_trait(values: MemberValues, draws: xr.Dataset, rng: np.random.Generator) -> Floats:
    """Simulated from one of the draws, with polygenes in the place of its QTL, so that relatives stay as alike.

    The QTL's breeding values become additive polygenes of the same variance. Their dominance deviations become
    dominant polygenes if the model has those, and noise if not.
    """
    draw = draws.isel({name: [rng.integers(draws.sizes[name])] for name in ("chain", "draw")})
    (mean, solution), context = next(values.each(draw, False)), values.context
    total, breeding = (qtl_values(draw, average)[0, context.seen] for average in (False, True))
    has_dominance = "dominance_sd" in draw
    unit = Solution(context.polygenes, context.seen, (1.0, 1.0, float(has_dominance)))
    additive, dominant = unit.draw_prior(rng)[0][:, context.seen]
    deviations = dominant if has_dominance else rng.standard_normal(len(total))
    # Summed over QTL that are linked or rare, the two parts are not independent. The whole keeps its variance.
    additive_variance = min(breeding.var(), total.var())
    stand_in = _with_variance(additive, additive_variance) + _with_variance(deviations, total.var() - additive_variance)
    return mean - total + total.mean() + stand_in + solution.draw_prior(rng)[1]


def _with_variance(values: Floats, variance: float) -> Floats:
    return (values - values.mean()) * np.sqrt(variance) / values.std()


def among_full_sibs(context: Context, rng: np.random.Generator) -> Integers:
    """A random order of the members that have the trait, in which only full sibs trade places."""
    lineage = context.design.lineage
    parents = np.where(lineage.is_founder[:, None], -1 - np.arange(len(lineage.ids))[:, None], lineage.parents)
    return shuffled_within([pd.Series(own) for own in parents[context.seen].T], int(context.seen.sum()), rng)
