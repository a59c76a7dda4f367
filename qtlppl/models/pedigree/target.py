"""Between the PyMC model of a pedigree and its kernel."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.tensor.random.basic import BetaRV

from qtlppl.arrays import Codes
from qtlppl.inference.kernel_priors import KernelPrior, KernelPriors
from qtlppl.inference.priors import parameters_if
from qtlppl.inference.schedule import ReadyMadeTarget, ScheduledStep
from qtlppl.inference.slots import prior_of_one
from qtlppl.inference.step import Point
from qtlppl.inference.turns import Turn, lay_out
from qtlppl.models.pedigree.blocks import family_and_blocks
from qtlppl.models.pedigree.fit import SCALES
from qtlppl.models.pedigree.moves import sweep
from qtlppl.models.pedigree.moves.state import Data, Map, Priors, State, empty_state
from qtlppl.models.pedigree.phases import mend_phases
from qtlppl.models.pedigree.polygenic import for_kernels

_ANNEALING = np.geomspace(8, 100, 60).round().astype(np.int64)  # percentages of the cost of a wrong call
_TRUSTED_BELOW = 60  # until that percentage, founders are held to their calls


class PedigreeTarget(ReadyMadeTarget):
    builder, moves, run, rounds = "pedigree_qtl", sweep.MOVES, sweep.run, 10

    def __init__(self, model: pm.Model) -> None:
        super().__init__(model)
        self.context, self.loci, names = self.spec.context, self.spec.loci, model.named_vars
        self._marker_codes, self._qtl_codes = model["inheritance"].owner.op, model["qtl_inheritance"].owner.op
        self.count_prior, self.seen = model["n_qtl_prior"].get_value(), self.context.seen
        self.covariates = np.zeros((self.spec.data.covariates.shape[1], len(self.seen)))
        self.covariates[:, self.seen] = self.spec.data.covariates.to_numpy(dtype=float).T
        self.effects, self.scales = (
            [key for key in keys if key in names] for keys in (("additive", "dominance"), SCALES)
        )
        stated = {"intercept": (model["intercept"], 1)}
        stated |= (
            {"covariate_effect": (model["covariate_effect"], len(self.covariates))} if len(self.covariates) else {}
        )
        stated |= {key: (prior_of_one(model[key]), len(self.count_prior)) for key in self.effects}
        self.priors = KernelPriors({name: KernelPrior(name, *prior) for name, prior in stated.items()})
        self.priors["sigma2"] = KernelPrior.of_variance("sigma2", model["sigma2"])
        self.priors |= {key: KernelPrior.of_scale(key, model[key]) for key in self.scales}
        frequency = prior_of_one(model["frequency"]) if "frequency" in names else None
        self.has_frequency, self.beta = frequency is not None, parameters_if(frequency, BetaRV)
        if self.has_frequency and self.beta is None:
            self.priors["frequency"] = KernelPrior.compiled("frequency", frequency)

    def kernel_data(self) -> Data:
        design, locus_at, prior = self.context.design, self.context.locus_at, self.loci["prior"].to_numpy()
        with np.errstate(divide="ignore"):
            log_locus, log_count = np.log(prior), np.log([*self.count_prior, 0])
        calls = np.ascontiguousarray(design.calls.reshape(len(design.calls), -1).T)
        places = pd.factorize(self.loci["chromosome"])[0], np.searchsorted(design.marker_at, locus_at, "right")
        log_wrong = np.log(design.wrong_call() / (1 - design.error_rate))
        errors = log_wrong, np.ascontiguousarray(design.frequencies().cumsum(axis=1))
        genome = Map(design.marker_at, locus_at, *places, prior.cumsum(), log_locus, calls, *errors)
        background = for_kernels(self.context.polygenes, self.seen, design.lineage.family)
        return Data(*family_and_blocks(design), genome, background, self._kernel_priors(log_count), self.covariates)

    def _kernel_priors(self, log_count: np.ndarray) -> Priors:
        coefficients = self.priors.coefficients("intercept", "covariate_effect", "additive", "dominance")
        beta, scales = self.beta, (self.priors.scale(SCALES[0]), self.priors.scale(SCALES[1]))
        frequency = np.ones(2) if beta is None else beta, self.priors.variance("frequency").address
        return Priors(log_count, coefficients, len(self.effects), *frequency, self.priors.variance("sigma2"), scales)

    def new_state(self) -> State:
        state = empty_state(self.data)
        # Proposals leave the codes of pure founders alone.
        state.code[:] = np.repeat(np.maximum(self.context.design.pure, 0), 2)
        return state

    def prepare(self, step: ScheduledStep) -> None:
        """From random meioses, a chain would freeze with calls taken for errors. So their cost rises by degrees."""
        if step.draws or sweep.INHERITANCE not in step.schedule.moves[..., 0]:
            return
        rng, state = step.rng, step.state
        self._anneal(rng, state, step.kernel)
        count, at_markers = state.n_qtl[0], state.code[len(state.order) :].reshape(self.context.design.calls.shape)
        state.code[:count] = self._qtl_codes.rng_fn(
            rng, count, state.locus[:count], state.frequency, at_markers, None
        ).reshape(count, len(state.trial))

    def start_meioses(self, rng: np.random.Generator, state: State) -> None:
        """Give the markers codes that suit the calls, as at the start of a chain."""
        design = self.context.design
        code = np.where(design.known_codes, design.calls, self._marker_codes.rng_fn(rng, None, None))
        state.code[len(state.order) :] = code.reshape(len(code), -1)
        self._anneal(rng, state, sweep.run)

    def _anneal(self, rng: np.random.Generator, state: State, kernel: Any) -> None:
        count, state.n_qtl[0] = state.n_qtl[0], 0
        design = self.context.design
        founders = np.flatnonzero(design.known_codes.any(axis=(0, 2)))
        calls, code = design.calls[:, founders], state.code[len(state.order) :].reshape(design.calls.shape)
        for heat in _ANNEALING:
            kernel(rng, state, self.data, lay_out([Turn(sweep.ANNEALING, heat)], len(self.moves)))
            # While wrong calls are cheap, a typed founder could trade alleles with its mate for good.
            if heat < _TRUSTED_BELOW:
                code[:, founders] = _as_called(code[:, founders], calls)
            else:
                mend_phases(state.code[len(state.order) :], self.data.descent.parent)
        state.n_qtl[0] = count

    def read(self, point: Point, state: State) -> None:
        self.read_parameters(point, state)
        count = state.n_qtl[0]
        state.code[:count] = point["qtl_inheritance"][:count].reshape(count, len(state.trial))
        state.code[len(state.order) :] = point["inheritance"].reshape(-1, len(state.trial))

    def read_parameters(self, point: Point, state: State) -> None:
        """All but the codes."""
        count, slots = int(point["n_qtl"]), len(state.order)
        state.n_qtl[0], state.order[:], state.locus[:count] = count, np.arange(slots), point["locus_index"][:count]
        for values, key in zip(state.effect, self.effects, strict=False):
            values[:count] = point[key][:count]
        if "frequency" in point:
            state.frequency[:count] = point["frequency"][:count]
        state.fixed[0], state.fixed[1:] = point["intercept"], point.get("covariate_effect", 0.0)
        state.solver.variances[:] = [np.exp(point.get(f"{key}_log__", -np.inf)) for key in ("sigma2", *SCALES)]
        state.trait[self.seen] = self.trait.get_value(borrow=True)

    def write(self, state: State) -> Point:
        used, slots = state.order[: state.n_qtl[0]], len(self.count_prior) - 1
        by_slot: Point = {"locus_index": state.locus, "qtl_inheritance": state.code.reshape(len(state.code), -1, 2)}
        by_slot |= dict(zip(self.effects, state.effect, strict=False)) | (
            {"frequency": state.frequency} if self.has_frequency else {}
        )
        point = {"n_qtl": np.array(len(used)), "intercept": np.array(state.fixed[0])}
        for name, values in by_slot.items():
            point[name] = np.zeros((slots, *values.shape[1:]), values.dtype)
            point[name][: len(used)] = values[used]
        point["inheritance"] = state.code[len(state.order) :].reshape(self.context.design.calls.shape).copy()
        for key, value in zip(("sigma2", *self.scales), state.solver.variances, strict=False):
            point[f"{key}_log__"] = np.array(np.log(value))
        return point | ({"covariate_effect": state.fixed[1:].copy()} if len(self.covariates) else {})


def _as_called(code: Codes, calls: Codes) -> Codes:
    """The calls, in the order that keeps more of the codes. Where there is none, the codes."""
    is_turned = (code == calls[..., ::-1]).sum(axis=-1) > (code == calls).sum(axis=-1)
    return np.where(calls < 0, code, np.where(is_turned[..., None], calls[..., ::-1], calls))
