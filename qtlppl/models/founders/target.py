"""Between the PyMC model of many founders and its kernel."""

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.tensor.random.basic import HalfNormalRV, NormalRV

from qtlppl.arrays import Floats
from qtlppl.inference.kernel_priors import NO_PRIOR, KernelPrior, KernelPriors
from qtlppl.inference.priors import parameters_if, some_draws
from qtlppl.inference.schedule import ReadyMadeTarget
from qtlppl.inference.shared_scale import SharedScaleRV
from qtlppl.inference.slots import prior_of_one
from qtlppl.inference.step import Point
from qtlppl.inference.turns import Turns
from qtlppl.locus import proposals
from qtlppl.locus.grid import check_count_and_loci, log_probabilities
from qtlppl.messages import InputError
from qtlppl.models.founders.families import Link
from qtlppl.models.founders.moves import sweep
from qtlppl.models.founders.moves.state import Data, EffectPrior, Priors, Segregation, State, empty_state

_GUIDE_NU = 6.0  # under a prior that is neither Normal nor of a shared scale


class FounderTarget(ReadyMadeTarget):
    builder, moves, run = "multiple_qtl", sweep.MOVES, sweep.run

    def __init__(self, model: pm.Model) -> None:
        super().__init__(model)
        self.regressors, self.link = self.spec.data.regressors, Link.of(self.spec.data.family)
        # Without a polygenic effect, moves cost less, and there are more QTL to move.
        self.rounds = 10 if self.regressors.kinship is None else 2
        self.log_locus = log_probabilities(prior_of_one(model["locus_index"]))
        self.count_prior, self.founders = model["n_qtl_prior"].get_value(), len(model.coords[self.spec.effect_dim])
        sizes = {"intercept": 1, "covariate_effect": len(self.regressors.design) - 1}
        self.priors = KernelPriors({name: KernelPrior(name, model[name], n) for name, n in sizes.items() if n})
        if "sigma2" in model:
            self.priors["sigma2"] = KernelPrior.of_variance("sigma2", model["sigma2"])
        if "polygenic_sd" in model:
            self.priors["polygenic_sd"] = KernelPrior("polygenic_sd", model["polygenic_sd"], 1, conjugate=HalfNormalRV)
        self.guide = self._guide(prior_of_one(model["founder_effect"]))
        self.segregation = Segregation(np.empty((0, 2), np.int64), 1.0, 1.0)
        if "segregates" in model:
            heterozygous, interaction = map(float, model["segregation_prior"].get_value())
            self.segregation = Segregation(np.ascontiguousarray(self.spec.needs, np.int64), heterozygous, interaction)
        self._seen: tuple[Floats, Floats, Floats, Floats] | None = None

    def _guide(self, prior: pm.Distribution) -> tuple[Floats, Floats, float]:
        """The mean, the variance and the degrees of freedom."""
        ones = np.ones(self.founders)
        if (found := parameters_if(prior, SharedScaleRV)) is not None:
            return 0 * ones, found[1:] ** 2, float(found[0])
        own = KernelPrior("founder_effect", prior, self.founders)
        if isinstance(prior.owner.op, NormalRV):
            return own.mean, 1 / own.precision, 0.0
        self.priors["founder_effect"] = own
        low, middle, high = np.quantile(np.asarray(some_draws(prior)), [0.1, 0.5, 0.9], axis=0)
        return middle, ((high - low) / 2.6) ** 2, _GUIDE_NU

    def kernel_data(self) -> Data:
        regressors, kinship, rotated = self.regressors, self.regressors.kinship, self.regressors.rotated
        with np.errstate(divide="ignore"):
            log_count = np.log([*self.count_prior, 0])
        *fixed, polygenic, true = self.priors.coefficients(
            "intercept", "covariate_effect", "polygenic_sd", "founder_effect"
        )
        effect = EffectPrior(*self.guide, true is NO_PRIOR, true)
        variances = self.priors.variance("sigma2"), polygenic, "sigma2" in self.priors
        size = rotated.columns.shape[2]
        return Data(
            rotated.columns,
            rotated.shifts,
            rotated.design,
            np.zeros(size) if kinship is None else kinship.eigenvalues,
            np.empty((0, size)) if kinship is None else kinship.vectors,
            pd.factorize(regressors.loci["chromosome"])[0].astype(np.int64),
            proposals.widest_step(regressors.loci),
            Priors(log_count, self.log_locus, effect, self.segregation, (fixed[0], fixed[1]), *variances),
        )

    def new_state(self) -> State:
        return empty_state(self.data)

    def check_start(self, point: Point) -> None:
        super().check_start(point)
        check_count_and_loci(point, "", self.data.priors.log_count, self.data.priors.log_locus)

    def read(self, point: Point, state: State) -> None:
        state.n_qtl[0], state.locus[:], state.effect[:] = point["n_qtl"], point["locus_index"], point["founder_effect"]
        state.fixed[0], state.fixed[1:] = point["intercept"], point.get("covariate_effect", 0.0)
        state.variances[:] = np.exp(point.get("sigma2_log__", 0.0)), np.exp(point.get("polygenic_sd_log__", -np.inf))
        state.scores[:], state.acts[:] = point.get("polygenic_score", 0.0), point.get("segregates", 1.0)
        _, (lower, upper), values, response = self._response()
        latent, who = state.latent, np.flatnonzero(upper > lower)
        latent.size[0], latent.who[: len(who)] = len(who), who
        latent.lower[:], latent.upper[:], latent.value[:], state.response[:] = lower, upper, values, response

    def _response(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The trait, the bounds of its Normal values, a value within those, and that rotated."""
        trait = self.trait.get_value(borrow=True)
        if self._seen is None or not np.array_equal(trait, self._seen[0]):
            if not np.isfinite(trait).all() or (self.link.warp is not None and not self.link.warp.reaches(trait)):
                raise InputError("The trait was changed to values that this model cannot give. Build it again.")
            bounds = self.link.bounds(trait)
            values, kinship = np.full(len(trait), np.median(bounds)).clip(bounds[0], bounds[1]), self.regressors.kinship
            self._seen = trait.copy(), bounds, values, values if kinship is None else values @ kinship.vectors
        return self._seen

    def write(self, state: State) -> Point:
        used = np.arange(len(state.locus)) < state.n_qtl[0]
        point = {"n_qtl": np.array(state.n_qtl[0]), "locus_index": state.locus * used}
        point |= {"founder_effect": np.where(used[:, None], state.effect, 0), "intercept": np.array(state.fixed[0])}
        if "segregates" in self.value_variables:
            point["segregates"] = (state.acts * used[:, None]).astype(np.int8)
        if "covariate_effect" in self.priors:
            point["covariate_effect"] = state.fixed[1:].copy()
        if "sigma2" in self.priors:
            point["sigma2_log__"] = np.array(np.log(state.variances[0]))
        if "polygenic_sd" in self.priors:
            point |= {
                "polygenic_sd_log__": np.array(np.log(state.variances[1])),
                "polygenic_score": state.scores.copy(),
            }
        return point

    def adapt(self, state: State, draws: int, turns: Turns) -> None:
        proposals.learn(state.tuned, draws, len(turns.moves), np.exp(self.log_locus), self.regressors.loci)
