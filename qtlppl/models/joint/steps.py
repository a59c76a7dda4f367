"""The step methods of `multi_trait_qtl` and `multi_environment_qtl`."""

from qtlppl.inference.schedule import FusedStep, ModelLike, ScheduledStep
from qtlppl.models.joint.moves import sweep
from qtlppl.models.joint.target import JointTarget


class _JointStep(ScheduledStep):
    target_type = JointTarget
    usual: dict[int, int]  # how often it makes each of its moves in a round

    def __init__(self, model: ModelLike = None, *, moves: int | None = None, rounds: int | None = None) -> None:
        target = JointTarget.of(model)
        usual = {move: n for move, n in self.usual.items() if move != sweep.POSITION or target.has_genotypes}
        if sweep.SHARE_UNITE in usual:  # many traits can be shared out in many ways
            usual[sweep.SHARE_UNITE] += len(target.spec.groups) ** 2 // 60
        super().__init__(target, [(move, n if moves is None else moves) for move, n in usual.items()], rounds)


class JointResiduals(_JointStep):
    """The covariances and the tails, the intercepts and the covariates, and the values that are missing or tied.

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
    >>> model = qp.multi_trait_qtl(qp.example_traits(), ["weight", "fat"])
    >>> step = qp.steps.JointResiduals(model)
    """

    name, usual = "joint_residuals", {sweep.COVARIANCE: 1, sweep.FIXED: 1, sweep.CELLS: 1}
    explores = ("intercept", "covariate_effect", "covariance", "nu", "residual_weight", "normal_value", "sigma2")
    explores += ("polygenic_scale", "polygenic_shape", "polygenic_score")  # type: ignore[assignment]


class JointBirthDeath(_JointStep):
    """Add or remove a QTL, with the traits that it affects and its effects on them.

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
    >>> model = qp.multi_trait_qtl(qp.example_traits(), ["weight", "fat"])
    >>> step = qp.steps.JointBirthDeath(model, moves=20)
    """

    name, usual, explores = "joint_birth_death", {sweep.BIRTH_DEATH: 12}, ("n_qtl",)


class JointSplitMerge(_JointStep):
    """Split a QTL into two linked ones that share out its traits, or merge two.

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
    >>> model = qp.multi_trait_qtl(qp.example_traits(), ["weight", "fat"])
    >>> step = qp.steps.JointSplitMerge(model)
    """

    name, usual, explores = "joint_split_merge", {sweep.SPLIT_MERGE: 1, sweep.SHARE_UNITE: 3}, ("n_qtl",)


class JointPosition(_JointStep):
    """Move QTL: each alone, linked pairs together, and one to anywhere in the genome.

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
    >>> model = qp.multi_trait_qtl(qp.example_traits(), ["weight", "fat"])
    >>> step = qp.steps.JointPosition(model)
    """

    name, usual = "joint_position", {sweep.STEP: 1, sweep.PAIR: 1, sweep.JUMP: 1, sweep.POSITION: 4}
    explores = ("locus_index", "qtl_genotype")


class JointEffects(_JointStep):
    """Which traits a QTL affects, or whether it deviates, and its effects: for each alone, and for linked pairs.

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
    >>> model = qp.multi_trait_qtl(qp.example_traits(), ["weight", "fat"])
    >>> step = qp.steps.JointEffects(model)
    """

    name, usual = "joint_effects", {sweep.EFFECTS: 1, sweep.PAIR_EFFECTS: 4, sweep.RESIZE: 1}
    explores = ("acts", "trait_effect", "main_effect", "slope", "deviation")


class JointSweep(FusedStep):
    """The steps of the joint models in one call, which `qp.sample` and `pm.sample` use. See `Sweep`.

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
    >>> model = qp.multi_trait_qtl(qp.example_traits(), ["weight", "fat"])
    >>> step = qp.steps.JointSweep(model, rounds=10)
    """

    name, target_type = "joint_sweep", JointTarget

    @staticmethod
    def default_steps(target: JointTarget) -> list[ScheduledStep]:
        jumps = None if target.count_prior.max() < 1 else 0
        return [
            JointResiduals(target),
            JointBirthDeath(target, moves=jumps),
            JointSplitMerge(target, moves=jumps),
            JointEffects(target),
            JointPosition(target),
        ]
