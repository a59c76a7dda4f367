"""The step methods of `multiple_qtl` for a population with many founders."""

from qtlppl.inference.schedule import FusedStep, ModelLike, ScheduledStep
from qtlppl.models.founders.moves import sweep
from qtlppl.models.founders.target import FounderTarget


class _FounderStep(ScheduledStep):
    target_type = FounderTarget
    usual: dict[int, int]  # how often it makes each of its moves in a round

    def __init__(self, model: ModelLike = None, *, moves: int | None = None, rounds: int | None = None) -> None:
        super().__init__(model, [(move, n if moves is None else moves) for move, n in self.usual.items()], rounds)


class FounderBirthDeath(_FounderStep):
    """Add or remove a QTL, with its effects integrated out.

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
    >>> model = qp.multiple_qtl(qp.example_multiparent(), "glucose")
    >>> step = qp.steps.FounderBirthDeath(model, moves=20)
    """

    name, usual, explores = "founder_birth_death", {sweep.BIRTH_DEATH: 30}, ("n_qtl",)


class FounderSplitMerge(_FounderStep):
    """Split a QTL into two near it, or merge two.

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
    >>> model = qp.multiple_qtl(qp.example_multiparent(), "glucose")
    >>> step = qp.steps.FounderSplitMerge(model)
    """

    name, usual, explores = "founder_split_merge", {sweep.SPLIT_MERGE: 6}, ("n_qtl",)


class FounderPosition(_FounderStep):
    """Move QTL. A round tries `moves` steps for each, and as many for linked pairs and to anywhere in the genome.

    In full sibs, some of the steps change which parents are heterozygous.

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
    >>> model = qp.multiple_qtl(qp.example_multiparent(), "glucose")
    >>> step = qp.steps.FounderPosition(model)
    """

    name, usual, explores = (
        "founder_position",
        {sweep.POSITION: 4, sweep.PAIR: 2, sweep.JUMP: 3},
        ("locus_index", "segregates"),
    )


class FounderEffects(_FounderStep):
    """Each QTL's founder effects, and then the intercept and the covariates.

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
    >>> model = qp.multiple_qtl(qp.example_multiparent(), "glucose")
    >>> step = qp.steps.FounderEffects(model)
    """

    name, usual, explores = "founder_effects", {sweep.EFFECTS: 1}, ("founder_effect", "intercept", "covariate_effect")


class FounderVariances(_FounderStep):
    """`sigma2` and the polygenic effect, and the Normal values behind a trait that is binary, censored or tied.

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
    >>> model = qp.multiple_qtl(qp.example_multiparent(), "glucose")
    >>> step = qp.steps.FounderVariances(model)
    """

    name, usual = "founder_variances", {sweep.VARIANCES: 8, sweep.LATENT: 1}
    explores = ("sigma2", "polygenic_sd", "polygenic_score")


class FounderSweep(FusedStep):
    """The steps for many founders in one call, which `qp.sample` and `pm.sample` use. See `Sweep`.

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
    >>> model = qp.multiple_qtl(qp.example_multiparent(), "glucose")
    >>> step = qp.steps.FounderSweep(model, rounds=10)
    """

    name, target_type = "founder_sweep", FounderTarget

    @staticmethod
    def default_steps(target: FounderTarget) -> list[ScheduledStep]:
        jumps = None if target.count_prior.max() < 1 else 0
        return [
            FounderBirthDeath(target, moves=jumps),
            FounderSplitMerge(target, moves=jumps),
            *(kind(target) for kind in (FounderPosition, FounderEffects, FounderVariances)),
        ]
