"""The step methods of `mixture`."""

from typing import Any

from qtlppl.inference.schedule import FusedStep, ModelLike, ScheduledStep
from qtlppl.messages import unknown
from qtlppl.models.mixtures.finite.moves import sweep
from qtlppl.models.mixtures.finite.target import MixtureTarget

_ALLOCATIONS = {"sequential": sweep.SEQUENTIAL, "fitted": sweep.FITTED, "coin": sweep.COIN}


class _MixtureStep(ScheduledStep):
    target_type = MixtureTarget


class ComponentParameters(_MixtureStep):
    """The Gibbs updates of `theta`, the weights and the transitions.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> step = qp.steps.ComponentParameters(qp.mixture([3, 0, 9], "poisson"))
    """

    name = "component_parameters"
    explores = ("theta", "weights", "initial", "transition")

    def __init__(self, model: ModelLike = None, *, rounds: int | None = None) -> None:
        super().__init__(model, [(sweep.PARAMETERS, 1)], rounds)


class StatePath(_MixtureStep):
    """Draw the components of all observations at once, by forward filtering and backward sampling.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    one_by_one
        Draw each given its neighbours instead, which mixes more slowly.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> step = qp.steps.StatePath(qp.mixture([3, 0, 9], "poisson"))
    """

    name = "state_path"
    explores = ("state",)

    def __init__(self, model: ModelLike = None, *, one_by_one: bool = False, rounds: int | None = None) -> None:
        super().__init__(model, [(sweep.EACH_STATE if one_by_one else sweep.PATH, 1)], rounds)


class ComponentSplitMerge(_MixtureStep):
    """Split a component, or merge two.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    allocation
        How the members are shared out. "sequential": by the predictive probability of each in turn. "fitted": after a
        few Gibbs sweeps, which is tried in a quarter of the rounds. "coin": at random, as in Zuanetti (2016).
    moves
        How many a round tries.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> step = qp.steps.ComponentSplitMerge(qp.mixture([3, 0, 9], "poisson"), allocation="coin")
    """

    name = "component_split_merge"
    explores = ("n_components",)

    def __init__(
        self, model: ModelLike = None, *, allocation: str = "sequential", moves: int = 1, rounds: int | None = None
    ) -> None:
        if allocation not in _ALLOCATIONS:
            raise unknown("allocation", allocation, _ALLOCATIONS)
        super().__init__(model, [(_ALLOCATIONS[allocation], moves)], rounds)


class ComponentBirthDeath(_MixtureStep):
    """Add or remove a component.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    empty
        How many times a round tries that with an empty one.
    summed_out
        How many times it tries that with any one, with the observations' components summed out.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> step = qp.steps.ComponentBirthDeath(qp.mixture([3, 0, 9], "poisson"), summed_out=0)
    """

    name = "component_birth_death"
    explores = ("n_components",)

    def __init__(
        self, model: ModelLike = None, *, empty: int = 1, summed_out: int = 6, rounds: int | None = None
    ) -> None:
        super().__init__(model, [(sweep.EMPTY, empty), (sweep.BIRTH_DEATH, summed_out)], rounds)


class Dependence(_MixtureStep):
    """Jump between independent components and a Markov chain of them.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    given_states, summed_out
        How many times a round tries that given the observations' components, and with those summed out.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> step = qp.steps.Dependence(qp.mixture([3, 0, 9], "poisson"))
    """

    name = "dependence"
    explores = ("markov",)

    def __init__(
        self, model: ModelLike = None, *, given_states: int = 1, summed_out: int = 2, rounds: int | None = None
    ) -> None:
        super().__init__(model, [(sweep.SUMMED_DEPENDENCE, summed_out), (sweep.DEPENDENCE, given_states)], rounds)


class MixtureSweep(FusedStep):
    """The steps of `mixture` in one call, which `qp.sample` and `pm.sample` use. See `Sweep`.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    steps
        Those to interleave. By default, the model's own.
    rounds
        More rounds make each draw slower, and less like the last.
    vars, initial_point, compile_kwargs
        Given by PyMC when it assigns this step.

    Examples
    --------
    >>> import qtlppl as qp
    >>> step = qp.steps.MixtureSweep(qp.mixture([3, 0, 9], "poisson"), rounds=30)
    """

    name, target_type = "mixture_sweep", MixtureTarget

    @staticmethod
    def default_steps(target: MixtureTarget) -> list[ScheduledStep]:
        """A fixed count or dependence keeps its step, with no moves, or PyMC would give the variable to Metropolis."""
        varies, is_open = int(target.count_prior.max() < 1), int(0 < target.markov_prior < 1)
        is_short = target.is_short
        fitted: list[Any] = [] if is_short or not varies else [ComponentSplitMerge(target, allocation="fitted")]
        return [
            ComponentParameters(target),
            ComponentBirthDeath(target, empty=varies, summed_out=6 * varies * is_short),
            Dependence(target, given_states=is_open, summed_out=2 * is_open * is_short),
            StatePath(target),
            ComponentSplitMerge(target, moves=varies),
            *fitted,
        ]
