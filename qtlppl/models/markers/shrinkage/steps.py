"""The step methods of all-marker shrinkage."""

from qtlppl.inference.schedule import FusedStep, ModelLike, ScheduledStep
from qtlppl.models.markers.shrinkage.moves import sweep
from qtlppl.models.markers.shrinkage.target import ShrinkageTarget


class _MarkerStep(ScheduledStep):
    target_type = ShrinkageTarget
    explores: tuple[str, ...] = ("log_marker_variance", "marker_score")


class MarkerGibbs(_MarkerStep):
    """Draw each marker's effect given its variance, and its variance given its effect.

    At a small δ it crawls through the long tail of a null marker's log variance, so it is not a default step.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> step = qp.steps.MarkerGibbs(qp.marker_shrinkage(cross, "weight"))
    """

    name = "marker_gibbs"

    def __init__(self, model: ModelLike = None, *, rounds: int | None = None) -> None:
        super().__init__(model, [(sweep.GIBBS, 1)], rounds)


class CollapsedVariances(_MarkerStep):
    """Draw each marker's log variance with its effect integrated out, and then the effect.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    paired
        Further passes, in which the neighbours of the markers that have an effect are drawn with both effects
        integrated out. That lets one effect part into two, and two become one.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> step = qp.steps.CollapsedVariances(qp.marker_shrinkage(cross, "weight"), paired=0)
    """

    name = "collapsed_variances"

    def __init__(self, model: ModelLike = None, *, paired: int = 2, rounds: int | None = None) -> None:
        super().__init__(model, [(sweep.COLLAPSED, 1), (sweep.PAIRED, paired)], rounds)


class SwapVariances(_MarkerStep):
    """Swap the variances of two linked markers, with both effects integrated out.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    passes
        Along the genome, in a round. Each takes the pairs a random number of markers apart, most often one.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> step = qp.steps.SwapVariances(qp.marker_shrinkage(cross, "weight"), passes=8)
    """

    name = "swap_variances"
    explores = ()

    def __init__(self, model: ModelLike = None, *, passes: int = 4, rounds: int | None = None) -> None:
        super().__init__(model, [(sweep.SWAP, passes)], rounds)


class FixedEffects(_MarkerStep):
    """The Gibbs updates of the intercept with the covariates, and of `sigma2`; Metropolis under other priors.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> step = qp.steps.FixedEffects(qp.marker_shrinkage(cross, "weight"))
    """

    name = "fixed_effects"
    explores = ("intercept", "covariate_effect", "sigma2")

    def __init__(self, model: ModelLike = None, *, rounds: int | None = None) -> None:
        super().__init__(model, [(sweep.COEFFICIENTS, 1), (sweep.VARIANCE, 1)], rounds)


class ShrinkageSweep(FusedStep):
    """The steps of `marker_shrinkage` in one call, which `qp.sample` and `pm.sample` use. See `Sweep`.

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
    >>> cross = qp.example_cross()
    >>> step = qp.steps.ShrinkageSweep(qp.marker_shrinkage(cross, "weight"), rounds=20)
    """

    name, target_type = "shrinkage_sweep", ShrinkageTarget

    @staticmethod
    def default_steps(target: ShrinkageTarget) -> list[ScheduledStep]:
        """Where markers are dense, many stand in for each other, and passes over pairs cost little beside the rest."""
        more = max(target.widest // 16, 1)
        return [
            CollapsedVariances(target, paired=2 * more),
            SwapVariances(target, passes=4 * more),
            FixedEffects(target),
        ]
