"""Read from a model's graph how its likelihood depends on one QTL term.

The kernels work on a residual: a target less the term, the intercept and whatever else they may shift. There are
three cases, from fastest to slowest:

- `multiple_qtl` declared a likelihood that the kernels know. The target is the trait, unwarped, less any group effect.
- The log likelihood is quadratic in the term. Its slope and curvature give a target and weights for each draw.
- Anything else is compiled. The target is 0.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from qtlppl.arrays import Floats
from qtlppl.inference.factors import factorise
from qtlppl.inference.graphs import Cut, Variable, constrained_start, given, intercept_of
from qtlppl.inference.priors import evaluate
from qtlppl.inference.spec import spec_of
from qtlppl.inference.staged import Staged
from qtlppl.messages import InputError, logger, warn
from qtlppl.models.qtl.moves.state import COMPILED, NORMAL, SKEW_T, WEIGHTED, Data, Likelihood, State
from qtlppl.models.qtl.sampling.guards import users_of
from qtlppl.models.qtl.term import Term
from qtlppl.models.traits.residuals.families import warp_of
from qtlppl.models.traits.residuals.warp import Warp

_SHIFTED = ("intercept", "covariate_effect", "polygenic_score")


class TermLikelihood:
    """`sources` are graphs of the cut's inputs. Their values are loaded before each call of a kernel."""

    def __init__(self, model: pm.Model, term: Term) -> None:
        self.size, self.variance_is_free = len(term.cross.phenotypes), "sigma2" in term.roles
        intercept = intercept_of(model, model[term.name]) if term.in_own_model else model["intercept"]
        self.intercept = getattr(intercept, "name", None)
        self.sources: list[Variable] = []
        self.relied_on: list[Variable] = []  # data that may not change
        self._staged, self._announced = None, False
        self.example: dict[Variable, Any] = {}  # a value for each of the cut's inputs
        self._trait = model["trait_values"] if self.variance_is_free else None
        self._warp, self._censoring = warp_of(model), term.limits
        self._kind = SKEW_T if "skew" in term.roles else NORMAL
        if self._trait is not None:
            self.cut = Cut(model, {})
            if self._warp is not None:
                self.relied_on = [self._trait, model["warp_latent"], model["warp_trait"]]
                _check_warp(model, self._warp)
            elif term.limits is not None:
                self.relied_on = [self._trait]
            if term.groups is not None:
                self.sources = [self.cut.expression(model["group_effect"])[term.groups]]
            return
        residual, genetic = pt.vector("residual", shape=(self.size,), dtype="float64"), model[term.value_name]
        names = [self.intercept] if term.in_own_model else _SHIFTED
        shifted = [model[name] for name in names if name in model.named_vars]
        example = constrained_start(model)
        self.cut = Cut(
            model, {genetic: -residual} | {rv: pt.constant(np.zeros_like(example[rv.name])) for rv in shifted}
        )
        densities = {user.name: self.cut.log_density(user) for user in users_of(model, term, genetic)}
        self.example = inputs = {placeholder: example[name] for name, placeholder in self.cut.inputs.items()}
        factors = factorise(densities, [residual], inputs | {residual: np.zeros(self.size)})
        self.relied_on = factors.relied_on
        if factors.quadratic and term.fast_path:
            slope = pt.grad(factors.log_density.sum(), residual, disconnected_inputs="ignore")
            graphs = [-slope, -pt.grad(slope.sum(), residual, disconnected_inputs="ignore")]
            self.sources = given(graphs, {residual: np.zeros(self.size)})
            score, weight = evaluate(given(self.sources, inputs))
            if (weight[factors.involved] > 0).all():
                _check_scale(term, score[weight > 0] / weight[weight > 0])
                return
        self._staged = Staged(factors.log_density, residual)
        self.sources = self._staged.stages
        self._staged.load(evaluate(given(self.sources, inputs)))

    @property
    def path(self) -> str:
        return "fast" if self._staged is None and self._kind == NORMAL else "general"

    @property
    def is_normal_trait(self) -> bool:
        """Whether the trait itself is Normal, and not a latent value behind it."""
        return self.path == "fast" and not self.relied_on

    @cached_property
    def _latent_limits(self) -> Floats:
        """By (2, individual), where the Normal value behind the trait lies; zeros if that is the trait itself."""
        if self._trait is None or not self.relied_on:
            return np.zeros((2, self.size))
        trait = self._trait.get_value()
        return _censored_limits(trait, *self._censoring or ()) if self._warp is None else self._warp.limits(trait)

    @cached_property
    def _pivot(self) -> float:
        return _pivot(self._latent_limits)

    def for_kernels(self) -> Likelihood:
        if self._staged is not None and not self._announced:
            logger.info("Compiling the likelihood.")
            self._announced = True
        limits = self._latent_limits
        return Likelihood(
            kind=np.array([self._kind if self._staged is None else COMPILED]),
            weights=np.zeros(self.size),
            address=0 if self._staged is None else self._staged.address,
            variance_is_free=self.variance_is_free,
            shape=np.ones(2),
            tied=np.flatnonzero(limits[0] < limits[1]),
            limits=limits.copy(),
            pivot=np.array([self._pivot]),
        )

    def load(self, values: Sequence[Any], data: Data, state: State) -> None:
        if self._trait is not None:
            data.likelihood.kind[0], by_group = self._kind, values[0] if values else 0.0
            trait = self._latent_limits[0] if self.relied_on else self._trait.get_value(borrow=True)
            data.regression.trait[:], data.likelihood.limits[:] = trait - by_group, self._latent_limits - by_group
            # Or the moves would depend on the groups' effects at the start of the call, which the kernel changes.
            data.likelihood.pivot[0] = self._pivot - np.mean(by_group) if values else self._pivot
        elif self._staged is not None:
            self._staged.load(values)
        else:
            score, weight = values
            if score[weight == 0].any():
                raise InputError("The likelihood has become linear in a genetic value. Pass fast_path=False to qp.QTL.")
            data.regression.trait[:] = np.divide(score, weight, out=np.zeros(self.size), where=weight != 0)
            data.likelihood.weights[:] = weight
            # With equal weights it is the very likelihood of `multiple_qtl`.
            data.likelihood.kind[0] = NORMAL if np.ptp(weight) < 1e-12 * weight[0] else WEIGHTED
            state.variance[0] = 1 / max(np.abs(weight).mean(), 1e-300)


def _check_warp(model: pm.Model, warp: Warp) -> None:
    trait, spec = model["trait_values"].get_value(), cast(Any, spec_of(model))
    if not warp.reaches(trait):
        raise InputError("The warp of this model was fitted to other values of the trait. Build the model again.")
    if not np.array_equal(np.sort(trait), np.sort(spec.built_from.trait)):
        warn("The warp of this model was fitted to other values of the trait, and may not suit these. Build it again.")


def _censored_limits(trait: Floats, below: Floats | None, above: Floats | None) -> Floats:
    far = 1e3 * np.ptp(trait)
    lower = trait if below is None else np.where(trait <= below, trait - far, trait)
    return np.array([lower, trait if above is None else np.where(trait >= above, trait + far, trait)])


def _pivot(limits: Floats) -> float:
    """Of the largest tie's two limits, the one that is nearer to the other individuals."""
    tied = limits[:, limits[0] < limits[1]]
    if not tied.size:
        return 0.0
    pairs, counts = np.unique(tied, axis=1, return_counts=True)
    ends = pairs[:, counts.argmax()]
    return float(ends[np.abs(ends - np.median(np.unique(limits))).argmin()])


def _check_scale(term: Term, targets: Floats) -> None:
    spread = targets.std() if len(targets) > 1 else 0.0
    if term.assumed_scale is not None and spread > 0 and not 0.25 < spread / term.assumed_scale < 4:
        warn(
            f"The default priors of {term.name!r} suit a trait whose standard deviation is 1, and this one has about "
            f"{spread:.2g}. Pass scale={spread:.2g} to qp.QTL."
        )
