"""Steps of a ready-made model. Each is a schedule of moves for the model's one entry kernel."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pymc as pm
from pymc.step_methods.compound import Competence

from qtlppl.compiled.jit import specialise
from qtlppl.inference.guards import FrozenData, check_ready_made
from qtlppl.inference.spec import ReadyMadeSpec, spec_of
from qtlppl.inference.step import KernelStep, Point, Stats
from qtlppl.inference.turns import Turns
from qtlppl.messages import InputError


class KernelTarget(ABC):
    """The posterior that a model states, as the arrays that its kernel takes. The model's steps share it."""

    builder: ClassVar[str]  # the function that makes such models
    moves: tuple[str, ...]  # by their numbers
    run: ClassVar[Any]  # the entry kernel, of (rng, state, data, turns)
    rounds = 1  # in a draw, by default

    def __init__(self, model: pm.Model) -> None:
        spec: Any = spec_of(model)
        if not (isinstance(spec, ReadyMadeSpec) and spec.builder == self.builder):
            raise InputError(f"This step is for a model from qp.{self.builder}. See qp.default_steps(model).")
        check_ready_made(model, spec.variable_names, spec.observed)
        self.value_variables = {name: model.rvs_to_values[model[name]] for name in spec.variable_names}
        self.trait = model["trait_values"]
        self.frozen = FrozenData(model, [], [data for data in model.data_vars if data is not self.trait])

    @cached_property
    def data(self) -> Any:
        return self.kernel_data()

    @abstractmethod
    def kernel_data(self) -> Any:
        """It may hold the addresses of compiled functions, so each process makes its own."""

    @abstractmethod
    def new_state(self) -> Any:
        """With the kernel's scratch space, and what it learns while tuning."""

    @abstractmethod
    def read(self, point: Point, state: Any) -> None: ...

    @abstractmethod
    def write(self, state: Any) -> Point: ...

    def check_start(self, point: Point) -> None:
        self.frozen.check()

    def settle(self, rng: np.random.Generator, state: Any, kernel: Any, turns: Turns) -> None:  # noqa: B027
        """Called before a chain's first draw, to improve on its start."""

    def finish(self, rng: np.random.Generator, state: Any, turns: Turns) -> None:  # noqa: B027
        """For any move that is not made in the kernel."""

    def adapt(self, state: Any, draws: int) -> None:  # noqa: B027
        """Called after each draw while tuning."""

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "data"}


ModelLike: TypeAlias = pm.Model | KernelTarget | None


class ScheduledStep(KernelStep):
    """A draw has some rounds. A round is a list of turns: a move, and how many times it is made."""

    target_type: ClassVar[type[KernelTarget]]
    explores: tuple[str, ...]  # the variables that it can move on its own; PyMC gives the rest to other steps

    def __init__(self, model: ModelLike, turns: Iterable[tuple[int, int]], rounds: int | None = None) -> None:
        self.target = model if isinstance(model, self.target_type) else self.target_type(pm.modelcontext(model))
        self.turns, self.rounds = list(turns), self.target.rounds if rounds is None else rounds
        if not all(isinstance(n, Integral) and int(n) >= 0 for n in (self.rounds, *(n for _, n in self.turns))):
            raise InputError("A step's numbers of moves and rounds must be whole numbers, and not negative.")
        self.statistics = {f"{self.target.moves[move]}_acceptance": move for move, times in self.turns if times}
        values = self.target.value_variables
        super().__init__([values[name] for name in self.explores if name in values], list(self.statistics))

    def begin_chain(self) -> None:
        self.state, self.draws = self.target.new_state(), 0
        tried, accepted = np.zeros((2, len(self.target.moves)), dtype=np.int64)
        self.schedule = Turns(int(self.rounds), np.array(self.turns, dtype=np.int64).reshape(-1, 2), tried, accepted)
        # The first time is in the constructor, so that worker processes find the kernel compiled.
        self.kernel = specialise(type(self.target).run, self.rng, self.state, self.target.data, self.schedule)

    def step(self, point: Point) -> tuple[Point, Stats]:
        if self.draws == 0:
            self.target.check_start(point)
        self.target.read(point, self.state)
        if self.draws == 0:
            self.target.settle(self.rng, self.state, self.kernel, self.schedule)
        self.schedule.tried[:] = self.schedule.accepted[:] = 0
        self.kernel(self.rng, self.state, self.target.data, self.schedule)
        self.target.finish(self.rng, self.state, self.schedule)
        self.draws += 1
        if self.tune:
            self.target.adapt(self.state, self.draws)
        return point | self.target.write(self.state), [self.rates(self.schedule.tried, self.schedule.accepted)]


class FusedStep(ScheduledStep):
    """Several steps interleaved, round by round, in one call. PyMC assigns a model's variables to it."""

    def __init__(
        self,
        model: pm.Model | None = None,
        *,
        steps: Sequence[ScheduledStep] | None = None,
        rounds: int | None = None,
        vars: Sequence[Any] | None = None,
        initial_point: Point | None = None,
        compile_kwargs: Any = None,
    ) -> None:
        if steps is None:
            model = pm.modelcontext(model)
            steps = spec_of(model).steps(model)
            steps = [step for step in steps if vars is None or not step.vars or set(step.vars) & set(vars)]
        if not steps or not all(getattr(step, "target_type", None) is self.target_type for step in steps):
            raise InputError(
                f"{type(self).__name__} takes a list of the steps of qp.{self.target_type.builder}. List any others "
                "beside it in step=."
            )
        self.explores = tuple(dict.fromkeys(name for step in steps for name in step.explores))
        turns = [turn for step in steps for turn in step.turns]
        super().__init__(steps[0].target, turns, max(step.rounds for step in steps) if rounds is None else rounds)

    @classmethod
    def competence(cls, var: Any, has_grad: bool) -> int:
        # Above IDEAL: a tie would go to the stock step, which comes first in PyMC's list.
        ours = getattr(getattr(var.tag, "spec", None), "builder", None) == cls.target_type.builder
        return Competence.IDEAL + 1 if ours else Competence.INCOMPATIBLE
