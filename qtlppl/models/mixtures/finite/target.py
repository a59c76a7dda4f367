"""Between the PyMC model of a mixture and its kernel."""

import numpy as np
import pymc as pm

from qtlppl.inference.schedule import ReadyMadeTarget, ScheduledStep
from qtlppl.inference.step import Point
from qtlppl.models.mixtures.components.moves.calls import evidence_of_rows
from qtlppl.models.mixtures.finite.distributions import concentration_of
from qtlppl.models.mixtures.finite.moves import sweep
from qtlppl.models.mixtures.finite.moves.state import INITIAL, WEIGHTS, Data, State, empty_state
from qtlppl.models.mixtures.finite.pruning import merge_a_spare

_LONG = 2000  # positions, beyond which a draw from the prior never fits
_PRUNING_DRAWS = (25, 50, 100, 150)


class MixtureTarget(ReadyMadeTarget):
    builder, moves, run = "mixture", sweep.MOVES, sweep.run

    def __init__(self, model: pm.Model) -> None:
        super().__init__(model)
        self.sequences, self.prior = self.spec.data, model["theta"].owner.op.prior
        self.concentration = np.vstack([concentration_of(model[name]) for name in ("transition", "initial", "weights")])
        self.count_prior = model["n_components_prior"].get_value()
        self.markov_prior = model["markov_prior"].get_value().item()
        self.length = len(self.sequences.positions)
        self.is_short = self.length <= _LONG
        self.rounds = int(np.clip(4000 // max(self.length, 1), 1, 24 if 0 < self.markov_prior < 1 else 12))

    def kernel_data(self) -> Data:
        self._values = self.trait.get_value(borrow=True)
        values, trials, row = self.sequences.with_trait(self._values).distinct()
        statistics = np.asarray(self.prior.family.statistics(values, trials), dtype=float)
        statistics = np.ascontiguousarray(np.vstack([statistics, np.zeros(statistics.shape[1])]))
        frequency, slots = np.bincount(row, minlength=len(statistics)).astype(float), self.concentration.shape[1]
        with np.errstate(divide="ignore"):
            log_priors = np.log([*self.count_prior, 0]), np.log([1 - self.markov_prior, self.markov_prior])
        family = self.prior.for_kernels(statistics.shape[1])
        by_value = statistics, statistics.T.copy(), frequency, evidence_of_rows(statistics, family)
        scratch = np.zeros((slots, len(statistics))), *np.zeros((3, len(statistics)))
        return Data(*by_value, row, self.sequences.first, family, *log_priors, self.concentration, *scratch)

    def new_state(self) -> State:
        return empty_state(self.data, len(self.prior.family.parameters))

    def read(self, point: Point, state: State) -> None:
        if self.trait.get_value(borrow=True) is not self._values:
            self.data = self.kernel_data()
        now = state.now
        now.size[:], now.theta[:] = (point["n_components"], point["markov"]), point["theta"]
        now.state[:] = point["state"]
        now.chances[:INITIAL], now.chances[INITIAL], now.chances[WEIGHTS] = (
            point[name] for name in ("transition", "initial", "weights")
        )

    def prepare(self, step: ScheduledStep) -> None:
        is_due = step.tune and step.draws in _PRUNING_DRAWS and "n_components" in step.explores and not self.is_short
        while is_due and merge_a_spare(step):
            pass

    def write(self, state: State) -> Point:
        now, (count, markov) = state.now, state.now.size.tolist()
        theta, chances = np.zeros_like(now.theta), np.zeros_like(now.chances)
        theta[:count] = now.theta[:count]
        for rows in (slice(count), INITIAL) if markov else (WEIGHTS,):
            chances[rows, :count] = now.chances[rows, :count]
        point = {"n_components": np.array(count), "markov": np.array(markov), "theta": theta, "state": now.state.copy()}
        return point | {"weights": chances[WEIGHTS], "initial": chances[INITIAL], "transition": chances[:INITIAL]}
