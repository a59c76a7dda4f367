"""Simulate markers and a trait through a pedigree."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Codes, Floats, Seed
from qtlppl.genetics.designs.cross_types import find_cross_type
from qtlppl.genetics.lineage import Lineage, tidy_parents
from qtlppl.genetics.maps import haldane
from qtlppl.genetics.pedigree import Pedigree
from qtlppl.genetics.simulate import even_map, qtl_table, sorted_map
from qtlppl.messages import InputError, unknown

FOUNDERS = ("outbred", "line_cross")
# Five founders and five descendants, as in Zuanetti's design.
_FAMILY_OF_TEN = {"individual": [4, 5, 8, 9, 10], "sire": [1, 1, 3, 5, 8], "dam": [2, 2, 4, 6, 7]}
LEAST_RECOMBINATION = 1e-10
_APART = 1e5  # cM, between chromosomes


def along_genome(table: pd.DataFrame, chromosomes: Sequence[str]) -> Floats:
    """Positions on one line, with the chromosomes too far apart to be linked."""
    return table["position"].to_numpy(dtype=float) + _APART * pd.Index(chromosomes).get_indexer(table["chromosome"])


def recombination(distance: Any) -> Any:
    """With a floor, so that loci at one place have a finite density."""
    return haldane(distance, LEAST_RECOMBINATION)


def crossovers(rng: np.random.Generator, positions: Floats, shape: tuple[int, ...]) -> Codes:
    """By (locus, ...): which of a parent's two chromosomes a gamete follows. The positions are sorted."""
    chances = np.r_[0.5, recombination(np.diff(positions))].reshape(-1, *[1] * len(shape))
    return ((rng.random((len(positions), *shape)) < chances).cumsum(axis=0) % 2).astype(np.int8)


def simulate_pedigree(
    structure: pd.DataFrame | Pedigree | None = None,
    families: int = 1,
    *,
    chromosomes: Sequence[float] | Mapping[Any, float] = (100.0,),
    spacing: float = 10.0,
    markers: pd.DataFrame | None = None,
    qtl: Iterable[Sequence[Any] | Mapping[str, Any]] | pd.DataFrame = (),
    founders: str = "outbred",
    alleles: int = 4,
    frequency: float = 0.5,
    intercept: float = 0.0,
    sigma: float = 1.0,
    polygenic_sd: float = 0.0,
    missing_rate: float = 0.0,
    random_seed: Seed = None,
) -> Pedigree:
    """Drop genes through `families` copies of a structure. The phenotypes are `y` and its `genetic_value`.

    Parameters
    ----------
    structure
        A table of parents, as `Pedigree` takes. By default, a family of ten over four generations.
    families
        How many copies of that structure.
    chromosomes, spacing, markers, qtl, intercept, sigma, missing_rate
        As in `simulate_cross`.
    founders
        "outbred", or "line_cross" for founders that are like an F2 of two inbred lines.
    alleles
        How many equally common alleles a marker has, among outbred founders.
    frequency
        That of each QTL's B allele, among outbred founders.
    polygenic_sd
        Of an additive background among the founders.
    random_seed
        For a result that can be repeated.

    Returns
    -------
    Pedigree
        With the phenotypes `y` and `genetic_value`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> qp.simulate_pedigree(families=20, qtl=[(1, 35, 1.0)], random_seed=1)
    <Pedigree: 200 individuals in 20 families, 100 founders; 11 markers on 1 chromosome; phenotypes: y, genetic_value>
    """
    if founders not in FOUNDERS:
        raise unknown("kind of founders", founders, FOUNDERS)
    if not (
        families >= 1
        and 1 <= alleles <= 100
        and min(sigma, polygenic_sd) >= 0
        and 0 <= min(frequency, missing_rate) <= max(frequency, missing_rate) <= 1
    ):
        raise InputError(
            "families and alleles must be at least 1, the deviations at least 0, and the rates from 0 to 1."
        )
    rng, parents = np.random.default_rng(random_seed), _copies(structure, families)
    lineage, markers = Lineage.of(parents), even_map(chromosomes, spacing) if markers is None else sorted_map(markers)
    effects, names = qtl_table(qtl, find_cross_type("f2"), markers), markers["chromosome"].unique()
    positions = np.r_[along_genome(markers, names), along_genome(effects, names)]
    code = crossovers(rng, np.sort(positions), lineage.parents.shape)[positions.argsort().argsort()]
    if founders == "outbred":
        own = code[:, lineage.is_founder]
        own[: len(markers)] = rng.integers(alleles, size=own[: len(markers)].shape)
        own[len(markers) :] = rng.random(own[len(markers) :].shape) < frequency
        code[:, lineage.is_founder] = own
    at_markers, at_qtl = np.split(lineage.drop(code), [len(markers)])
    copies = at_qtl.sum(axis=-1)
    genetic = effects["additive"].to_numpy(float) @ (copies - 1) + effects["dominance"].to_numpy(float) @ (copies == 1)
    genetic = genetic + polygenic_sd * _polygenes(rng, lineage)
    words = np.array(
        [[f"{a + 1}/{b + 1}" for b in range(max(alleles, 2))] for a in range(max(alleles, 2))], dtype=object
    )
    calls = np.where(
        rng.random(at_markers.shape[:2]) < missing_rate, None, words[at_markers[..., 0], at_markers[..., 1]]
    )
    phenotypes = pd.DataFrame({"y": rng.normal(intercept + genetic, sigma), "genetic_value": genetic}, lineage.ids)
    return Pedigree(parents, pd.DataFrame(np.transpose(calls), lineage.ids, markers.index), markers, phenotypes)


def _copies(structure: Any, count: int) -> pd.DataFrame:
    if structure is None:
        founders = pd.DataFrame({"individual": [1, 2, 3, 6, 7], "sire": 0, "dam": 0})
        structure = pd.concat([founders, pd.DataFrame(_FAMILY_OF_TEN)]).sort_values("individual")
    table = structure.parents if isinstance(structure, Pedigree) else tidy_parents(structure)
    if count == 1:
        return table
    parts = []
    for k in range(1, count + 1):
        renamed = {role: table[role].map(f"{k}:{{}}".format, na_action="ignore") for role in ("sire", "dam")}
        parts.append(table.assign(family=str(k), **renamed).set_axis(f"{k}:" + table.index))
    return pd.concat(parts)


def _polygenes(rng: np.random.Generator, lineage: Lineage) -> Floats:
    """From many unlinked loci, so that inbreeding has its effect."""
    loci = 200
    code = rng.integers(2, size=(loci, *lineage.parents.shape)).astype(float)
    code[:, lineage.is_founder] = rng.normal(size=(loci, lineage.is_founder.sum(), 2))
    return lineage.drop(code).sum(axis=(0, 2)) / np.sqrt(2 * loci)
