"""What the two joint models share: QTL that act along patterns over the responses, and correlated residuals."""

import json
from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from qtlppl.arrays import Floats, Results
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.shuffling import shuffled_within
from qtlppl.inference.priors import Distribution, parameters_if, real_prior, spread_of
from qtlppl.inference.rivals import count_rivals, scale_rivals
from qtlppl.inference.schema import draws_of
from qtlppl.inference.shared_scale import SharedScaleRV, shared_scale
from qtlppl.inference.slots import slot_rows, slots
from qtlppl.inference.spec import ReadyMadeSpec
from qtlppl.inference.variables import positive, real
from qtlppl.inference.wishart import inverse_wishart, inverse_wishart_of_size
from qtlppl.locus.grid import labels_of, uniform_weights
from qtlppl.locus.priors import FEWEST_SLOTS, default_count_prior
from qtlppl.locus.record import GROUP
from qtlppl.messages import InputError
from qtlppl.models.joint import steps
from qtlppl.models.joint.cases import JointCases
from qtlppl.models.joint.distributions import MeasuredRV, NormalColumnsRV, ScaledSlotsRV
from qtlppl.models.joint.population import GENOTYPE
from qtlppl.models.joint.rough import rough_covariance
from qtlppl.models.joint.study import Study
from qtlppl.models.phenotypes import independent_columns
from qtlppl.models.traits.residuals.families import NU_PRIOR
from qtlppl.models.traits.residuals.warp import without_extremes

_EFFECT_NU, _VAGUE, _UNSEEN = 4, 10, 1e-3


class Part(NamedTuple):
    """Effects that share a prior."""

    name: str  # of their variable and its prior
    dim: str
    patterns: pd.DataFrame  # (label along that dimension, response): what an effect of 1 adds
    groups: list[str]  # for each pattern, the group with which it acts or not
    typical: float  # the SD that a typical QTL causes along one pattern


class JointSpec(ReadyMadeSpec[Study]):
    sweep, observed = steps.JointSweep, ("plot_squares",)
    dim: ClassVar[str]  # of the responses
    group_dim: ClassVar[str]
    always: ClassVar[int] = 0  # so many groups, the first, act in every QTL

    @abstractmethod
    def parts(self) -> list[Part]: ...

    @abstractmethod
    def priors_of_acts(self) -> dict[str, Any]:
        """The defaults that say which groups act."""

    @abstractmethod
    def acts(self, priors: dict[str, Any]) -> Distribution:
        """Of one QTL. It records its chances as `acts_prior`."""

    @abstractmethod
    def record(self) -> None:
        """Add the data `trait_scale`, with the coordinates `trait` and `effect_unit`."""

    @property
    def groups(self) -> list[str]:
        return list(dict.fromkeys(group for part in self.parts() for group in part.groups))

    def default_priors(self) -> dict[str, Any]:
        population, responses = self.data.population, self.data.responses
        priors: dict[str, Any] = {"n_qtl": default_count_prior()} if population.options.n_qtl is None else {}
        priors |= {"position": uniform_weights(population.loci)} | self.priors_of_acts()
        variances = np.einsum("lcc->lc", population.covariances())
        usual = max(np.median(variances[:, 0] if population.kind == GENOTYPE else variances.sum(axis=1)), 0.01)
        for part in self.parts():
            priors[part.name] = shared_scale(_EFFECT_NU, float(f"{part.typical / np.sqrt(usual):.6g}"))
        priors |= self._regression_priors()
        freedom, residual_share = len(responses.labels) + 1, 1.0 if population.kinship is None else 0.6
        priors["covariance"] = inverse_wishart(freedom, freedom * residual_share * rough_covariance(self.data))
        priors |= {"nu": pm.InverseGamma.dist(*NU_PRIOR)} if self.data.heavy_tails else {}
        priors |= {} if population.kinship is None else {"polygenic_scale": pm.HalfNormal.dist(0.5)}
        if len(responses.replicated):
            pooled = responses.plots.squares.sum() / responses.plots.freedom.sum()
            priors["sigma2"] = pm.InverseGamma.dist(1, 0.1 * pooled)
        return priors

    def _regression_priors(self) -> dict[str, Any]:
        """Vague on each response's scale. An effect that those who have the response cannot show is held at 0."""
        covariates, values = self.data.covariates, self.data.responses.values
        tamed = [without_extremes(own[~np.isnan(own)]) for own in values]
        spreads = _VAGUE * np.array([own.std() for own in tamed])
        is_seen = [covariates.columns.isin(independent_columns(covariates[~np.isnan(own)]).columns) for own in values]
        slopes = np.where(np.transpose(is_seen), 1, _UNSEEN) * spreads / covariates.std(ddof=0).to_numpy()[:, None]
        reach = np.hypot(spreads, np.linalg.norm(slopes * covariates.mean().to_numpy()[:, None], axis=0))
        priors = {"intercept": pm.Normal.dist([own.mean() for own in tamed], reach)}
        return priors | ({"covariate_effect": pm.Normal.dist(0, slopes.ravel())} if slopes.size else {})

    def equations(self, priors: dict[str, Any]) -> pm.Model:
        population, responses, dim = self.data.population, self.data.responses, self.dim
        coords = {"individual": labels_of(self.data.ids), dim: responses.labels, f"other_{dim}": responses.labels}
        coords |= {"column": population.names, "other_column": population.names, self.group_dim: self.groups}
        with pm.Model(coords=coords, model=None):
            # qtl = Σ_k Σ_column (what QTL k does to each response, for that column) × the column
            used, values_of = population.add_loci(priors, self.name, least_slots(len(responses.labels)))
            genetic = values_of(self._effects(used, priors))
            basis = np.linalg.qr(population.design.T)[0]
            inherited = ((genetic - genetic @ basis @ basis.T) ** 2).mean(axis=1)
            if population.kinship is not None:
                background, variance = self._background(priors)
                genetic, inherited = genetic + background, inherited + variance

            # normal_value ~ MvNormal(intercept + covariates · covariate_effect + genetic, covariance / residual_weight)
            predictor = real("intercept", priors, dim)[:, None] + self._covariate_term(priors) + genetic
            covariance, weight = self._matrix("covariance", priors["covariance"]), self._weights(priors)
            normal = self._add(NormalColumnsRV().new(predictor, covariance, weight), "normal_value", "individual")
            total = pm.Deterministic("total_variance", inherited + pt.diag(covariance) * (1 / weight).mean(), dims=dim)
            pm.Deterministic("heritability", inherited / total, dims=dim)
            self._observe(normal, priors)
            self._record_columns()
            self.record()
            return pm.modelcontext(None)

    def _effects(self, used: Any, priors: dict[str, Any]) -> Any:
        """By (slot, response, column)."""
        model, total = pm.modelcontext(None), 0.0
        acts = slot_rows("acts", self.acts(priors), used, "slot", self.group_dim)
        for part in self.parts():
            model.add_coord(part.dim, list(part.patterns.index))
            mask = (acts[:, [self.groups.index(group) for group in part.groups]] > 0) & used[:, None]
            effect = _effect_slots(part.name, priors[part.name], mask[:, :, None], ("slot", part.dim, "column"))
            total += pt.tensordot(effect * mask[:, :, None], part.patterns.to_numpy(), [[1], [0]])
        return pt.swapaxes(total, 1, 2)

    def _background(self, priors: dict[str, Any]) -> tuple[Any, Any]:
        """The polygenic values, and their variance in each response."""
        kinship: Any = self.data.population.kinship
        scales, size = self.data.responses.scales, len(kinship.eigenvalues)
        pm.modelcontext(None).add_coord("component", range(size))
        sd = scales * positive("polygenic_scale", priors, self.dim, ours=True)
        shape = self._matrix("polygenic_shape", inverse_wishart(len(scales) + 1, np.eye(len(scales))))
        scores = NormalColumnsRV().new(np.zeros((len(scales), size)), shape, np.ones(size))
        rotated = sd[:, None] * np.sqrt(kinship.eigenvalues) * self._add(scores, "polygenic_score", "component")
        whole = pm.Deterministic("polygenic_covariance", pt.outer(sd, sd) * shape, dims=(self.dim, f"other_{self.dim}"))
        return rotated @ pytensor.shared(kinship.vectors, borrow=True).T, pt.diag(whole)

    def _covariate_term(self, priors: dict[str, Any]) -> Any:
        covariates, labels = self.data.covariates, self.data.responses.labels
        if not covariates.shape[1]:
            return 0.0
        names = [f"{covariate} on {label}" for covariate in covariates for label in labels]
        pm.modelcontext(None).add_coords({"coded_covariate": list(covariates), "covariate": names})
        values = pm.Data("covariate_values", covariates.to_numpy(dtype=float).T, dims=("coded_covariate", "individual"))
        return real("covariate_effect", priors, "covariate").reshape((-1, len(labels))).T @ values

    def _weights(self, priors: dict[str, Any]) -> Any:
        """They make the residuals a multivariate Student-t."""
        if not self.data.heavy_tails:
            return pt.ones(len(self.data.ids))
        half = positive("nu", priors, ours=True) / 2
        return pm.Gamma("residual_weight", half, half, dims="individual")

    def _observe(self, normal: Any, priors: dict[str, Any]) -> None:
        model, responses, sigma2 = pm.modelcontext(None), self.data.responses, pt.zeros(0)
        responses.record()
        if len(rows := responses.replicated):
            model.add_coord("replicated", [responses.labels[row] for row in rows])
            sigma2 = positive("sigma2", priors, "replicated", ours=True)
            freedom = pm.Data("plot_freedom", responses.plots.freedom[rows], dims="replicated")
            pm.Gamma(
                "plot_squares", freedom / 2, 0.5 / sigma2, observed=responses.plots.squares[rows], dims="replicated"
            )
        observed = pm.Data("trait_values", responses.measurements, dims="measurement")
        model.register_rv(MeasuredRV(self).new(normal, sigma2), "y", observed=observed, dims=("measurement",))

    def _matrix(self, name: str, prior: Any) -> Any:
        size = len(self.data.responses.labels)
        if (variable := inverse_wishart_of_size(prior, size)) is None:
            raise InputError(f"The prior for {name!r} is qp.inverse_wishart(nu, scale) for {size} {self.dim}s.")
        return self._add(variable, name, f"other_{self.dim}")

    def _add(self, variable: Any, name: str, last_dim: str) -> Any:
        return pm.modelcontext(None).register_rv(variable, name, dims=(self.dim, last_dim))

    def _record_columns(self) -> None:
        population, patterns = self.data.population, pd.concat([part.patterns for part in self.parts()])
        pm.modelcontext(None).add_coords({"column_kind": [population.kind], "pattern": range(len(patterns))})
        pm.Data(
            "column_covariance", population.covariances()[None], dims=("column_kind", "locus", "column", "other_column")
        )
        pm.Data("patterns", patterns.to_numpy(), dims=("pattern", self.dim))

    def records(self) -> dict[str, xr.Dataset]:
        options = self.data.population.options
        arguments = json.dumps(
            {"step": options.step, "dominance": options.dominance, "is_latent": "qtl_genotype" in self.variable_names}
        )
        return {GROUP: self.data.population.record().assign_attrs(arguments=arguments)}

    def cases(self, model: pm.Model) -> JointCases:
        return JointCases(self.data_of(model), model["patterns"].get_value())

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        priors = self.priors()
        rivals = count_rivals(priors, "n_qtl", "QTL")
        for name, factor in (("smaller effects", 0.5), ("larger effects", 2)):
            rivals[name] = {part.name: _scaled(priors[part.name], factor) for part in self.parts()}
        return rivals | scale_rivals(priors, "variances", {"covariance": 1, "polygenic_scale": 0.5, "sigma2": 1})

    def without_qtl(self, model: pm.Model, idata: Results, rng: np.random.Generator) -> pm.Model:
        """Relatives are not exchangeable. Their values are dealt out in the order of some simulated without QTL."""
        study, draws = self.data_of(model), draws_of(idata)
        if study.population.kinship is None:
            classes = x_chromosome.classes(study.population.cross)
            return self.rebuilt(study.dealt(shuffled_within([] if classes is None else [classes], len(study.ids), rng)))
        draw = draws.isel({dim: [rng.integers(draws.sizes[dim])] for dim in ("chain", "draw")})
        simulated, response = self.cases(model).without_qtl(draw, rng), study.responses.cells[0]
        values, dealt = study.responses.measurements, np.empty(len(response))
        dealt[np.lexsort((simulated, response))] = values[np.lexsort((values, response))]
        return self.rebuilt(study.with_trait(dealt))


def least_slots(responses: int) -> int:
    return FEWEST_SLOTS + 2 * responses


def _effect_slots(name: str, prior: Distribution, used: Any, dims: tuple[str, ...]) -> Any:
    model = pm.modelcontext(None)
    if (found := parameters_if(prior, SharedScaleRV)) is None:
        return slots(name, real_prior(name, prior, proper=True), used, *dims)
    if len(found) > 2:
        raise InputError(f"The prior for {name!r} takes one scale for all, and not {len(found) - 1}.")
    mask = pt.broadcast_to(used, [len(model.coords[dim]) for dim in dims])
    return model.register_rv(ScaledSlotsRV().new(*found, mask), name, dims=dims)


def _scaled(prior: Distribution, factor: float) -> Distribution:
    found: Floats | None = parameters_if(prior, SharedScaleRV)
    nu, sigma = (_EFFECT_NU, spread_of(prior)) if found is None else found.tolist()
    return shared_scale(nu, factor * sigma)
