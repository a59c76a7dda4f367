"""A simulated family of full sibs, typed at SNPs, with its true phases."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.genetics.ancestry.sibs import FullSibs
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.designs.full_sibs import ANY, CONTRASTS, FOUR_WAY, ROLES
from qtlppl.genetics.maps import haldane, is_named_x
from qtlppl.genetics.simulate_founders import Assay
from qtlppl.messages import InputError

# The alleles of the four haplotypes, wherever a parent is heterozygous.
_SEGREGATING = np.array([own for own in np.ndindex(2, 2, 2, 2) if own[0] != own[1] or own[2] != own[3]], np.int8)


def simulate_sibs(
    size: int, assay: Assay, places: pd.DataFrame, effects: Sequence[Any], rng: np.random.Generator
) -> Cross:
    """With the phenotype `genetic_value`."""
    markers, genetic = assay.markers, np.zeros(size)
    if any(map(is_named_x, markers["chromosome"].unique())) or any(
        np.shape(own) not in ((2,), (3,)) for own in effects
    ):
        raise InputError(
            "Full sibs are simulated without X. A QTL's effects are the mother's, the father's and any interaction."
        )
    alleles, genotypes = rng.choice(_SEGREGATING, len(markers)), np.empty((size, len(markers)), np.int8)
    for name, columns in markers.groupby("chromosome", sort=False).indices.items():
        here = np.flatnonzero(places["chromosome"] == name)
        positions = np.r_[markers["position"].to_numpy()[columns], places["position"].to_numpy()[here]]
        order = np.argsort(positions, kind="stable")
        crossovers = rng.random((2, size, len(order))) < np.r_[0.5, haldane(np.diff(positions[order]), 0)]
        mother, father = (crossovers.cumsum(axis=2) % 2)[..., order.argsort()]
        genotypes[:, columns], at_qtl = np.split(mother + 2 * father, [len(columns)], axis=1)
        for qtl, own in zip(here.tolist(), at_qtl.T, strict=True):
            genetic += (CONTRASTS[:, : len(effects[qtl])] @ effects[qtl])[own]
    copies = alleles[:, [0, 1, 0, 1]] + alleles[:, [2, 2, 3, 3]]  # by (marker, genotype)
    seen = copies[np.arange(len(markers)), genotypes]
    wrong = rng.random(seen.shape) < assay.error_rate
    seen[wrong] = (seen[wrong] + rng.integers(1, 3, wrong.sum())) % 3
    calls = sum((seen == copies[:, number]).astype(np.int8) << number for number in range(4)) % ANY
    calls = np.where(rng.random(seen.shape) < assay.missing_rate, 0, calls).astype(np.int8)
    phenotypes = pd.DataFrame({"genetic_value": genetic}, pd.RangeIndex(1, size + 1, name="individual").astype(str))
    return Cross(
        FOUR_WAY,
        calls,
        markers,
        phenotypes,
        ancestry=FullSibs.of({"1": ROLES}, np.zeros(size, int), alleles.T + 1, True),
    )
