"""What each draw makes of each member: its QTL's values, its polygenic value and its expected trait."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Floats
from qtlppl.models.pedigree.distributions import Context
from qtlppl.models.pedigree.fit import SCALES
from qtlppl.models.pedigree.polygenic import Solution
from qtlppl.models.prediction import by_individual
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
        return by_individual(values.reshape(*draws["n_qtl"].shape, -1), draws, self.context.design.lineage.ids)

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
