"""Read the posterior that a shrinkage model states into the arrays that its kernel takes."""

import numpy as np
import pymc as pm

from qtlppl.inference.kernel_priors import NO_PRIOR, KernelPrior
from qtlppl.inference.schedule import ReadyMadeTarget
from qtlppl.inference.step import Point
from qtlppl.models.markers.screening import unexplained_by
from qtlppl.models.markers.shrinkage.distributions import KEY, closed_form
from qtlppl.models.markers.shrinkage.moves import sweep
from qtlppl.models.markers.shrinkage.moves.state import Data, LogVariancePrior, State


class ShrinkageTarget(ReadyMadeTarget):
    builder, moves, run = "marker_shrinkage", sweep.MOVES, sweep.run

    def __init__(self, model: pm.Model) -> None:
        super().__init__(model)
        columns, codes = self.spec.data.columns, model["marker_codes"].get_value(borrow=True)
        covariates = [model["covariate_values"].get_value()] if "covariate_values" in model.named_vars else []
        self.design = np.vstack([np.ones(codes.shape[1]), *covariates])
        self.blocks, self.widest = columns.blocks, columns.widest_lag
        self.rounds = int(np.clip(4e6 // codes.size, 1 if codes.size > 1e7 else 2, 8))

        self.fixed = [KernelPrior("intercept", model["intercept"], 1)]
        self.fixed += [KernelPrior("covariate_effect", model["covariate_effect"], len(c)) for c in covariates]
        # A coefficient that its prior holds fast cannot make way for an effect.
        ridge = model["trait_scale"].get_value() ** 2 * np.concatenate([prior.precision for prior in self.fixed])
        self.columns, self.shift = unexplained_by(self.design, codes, ridge)
        self.sigma2 = KernelPrior.of_variance("sigma2", model["sigma2"])
        prior = model["log_marker_variance"].owner.inputs[0]
        self.form = closed_form(prior)
        self.compiled = KernelPrior.of_variance(KEY, prior) if self.form is None else None

    def kernel_data(self) -> Data:
        fixed = (*(prior.for_coefficients() for prior in self.fixed), NO_PRIOR)[:2]
        address = 0 if self.compiled is None else self.compiled.for_variance().address
        return Data(
            columns=self.columns,
            squares=np.einsum("ji,ji->j", self.columns, self.columns),
            shift=self.shift,
            blocks=self.blocks,
            widest=self.widest,
            design=self.design,
            gram=self.design @ self.design.T,
            fixed=fixed,
            sizes=np.array([1, len(self.design) - 1]),
            fixed_mean=np.concatenate([prior.mean for prior in fixed]),
            fixed_precision=np.concatenate([prior.precision for prior in fixed]),
            sigma2=self.sigma2.for_variance(),
            prior=LogVariancePrior(*self.form or (0.0, 0.0, 0.0), address),
        )

    def new_state(self) -> State:
        (columns, individuals), size = self.columns.shape, len(self.design)
        (v, z, b), work = np.zeros((3, columns)), np.zeros((2 * size + 4, size))
        return State(v, z, b, np.zeros(size), np.zeros(1), np.zeros(individuals), work)

    def read(self, point: Point, state: State) -> None:
        state.log_variance[:], state.score[:] = point["log_marker_variance"], point["marker_score"]
        state.coefficients[0], state.coefficients[1:] = point["intercept"], point.get("covariate_effect", 0.0)
        state.sigma2[0], state.residual[:] = np.exp(point["sigma2_log__"]), self.trait.get_value(borrow=True)

    def write(self, state: State) -> Point:
        point = {"log_marker_variance": state.log_variance.copy(), "marker_score": state.score.copy()}
        point |= {"intercept": np.array(state.coefficients[0]), "sigma2_log__": np.array(np.log(state.sigma2[0]))}
        return point | ({"covariate_effect": state.coefficients[1:].copy()} if len(self.design) > 1 else {})
