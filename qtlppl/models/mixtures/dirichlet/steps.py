"""The step methods of `dp_mixture` and `nested_dp`."""

import zlib

import numpy as np

from qtlppl.inference.schedule import FusedStep, ModelLike, ScheduledStep
from qtlppl.inference.step import Point, Stats
from qtlppl.inference.turns import Turn
from qtlppl.models.mixtures.dirichlet.fit import START
from qtlppl.models.mixtures.dirichlet.moves import sweep
from qtlppl.models.mixtures.dirichlet.target import DirichletTarget


class _RecordsStart(ScheduledStep):
    """Its statistics tell the chains' starts apart. A partition that never changes shows nothing without that."""

    def _take(self, target: DirichletTarget, turns: list[Turn]) -> None:
        super()._take(target, turns)
        self.stats_dtypes[0][START], self.stats_dtypes_shapes[START] = np.float64, (np.float64, [])

    def step(self, point: Point) -> tuple[Point, Stats]:
        if self.draws == 0:
            labels = np.concatenate([point[name] for name in ("cluster", "component") if name in point])
            self.start = float(zlib.crc32(labels.data)) if np.ptp(point["cluster"]) else 0.0
        point, (stats,) = super().step(point)
        return point, [stats | {START: self.start}]


class _PartitionStep(ScheduledStep):
    target_type = DirichletTarget
    move: int

    def __init__(self, model: ModelLike = None, *, moves: int = 1, rounds: int | None = None) -> None:
        target = DirichletTarget.of(model)
        self.explores = ("component",) if target.is_nested and self.move < sweep.GROUP else ("cluster",)
        super().__init__(target, [(self.move, moves)], rounds)


class UrnGibbs(_PartitionStep):
    """The Gibbs update of each observation's label.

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
    >>> step = qp.steps.UrnGibbs(qp.dp_mixture([0.1, 0.4, 5]))
    """

    name, move = "urn_gibbs", sweep.GIBBS


class UrnSplitMerge(_PartitionStep, _RecordsStart):
    """Split or merge the clusters of `dp_mixture`, or the components in a cluster of `nested_dp`.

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
    >>> step = qp.steps.UrnSplitMerge(qp.dp_mixture([0.1, 0.4, 5]), moves=5)
    """

    name, move = "urn_split_merge", sweep.SPLIT_MERGE


class MoveGroups(_PartitionStep):
    """Offer each group of `nested_dp` another cluster, together with new components for its values.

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
    >>> step = qp.steps.MoveGroups(qp.nested_dp({"a": [0.1, 0.4], "b": [5]}))
    """

    name, move = "move_groups", sweep.GROUP


class ClusterSplitMerge(_PartitionStep):
    """Split or merge the clusters of groups.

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
    >>> step = qp.steps.ClusterSplitMerge(qp.nested_dp({"a": [0.1, 0.4], "b": [5]}))
    """

    name, move = "cluster_split_merge", sweep.CLUSTER_SPLIT_MERGE


class Masses(ScheduledStep):
    """Metropolis steps for each mass that has a prior.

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
    >>> import pymc as pm
    >>> import qtlppl as qp
    >>> step = qp.steps.Masses(qp.dp_mixture([0.1, 0.4, 5], alpha=pm.Gamma.dist(2, 2)))
    """

    name, target_type, explores = "masses", DirichletTarget, ("alpha", "beta")

    def __init__(self, model: ModelLike = None, *, moves: int = 5, rounds: int | None = None) -> None:
        target = DirichletTarget.of(model)
        super().__init__(target, [(target.levels[name], moves) for name in target.priors], rounds)


class PartitionSweep(FusedStep, _RecordsStart):
    """The steps of `dp_mixture` or `nested_dp` in one call, which `qp.sample` and `pm.sample` use. See `Sweep`.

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
    >>> step = qp.steps.PartitionSweep(qp.dp_mixture([0.1, 0.4, 5]), rounds=20)
    """

    name, target_type = "partition_sweep", DirichletTarget

    @staticmethod
    def default_steps(target: DirichletTarget) -> list[ScheduledStep]:
        steps: list[ScheduledStep] = [UrnSplitMerge(target, moves=4), UrnGibbs(target)]
        steps += [MoveGroups(target), ClusterSplitMerge(target)] if target.is_nested else []
        return steps + ([Masses(target)] if target.priors else [])
