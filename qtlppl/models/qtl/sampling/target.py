"""Read the posterior that a PyMC model states for one QTL term into the arrays that the kernels take."""

from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.traversal import ancestors, explicit_graph_inputs

from qtlppl.arrays import Floats
from qtlppl.inference.blueprint import blueprint_of
from qtlppl.inference.densities import Prior, VariancePrior
from qtlppl.inference.graphs import dependants, given
from qtlppl.inference.kernel_priors import KernelPrior
from qtlppl.inference.priors import evaluate
from qtlppl.inference.slots import prior_of_one
from qtlppl.inference.step import Point
from qtlppl.messages import InputError, listing, unknown
from qtlppl.models.qtl.interactions import EFFECTS
from qtlppl.models.qtl.moves.state import Data, Priors, Regression, State
from qtlppl.models.qtl.sampling.layout import Layout
from qtlppl.models.qtl.sampling.likelihoods import TermLikelihood
from qtlppl.models.qtl.term import Term

PRESENCE = ("epistasis", "by_covariate")
INTERACTION_EFFECTS = ("epistatic_effect", "by_covariate_effect")


class Target:
    """The posterior of one term, given the rest of its model. The steps of that term share it."""

    def __init__(self, model: pm.Model, term: str | None = None) -> None:
        blueprint: Any = blueprint_of(model)
        self.term = _find(blueprint.terms, term)
        prefix, roles, self.genome = self.term.prefix, self.term.roles, self.term.genome
        _check_unchanged(model, self.term, getattr(blueprint, "variable_names", None))
        self.value_variables = {role: model.rvs_to_values[model[prefix + role]] for role in roles}
        self.log_count = _log_probabilities(model[f"{prefix}n_qtl"])
        self.count_is_fixed = np.isfinite(self.log_count).sum() == 1
        self.log_locus = _log_probabilities(prior_of_one(model[f"{prefix}locus_index"]))
        self.layout, self.likelihood = Layout(self.term, len(self.log_count) - 1), TermLikelihood(model, self.term)
        self.log_presence = np.array(
            [
                evaluate(pm.logp(prior_of_one(model[prefix + key]), np.arange(2))) if key in roles else [0.0, 0.0]
                for key in PRESENCE
            ],
            dtype=float,
        )

        self.intercept, self.background = self.likelihood.intercept, getattr(blueprint, "background", None)
        self.covariates = model["covariate_values"] if "covariate_effect" in roles else None
        covariates = [] if self.covariates is None else [self.covariates.get_value()]
        self.design = np.vstack([np.ones(len(self.term.cross.phenotypes)), *covariates])
        self.priors = self._read_priors(model)
        stated = [model[name] for name in (self.intercept, *(prefix + role for role in roles)) if name is not None]
        read_once = [
            v for v in ancestors([v for rv in stated for v in rv.owner.inputs], model.basic_RVs) if v in model.data_vars
        ]
        read_once += [*self.likelihood.relied_on, *([] if self.covariates is None else [self.covariates])]
        self._frozen = {data: data.get_value() for data in read_once if hasattr(data, "get_value")}
        self._live = [prior for prior in self.priors.values() if prior.is_live]
        for prior in self._live:
            prior.load(evaluate(given(prior.sources, self.likelihood.example)))
        sources = [source for prior in self._live for source in prior.sources] + self.likelihood.sources
        sources += [] if self.background is None else [self.likelihood.cut.inputs["polygenic_sd"]]
        self._context = None
        if sources:
            outputs = self.likelihood.cut.from_point(sources)
            inputs = list(explicit_graph_inputs(outputs))
            self._context = pm.pytensorf.compile(inputs, outputs), [variable.name for variable in inputs]

    def _read_priors(self, model: pm.Model) -> dict[str, KernelPrior]:
        stated = {
            role: prior_of_one(model[self.term.prefix + role])
            for role in (*EFFECTS, *INTERACTION_EFFECTS)
            if role in self.term.roles
        }
        lengths = dict.fromkeys(stated, max(len(self.log_count), 2 * self.term.environments.columns.shape[1], 4))
        if self.intercept is not None:
            stated["intercept"], lengths["intercept"] = model[self.intercept], 1
        if self.covariates is not None:
            stated["covariate_effect"], lengths["covariate_effect"] = model["covariate_effect"], len(self.design) - 1
        priors = {
            role: KernelPrior(role, prior, lengths[role], self.likelihood.cut.distribution)
            for role, prior in stated.items()
        }
        return priors | (
            {"sigma2": KernelPrior.of_variance("sigma2", model["sigma2"])} if "sigma2" in self.term.roles else {}
        )

    @property
    def first_noise(self) -> float:
        """A guess at the residual variance, from the size of the effects, until tuning knows better."""
        return float(3 / self.priors["additive"].for_coefficients().precision[0])

    @cached_property
    def data(self) -> Data:
        def vector(role: str) -> Prior:
            return self.priors[role].for_coefficients() if role in self.priors else Prior(np.empty(0), np.empty(0), 0)

        priors = Priors(
            log_count=self.log_count,
            log_locus=self.log_locus,
            additive=vector("additive"),
            dominance=vector("dominance"),
            intercept=vector("intercept"),
            covariates=vector("covariate_effect"),
            variance=self.priors["sigma2"].for_variance() if "sigma2" in self.priors else VariancePrior(-1.0, 0.0, 0),
            background=np.zeros(1),
            log_presence=self.log_presence,
            epistatic=vector("epistatic_effect"),
            by_covariate=vector("by_covariate_effect"),
        )
        design, environments = self.genome.cross_type, self.term.environments
        stiffness = self.first_noise * np.r_[priors.intercept.precision, priors.covariates.precision]
        overlaps = [
            self._expected_codes(
                np.zeros(self.design.T.shape) if self.intercept is None else _regression_on(self.design, stiffness)
            )
        ]
        overlaps += [] if self.background is None else [self._background_overlap]
        regression = Regression(
            trait=np.zeros(self.design.shape[1]),
            design=self.design if self.background is None else np.vstack([self.design, self.background]),
            overlap=np.concatenate(overlaps, axis=2),
            first_code=float(design.additive[0]),
            code_step=float(design.additive[1] - design.additive[0]),
            # A background takes up most of what a new QTL would take from the variance.
            code_variances=design.code_variances if self.background is None else (0.0, 0.0),
            free=len(self.design) * (self.intercept is not None),
            environments=environments.standardised,
            environment_starts=np.searchsorted(environments.covariate, np.arange(len(environments.names) + 1)),
            epistasis=bool(self.term.options.epistasis),
        )
        return Data(self.genome.chain, regression, priors, self.likelihood.for_kernels())

    @cached_property
    def _background_overlap(self) -> Floats:
        """The basis is orthogonal."""
        basis = np.asarray(self.background)
        return self._expected_codes(basis.T / (basis**2).sum(axis=1))

    def _expected_codes(self, projection: Floats) -> Floats:
        """By (locus, effect, column), after a projection (individual, column)."""
        design = self.genome.cross_type
        codes = np.array([design.additive, np.arange(len(design.additive)) == 1], dtype=float)[
            : len(self.layout.effects)
        ]
        return np.ascontiguousarray(codes @ (self.genome.chain.probabilities @ projection))

    def read(self, point: Point, state: State, noise: float = 1.0) -> None:
        """`noise` is the variance of a Normal that imitates the likelihood, for proposals."""
        data, free = self.data, self.data.regression.free
        self.layout.read(point, state)
        state.variance[0] = np.exp(point["sigma2_log__"]) if "sigma2" in self.priors else noise
        if self.intercept is not None:
            state.coefficients[0] = point[self.intercept]
        if free > 1:
            state.coefficients[1:free] = point["covariate_effect"]
        values = [] if self._context is None else list(self._context[0](*(point[name] for name in self._context[1])))
        for prior in self._live:
            prior.load([values.pop(0) for _ in prior.sources])
        if self.background is not None:
            sd = max(float(values.pop()), 1e-100)
            state.coefficients[free:], data.priors.background[0] = sd * point["polygenic_score"], sd**-2
            # A birth takes from each component what ridge regression would have given it.
            signal = sd**2 * (self.background**2).sum(axis=1)
            np.multiply(self._background_overlap, signal / (signal + noise), out=data.regression.overlap[..., free:])
        self.likelihood.load(values, data, state)

    def write(self, state: State, point: Point) -> Point:
        point, free = point | self.layout.write(state), self.data.regression.free
        if "sigma2" in self.priors:
            point["sigma2_log__"] = np.array(np.log(state.variance[0]))
        if self.intercept is not None:
            point[self.intercept] = np.array(state.coefficients[0])
        if free > 1:
            point["covariate_effect"] = state.coefficients[1:free].copy()
        if self.background is not None:
            point["polygenic_score"] = state.coefficients[free:] * np.sqrt(self.data.priors.background[0])
        return point

    def check_start(self, point: Point) -> None:
        """Kernels do not check their indices, so a chain must start inside the support."""
        changed = [data.name for data, then in self._frozen.items() if not np.array_equal(data.get_value(), then)]
        if changed:
            raise InputError(f"{listing(changed)} changed after these steps were made. Make the steps again.")
        count, loci, genotypes = (point[self.term.prefix + role] for role in ("n_qtl", "locus_index", "qtl_genotype"))
        if not (0 <= count < len(self.log_count) and np.isfinite(self.log_count[count])):
            possible = np.flatnonzero(np.isfinite(self.log_count))
            raise InputError(
                f"A chain cannot start at n_qtl={count}: the model allows {possible[0]} to {possible[-1]}."
            )
        loci = loci[:count]
        on_grid = ((loci >= 0) & (loci < len(self.log_locus))).all() and np.isfinite(self.log_locus[loci]).all()
        if not on_grid or not np.isfinite(self.genome.log_probability(loci, genotypes[:count])):
            raise InputError("A chain cannot start at this locus_index and qtl_genotype: their probability is 0.")

    def __getstate__(self) -> dict[str, Any]:
        # `data` holds the addresses of compiled functions, which mean nothing in another process.
        return {key: value for key, value in vars(self).items() if key != "data"}


def _find(terms: list[Term], name: str | None) -> Term:
    if name is None and len(terms) > 1:
        raise InputError(
            f"This model has several QTL terms. Choose with term=: {listing(term.name for term in terms)}."
        )
    found = [term for term in terms if name in (None, term.name)]
    if not found:
        raise unknown("QTL term", name, [term.name for term in terms])
    return found[0]


def _log_probabilities(categorical: Any) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(evaluate(categorical.owner.op.dist_params(categorical.owner)[0]).astype(float))


def _regression_on(design: Floats, stiffness: Floats) -> Floats:
    """The matrix (individual, column) that gives ridge coefficients, computed on standardised columns.

    A coefficient with a tight prior is so spared the shifts that would get every birth refused.
    """
    centres, scales = np.r_[0, design[1:].mean(axis=1)], np.r_[1, design[1:].std(axis=1)]
    to_own_units = np.diag(1 / scales)
    to_own_units[0] -= centres / scales
    rows = np.vstack([(design.T - centres) / scales, np.sqrt(stiffness)[:, None] * to_own_units])
    return (to_own_units @ np.linalg.pinv(rows)[:, : design.shape[1]]).T


def _check_unchanged(model: pm.Model, term: Term, ready_made: list[str] | None) -> None:
    """The kernels assume the shape of a model from `multiple_qtl`, so one that was edited must not be sampled."""
    free = {variable.name: variable for variable in model.free_RVs}
    lost = [name for name in ready_made or [term.prefix + role for role in term.roles] if name not in free]
    observed = [model.rvs_to_values[rv] for rv in model.observed_RVs if rv.name == "y"]
    if ready_made and model["trait_values"] not in ancestors(observed):
        lost.append("y")
    if lost:
        raise InputError(
            f"The QTL steps cannot sample this model, because {listing(lost)} was fixed, observed or replaced. Use the "
            "arguments of multiple_qtl or QTL, or pm.set_data({'trait_values': ...})."
        )
    if term.value_name in model.named_vars and model[f"{term.prefix}n_qtl"] not in ancestors([model[term.value_name]]):
        raise InputError(f"The QTL steps cannot sample this model, because {term.value_name} was fixed or replaced.")
    coupled = [user.name for user in dependants(model, [free[name] for name in ready_made or ()])]
    if added := [name for name in coupled if name not in (*(ready_made or ()), "y")]:
        raise InputError(
            f"The QTL steps cannot sample this model: they would ignore {listing(added)}, which was added to it and "
            "depends on its variables. To change a prior, use priors=; to write your own model, use qp.QTL."
        )
