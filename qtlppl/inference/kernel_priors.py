"""Hand a model's priors to kernels."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor.random.basic import HalfNormalRV, InvGammaRV, NormalRV
from scipy import stats

from qtlppl.arrays import Floats
from qtlppl.inference.densities import Prior, ScalePrior, VariancePrior
from qtlppl.inference.graphs import without_shapes_of_draws
from qtlppl.inference.priors import Distribution, at_start, evaluate, hyperparameters, some_draws
from qtlppl.inference.staged import Staged
from qtlppl.messages import logger

NO_PRIOR = Prior(np.empty(0), np.empty(0), 0, 0.0, np.empty(0))
_GUIDE_REACH = 0.998  # this quantile of a prior lies 2.5 standard deviations out in its guide


class KernelPrior:
    """A variable's prior, as the model states it, for up to `length` values. A scalar prior applies to each.

    A conjugate or Student-t prior is read as numbers. Any other is compiled, by PyTensor and Numba, to a C function.
    If it has hyperparameters, `given_inputs` puts plain inputs in their place, and `sources` must be
    computed from those and loaded before each use.
    """

    def __init__(
        self,
        name: str,
        prior: Distribution,
        length: int,
        given_inputs: Callable[[Distribution], Distribution] = lambda same: same,
        conjugate: Any = NormalRV,
    ) -> None:
        self.name, self._staged, self._announced = name, None, False
        self.is_live, typical = bool(hyperparameters(prior)), at_start(prior)
        prior = given_inputs(prior) if self.is_live else prior
        self.mean, self.precision, self.sources = np.zeros(length), np.zeros(length), []
        self._parameters: Sequence[Any] = (-1.0, 0.0)
        self._nu, self._scale = 0.0, np.zeros(length)
        if isinstance(prior.owner.op, conjugate):
            self.sources = list(prior.owner.op.dist_params(prior.owner))
        elif conjugate is NormalRV and not self.is_live and (student := _student_parameters(prior)) is not None:
            self._nu, centre, self._scale[:] = student
            self._set_normal(centre, self._scale * stats.t.ppf(_GUIDE_REACH, self._nu) / 2.5)
        elif not isinstance(prior.owner.op, pm.Flat.rv_type):
            values = pt.dvector()
            self._staged = Staged(without_shapes_of_draws(pm.logp(prior, values).sum()), values)
            self.sources = self._staged.stages
            if conjugate is NormalRV:
                self._set_normal(*_centre_and_spread(some_draws(typical)))
        if self.sources and not self.is_live:
            self.load(evaluate(self.sources))

    @classmethod
    def of_variance(cls, name: str, prior: Distribution) -> "KernelPrior":
        return cls(name, prior, 0, conjugate=InvGammaRV)

    @classmethod
    def of_scale(cls, name: str, prior: Distribution) -> "KernelPrior":
        return cls(name, prior, 0, conjugate=HalfNormalRV)

    @classmethod
    def compiled(cls, name: str, prior: Distribution) -> "KernelPrior":
        """Of a scalar, whatever its kind."""
        return cls(name, prior, 0, conjugate=())

    def load(self, values: Sequence[Any]) -> None:
        if self._staged is not None:
            self._staged.load(values)
        else:
            self._parameters = values
            self._set_normal(*values)

    def for_coefficients(self) -> Prior:
        return Prior(self.mean, self.precision, self._address(), self._nu, self._scale)

    def for_variance(self) -> VariancePrior:
        return VariancePrior(float(self._parameters[0]), float(self._parameters[1]), self._address())

    def for_scale(self) -> ScalePrior:
        return ScalePrior(1.0 if self._staged else float(self._parameters[1]), self._address())

    def _set_normal(self, mean: Any, sigma: Any) -> None:
        self.mean[:], self.precision[:] = mean, np.asarray(sigma, dtype=float) ** -2

    def _address(self) -> int:
        if self._staged is None:
            return 0
        if not self._announced:
            logger.info("Compiling the prior for %r.", self.name)
            self._announced = True
        return self._staged.address


class KernelPriors(dict[str, KernelPrior]):
    """By variable. One that the model does not have gets a prior that no kernel reads."""

    def coefficients(self, *names: str) -> tuple[Any, ...]:
        return tuple(self[name].for_coefficients() if name in self else NO_PRIOR for name in names)

    def variance(self, name: str) -> VariancePrior:
        return self[name].for_variance() if name in self else VariancePrior(-1.0, 0.0, 0)

    def scale(self, name: str) -> ScalePrior:
        return self[name].for_scale() if name in self else ScalePrior(0.0, 0)


def _student_parameters(prior: Distribution) -> tuple[float, Floats, Floats] | None:
    """The degrees of freedom, the centre and the scale, if it is a Student-t whose entries share the first."""
    if not isinstance(prior.owner.op, pm.StudentT.rv_type):
        return None
    nu, centre, scale = evaluate(list(prior.owner.op.dist_params(prior.owner)))
    return (float(nu.max()), centre, scale) if np.ptp(nu) == 0 else None


def _centre_and_spread(draws: Floats | None) -> tuple[Any, Any]:
    """Of a Normal that guides proposals. It reaches far, so that the slab of a spike-and-slab prior is found."""
    if draws is None:
        return 0.0, np.inf
    low, middle, high = np.quantile(draws, [1 - _GUIDE_REACH, 0.5, _GUIDE_REACH], axis=0)
    return middle, (high - low) / 5
