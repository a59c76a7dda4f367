"""The step methods, for `pm.sample(step=...)`. `default_steps(model)` lists those in use."""

from qtlppl.models.qtl.steps import BirthDeath, Effects, Genotypes, Interactions, Position, SplitMerge, Sweep, Variance

__all__ = ["BirthDeath", "Effects", "Genotypes", "Interactions", "Position", "SplitMerge", "Sweep", "Variance"]
