"""The base class of our step methods. It hides how PyMC 5 and PyMC 6 start a chain."""

from typing import Any, Self

import numpy as np
from pymc.step_methods.compound import BlockedStep, StepMethodState
from pymc.util import get_random_generator

from qtlppl.arrays import Integers

Point = dict[str, np.ndarray]
Stats = list[dict[str, float]]


class KernelStep(BlockedStep):
    """A step over a Numba kernel. One instance may serve several chains in turn."""

    _state_class = StepMethodState
    statistics: dict[str, int]  # the number of the move behind each acceptance rate

    def __new__(cls, *_: Any, **__: Any) -> Self:
        # BlockedStep's would take a first argument for variables, and pickle the whole model with the step.
        return object.__new__(cls)

    def __getnewargs_ex__(self) -> tuple[tuple[()], dict[str, Any]]:
        return (), {}

    def __init__(self, value_variables: list[Any], statistics: list[str]) -> None:
        self.vars = value_variables
        self.var_names = [variable.name for variable in value_variables]
        self.stats_dtypes = [dict.fromkeys(statistics, np.float64)]
        self.stats_dtypes_shapes: dict[str, Any] = {name: (np.float64, []) for name in statistics}
        self.set_rng(None)

    def set_rng(self, rng: Any) -> None:
        """PyMC 5 calls this before each chain."""
        self.rng = get_random_generator(rng, copy=False)
        self.tune = True
        self.begin_chain()

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        """PyMC 6 calls this before each chain."""
        self.set_rng(rng)

    def begin_chain(self) -> None:
        """Forget what was learned while tuning, so that the draws do not depend on `cores`."""

    def rates(self, tried: Integers, accepted: Integers) -> dict[str, float]:
        """The share of each move that was accepted, from the kernel's counts."""
        tries, accepts = tried.tolist(), accepted.tolist()
        return {name: accepts[move] / tries[move] if tries[move] else np.nan for name, move in self.statistics.items()}

    def __getstate__(self) -> dict[str, Any]:
        # Machine code cannot be pickled. A worker begins its chain before its first step.
        return {key: value for key, value in vars(self).items() if key != "kernel"}
