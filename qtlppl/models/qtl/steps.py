"""The step methods of the multiple-QTL model. Each is a schedule of moves for one kernel."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pymc as pm
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import Competence

from qtlppl.inference.step import KernelStep, Point, Stats
from qtlppl.jit import specialise
from qtlppl.messages import InputError, unknown
from qtlppl.models.qtl import tuning
from qtlppl.models.qtl.moves import sweep
from qtlppl.models.qtl.moves.proposals import Proposal
from qtlppl.models.qtl.moves.state import empty_state, empty_work
from qtlppl.models.qtl.target import COEFFICIENTS, EFFECTS, Target

ModelLike: TypeAlias = pm.Model | Target | None

ROUNDS = 8
_WIDEST_CM = 50.0


class QTLStep(KernelStep):
    """A draw is a list of turns: a move, how many times it is made in a round, and in how many rounds."""

    # What the step can explore on its own. It may shift other variables, but PyMC gives those that no listed
    # step explores to a `Sweep`, so that a list which is incomplete still samples the posterior.
    explores: tuple[str, ...] = ("qtl_genotype",)

    def __init__(
        self,
        model: ModelLike,
        turns: Sequence[tuple[int, int, int]],
        proposal: str = "adaptive",
        variables: Sequence[str] | None = None,
    ) -> None:
        if proposal not in tuning.PROPOSALS:
            raise unknown("proposal", proposal, tuning.PROPOSALS)
        if not all(isinstance(n, Integral) and int(n) >= 0 for turn in turns for n in turn):
            raise InputError("A step's numbers of moves and rounds must be whole numbers, and not negative.")
        self.target: Target = model if isinstance(model, Target) else Target(pm.modelcontext(model))
        self.turns, self.proposal = [turn for turn in turns if turn[1] and turn[2]], proposal
        self.statistics = {f"{sweep.MOVES[move]}_acceptance": move for move, _, _ in self.turns}
        if self.target.count_is_fixed and any(move == sweep.BIRTH_DEATH for move, _, _ in self.turns):
            raise InputError("This model has a fixed number of QTL, so it takes no births or deaths.")
        self.explores = tuple(variables or self.explores)
        if self.target.count_is_fixed and "locus_index" in self.explores:
            self.explores = tuple(dict.fromkeys(("n_qtl", *self.explores)))
        values = self.target.value_variables
        super().__init__([values[name] for name in self.explores if name in values], list(self.statistics))

    def begin_chain(self) -> None:
        genome, data = self.target.genome, self.target.data
        self.state, self.work, self.draws = empty_state(data), empty_work(data), 0
        tried = np.zeros(len(sweep.MOVES), dtype=np.int64)
        self.tally = sweep.Tally(tried, tried.copy(), np.zeros(len(genome.loci)))
        prior = np.exp(data.priors.log_locus).cumsum()
        by_markers = self.proposal == "kruskal_wallis"
        markers = tuning.marker_windows(self.target.cross, genome) if by_markers else tuning.no_markers()
        turns = np.array(self.turns, dtype=np.int64).reshape(-1, 3)
        widest = max(round(tuning.loci_in(genome, _WIDEST_CM)), 1)
        births = Proposal(prior.copy(), np.ones(len(prior)), markers)
        self.schedule = sweep.Schedule(int(turns[:, 2].max(initial=0)), turns, widest, births, prior)
        # The first time is in the constructor, so that worker processes find the kernel compiled.
        self.kernel = specialise(sweep.run, self.rng, self.state, data, self.schedule, self.tally, self.work)

    def step(self, point: Point) -> tuple[Point, Stats]:
        if self.draws == 0:
            self.target.check_start(point)
        self.target.read(point, self.state)
        self.kernel(self.rng, self.state, self.target.data, self.schedule, self.tally, self.work)
        self.draws += 1
        if self.tune and self.draws % 25 == 0:
            self._adapt()
        tried, accepted = self.tally.tried.tolist(), self.tally.accepted.tolist()
        rates = {
            name: accepted[move] / tried[move] if tried[move] else np.nan for name, move in self.statistics.items()
        }
        return self.target.write(self.state, point), [rates]

    def _adapt(self) -> None:
        prior, genome, births = np.exp(self.target.log_locus), self.target.genome, self.schedule.births
        intensity = self.tally.visits / max(self.draws * self.schedule.rounds, 1)
        self.schedule.guide[:] = tuning.position_guide(intensity, prior, genome).cumsum()
        if self.proposal == "adaptive":
            chances, births.frailty[:] = tuning.birth_chances_and_frailty(intensity, prior, genome)
            births.cumulative[:] = chances.cumsum()

    def __getstate__(self) -> dict[str, Any]:
        # Machine code cannot be pickled. A worker begins its chain before its first step.
        return {key: value for key, value in vars(self).items() if key != "kernel"}


class BirthDeath(QTLStep):
    """Add or remove one QTL, with its genotypes summed out and the linked effects adjusted.

    Parameters
    ----------
    proposal
        Where births are proposed. "adaptive": where QTL were seen while tuning. "uniform": from the
        prior, as in Yandell (2000). "kruskal_wallis": near markers that explain the residuals, with
        deaths aimed at small effects, as in Zuanetti (2016).
    moves, rounds
        A draw tries `moves` × `rounds` of them.

    Examples
    --------
    >>> steps = qp.default_steps(model)
    >>> steps[0] = qp.steps.BirthDeath(model, proposal="kruskal_wallis")
    """

    name = "birth_death"
    explores = ("n_qtl", "locus_index", "qtl_genotype")

    def __init__(
        self, model: ModelLike = None, *, proposal: str = "adaptive", moves: int = 10, rounds: int = ROUNDS
    ) -> None:
        super().__init__(model, [(sweep.BIRTH_DEATH, moves, rounds)], proposal)


class SplitMerge(QTLStep):
    """Replace one QTL by two that flank it, or two neighbours by one between them.

    A round tries `moves` that fit the two in turn, up to 50 cM apart, and `close_moves` that share the
    effects with both genotypes summed out, up to 25 cM apart.

    Examples
    --------
    >>> step = qp.steps.SplitMerge(model, moves=4)
    """

    name = "split_merge"

    def __init__(self, model: ModelLike = None, *, moves: int = 1, close_moves: int = 1, rounds: int = ROUNDS) -> None:
        super().__init__(model, [(sweep.SPLIT_MERGE, moves, rounds), (sweep.CLOSE_SPLIT_MERGE, close_moves, rounds)])


class Position(QTLStep):
    """Metropolis updates of a QTL's position in one block with its genotypes.

    In a round, every QTL takes `steps` steps along its chromosome, and `jumps` times one QTL tries a
    new locus with new effects, which may be on another chromosome.

    Examples
    --------
    >>> step = qp.steps.Position(model, steps=8, jumps=2)
    """

    name = "position"
    explores = ("locus_index", "qtl_genotype")

    def __init__(self, model: ModelLike = None, *, steps: int = 4, jumps: int = 1, rounds: int = ROUNDS) -> None:
        super().__init__(model, [(sweep.POSITION, steps, rounds), (sweep.JUMP, jumps, rounds)])


class Genotypes(QTLStep):
    """The Gibbs update of each QTL's genotypes. `Position` also ends in one.

    Examples
    --------
    >>> step = qp.steps.Genotypes(model)
    """

    name = "genotypes"

    def __init__(self, model: ModelLike = None, *, rounds: int = 1) -> None:
        super().__init__(model, [(sweep.GENOTYPES, 1, rounds)])


class Effects(QTLStep):
    """The Gibbs update of the intercept, the covariates and all QTL effects in one block.

    Under a prior that is not Normal, it carries a Metropolis correction.

    Examples
    --------
    >>> step = qp.steps.Effects(model)
    """

    name = "effects"
    explores = (*EFFECTS, *COEFFICIENTS)

    def __init__(self, model: ModelLike = None, *, rounds: int = ROUNDS) -> None:
        super().__init__(model, [(sweep.EFFECTS, 1, rounds)])


class Variance(QTLStep):
    """The Gibbs update of `sigma2`; Metropolis updates if its prior is not inverse gamma.

    Examples
    --------
    >>> step = qp.steps.Variance(model)
    """

    name = "variance"
    explores = ("sigma2",)

    def __init__(self, model: ModelLike = None, *, rounds: int = ROUNDS) -> None:
        super().__init__(model, [(sweep.VARIANCE, 1, rounds)])


def separate_steps(model: pm.Model) -> list[QTLStep]:
    """The default steps. A model with a fixed number of QTL has none that would change it."""
    target = Target(model)
    # Modes in which a close pair of QTL explains the outliers get deeper as a cross gets larger.
    individuals = target.design.shape[1]
    rounds, close_moves = min(max(individuals // 40, ROUNDS), 2 * ROUNDS), min(individuals // 150, 4)
    moving: list[QTLStep] = [Position(target, jumps=8, rounds=rounds)]  # only jumps reach another chromosome
    if not target.count_is_fixed:
        splitting = SplitMerge(target, moves=1 if close_moves else 2, close_moves=close_moves, rounds=rounds)
        moving = [BirthDeath(target, rounds=rounds), splitting, Position(target, rounds=rounds)]
    return [*moving, Genotypes(target), Effects(target, rounds=rounds), Variance(target, rounds=rounds)]


class Sweep(QTLStep):
    """Several steps interleaved, round by round, in one call: the step that `qp.sample` and `pm.sample` use.

    It mixes better than the same steps in a `CompoundStep`, and spends less time in Python.

    Parameters
    ----------
    steps
        By default, the default steps.
    rounds
        More rounds make each draw slower and less like the last. By default, the most that a step has.
    vars
        Given by PyMC when it assigns this step; default steps that update none of them are left out.

    Examples
    --------
    >>> steps = qp.default_steps(model)
    >>> step = qp.steps.Sweep(model, steps=[qp.steps.BirthDeath(model, proposal="uniform"), *steps[1:]])
    """

    name = "qtl_sweep"

    def __init__(
        self,
        model: pm.Model | None = None,
        *,
        steps: Sequence[QTLStep] | None = None,
        rounds: int | None = None,
        vars: Sequence[Any] | None = None,
        initial_point: Point | None = None,
        compile_kwargs: Any = None,
    ) -> None:
        if steps is None:
            steps = separate_steps(pm.modelcontext(model))
            if vars is not None:
                steps = [step for step in steps if set(step.vars) & set(vars)]
        if not steps or not all(isinstance(step, QTLStep) for step in steps):
            raise InputError("Sweep takes a list of steps from qp.steps. List stock steps beside it in step=.")
        proposals = {step.proposal for step in steps if isinstance(step, BirthDeath)} or {"adaptive"}
        if len(proposals) > 1:
            raise InputError("A Sweep has one birth proposal. List other BirthDeath steps beside it in step=.")
        variables = dict.fromkeys(name for step in steps for name in step.explores)
        turns = [turn for step in steps for turn in step.turns]
        if rounds is not None:
            most = max((share for _, _, share in turns), default=1)
            turns = [(move, times, -(-share * rounds // most)) for move, times, share in turns]
        super().__init__(steps[0].target, turns, proposals.pop(), list(variables))

    @staticmethod
    def competence(var: Any, has_grad: bool) -> int:
        ours = getattr(getattr(var.tag, "blueprint", None), "group", None) == "qtl"
        # Above IDEAL: a tie would go to the stock step, which comes first in PyMC's list.
        return Competence.IDEAL + 1 if ours else Competence.INCOMPATIBLE


STEP_METHODS.append(Sweep)
