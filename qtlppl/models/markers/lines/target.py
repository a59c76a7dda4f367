"""Read the posterior that a model of replicated lines states into the arrays that its kernel takes."""

import numpy as np
import pymc as pm

from qtlppl.inference.kernel_priors import KernelPrior, KernelPriors
from qtlppl.inference.priors import evaluate
from qtlppl.inference.schedule import ReadyMadeTarget
from qtlppl.inference.slots import prior_of_one
from qtlppl.inference.step import Point
from qtlppl.messages import InputError
from qtlppl.models.markers.lines.cases import line_sums, pair_codes
from qtlppl.models.markers.lines.moves import sweep
from qtlppl.models.markers.lines.moves.state import Data, Neighbours, Priors, State, empty_state

# By dimension: the variables that say which are included, and with what effects.
KINDS = {"marker": ("included", "effect"), "pair": ("pair_included", "pair_effect")}
_LARGEST_MODEL = 1000  # the factor's memory is its square


class LinesTarget(ReadyMadeTarget):
    builder, moves, run = "replicated_lines", sweep.MOVES, sweep.run

    def __init__(self, model: pm.Model) -> None:
        super().__init__(model)
        columns, self.pairs = self.spec.data.columns, self.spec.data.pairs
        codes = model["marker_codes"].get_value(borrow=True)
        self.line = model["line_index"].get_value().astype(np.int64)
        self.codes = np.vstack([codes, pair_codes(codes, self.pairs, codes.mean(axis=1)), np.ones(codes.shape[1])])
        self.blocks, self.widest = columns.blocks, columns.widest_lag
        self.kinds = [names for names in KINDS.values() if names[0] in model.named_vars]
        self.spans = [slice(0, len(codes)), slice(len(codes), len(self.codes) - 1)]
        self.subsets = [evaluate(list(model[flag].owner.op.dist_params(model[flag].owner))) for flag, _ in self.kinds]
        self.capacity = min(len(self.codes) - 1, _LARGEST_MODEL)
        self.rounds = int(np.clip(2e5 // self.codes.size, 1, 4))

        has_covariates = "covariate_effect" in model.named_vars
        self.covariates = model["covariate_values"].get_value() if has_covariates else np.empty((0, len(self.line)))
        stated = {"intercept": (model["intercept"], 1)}
        stated |= {effect: (prior_of_one(model[effect]), self.capacity) for _, effect in self.kinds}
        stated |= {"covariate_effect": (model["covariate_effect"], len(self.covariates))} if has_covariates else {}
        self.priors = KernelPriors({name: KernelPrior(name, *prior) for name, prior in stated.items()})
        self.variances = [KernelPrior.of_variance(name, self.spec.priors()[name]) for name in ("line_variance", "tau2")]

    def kernel_data(self) -> Data:
        counts, names = np.bincount(self.line).astype(float), ("intercept", "effect", "pair_effect", "covariate_effect")
        averages = np.ascontiguousarray(line_sums(self.covariates, self.line) / counts)
        within = np.ascontiguousarray(self.covariates - averages[:, self.line])
        scatter = np.array([(part := within[:, self.line == k]) @ part.T for k in range(len(counts))])
        log_size = np.zeros((2, self.capacity + 2))
        for kind, (_, sizes) in enumerate(self.subsets):
            log_size[kind, : len(sizes)] = sizes[: log_size.shape[1]]
        variances = [prior.for_variance() for prior in self.variances]
        log_odds = np.concatenate([odds for odds, _ in self.subsets])
        priors = Priors(log_odds, log_size, self.priors.coefficients(*names), *variances)
        chosen, ends = np.unique(self.pairs, return_inverse=True)
        ends, table = ends.reshape(-1, 2).astype(np.int64), np.full((len(chosen), len(chosen)), -1)
        table[ends[:, 0], ends[:, 1]] = table[ends[:, 1], ends[:, 0]] = len(self.blocks) + np.arange(len(ends))
        neighbours = Neighbours(self.blocks, self.widest, ends, table)
        return Data(
            self.codes, self.line, counts, averages, within, scatter.reshape(len(counts), -1), priors, neighbours
        )

    def new_state(self) -> State:
        return empty_state(self.data, self.capacity)

    def read(self, point: Point, state: State) -> None:
        for (flag, effect), span in zip(self.kinds, self.spans, strict=False):
            state.included[span], state.effect[span] = point[flag], point[effect]
        state.effect[-1], state.covariate_effect[:] = point["intercept"], point.get("covariate_effect", 0.0)
        state.line_mean[:], state.line_variance[:] = point["line_mean"], np.exp(point["line_variance_log__"])
        state.tau2[0], state.trait[:] = np.exp(point["tau2_log__"]), self.trait.get_value(borrow=True)
        if self.capacity < len(self.codes) - 1 and np.count_nonzero(state.included) >= self.capacity:
            raise InputError(
                f"The model has grown to {self.capacity:,} terms. Give 'included' a prior that expects fewer."
            )

    def write(self, state: State) -> Point:
        point = {"intercept": np.array(state.effect[-1]), "line_mean": state.line_mean.copy()}
        point |= {"line_variance_log__": np.log(state.line_variance), "tau2_log__": np.array(np.log(state.tau2[0]))}
        for (flag, effect), span in zip(self.kinds, self.spans, strict=False):
            point |= {flag: state.included[span].copy(), effect: state.effect[span].copy()}
        return point | ({"covariate_effect": state.covariate_effect.copy()} if len(self.covariates) else {})
