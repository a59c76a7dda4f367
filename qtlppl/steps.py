"""The step methods, for `pm.sample(step=...)`. `default_steps(model)` lists those in use."""

from qtlppl.models.functional.steps import CurveCovariance, CurveEffects, CurveJumps, CurvePosition, CurveSweep
from qtlppl.models.markers.lines.steps import AddDrop, LineMeans, LinesSweep, LineVariances, SwapMarkers
from qtlppl.models.markers.shrinkage.steps import (
    CollapsedVariances,
    FixedEffects,
    MarkerGibbs,
    ShrinkageSweep,
    SwapVariances,
)
from qtlppl.models.mixtures.dirichlet.steps import (
    ClusterSplitMerge,
    Masses,
    MoveGroups,
    PartitionSweep,
    UrnGibbs,
    UrnSplitMerge,
)
from qtlppl.models.mixtures.finite.steps import (
    ComponentBirthDeath,
    ComponentParameters,
    ComponentSplitMerge,
    Dependence,
    MixtureSweep,
    StatePath,
)
from qtlppl.models.pedigree.steps import (
    Inheritance,
    PedigreeBirthDeath,
    PedigreeEffects,
    PedigreeGenotypes,
    PedigreePosition,
    PedigreeSplitMerge,
    PedigreeSweep,
    VarianceComponents,
)
from qtlppl.models.qtl.steps import BirthDeath, Effects, Genotypes, Interactions, Position, SplitMerge, Sweep, Variance

__all__ = [
    "AddDrop",
    "BirthDeath",
    "ClusterSplitMerge",
    "CollapsedVariances",
    "ComponentBirthDeath",
    "ComponentParameters",
    "ComponentSplitMerge",
    "CurveCovariance",
    "CurveEffects",
    "CurveJumps",
    "CurvePosition",
    "CurveSweep",
    "Dependence",
    "Effects",
    "FixedEffects",
    "Genotypes",
    "Inheritance",
    "Interactions",
    "LineMeans",
    "LineVariances",
    "LinesSweep",
    "MarkerGibbs",
    "Masses",
    "MixtureSweep",
    "MoveGroups",
    "PartitionSweep",
    "PedigreeBirthDeath",
    "PedigreeEffects",
    "PedigreeGenotypes",
    "PedigreePosition",
    "PedigreeSplitMerge",
    "PedigreeSweep",
    "Position",
    "ShrinkageSweep",
    "SplitMerge",
    "StatePath",
    "SwapMarkers",
    "SwapVariances",
    "Sweep",
    "UrnGibbs",
    "UrnSplitMerge",
    "Variance",
    "VarianceComponents",
]
