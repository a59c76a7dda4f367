"""Between the PyMC model of a partition and its kernel."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.tensor.random.basic import GammaRV

from qtlppl.inference.kernel_priors import KernelPrior
from qtlppl.inference.priors import parameters_if
from qtlppl.inference.schedule import ReadyMadeTarget
from qtlppl.inference.step import Point
from qtlppl.models.mixtures.components.moves.calls import conjugate_code
from qtlppl.models.mixtures.components.normal import Normal, NormalInverseGamma
from qtlppl.models.mixtures.dirichlet.moves import sweep
from qtlppl.models.mixtures.dirichlet.moves.state import INNER, OUTER, Data, MassPrior, State, empty_state, plain_data


class DirichletTarget(ReadyMadeTarget):
    """A plain mixture is the kernel's inner partition, of one group."""

    builder, run = "dp_mixture or qp.nested_dp", sweep.run

    def __init__(self, model: pm.Model) -> None:
        super().__init__(model)
        self.sizes, (mu, lam, a, b) = self.spec.data.sizes, model["base"].get_value()
        self.base, self.is_nested = NormalInverseGamma(mu, lam[0], a[0], b), self.sizes is not None
        self.levels = {"alpha": OUTER, "beta": INNER} if self.is_nested else {"alpha": INNER}
        self.moves = sweep.MOVES if self.is_nested else ("", "alpha", *sweep.MOVES[2:])
        self.fixed = {
            name: model[f"fixed_{name}"].get_value().item() for name in self.levels if name not in self.value_variables
        }
        self.priors = {name: _mass_prior(name, model[name]) for name in self.levels if name not in self.fixed}
        self.rounds = int(np.clip(1500 // len(self.spec.data.table), 1, 10))

    def kernel_data(self) -> Data:
        values = self._values = self.trait.get_value(borrow=True)
        family = Normal(values)
        statistics = np.ascontiguousarray(self.spec.data.statistics(values - family.centre))
        data = plain_data(
            statistics, conjugate_code(family, np.asarray(family.hyperparameters(self.base)), statistics.shape[1])
        )
        priors = [MassPrior(), MassPrior()]
        for name, prior in self.priors.items():
            priors[self.levels[name]] = (
                prior if isinstance(prior, MassPrior) else MassPrior(True, address=prior.for_variance().address)
            )
        if not self.is_nested:
            return data._replace(priors=(priors[0], priors[1]))
        count = int(np.clip(np.sqrt(self.sizes.median()) * 1.5, 3, 30))
        bins = np.searchsorted(np.quantile(values, np.arange(1, count) / count), values[:, 0])
        histogram = np.zeros((len(self.sizes), count))
        np.add.at(histogram, (np.repeat(np.arange(len(self.sizes)), self.sizes), bins), 1)
        return data._replace(start=np.r_[0, self.sizes.cumsum()], histogram=histogram, priors=(priors[0], priors[1]))

    def new_state(self) -> State:
        return empty_state(self.data)

    def read(self, point: Point, state: State) -> None:
        if self.trait.get_value(borrow=True) is not self._values:
            self.data = self.kernel_data()
        for name, level in self.levels.items():
            state.mass[level] = self.fixed[name] if name in self.fixed else np.exp(point[f"{name}_log__"])
        state.cluster[:], state.label[:] = (
            (point["cluster"], point["component"]) if self.is_nested else (0, point["cluster"])
        )

    def write(self, state: State) -> Point:
        point = {f"{name}_log__": np.array(np.log(state.mass[self.levels[name]])) for name in self.priors}
        labels = {"cluster": state.cluster, "component": state.label} if self.is_nested else {"cluster": state.label}
        return point | {name: values.astype(np.int32) for name, values in labels.items()}


def _mass_prior(name: str, prior: Any) -> MassPrior | KernelPrior:
    if (gamma := parameters_if(prior, GammaRV)) is not None:
        return MassPrior(True, gamma[0], 1 / gamma[1])
    return KernelPrior.compiled(name, prior)
