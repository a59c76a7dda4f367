"""What each draw makes of each member: its QTL's values, its polygenic value, and its trait with or without QTL."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics.shuffling import shuffled_within
from qtlppl.inference.spec import by_draw
from qtlppl.models.pedigree.distributions import Context
from qtlppl.models.pedigree.fit import SCALES
from qtlppl.models.pedigree.polygenic import Solution
from qtlppl.progress import with_progress


def qtl_values(draws: xr.Dataset, average_effects: bool = False) -> Floats:
    """By (draw of any chain, member). Average effects give the breeding value, about the founders' expectation."""
    flat = {name: values.to_numpy().reshape(-1, *values.shape[2:]) for name, values in draws.items()}
    total = np.zeros(flat["qtl_genotype"].shape[::2])
    for slot in range(flat["n_qtl"].max()):
        copies, additive = flat["qtl_genotype"][:, slot], flat["additive"][:, slot, None]
        dominance, frequency = (
            flat[key][:, slot, None] if key in flat else absent
            for key, absent in (("dominance", 0), ("frequency", 0.5))
        )
        if average_effects:
            total += (additive + dominance * (1 - 2 * frequency)) * (copies - 2 * frequency)
        else:
            total += additive * (copies - 1) + dominance * (copies == 1)
    return total


class MemberValues:
    def __init__(self, context: Context, trait: pd.Series, covariates: pd.DataFrame) -> None:
        self.context, self.trait, self.covariates = context, trait, covariates.to_numpy(dtype=float).T

    def genetic_values(
        self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool, additive: bool = False
    ) -> xr.DataArray:
        """Of every member, with the polygenic part. `additive` gives the breeding values."""
        values = qtl_values(draws, additive)
        for row, (mean, solution) in zip(values, self.each(draws, progressbar), strict=True):
            row += solution.draw_values(rng, self.trait.to_numpy() - mean)[: 2 - additive].sum(axis=0)
        return by_draw(values, draws, "genetic_value", individual=self.context.design.lineage.ids.to_numpy())

    def each(self, draws: xr.Dataset, progressbar: bool) -> Iterator[tuple[Floats, Solution]]:
        """For each draw: the trait's mean given the QTL genotypes, and its covariance."""
        means = qtl_values(draws)[:, self.context.seen] + draws["intercept"].to_numpy().reshape(-1, 1)
        if len(self.covariates):
            means += draws["covariate_effect"].to_numpy().reshape(len(means), -1) @ self.covariates
        variances = np.column_stack(
            [draws[key].to_numpy().ravel() if key in draws else np.zeros(len(means)) for key in ("sigma2", *SCALES)]
        )
        for mean, own in with_progress(zip(means, variances, strict=True), "Relatives", len(means), progressbar):
            yield mean, Solution(self.context.polygenes, self.context.seen, own)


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
