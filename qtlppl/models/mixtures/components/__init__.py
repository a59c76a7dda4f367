"""The families of a mixture's components, shared by `mixture` and the Dirichlet process models."""

from qtlppl.models.mixtures.components import categories, counts, normal  # noqa: F401  (they make their names known)
