"""Populations whose columns are known at every locus, so that no genotypes are latent."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics.genotype_chain import GenotypeChain
from qtlppl.locus.grid import add_count_and_loci
from qtlppl.models.joint.population import Population, Sources

_NONE = np.empty(0, np.int64)
_NO_CHAIN = GenotypeChain(np.empty((0, 0, 0)), np.empty((0, 0, 0, 0)), _NONE, _NONE, _NONE, np.empty(0))


class KnownColumns(Population):
    columns: Any  # (locus, column, individual), in single precision; by component if there is a kinship

    @abstractmethod
    def record_facts(self, model_name: str) -> None:
        """The name of the model and the error rate, as data of the current one."""

    def add_loci(self, priors: dict[str, Any], model_name: str, slots: int) -> tuple[Any, Callable[[Any], Any]]:
        options, markers = self.options, self.whole_map
        count, used, where = add_count_and_loci(self.loci, markers, priors, options.n_qtl, options.max_qtl, slots)
        self.record_facts(model_name)
        columns = pytensor.shared(self.columns, borrow=True)[where[:count]].astype("float64")

        def values(effects: Any) -> Any:
            total = pt.tensordot(effects[:count], columns, [[0, 2], [0, 1]])
            return total if self.kinship is None else total @ pytensor.shared(self.kinship.vectors, borrow=True).T

        return used, values

    def sources(self) -> Sources:
        size = self.design.shape[1]
        related = (np.zeros(size), np.empty((0, size))) if self.kinship is None else self.kinship[:2]
        design = np.ascontiguousarray(self.design if self.kinship is None else self.design @ self.kinship.vectors)
        codes = np.zeros((len(self.names), 1))
        return Sources(self.columns, _NO_CHAIN, codes, np.empty((0, 0, 0)), design, *related)

    def values(self, loci: Integers, effects: Floats, most: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        total = np.tensordot(effects, self.columns[loci], ([0, 2], [0, 1]))
        return (total if self.kinship is None else total @ self.kinship.vectors.T)[None], np.ones((1, total.shape[1]))
