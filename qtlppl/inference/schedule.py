"""The step framework. A model has one entry kernel, and each of its steps is a schedule of moves for it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
import pymc as pm
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import Competence

from qtlppl.compiled.waiting import specialise
from qtlppl.inference import stock_checks
from qtlppl.inference.guards import FrozenData, check_ready_made
from qtlppl.inference.spec import ReadyMadeSpec, spec_of
from qtlppl.inference.step import KernelStep, Point, Stats
from qtlppl.inference.turns import Turn, Turns, lay_out
from qtlppl.messages import InputError


class KernelTarget(ABC):
    """The posterior that a model states, as the arrays that its kernel takes. The model's steps share it."""

    builder: ClassVar[str]  # the function that makes such models
    run: ClassVar[Any]  # the entry kernel, of (rng, state, data, turns)
    moves: tuple[str, ...]  # by their numbers
    rounds = 1  # in a draw, by default
    value_variables: dict[str, Any]  # those that the kernel can move
    frozen: FrozenData

    @abstractmethod
    def __init__(self, model: pm.Model) -> None: ...

    @classmethod
    def of(cls, model: "ModelLike", **options: Any) -> Self:
        return model if isinstance(model, cls) else cls(pm.modelcontext(model), **options)

    @cached_property
    def data(self) -> Any:
        return self.kernel_data()

    def kernel_for(self, rng: np.random.Generator, state: Any, turns: Turns) -> Any:
        """Its steps all pass the same types, which take long to work out."""
        if "kernel" not in vars(self):
            self.kernel = specialise(type(self).run, rng, state, self.data, turns)
        return self.kernel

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

    def prepare(self, step: "ScheduledStep") -> None:  # noqa: B027
        """Called before each draw, once the point is read. It may ease the first draws of a chain."""

    def finish(self, rng: np.random.Generator, state: Any, turns: Turns) -> None:  # noqa: B027
        """For any move that is not made in the kernel."""

    def adapt(self, state: Any, draws: int, turns: Turns) -> None:  # noqa: B027
        """Called after each draw while tuning."""

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("data", "kernel")}


class ReadyMadeTarget(KernelTarget):
    """Of a whole model, whose kernel moves every variable."""

    def __init__(self, model: pm.Model) -> None:
        self.spec: Any = spec_of(model)
        if not (isinstance(self.spec, ReadyMadeSpec) and isinstance(self, self.spec.sweep.target_type)):
            raise InputError(f"This step is for a model from qp.{self.builder}. See qp.default_steps(model).")
        check_ready_made(model, self.spec.variable_names, self.spec.observed)
        self.value_variables = {name: model.rvs_to_values[model[name]] for name in self.spec.variable_names}
        self.trait = model["trait_values"]
        self.frozen = FrozenData(model, [], [data for data in model.data_vars if data is not self.trait])


ModelLike: TypeAlias = pm.Model | KernelTarget | None


class ScheduledStep(KernelStep):
    """A draw has some rounds. In each, the step makes its moves in turn, each a number of times."""

    target_type: ClassVar[type[KernelTarget]]
    # What it can explore on its own. It may shift other variables, but PyMC gives those that no listed step explores
    # to the fused step, so that a list which is incomplete still samples the posterior.
    explores: tuple[str, ...]

    def __init__(self, model: ModelLike, moves: Iterable[tuple[int, int]], rounds: int | None = None) -> None:
        target = self.target_type.of(model)
        self._take(target, [Turn(*move, target.rounds if rounds is None else rounds) for move in moves])

    def _take(self, target: Any, turns: list[Turn]) -> None:
        if not all(isinstance(n, Integral) and int(n) >= 0 for turn in turns for n in turn):
            raise InputError("A step's numbers of moves and rounds must be whole numbers, and not negative.")
        self.target, self.turns, values = target, turns, target.value_variables
        made = [turn.move for turn in turns if turn.is_made]
        self.statistics = {f"{target.moves[move]}_acceptance": move for move in made}
        super().__init__([values[name] for name in self.explores if name in values], list(self.statistics))

    def new_state(self) -> Any:
        return self.target.new_state()

    def begin_chain(self) -> None:
        self.state, self.schedule, self.draws = self.new_state(), lay_out(self.turns, len(self.target.moves)), 0
        # The first time is in the constructor, so that worker processes find the kernel compiled.
        self.kernel = self.target.kernel_for(self.rng, self.state, self.schedule)

    def step(self, point: Point) -> tuple[Point, Stats]:
        target, turns = self.target, self.schedule
        if self.draws == 0:
            target.check_start(point)
        target.read(point, self.state)
        target.prepare(self)
        turns.tried[:] = turns.accepted[:] = 0
        self.kernel(self.rng, self.state, target.data, turns)
        target.finish(self.rng, self.state, turns)
        self.draws += 1
        if self.tune:
            target.adapt(self.state, self.draws, turns)
        return point | target.write(self.state), [self.rates(turns.tried, turns.accepted)]


class FusedStep(ScheduledStep):
    """Several steps interleaved, round by round, in one call. PyMC assigns a model's variables to it."""

    def __init_subclass__(cls) -> None:
        if "default_steps" in vars(cls):
            STEP_METHODS.append(cls)
            stock_checks.install()

    @staticmethod
    @abstractmethod
    def default_steps(target: Any) -> list[ScheduledStep]:
        """One for each move."""

    def __init__(
        self,
        model: ModelLike = None,
        *,
        steps: Sequence[ScheduledStep] | None = None,
        rounds: int | None = None,
        vars: Sequence[Any] | None = None,
        initial_point: Point | None = None,
        compile_kwargs: Any = None,
    ) -> None:
        if steps is None:
            steps = self.default_steps(self.target_type.of(model))
            steps = [step for step in steps if vars is None or not step.vars or set(step.vars) & set(vars)]
        if not steps or not all(getattr(step, "target_type", None) is self.target_type for step in steps):
            raise InputError(
                f"{type(self).__name__} takes a list of the steps of qp.{self.target_type.builder}. List any others "
                "beside it in step=."
            )
        running = [step for step in steps if any(turn.rounds for turn in step.turns)]
        self.explores = tuple(dict.fromkeys(name for step in running for name in step.explores))
        turns = [turn for step in steps for turn in step.turns]
        if rounds is not None:
            most = max([1, *(turn.rounds for turn in turns if turn.is_made)])
            turns = [turn._replace(rounds=-(-turn.rounds * rounds // most)) for turn in turns]
        self._take(steps[0].target, turns)

    @classmethod
    def competence(cls, var: Any, has_grad: bool) -> int:
        # Above IDEAL: a tie would go to the stock step, which comes first in PyMC's list.
        ours = getattr(getattr(var.tag, "spec", None), "sweep", None) is cls
        return Competence.IDEAL + 1 if ours else Competence.INCOMPATIBLE
