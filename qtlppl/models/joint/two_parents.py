"""A cross of two parents, with latent or with expected genotypes."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.genome import Genome
from qtlppl.genetics.genotype_chain import GenotypeChain
from qtlppl.locus.copies import copies_of_genotypes
from qtlppl.locus.cross import CrossLoci, add_loci, genome_of, record_kind_of_cross
from qtlppl.locus.effects import EFFECTS
from qtlppl.locus.moves.genotypes import given_markers, transitions
from qtlppl.locus.record import record_of_cross
from qtlppl.locus.summaries.fit import Fit
from qtlppl.models.joint.known_columns import KnownColumns
from qtlppl.models.joint.population import GENOTYPE, Newcomers, Population, Sources
from qtlppl.models.prediction import check_compatible
from qtlppl.models.traits.residuals.sketch import expected_codes


class TwoParents(Population):
    kind = GENOTYPE

    @cached_property
    def genome(self) -> Genome:
        return genome_of(self.cross, self.options)

    @cached_property
    def codes(self) -> Floats:
        return np.array(self.cross.design.codes[: 2 if self.options.dominance else 1], dtype=float)

    @property
    def names(self) -> list[str]:
        return list(EFFECTS[: len(self.codes)])

    @property
    def loci(self) -> pd.DataFrame:
        return self.genome.loci

    def covariances(self) -> Floats:
        chances, basis = self.genome.chain.probabilities, np.linalg.qr(self.design.T)[0]
        explained = self.codes @ (chances @ basis)
        squares = np.einsum("cg,dg,lg->lcd", self.codes, self.codes, chances.mean(axis=2))
        return squares - explained @ explained.transpose(0, 2, 1) / len(basis)

    def sketch(self) -> Floats:
        return expected_codes(self.genome)

    def record(self) -> xr.Dataset:
        return record_of_cross(self.cross)

    def _chain_of(self, cross: Cross, fit: Fit) -> GenotypeChain:
        check_compatible(cross, fit.constants, fit.markers)
        return Genome.of(cross.mappable(self.chromosomes), self.loci, self.options.error_rate).chain


class ExpectedGenotypes(TwoParents, KnownColumns):
    @cached_property
    def columns(self) -> Any:
        expected, basis = self.codes @ self.genome.chain.probabilities, np.linalg.qr(self.design.T)[0]
        return (expected - expected @ basis @ basis.T).astype(np.float32)

    def record_facts(self, model_name: str) -> None:
        record_kind_of_cross("", self.cross, self.options.error_rate, model_name)

    def newcomers(self, cross: Cross, fit: Fit, rng: np.random.Generator) -> Newcomers:
        shifts = self._chain_of(cross, fit).probabilities - self.genome.chain.probabilities.mean(axis=2, keepdims=True)
        return Newcomers((self.codes @ shifts).__getitem__, None)


class LatentGenotypes(TwoParents):
    @cached_property
    def offsets(self) -> Floats:
        """By (chromosome, column, individual): the regression of its mean code on the covariates."""
        chain, basis = self.genome.chain, np.linalg.qr(self.design.T)[0]
        means = [chain.probabilities[chain.chromosome == own].mean(axis=0) for own in np.unique(chain.chromosome)]
        return np.ascontiguousarray(self.codes @ np.array(means) @ basis @ basis.T)

    def add_loci(self, priors: dict[str, Any], model_name: str, slots: int) -> tuple[Any, Callable[[Any], Any]]:
        term = CrossLoci("", self.cross, self.genome, self.options, priors)
        used, codes = add_loci(term, self.whole_map, model_name, slots)
        count, where = (pm.modelcontext(None)[name] for name in ("n_qtl", "locus_index"))
        offsets = pt.as_tensor(self.offsets)[pt.as_tensor(self.genome.chain.chromosome)[where[:count]]]
        columns = pt.stack(codes[: len(self.codes)], axis=1) - offsets
        return used, lambda effects: pt.tensordot(effects[:count], columns, [[0, 2], [0, 1]])

    def sources(self) -> Sources:
        size = self.design.shape[1]
        unrelated = np.zeros(size), np.empty((0, size))
        design = np.ascontiguousarray(self.design)
        return Sources(np.empty((0, 0, 0), np.float32), self.genome.chain, self.codes, self.offsets, design, *unrelated)

    def values(self, loci: Integers, effects: Floats, most: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        genotypes, chances = copies_of_genotypes(loci, self.genome.chain, most, rng)
        columns = self.codes[:, genotypes] - self.offsets[self.genome.chain.chromosome[loci]].swapaxes(0, 1)[:, :, None]
        return np.tensordot(effects, columns, ([2, 0], [0, 1])).swapaxes(0, 1), chances

    def newcomers(self, cross: Cross, fit: Fit, rng: np.random.Generator) -> Newcomers:
        chain, means = self._chain_of(cross, fit), self.offsets.mean(axis=2, keepdims=True)

        def columns(loci: Integers) -> Floats:
            genotypes = given_markers(rng, transitions(loci, chain), 1)[:, 0]
            return self.codes[:, genotypes].swapaxes(0, 1) - means[chain.chromosome[loci]]

        return Newcomers(columns, None)
