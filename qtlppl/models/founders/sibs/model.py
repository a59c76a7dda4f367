"""The model of many founders, with contrasts of each parent's haplotypes in place of the founders."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.tensor.random.basic import BernoulliRV

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics.ancestry.sibs import FullSibs
from qtlppl.inference.priors import parameters_if
from qtlppl.inference.slots import slot_rows
from qtlppl.messages import InputError
from qtlppl.models.founders.model import FounderSpec
from qtlppl.models.founders.sibs.distributions import segregates

# With two alleles, one parent alone is heterozygous at most QTL that segregate.
_HETEROZYGOUS, _INTERACTION = 0.4, 0.5
_RAREST = 0.01  # the prior is drawn from until some parent is heterozygous


class SibSpec(FounderSpec):
    name, effect_dim = "full_sibs", "contrast"

    @property
    def sibs(self) -> FullSibs:
        return self.data.observations.cross.ancestry  # type: ignore[return-value]

    @property
    def needs(self) -> Integers:
        return np.vstack([np.full((self.sibs.data.sizes["parent"], 2), -1), self.sibs.parents])

    def default_priors(self) -> dict[str, Any]:
        priors = super().default_priors() | {"heterozygous": pm.Bernoulli.dist(_HETEROZYGOUS)}
        return priors | ({"interaction": pm.Bernoulli.dist(_INTERACTION)} if self.data.dominance else {})

    def usual_variance(self) -> float:
        is_parent = self.needs[:, 0] < 0
        there = np.where(is_parent, _HETEROZYGOUS, _INTERACTION * _HETEROZYGOUS**2) / (
            1 - (1 - _HETEROZYGOUS) ** is_parent.sum()
        )
        return float(np.median(np.einsum("lcc,c->l", self.data.regressors.rotated.covariance, there)))

    def acting(self, effect: Any, used: Any, priors: dict[str, Any]) -> Any:
        heterozygous, interaction = pm.Data("segregation_prior", _chances(priors), dims="segregation").get_value()
        return effect * slot_rows(
            "segregates", segregates(heterozygous, interaction, self.needs), used, "slot", self.effect_dim
        )

    def coords(self) -> dict[str, Any]:
        own = {dim: self.sibs.labels(dim) for dim in ("parent", "founder")}
        return super().coords() | own | {"segregation": ["heterozygous", "interaction"]}

    @property
    def offspring(self) -> Integers:
        """How many each parent has."""
        families = self.sibs.parents[self.sibs.data["family_number"].to_numpy()]
        return np.bincount(families.ravel(), minlength=self.sibs.data.sizes["parent"])

    def shares(self) -> Floats:
        passed_on = self.offspring / self.offspring.sum()
        excess = self.data.regressors.probabilities[:, : len(passed_on)].mean(axis=2, dtype=float)
        return np.stack([passed_on - excess, passed_on + excess], axis=-1).reshape(len(excess), -1) / 2

    def record(self) -> None:
        super().record()
        pm.Data("offspring_count", self.offspring, dims="parent")

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        chances = {"parents seldom heterozygous": 0.15, "parents often heterozygous": 0.7}
        return super().rival_priors() | {name: {"heterozygous": pm.Bernoulli.dist(p)} for name, p in chances.items()}


def _chances(priors: dict[str, Any]) -> Floats:
    chances = np.zeros(2)
    for k, key in enumerate(key for key in ("heterozygous", "interaction") if key in priors):
        found = parameters_if(priors[key], BernoulliRV)
        if found is None or len(found) != 1 or not (0 if k else _RAREST) <= found[0] <= 1:
            raise InputError(
                f"The prior for {key!r} must be pm.Bernoulli.dist(p), with one p from {0 if k else _RAREST} to 1."
            )
        chances[k] = found[0]
    return chances
