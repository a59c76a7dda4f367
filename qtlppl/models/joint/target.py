"""Between a joint PyMC model and its kernel."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.tensor.random.basic import HalfNormalRV, NormalRV
from scipy import special

from qtlppl.arrays import Floats
from qtlppl.inference.kernel_priors import NO_PRIOR, KernelPrior, KernelPriors
from qtlppl.inference.priors import evaluate, parameters_if, spread_of
from qtlppl.inference.schedule import ReadyMadeTarget
from qtlppl.inference.slots import prior_of_one
from qtlppl.inference.step import Point
from qtlppl.inference.turns import Turns
from qtlppl.inference.wishart import parameters_of
from qtlppl.locus import proposals
from qtlppl.locus.grid import check_count_and_loci, check_loci, log_probabilities
from qtlppl.messages import InputError
from qtlppl.models.joint.distributions import ScaledSlotsRV, SubsetRV
from qtlppl.models.joint.moves import sweep
from qtlppl.models.joint.moves.state import PARTS, Data, EffectPriors, Layout, Priors, State, empty_state

_GUIDE_NU = 6.0  # under a prior that is neither Normal nor of a shared scale
_MOST_ROUNDS = 40
_AS_THEY_ARE = {"covariance": "covariance", "polygenic_shape": "polygenic_shape", "polygenic_score": "scores"}


class JointTarget(ReadyMadeTarget):
    builder, moves, run = "multi_trait_qtl or qp.multi_environment_qtl", sweep.MOVES, sweep.run

    def __init__(self, model: pm.Model) -> None:
        super().__init__(model)
        self.population, self.responses = self.spec.data.population, self.spec.data.responses
        self.parts, self.has_genotypes = self.spec.parts(), "qtl_genotype" in model
        self.count_prior = model["n_qtl_prior"].get_value()
        self.log_locus = log_probabilities(prior_of_one(model["locus_index"]))
        self.wishart, self.log_acts = (
            parameters_of(model["covariance"]),
            _log_prior_of_acts(prior_of_one(model["acts"])),
        )
        size = len(self.responses.labels)
        # A QTL with many effects comes and goes more seldom.
        self.rounds = min(4 + round(size**3 / 500 + 1.5 * max(len(self.population.names) - 2, 0)), _MOST_ROUNDS)
        sizes = {"intercept": size, "covariate_effect": size * (len(self.population.design) - 1)}
        self.priors = KernelPriors({name: KernelPrior(name, model[name], n) for name, n in sizes.items() if n})
        one = self.spec.priors()  # of each response, where the model has a vector of them
        self.priors |= {name: KernelPrior.of_variance(name, one[name]) for name in ("nu", "sigma2") if name in one}
        if "polygenic_scale" in one:
            self.priors["polygenic_scale"] = KernelPrior(
                "polygenic_scale", one["polygenic_scale"], 1, conjugate=HalfNormalRV
            )
        self.guides = [self._guide(part, model[part.name]) for part in self.parts]
        self._seen: tuple[Floats, Floats] | None = None

    def _guide(self, part: Any, variable: Any) -> tuple[float, float]:
        """The variance and the degrees of freedom."""
        if isinstance(variable.owner.op, ScaledSlotsRV):
            nu, sigma = evaluate(list(variable.owner.op.dist_params(variable.owner)[:2]))
            return float(sigma) ** 2, float(nu)
        prior = prior_of_one(variable)
        if (normal := parameters_if(prior, NormalRV)) is not None and normal[0] == 0:
            return normal[1] ** 2, 0.0
        self.priors[part.name] = KernelPrior(part.name, prior, len(part.patterns) * len(self.population.names))
        return spread_of(prior) ** 2, _GUIDE_NU

    def kernel_data(self) -> Data:
        loci, names = self.population.loci, [part.name for part in self.parts]
        with np.errstate(divide="ignore"):
            log_count = np.log([*self.count_prior, 0])
        true = (*self.priors.coefficients(*names), *[NO_PRIOR] * (PARTS - len(names)))
        variance, nu = np.array(self.guides, dtype=float).T.copy()
        intercept, covariates, polygenic = self.priors.coefficients("intercept", "covariate_effect", "polygenic_scale")
        priors = Priors(
            log_count,
            self.log_locus,
            *self.log_acts,
            effect=EffectPriors(variance, nu, np.array([name not in self.priors for name in names]), true),
            fixed=(intercept, covariates),
            covariance_nu=float(self.wishart[0]),
            covariance_scale=np.array(self.wishart[1], dtype=float, order="C"),
            polygenic_scale=polygenic,
            nu=self.priors.variance("nu"),
            sigma2=self.priors.variance("sigma2"),
        )
        return Data(
            **self.population.sources()._asdict(),
            layout=self._layout(),
            scales=np.array(self.responses.scales),
            has_tails="nu" in self.priors,
            chromosome=pd.factorize(loci["chromosome"])[0].astype(np.int64),
            widest=proposals.widest_step(loci),
            priors=priors,
        )

    def _layout(self) -> Layout:
        patterns, columns = np.vstack([part.patterns for part in self.parts]), len(self.population.names)
        groups = pd.Index([group for part in self.parts for group in part.groups])
        entries = np.arange(len(patterns) * columns)
        return Layout(
            patterns=np.ascontiguousarray(patterns),
            group_start=columns * np.r_[np.flatnonzero(~groups.duplicated()), len(groups)],
            part_start=columns * np.cumsum([0, *(len(part.groups) for part in self.parts)]),
            always=self.spec.always,
            scans=2 if groups.nunique() - self.spec.always > 1 else 1,
            pattern=np.tile(entries // columns, 2),
            column=np.r_[entries % columns, columns + entries % columns],
        )

    def new_state(self) -> State:
        state, cells = empty_state(self.data), self.responses
        state.cells.noise[:] = np.where(np.isnan(cells.values), np.inf, cells.errors())
        state.cells.lacking[:], (state.cells.within_squares[:], state.cells.within_count[:]) = (
            cells.lacking,
            cells.plots,
        )
        return state

    def check_start(self, point: Point) -> None:
        super().check_start(point)
        log_count, acts = self.data.priors.log_count, point["acts"][: point["n_qtl"]]
        check_count_and_loci(point, "", log_count, self.log_locus)
        if self.has_genotypes:
            check_loci(point, "", self.population.genome, log_count, self.log_locus)
        if not (np.isin(acts, (0, 1)).all() and acts.any(axis=1).all() and acts[:, : self.spec.always].all()):
            raise InputError("A chain cannot start at this value of acts: its probability is 0.")

    def read(self, point: Point, state: State) -> None:
        state.n_qtl[0], state.locus[:], state.acts[:] = point["n_qtl"], point["locus_index"], point["acts"]
        state.genotype[:], state.cells.value[:] = point.get("qtl_genotype", 0), point["normal_value"]
        effects = np.hstack([point[part.name].reshape(len(state.locus), -1) for part in self.parts])
        state.effect[:] = effects * state.acts.repeat(np.diff(self.data.layout.group_start), axis=1)
        state.fixed[:] = np.r_[point["intercept"], point.get("covariate_effect", [])]
        for name in _AS_THEY_ARE.keys() & point.keys():
            getattr(state, _AS_THEY_ARE[name])[:] = point[name]
        for name, (values, rows) in self._positive(state).items():
            values[rows] = np.exp(point[name])
        state.cells.lower[:], state.cells.upper[:] = self._limits()

    def _positive(self, state: State) -> dict[str, tuple[Floats, Any]]:
        """Where the kernel holds each variable that the point has on the log scale."""
        places = {
            "nu_log__": (state.nu, 0),
            "residual_weight_log__": (state.frame.weight, 0),
            "polygenic_scale_log__": (state.polygenic_scale, ...),
            "sigma2_log__": (state.sigma2, self.responses.replicated),
        }
        return {name: own for name, own in places.items() if name.removesuffix("_log__") in self.value_variables}

    def _limits(self) -> Floats:
        trait = self.trait.get_value(borrow=True)
        if self._seen is None or not np.array_equal(trait, self._seen[0]):
            responses = self.responses.with_measurements(trait)
            pairs = zip(responses.warps, responses.values, strict=True)
            if not (np.isfinite(trait).all() and all(w.reaches(own[~np.isnan(own)]) for w, own in pairs if w)):
                raise InputError("The trait was changed to values that this model cannot give. Build it again.")
            self._seen = trait.copy(), responses.limits()
        return self._seen[1]

    def write(self, state: State) -> Point:
        used, size = (np.arange(len(state.locus)) < state.n_qtl[0])[:, None], len(state.covariance)
        point = {"n_qtl": np.array(state.n_qtl[0]), "locus_index": state.locus * used[:, 0], "acts": state.acts * used}
        effects = np.where(used, state.effect, 0).reshape(len(used), -1, len(self.data.codes))
        starts = self.data.layout.part_start[1:-1] // len(self.data.codes)
        point |= {part.name: own.copy() for part, own in zip(self.parts, np.split(effects, starts, 1), strict=True)}
        point |= {"qtl_genotype": state.genotype * used, "normal_value": state.cells.value.copy()}
        point |= {"intercept": state.fixed[:size].copy(), "covariate_effect": state.fixed[size:].copy()}
        point |= {name: getattr(state, field).copy() for name, field in _AS_THEY_ARE.items()}
        logs = {name: np.asarray(np.log(values[rows])) for name, (values, rows) in self._positive(state).items()}
        return {name: value for name, value in point.items() if name in self.value_variables} | logs

    def adapt(self, state: State, draws: int, turns: Turns) -> None:
        proposals.learn(state.tuned, draws, len(turns.moves), np.exp(self.log_locus), self.population.loci)


def _log_prior_of_acts(prior: Any) -> tuple[Floats, Floats]:
    """As `log_size` and `log_odds`."""
    chances = parameters_of(prior)[0].astype(float)
    sizes = np.arange(1, len(chances) + 1)
    if isinstance(prior.owner.op, SubsetRV):
        return np.r_[-np.inf, np.log(chances / special.comb(len(chances), sizes))], np.zeros(len(chances))
    optional = np.where(chances < 1, chances, 0.5)
    return np.r_[-np.inf, 0 * sizes + np.log1p(-chances[chances < 1]).sum()], special.logit(optional)
