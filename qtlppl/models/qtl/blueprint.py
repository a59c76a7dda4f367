"""What `sample` and the predictive functions need to know of a multiple-QTL model."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from qtlppl.genetics.cross import Cross
from qtlppl.genetics.genome import Genome
from qtlppl.inference.blueprint import Blueprint
from qtlppl.models.qtl import latent, steps
from qtlppl.models.qtl.fit import GROUP


class QTLBlueprint(Blueprint):
    group = GROUP
    labelled = ("locus_index", "additive", "dominance")
    latent = ("qtl_genotype",)

    def __init__(self, genome: Genome, cross: Cross, priors: dict[str, Any]) -> None:
        self.genome, self.cross, self._priors = genome, cross, priors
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

    def restore(self, model: pm.Model, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        covariates = model["covariate_values"].get_value() if "covariate_effect" in model else None
        genotypes = latent.posterior_genotypes(self.genome, draws, model["trait_values"].get_value(), covariates, rng)
        return draws.assign(qtl_genotype=(("chain", "draw", "slot", "individual"), genotypes))
