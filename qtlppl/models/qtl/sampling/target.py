"""Read the posterior that a PyMC model states for one QTL term into the arrays that the kernels take."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.traversal import explicit_graph_inputs

from qtlppl.arrays import Floats
from qtlppl.inference.graphs import given
from qtlppl.inference.guards import FrozenData
from qtlppl.inference.kernel_priors import KernelPrior, KernelPriors
from qtlppl.inference.priors import evaluate
from qtlppl.inference.schedule import KernelTarget, ScheduledStep
from qtlppl.inference.slots import prior_of_one
from qtlppl.inference.spec import spec_of
from qtlppl.inference.step import Point
from qtlppl.inference.turns import Turns
from qtlppl.locus.effects import EFFECTS
from qtlppl.locus.grid import check_loci, log_probabilities
from qtlppl.messages import InputError, listing, unknown
from qtlppl.models.qtl.moves import sweep
from qtlppl.models.qtl.moves.random_effects import empty_random_effects
from qtlppl.models.qtl.moves.state import NORMAL, SKEW_T, Data, Priors, Regression, empty_state, empty_work
from qtlppl.models.qtl.sampling import tuning
from qtlppl.models.qtl.sampling.guards import check_unchanged
from qtlppl.models.qtl.sampling.layout import Layout, on_background, on_design, with_zero_sum, without_zero_sum
from qtlppl.models.qtl.sampling.likelihoods import TermLikelihood
from qtlppl.models.qtl.term import Term

PRESENCE = ("epistasis", "by_covariate")
INTERACTION_EFFECTS = ("epistatic_effect", "by_covariate_effect")
SCALES = ("polygenic_sd", "group_sd")
_NORMAL_DRAWS = 10


class Target(KernelTarget):
    """The posterior of one term, given the rest of its model. The steps of that term share it."""

    builder, run, rounds = "multiple_qtl or qp.QTL", sweep.run, 8

    def __init__(self, model: pm.Model, term: str | None = None) -> None:
        spec: Any = spec_of(model)
        self.term = _find(spec.terms, term)
        check_unchanged(model, self.term, getattr(spec, "variable_names", None))
        self.moves = tuple(self.term.prefix + move for move in sweep.MOVES)
        own = {role: model[self.term.prefix + role] for role in self.term.roles}
        self.genome = self.term.genome
        self.value_variables = {role: model.rvs_to_values[rv] for role, rv in own.items()}
        self.log_count = log_probabilities(own["n_qtl"])
        self.log_locus = log_probabilities(prior_of_one(own["locus_index"]))
        self.count_is_fixed = np.isfinite(self.log_count).sum() == 1
        self.log_presence = np.array([_log_presence(own.get(role)) for role in PRESENCE], dtype=float)
        self.layout, self.likelihood = Layout(self.term, len(self.log_count) - 1), TermLikelihood(model, self.term)

        self.intercept, self.background = self.likelihood.intercept, getattr(spec, "background", None)
        own |= {} if self.intercept is None else {"intercept": model[self.intercept]}
        covariates = [model["covariate_values"]] if "covariate_effect" in own else []
        self.design = np.vstack([np.ones(self.likelihood.size), *(values.get_value() for values in covariates)])
        self.priors = KernelPriors(self._read_priors(own))
        self.frozen = FrozenData(model, own.values(), [*self.likelihood.relied_on, *covariates])
        self._live = [prior for prior in self.priors.values() if prior.is_live]
        for prior in self._live:
            prior.load(evaluate(given(prior.sources, self.likelihood.example)))
        self._context, self._context_inputs = self._compile_context()

    def _read_priors(self, own: dict[str, Any]) -> dict[str, KernelPrior]:
        longest = max(len(self.log_count), 2 * self.term.interactive.columns.shape[1], 4)
        stated = {role: (prior_of_one(own[role]), longest) for role in (*EFFECTS, *INTERACTION_EFFECTS) if role in own}
        lengths = {"intercept": 1, "skew": 1, "covariate_effect": len(self.design) - 1}
        stated |= {role: (own[role], length) for role, length in lengths.items() if role in own}
        priors = {role: KernelPrior(role, *prior, self.likelihood.cut.distribution) for role, prior in stated.items()}
        priors |= {role: KernelPrior.of_scale(role, own[role]) for role in SCALES if role in own}
        return priors | {role: KernelPrior.of_variance(role, own[role]) for role in ("sigma2", "nu") if role in own}

    def _compile_context(self) -> tuple[Any, list[str]]:
        """One function of the point for what the priors and the likelihood take from it, in turn."""
        sources = [source for prior in self._live for source in prior.sources] + self.likelihood.sources
        if not sources:
            return list, []
        outputs = self.likelihood.cut.from_point(sources)
        inputs = list(explicit_graph_inputs(outputs))
        return pm.pytensorf.compile(inputs, outputs), [variable.name for variable in inputs]

    @property
    def first_noise(self) -> float:
        """A guess at the residual variance, from the size of the effects, until tuning knows better."""
        return float(3 / self.priors["additive"].for_coefficients().precision[0])

    def kernel_data(self) -> Data:
        vectors = self.priors.coefficients(*EFFECTS, "intercept", "covariate_effect", "skew", *INTERACTION_EFFECTS)
        variances = self.priors.variance("sigma2"), self.priors.variance("nu")
        scales = self.priors.scale("polygenic_sd"), self.priors.scale("group_sd")
        priors = Priors(self.log_count, self.log_locus, self.log_presence, np.zeros(1), *variances, *scales, *vectors)
        return Data(self.genome.chain, self._regression(priors), priors, self.likelihood.for_kernels())

    def _regression(self, priors: Priors) -> Regression:
        design, interactive, effects = self.genome.cross_type, self.term.interactive, len(self.layout.effects)
        overlaps = [np.zeros((len(self.log_locus), effects, 1))]
        if self.intercept is not None:
            stiffness = self.first_noise * np.r_[priors.intercept.precision, priors.covariates.precision]
            overlaps = [on_design(self.genome, effects, self.design, stiffness)]
        if self.background is not None:
            overlaps.append(on_background(self.genome, effects, self.background))
        columns = self.design if self.background is None else np.vstack([self.design, self.background])
        group = np.empty(0, np.int64) if self.term.groups is None else self.term.groups.copy()
        return Regression(
            trait=np.zeros(self.design.shape[1]),
            design=columns,
            squares=(columns**2).sum(axis=1),
            yields=np.ones(len(columns)),
            overlap=np.concatenate(overlaps, axis=2),
            codes=design.kernel_codes,
            # A background takes up most of what a new QTL would take from the variance.
            code_variances=design.code_variances if self.background is None else (0.0, 0.0),
            free=0 if self.intercept is None else len(self.design),
            interactive=interactive.standardised,
            interactive_starts=np.searchsorted(interactive.covariate, np.arange(len(interactive.names) + 1)),
            epistasis=bool(self.term.options.epistasis),
            group=group,
            group_sizes=np.bincount(group).astype(float),
        )

    def new_state(self, proposal: str = "adaptive") -> sweep.Sampler:
        tuned = tuning.untuned(proposal, self.term.cross, self.genome, self.data, self.first_noise)
        random = empty_random_effects(len(self.data.regression.group_sizes))
        return sweep.Sampler(empty_state(self.data), random, empty_work(self.data), tuned)

    def read(self, point: Point, sampler: sweep.Sampler) -> None:
        data, free, state, noise = self.data, self.data.regression.free, sampler.now, sampler.tuned.noise[0]
        random = sampler.random
        self.layout.read(point, state)
        state.variance[0] = np.exp(point["sigma2_log__"]) if "sigma2" in self.priors else noise
        if "skew" in self.priors:
            data.likelihood.shape[:] = np.exp(point["nu_log__"]), point["skew"]
        if self.intercept is not None:
            state.coefficients[0] = point[self.intercept]
        if free > 1:
            state.coefficients[1:free] = point["covariate_effect"]
        values = list(self._context(*(point[name] for name in self._context_inputs)))
        for prior in self._live:
            prior.load([values.pop(0) for _ in prior.sources])
        if self.background is not None:
            random.polygenic_sd[0] = np.exp(point["polygenic_sd_log__"])
            state.coefficients[free:] = random.polygenic_sd * point["polygenic_score"]
        if self.term.groups is not None:
            random.group_sd[0] = np.exp(point["group_sd_log__"])
            random.group_effect[:] = random.group_sd * with_zero_sum(point["group_score_zerosum__"])
        self.likelihood.load(values, data, state)

    def write(self, sampler: sweep.Sampler) -> Point:
        state, random, free = sampler.now, sampler.random, self.data.regression.free
        point = self.layout.write(state)
        if "sigma2" in self.priors:
            point["sigma2_log__"] = np.array(np.log(state.variance[0]))
        if "skew" in self.priors:
            nu, skew = self.data.likelihood.shape
            point["nu_log__"], point["skew"] = np.array(np.log(nu)), np.array(skew)
        if self.intercept is not None:
            point[self.intercept] = np.array(state.coefficients[0])
        if free > 1:
            point["covariate_effect"] = state.coefficients[1:free].copy()
        if self.background is not None:
            point["polygenic_sd_log__"] = np.array(np.log(random.polygenic_sd[0]))
            point["polygenic_score"] = state.coefficients[free:] / random.polygenic_sd
        if self.term.groups is not None:
            point["group_sd_log__"] = np.array(np.log(random.group_sd[0]))
            point["group_score_zerosum__"] = without_zero_sum(random.group_effect / random.group_sd)
        return point

    def check_start(self, point: Point) -> None:
        super().check_start(point)
        check_loci(point, self.term.prefix, self.genome, self.log_count, self.log_locus)

    def prepare(self, step: ScheduledStep) -> None:
        """Heavy tails could take a major gene's rarer class for outliers, and never find it."""
        kind = self.data.likelihood.kind
        if step.tune and step.draws < _NORMAL_DRAWS and kind[0] == SKEW_T:
            kind[0] = NORMAL

    def adapt(self, state: sweep.Sampler, draws: int, turns: Turns) -> None:
        tuning.learn(state.tuned, draws, turns, self.genome, self.data)


def _find(terms: list[Term], name: str | None) -> Term:
    if name is None and len(terms) > 1:
        raise InputError(
            f"This model has several QTL terms. Choose with term=: {listing(term.name for term in terms)}."
        )
    found = [term for term in terms if name in (None, term.name)]
    if not found:
        raise unknown("QTL term", name, [term.name for term in terms])
    return found[0]


def _log_presence(indicators: Any) -> Floats:
    return np.zeros(2) if indicators is None else evaluate(pm.logp(prior_of_one(indicators), np.arange(2)))
