"""The step methods, for `pm.sample(step=...)`. `default_steps(model)` lists those in use."""

from qtlppl.models.functional.steps import CurveCovariance, CurveEffects, CurveJumps, CurvePosition, CurveSweep
from qtlppl.models.lines.steps import AddDrop, LineMeans, LinesSweep, LineVariances, SwapMarkers
from qtlppl.models.qtl.steps import BirthDeath, Effects, Genotypes, Interactions, Position, SplitMerge, Sweep, Variance
from qtlppl.models.shrinkage.steps import CollapsedVariances, FixedEffects, MarkerGibbs, ShrinkageSweep, SwapVariances

__all__ = [
    "AddDrop",
    "BirthDeath",
    "CollapsedVariances",
    "CurveCovariance",
    "CurveEffects",
    "CurveJumps",
    "CurvePosition",
    "CurveSweep",
    "Effects",
    "FixedEffects",
    "Genotypes",
    "Interactions",
    "LineMeans",
    "LineVariances",
    "LinesSweep",
    "MarkerGibbs",
    "Position",
    "ShrinkageSweep",
    "SplitMerge",
    "SwapMarkers",
    "SwapVariances",
    "Sweep",
    "Variance",
]
