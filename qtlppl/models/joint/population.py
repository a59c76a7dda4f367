"""The columns that a QTL has over the individuals: the codes of its genotypes, or its founders' probabilities.

They are centred on the covariates, so that a QTL comes and goes without a change in the covariates' effects.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.genotype_chain import GenotypeChain
from qtlppl.locus.cross import Options
from qtlppl.locus.regressors import Kinship
from qtlppl.locus.summaries.fit import Fit

GENOTYPE, FOUNDER, CONTRAST = "genotype", "founder", "contrast"  # the kinds of column


class Sources(NamedTuple):
    """The fields of the kernel's `Data` that say where the columns come from."""

    columns: Any
    chain: GenotypeChain
    codes: Floats
    offsets: Floats
    design: Floats
    eigenvalues: Floats
    vectors: Floats


class Newcomers(NamedTuple):
    """Individuals to predict."""

    columns: Callable[[Integers], Floats]  # (QTL, column, individual) at some loci, less the fitted individuals' means
    # Their polygenic values of variance 1, by (individual, component) and (individual, a standard Normal of their own):
    inherited: tuple[Floats, Floats] | None


@dataclass(eq=False)
class Population(ABC):
    cross: Cross  # the individuals that are fitted
    chromosomes: list[str]  # those that are mapped
    whole_map: pd.DataFrame
    design: Floats  # (fixed effect, individual)
    options: Options
    polygenic: bool

    @property
    @abstractmethod
    def kind(self) -> str: ...

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """Of the columns."""

    @property
    @abstractmethod
    def loci(self) -> pd.DataFrame: ...

    @property
    def kinship(self) -> Kinship | None:
        return None

    @abstractmethod
    def covariances(self) -> Floats:
        """Of the columns, by (locus, column, column)."""

    @abstractmethod
    def sketch(self) -> Floats:
        """The expected columns at some loci, none of them redundant, for a quick search of the clear QTL."""

    @abstractmethod
    def add_loci(self, priors: dict[str, Any], model_name: str, slots: int) -> tuple[Any, Callable[[Any], Any]]:
        """Add the count and the loci to the current model, with at least so many slots.

        Returns which are in use, and a function from effects (slot, response, column) to (response, individual).
        """

    @abstractmethod
    def sources(self) -> Sources: ...

    @abstractmethod
    def values(self, loci: Integers, effects: Floats, most: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """What QTL in map order may add, by (copy, response, individual), and the chances (copy, individual)."""

    @abstractmethod
    def newcomers(self, cross: Cross, fit: Fit, rng: np.random.Generator) -> Newcomers: ...

    @abstractmethod
    def record(self) -> xr.Dataset:
        """Of the cross, for the results."""
