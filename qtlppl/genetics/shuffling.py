"""Break the tie between genotypes and phenotypes, so that no QTL is left."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from qtlppl.arrays import Integers
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross
from qtlppl.messages import InputError


def shuffled_genotypes(cross: Cross, rng: np.random.Generator, strata: Sequence[pd.Series] = ()) -> Cross:
    """Each individual keeps its phenotypes, and gets the calls of another.

    The two inherit X alike, and agree in each of the `strata`, which are Series by individual.
    """
    classes = x_chromosome.classes(cross.mappable())
    labels = [column.reindex(cross.phenotypes.index) for column in (*strata, classes) if column is not None]
    return replace(cross, calls=cross.calls[shuffled_within(labels, len(cross.phenotypes), rng)])


def shuffled_within(labels: Sequence[pd.Series], size: int, rng: np.random.Generator) -> Integers:
    """A random order of `size` rows, in which each trades places only with rows that have all of its labels."""
    stratum = np.zeros(size, dtype=np.int64)
    for column in labels:
        stratum = pd.factorize(stratum * (size + 1) + pd.factorize(column, use_na_sentinel=False)[0])[0]
    if stratum.max() == size - 1:
        raise InputError("No two individuals are exchangeable, so there is nothing to shuffle.")
    order = np.empty(size, dtype=np.int64)
    order[np.argsort(stratum, kind="stable")] = np.lexsort((rng.random(size), stratum))
    return order
