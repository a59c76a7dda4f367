"""All that a fit needs of the genotypes and the covariates. None of it depends on the trait, so traits share it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.founder_genome import founder_grid, probabilities_at
from qtlppl.genetics.genome import SharingCross

_NUMBERS_AT_A_TIME = 2**22
_NEGLIGIBLE = 1e-5  # of the mean eigenvalue; the kinship is summed in single precision


class Kinship(NamedTuple):
    eigenvalues: Floats
    vectors: Floats  # (individual, component)
    means: Any  # (locus, founder), over the whole genome
    weights: Floats  # (locus): the kinship is Σ weight × centred probabilities × the same


class Rotated(NamedTuple):
    columns: Any  # (locus, founder, component): the probabilities less their regression on the design
    shifts: Floats  # (locus, founder, fixed effect): that regression
    design: Floats
    covariance: Floats  # (locus, founder, founder), of the columns


@dataclass(eq=False)
class Regressors:
    cross: Cross  # the individuals that are fitted, with every chromosome that can be read
    chromosomes: list[str]  # those that are mapped
    design: Floats  # (fixed effect, individual)
    error_rate: float
    step: float | None
    polygenic: bool

    @classmethod
    def of(cls, cross: Cross, *others: Any) -> "Regressors":
        """Those of the last trait, if a cross that shares them has the same individuals again."""
        new = cls(cross, *others)
        if not isinstance(cross, SharingCross):
            return new
        if (last := cross.computed.get(cls)) is None or last._key() != new._key():
            cross.computed[cls] = last = new
        return last

    def _key(self) -> tuple[Any, ...]:
        settings = self.chromosomes, self.error_rate, self.step, self.polygenic
        return list(self.cross.phenotypes.index), self.design.tobytes(), *settings

    @cached_property
    def whole_grid(self) -> pd.DataFrame:
        """Relatedness is judged on all the chromosomes, whichever are mapped."""
        grid = founder_grid(self.cross, self.step)
        return grid if self.polygenic else grid[grid["chromosome"].isin(self.chromosomes)]

    @cached_property
    def whole(self) -> Any:
        return probabilities_at(self.cross, self.whole_grid, self.error_rate)

    @cached_property
    def loci(self) -> pd.DataFrame:
        return self.whole_grid[self.whole_grid["chromosome"].isin(self.chromosomes)].reset_index(drop=True)

    @cached_property
    def probabilities(self) -> Any:
        """By (locus, founder, individual)."""
        return self.mapped(self.whole)

    def mapped(self, whole: Any) -> Any:
        return whole if len(whole) == len(self.loci) else whole[self.whole_grid["chromosome"].isin(self.chromosomes)]

    @cached_property
    def kinship(self) -> Kinship | None:
        """Centred, and scaled so that within a family, or a sex, an individual's variance is 1 on average."""
        if not self.polygenic:
            return None
        means, lengths = (
            self.whole.mean(axis=2, dtype=float),
            (self.whole_grid["end"] - self.whole_grid["start"]).to_numpy(),
        )
        matrix, classes = relatedness(self.whole, self.whole, means, lengths), x_chromosome.classes(self.cross)
        labels = np.zeros(len(matrix)) if classes is None else classes.to_numpy()
        between = sum(matrix[np.ix_(own, own)].sum() / own.sum() for own in (labels == name for name in set(labels)))
        scale = (np.trace(matrix) - between) / len(matrix)
        if not scale > 1e-9 * lengths.sum():
            return None
        eigenvalues, vectors = np.linalg.eigh(matrix / scale)
        # An eigenvector's sign differs between libraries, and saved scores must mean the same everywhere.
        vectors = np.ascontiguousarray(vectors * np.where(np.sin(np.arange(len(vectors)) + 1.0) @ vectors < 0, -1, 1))
        return Kinship(np.where(eigenvalues > _NEGLIGIBLE, eigenvalues, 0), vectors, means, lengths / scale)

    @cached_property
    def rotated(self) -> Rotated:
        (loci, founders, size), design = self.probabilities.shape, self.design
        lengths = np.linalg.norm(design, axis=1)
        solver, vectors = np.linalg.pinv(design / lengths[:, None]) / lengths, self.kinship and self.kinship.vectors
        single = None if vectors is None else vectors.astype(np.float32)
        found = Rotated(
            columns=np.empty_like(self.probabilities),
            shifts=np.empty((loci, founders, len(design))),
            design=np.ascontiguousarray(design if vectors is None else design @ vectors),
            covariance=np.empty((loci, founders, founders)),
        )
        for some in _slices(self.probabilities):
            rows = self.probabilities[some].reshape(-1, size).astype(float)
            shifts = rows @ solver
            rows -= shifts @ design
            by_locus = rows.reshape(-1, founders, size)
            found.shifts[some] = shifts.reshape(-1, founders, len(design))
            found.covariance[some] = by_locus @ by_locus.transpose(0, 2, 1) / size
            found.columns[some] = (
                by_locus if single is None else (rows.astype(np.float32) @ single).reshape(by_locus.shape)
            )
        return found


def relatedness(left: Any, right: Any, means: Floats, weights: Floats) -> Floats:
    """Between two sets of individuals, from their probabilities (locus, founder, individual)."""
    total = np.zeros((left.shape[2], right.shape[2]))
    for some in _slices(left if left.size > right.size else right):
        centre, scale = means[some, :, None].astype(np.float32), np.sqrt(weights[some, None, None], dtype=np.float32)
        one = ((left[some] - centre) * scale).reshape(-1, left.shape[2])
        total += one.T @ (one if right is left else ((right[some] - centre) * scale).reshape(-1, right.shape[2]))
    return total


def _slices(probabilities: Any) -> list[slice]:
    step = max(_NUMBERS_AT_A_TIME // probabilities[0].size, 1)
    return [slice(start, start + step) for start in range(0, len(probabilities), step)]
