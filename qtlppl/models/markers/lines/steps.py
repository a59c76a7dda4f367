"""The step methods of replicated lines."""

from qtlppl.inference.schedule import FusedStep, ModelLike, ScheduledStep
from qtlppl.models.markers.lines.moves import sweep
from qtlppl.models.markers.lines.target import LinesTarget


class _LinesStep(ScheduledStep):
    target_type = LinesTarget


class AddDrop(_LinesStep):
    """MC³: try to add or drop each marker, and each pair, in turn, with the coefficients and line means integrated out.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> step = qp.steps.AddDrop(qp.replicated_lines(*qp.example_lines(), "yield"))
    """

    name = "add_drop"
    explores = ("included", "pair_included")

    def __init__(self, model: ModelLike = None, *, rounds: int | None = None) -> None:
        super().__init__(model, [(sweep.ADD_DROP, 1)], rounds)


class SwapMarkers(_LinesStep):
    """MC³: exchange a marker in the model for one outside, most often a near one. A round tries `moves` for each.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    moves
        How many a round tries.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> step = qp.steps.SwapMarkers(qp.replicated_lines(*qp.example_lines(), "yield"), moves=10)
    """

    name = "swap_markers"
    explores = ()

    def __init__(self, model: ModelLike = None, *, moves: int = 6, rounds: int | None = None) -> None:
        super().__init__(model, [(sweep.SWAP, moves)], rounds)


class LineMeans(_LinesStep):
    """The Gibbs update of the intercept, the effects, the covariates and the line means, in one block.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> step = qp.steps.LineMeans(qp.replicated_lines(*qp.example_lines(), "yield"))
    """

    name = "line_means"
    explores = ("intercept", "effect", "pair_effect", "covariate_effect", "line_mean")

    def __init__(self, model: ModelLike = None, *, rounds: int | None = None) -> None:
        super().__init__(model, [(sweep.COEFFICIENTS, 1)], rounds)


class LineVariances(_LinesStep):
    """The Gibbs updates of `line_variance` and `tau2`, after Metropolis steps of `tau2` without the line means.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> step = qp.steps.LineVariances(qp.replicated_lines(*qp.example_lines(), "yield"))
    """

    name = "line_variances"
    explores = ("line_variance", "tau2")

    def __init__(self, model: ModelLike = None, *, rounds: int | None = None) -> None:
        super().__init__(model, [(sweep.TAU2, 1), (sweep.VARIANCES, 1)], rounds)


class LinesSweep(FusedStep):
    """The steps of `replicated_lines` in one call, which `qp.sample` and `pm.sample` use. See `Sweep`.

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
    >>> step = qp.steps.LinesSweep(qp.replicated_lines(*qp.example_lines(), "yield"), rounds=10)
    """

    name, target_type = "lines_sweep", LinesTarget

    @staticmethod
    def default_steps(target: LinesTarget) -> list[ScheduledStep]:
        swaps = max(target.widest // 2, 6)  # more where many markers stand in for each other
        return [AddDrop(target), SwapMarkers(target, moves=swaps), LineMeans(target), LineVariances(target)]
