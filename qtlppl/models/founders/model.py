"""An unknown number of QTL, each with an effect for every founder."""

import json
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr

from qtlppl.arrays import Floats, Results
from qtlppl.genetics.ancestry.record import as_dataset
from qtlppl.inference.priors import Distribution, parameters_if, real_prior, spread_of
from qtlppl.inference.rivals import count_rivals, scale_rivals
from qtlppl.inference.schema import draws_of
from qtlppl.inference.shared_scale import SharedScaleRV, shared_scale
from qtlppl.inference.slots import slot_rows
from qtlppl.inference.spec import Cases, ReadyMadeSpec
from qtlppl.inference.variables import covariate_term, positive, real, regression_priors
from qtlppl.locus.grid import add_count_and_loci, labels_of, uniform_weights
from qtlppl.locus.priors import default_count_prior
from qtlppl.locus.record import GROUP
from qtlppl.messages import InputError
from qtlppl.models.founders import steps
from qtlppl.models.founders.cases import FounderCases
from qtlppl.models.founders.families import Link
from qtlppl.models.founders.study import Study

# A typical QTL adds this share of the trait's standard deviation, and the tail of larger ones is this heavy.
_QTL_SCALE, _NU = 0.25, 4


class FounderSpec(ReadyMadeSpec[Study]):
    name, sweep, effect_dim = "founders", steps.FounderSweep, "founder"

    def default_priors(self) -> dict[str, Any]:
        data, family, regressors = self.data.observations, self.data.family, self.data.regressors
        scale, (centre, spread) = family.scale(data), family.centre_and_spread(data)
        priors: dict[str, Any] = {"n_qtl": default_count_prior()} if self.data.n_qtl is None else {}
        priors["position"] = uniform_weights(regressors.loci)
        priors["founder_effect"] = shared_scale(
            _NU, float(f"{_QTL_SCALE * scale / np.sqrt(max(self.usual_variance(), 0.01)):.6g}")
        )
        priors |= regression_priors(data.covariates, centre, family.reach * spread) | family.default_priors(data)
        return priors | ({} if regressors.kinship is None else {"polygenic_sd": pm.HalfNormal.dist(scale)})

    def equations(self, priors: dict[str, Any]) -> pm.Model:
        data, family, regressors = self.data.observations, self.data.family, self.data.regressors
        cross, kinship = data.cross, regressors.kinship
        with pm.Model(coords=self.coords(), model=None) as model:
            # qtl = Σ_k Σ_f P(locus_k, f) founder_effect_kf
            limits = self.data.n_qtl, self.data.max_qtl
            count, used, where = add_count_and_loci(regressors.loci, cross.markers, priors, *limits)
            self.record()
            prior = _prior_of_all_founders(priors["founder_effect"], len(model.coords[self.effect_dim]))
            effect = self.acting(slot_rows("founder_effect", prior, used, "slot", self.effect_dim), used, priors)
            probabilities = pytensor.shared(regressors.probabilities, borrow=True)
            qtl = (effect[:count, :, None] * probabilities[where[:count]]).sum(axis=(0, 1))

            # predictor = intercept + covariates · covariate_effect + qtl + N(0, polygenic_sd² kinship)
            predictor = real("intercept", priors) + covariate_term(data.covariates, priors, "individual") + qtl
            basis = np.linalg.qr(data.design.T)[0]
            inherited = ((qtl - basis @ (qtl @ basis)) ** 2).mean()
            if kinship is not None:
                model.add_coord("component", range(len(kinship.eigenvalues)))
                sd, score = positive("polygenic_sd", priors, ours=True), pm.Normal("polygenic_score", dims="component")
                predictor += pytensor.shared(kinship.vectors, borrow=True) @ (sd * np.sqrt(kinship.eigenvalues) * score)
                inherited += sd**2

            # y ~ Normal(predictor, sigma2), or a function of that
            residual_variance = family.add(predictor, pm.Data("trait_values", data.trait, dims="individual"), priors)
            pm.Deterministic(
                "heritability", inherited / pm.Deterministic("total_variance", inherited + residual_variance)
            )
        return model

    def coords(self) -> dict[str, Any]:
        cross = self.data.observations.cross
        assert cross.ancestry is not None
        names = dict.fromkeys((self.effect_dim, f"other_{self.effect_dim}"), cross.ancestry.regressor_names)
        return {"individual": labels_of(cross.phenotypes.index), **names}

    def usual_variance(self) -> float:
        """What a QTL with effects of variance 1 adds to the trait's: about 1 in inbred lines, and ½ in outbred mice."""
        return float(np.median(np.trace(self.data.regressors.rotated.covariance, axis1=1, axis2=2)))

    def acting(self, effect: Any, used: Any, priors: dict[str, Any]) -> Any:
        """The effects, with 0 for any that a QTL does not have."""
        return effect

    def shares(self) -> Floats:
        """By (locus, founder), of the population's alleles."""
        return self.data.regressors.probabilities.mean(axis=2, dtype=float)

    def record(self) -> None:
        """What the summaries need, as data of the current model."""
        data, family, regressors = self.data.observations, self.data.family, self.data.regressors
        facts = {"model": self.name, "population": data.cross.cross_type, "trait": data.name, "family": family.name}
        facts["effect_unit"] = family.unit.format(data.name)
        model = pm.modelcontext(None)
        model.add_coords({name: [word] for name, word in facts.items()})
        pm.Data("error_rate", [[regressors.error_rate]], dims=("model", "population"))
        pm.Data("trait_scale", [[[family.scale(data)]]], dims=("trait", "effect_unit", "family"))
        pm.Data("founder_share", self.shares(), dims=("locus", "founder"))
        pm.Data(
            "founder_covariance",
            regressors.rotated.covariance,
            dims=("locus", self.effect_dim, f"other_{self.effect_dim}"),
        )
        Link.of(family).record()

    def records(self) -> dict[str, xr.Dataset]:
        regressors = self.data.regressors
        arguments = json.dumps(
            {"step": regressors.step, "left_out": self.data.left_out, "dominance": self.data.dominance}
        )
        return {GROUP: as_dataset(regressors.cross).assign_attrs(arguments=arguments)}

    def cases(self, model: pm.Model) -> Cases:
        return FounderCases(self.data_of(model))

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        priors = self.priors()
        own = parameters_if(priors["founder_effect"], SharedScaleRV)
        nu, sigma = (_NU, spread_of(priors["founder_effect"])) if own is None else (float(own[0]), own[1:])
        sizes = {"smaller effects": 0.5, "larger effects": 2} if self.data.n_qtl != 0 else {}
        rivals = count_rivals(priors, "n_qtl", "QTL")
        rivals |= {name: {"founder_effect": shared_scale(nu, factor * sigma)} for name, factor in sizes.items()}
        return rivals | scale_rivals(priors, "variances", {"sigma2": 1, "polygenic_sd": 0.5})

    def without_qtl(self, model: pm.Model, idata: Results, rng: np.random.Generator) -> pm.Model:
        """The trait's own values are dealt out in the order of one simulated without QTL.

        That keeps its shape, and what the covariates and relatedness do to it. With neither, it is a shuffle.
        """
        study, draws = self.data_of(model), draws_of(idata)
        draw = draws.isel({dim: [rng.integers(draws.sizes[dim])] for dim in ("chain", "draw")})
        ranks = FounderCases(study).without_qtl(draw, rng).argsort().argsort()
        return self.rebuilt(study.dealt(np.argsort(study.observations.trait, kind="stable")[ranks]))


def _prior_of_all_founders(prior: Distribution, founders: int) -> Distribution:
    if (found := parameters_if(prior, SharedScaleRV)) is None:
        return real_prior("founder_effect", prior, founders, proper=True)
    if len(found) - 1 not in (1, founders):
        raise InputError(
            f"The prior for 'founder_effect' has {len(found) - 1} scales, and there are {founders} founders."
        )
    return shared_scale(float(found[0]), np.broadcast_to(found[1:], founders))
