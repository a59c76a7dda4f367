"""Pickled results of `prc` and `snob` may name their classes by these paths."""

import sys

from qtlppl.models.mixtures.dirichlet import clustering, tables

sys.modules[f"{__name__}.clustering"], sys.modules[f"{__name__}.tables"] = clustering, tables
