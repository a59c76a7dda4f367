"""What `sample`, the predictive functions and the checks need to know of a multiple-QTL model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from qtlppl.genetics.genome import Genome
from qtlppl.inference.blueprint import Blueprint, Residuals
from qtlppl.inference.priors import count_probabilities, spread_of
from qtlppl.models.qtl import recipe, steps
from qtlppl.models.qtl.cases import NormalCases
from qtlppl.models.qtl.summaries.fit import GROUP
from qtlppl.models.qtl.target import EFFECTS


class QTLBlueprint(Blueprint):
    group = GROUP
    labelled = ("locus_index", "additive", "dominance")
    latent = ("qtl_genotype",)

    def __init__(self, genome: Genome, priors: dict[str, Any], made_from: recipe.Recipe) -> None:
        self.genome, self.cross, self._priors, self.recipe = genome, made_from.data.cross, priors, made_from
        self.variable_names: list[str] = []

    def claim(self, *variables: Any) -> None:
        super().claim(*variables)
        self.variable_names += [variable.name for variable in variables]

    def priors(self) -> dict[str, Any]:
        return dict(self._priors)

    def steps(self, model: pm.Model) -> list[Any]:
        return list(steps.separate_steps(model))

    def fuse(self, separate: list[Any]) -> list[Any]:
        return [steps.Sweep(steps=separate)]

    def records(self) -> dict[str, xr.Dataset]:
        return {recipe.GROUP: self.recipe.record()}

    def cases(self, model: pm.Model, draws: xr.Dataset) -> NormalCases:
        return NormalCases(self.genome, model, draws)

    def restore(self, model: pm.Model, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        return draws.assign(
            qtl_genotype=(("chain", "draw", "slot", "individual"), self.cases(model, draws).genotypes(rng))
        )

    def log_likelihood(self, model: pm.Model, draws: xr.Dataset, progressbar: bool) -> xr.DataArray:
        return self.cases(model, draws).log_likelihood(progressbar)

    def replicates(self, model: pm.Model, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        return self.cases(model, draws).replicates(rng)

    def residuals(self, model: pm.Model, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        return self.cases(model, draws).residuals(rng)

    def remake(self, model: pm.Model, priors: Mapping[str, Any], without: Sequence[str] = ()) -> pm.Model:
        return self.recipe.remake(model["trait_values"].get_value(), priors, without)

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        rivals: dict[str, dict[str, Any]] = {}
        if "n_qtl" in self._priors:
            chances = count_probabilities("n_qtl", self._priors["n_qtl"], 500)
            mean = max(chances @ np.arange(len(chances)) / chances.sum(), 0.1)
            rivals["fewer QTL"] = {"n_qtl": pm.Poisson.dist(mean / 3)}
            rivals["more QTL"] = {"n_qtl": pm.Poisson.dist(2 * mean)}
        spreads = {key: spread_of(self._priors[key]) for key in EFFECTS if key in self._priors}
        for name, factor in (("smaller effects", 0.5), ("larger effects", 2)):
            rivals[name] = {key: pm.Normal.dist(0, factor * spread) for key, spread in spreads.items()}
        return rivals
