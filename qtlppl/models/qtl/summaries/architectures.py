"""The QTL of each draw, and the genetic values that they give to genotypes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.genetics.designs.cross_types import CrossType
from qtlppl.genetics.genome import Genome
from qtlppl.locus.moves.genotypes import given_markers, transitions
from qtlppl.models.qtl.interactions import slot_pairs


class Architecture(NamedTuple):
    """The QTL of one draw, in map order."""

    slots: Integers  # (QTL)
    loci: Integers  # (QTL)
    values: Floats  # (QTL, genotype): what each genotype adds to the trait
    epistasis: list[tuple[int, int, Floats]]  # two QTL, and what each pair of their genotypes adds
    by_covariate: list[tuple[int, Floats]]  # a QTL, and what each genotype adds for each column

    def genetic_values(self, genotypes: Codes, interactive: Floats | None = None) -> Floats:
        """For genotypes (QTL, ..., individual). Without `interactive`, at the means of those covariates."""
        total = np.zeros(genotypes.shape[1:])
        for values, own in zip(self.values, genotypes, strict=True):
            total += values.take(own)
        for one, other, table in self.epistasis:
            total += table.take(genotypes[one] * len(table) + genotypes[other])
        if interactive is None:
            return total
        for qtl, slopes in self.by_covariate:
            total += (slopes @ interactive)[genotypes[qtl], np.arange(genotypes.shape[-1])]
        return total

    def from_markers(
        self, genome: Genome, rng: np.random.Generator, copies: int = 1, interactive: Floats | None = None
    ) -> Floats:
        """Draws (copy, individual) of the genetic values, given the markers alone."""
        return self.genetic_values(given_markers(rng, transitions(self.loci, genome.chain), copies), interactive)


def architectures(
    draws: xr.Dataset, design: CrossType, prefix: str = ""
) -> Iterator[tuple[tuple[int, ...], Architecture]]:
    """With the index (chain, draw) of each."""
    own = [str(name) for name in draws if str(name).startswith(prefix)]
    drawn = {name.removeprefix(prefix): draws[name].to_numpy() for name in own}
    counts, loci = drawn["n_qtl"], drawn["locus_index"].astype(np.int64)
    values, codes = drawn["additive"][..., None] * design.additive, design.centred_codes[: 1 + ("dominance" in drawn)]
    if "dominance" in drawn:
        values[..., 1] += drawn["dominance"]
    earlier, later = slot_pairs(max(loci.shape[-1], 2))
    for index in np.ndindex(counts.shape):
        slots = np.argsort(loci[index][: counts[index]])
        qtl = Architecture(slots, loci[index][slots], np.ascontiguousarray(values[index][slots]), [], [])
        place = slots.argsort()
        for pair in np.flatnonzero(drawn["epistasis"][index] * (later < len(slots))) if "epistasis" in drawn else ():
            effects = drawn["epistatic_effect"][index][pair].reshape(len(codes), -1)
            qtl.epistasis.append((place[earlier[pair]], place[later[pair]], codes.T @ effects @ codes))
        for slot in (
            np.flatnonzero(drawn["by_covariate"][index][: len(slots)].any(axis=1)) if "by_covariate" in drawn else ()
        ):
            qtl.by_covariate.append(
                (place[slot], codes.T @ drawn["by_covariate_effect"][index][slot].reshape(len(codes), -1))
            )
        yield index, qtl
