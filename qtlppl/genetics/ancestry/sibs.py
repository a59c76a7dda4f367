"""Families of full sibs, whose founders are their parents' haplotypes."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.genetics import hmm, x_chromosome
from qtlppl.genetics.cross_data import FAMILY, Ancestry, CrossData
from qtlppl.genetics.designs import full_sibs
from qtlppl.genetics.designs.full_sibs import CONTRASTS, ROLES
from qtlppl.genetics.maps import recombination_fractions
from qtlppl.messages import counted, listing

DOUBTFUL_LOD = 2
_LEAST_ERROR = 1e-14


class FullSibs(Ancestry):
    """Its data are each individual's `family_number`, each family's `parents`, and `founder_allele` by marker, or 0.

    `is_inferred` says whether the phases were, and `has_snps` whether the alleles mean the same in other families.
    It may have `parent_position` (marker, role) for a map of each sex, `phase_lod` (marker, role) if the phases were
    inferred, and a `doubt` of each individual's parentage.
    """

    relatedness_varies, usual_step = False, 1.0
    genotypes, call_names = full_sibs.GENOTYPES, tuple(full_sibs.CALL_NAMES)

    @classmethod
    def of(cls, families: dict[str, Sequence[str]], numbers: Integers, alleles: Codes, has_snps: bool) -> Self:
        """`families` gives each one's mother and father."""
        parents = list(dict.fromkeys(name for pair in families.values() for name in pair))
        founders = list("ABCD") if tuple(parents) == ROLES else [f"{name}:{k}" for name in parents for k in (1, 2)]
        variables = {
            "family_number": ("individual", numbers),
            "parents": (("family", "role"), [[parents.index(name) for name in pair] for pair in families.values()]),
            "founder_allele": (("founder", "marker"), alleles),
            "has_snps": int(has_snps),
            "is_inferred": 0,
        }
        return cls(xr.Dataset(variables, {"founder": founders, "parent": parents, "family": list(families)}))

    def with_data(self, **variables: Any) -> Self:
        return type(self)(self.data.assign(variables))

    def labels(self, dim: str) -> list[str]:
        return [str(name) for name in self.data[dim].to_numpy()]

    @property
    def parents(self) -> Integers:
        """By (family, role)."""
        return self.data["parents"].to_numpy()

    def description(self, cross: CrossData) -> str:
        if len(self.parents) == 1:
            return "full sibs of two outbred parents"
        return f"{len(self.parents)} families of full sibs from {self.data.sizes['parent']} outbred parents"

    def facts(self, cross: CrossData) -> dict[str, str]:
        facts = {"Parents": listing(self.labels("parent"), 30)}
        if "phase_lod" in self.data:
            doubtful = cross.markers.index[(self.data["phase_lod"] < DOUBTFUL_LOD).any("role").to_numpy()]
            facts["Phases"] = f"inferred; doubtful at {counted(len(doubtful), 'marker')}: {listing(doubtful)}".rstrip(
                ": "
            )
        doubts = pd.Series(self.data["doubt"].to_numpy() if "doubt" in self.data else "", cross.phenotypes.index)
        return facts | {f"Offspring that {why}": listing(own.index) for why, own in doubts.groupby(doubts) if why}

    def classes(self, cross: CrossData) -> pd.Series | None:
        """A father gives his X to daughters and his Y to sons, so there his effect would be that of sex."""
        sexes = x_chromosome.sexes(cross.phenotypes).map({0: "female", 1: "male"}) if cross.x_names else None
        if len(self.parents) == 1:
            return sexes
        names = np.array(self.labels("family"), dtype=object)[self.data["family_number"].to_numpy()]
        families = pd.Series(names, cross.phenotypes.index, name=FAMILY)
        return families if sexes is None else (families + ", " + sexes.astype(object)).rename(FAMILY)

    def fractions(self, cross: CrossData, here: Integers, points: Floats, marker_at: Integers) -> Floats:
        """By (role, interval between the points), on the chromosome with those markers."""
        markers = cross.markers["position"].to_numpy(dtype=float)[here]
        if "parent_position" not in self.data:
            return np.tile(recombination_fractions(markers, points, cross.map_function), (2, 1))
        found = []
        for own in self.data["parent_position"].to_numpy()[here].T:
            beyond = points - points.clip(markers[0], markers[-1])
            places = np.where(marker_at >= 0, own[marker_at], np.interp(points, markers, own) + beyond)
            found.append(recombination_fractions(own, places, cross.map_function))
        return np.array(found)

    def genotype_probabilities(self, cross: CrossData, chromosome: str, positions: Floats, error_rate: float) -> Floats:
        # Numba is slow to import, and reading a file does without it.
        from qtlppl.genetics.ancestry.threads import Chains, Evidence, Group, smooth_groups

        here, size = np.flatnonzero(cross.markers["chromosome"] == chromosome), len(cross.phenotypes)
        points, marker_at, locus_at = hmm.merge(cross.markers["position"].to_numpy(dtype=float)[here], positions)
        places, halves = np.array([marker_at, locus_at]), np.full((size, 2), 0.5)
        mother, father = self.fractions(cross, here, points, places[0])
        # The father's chain comes first, so that a pair's number is its genotype's. Half of the redraws change nothing.
        chains = Chains(halves, halves, 2 * np.array([father, mother]), np.zeros((size, 0), np.int64), 0, mother)
        table, each = full_sibs.emission(max(error_rate, _LEAST_ERROR)).T.copy(), np.arange(4, dtype=np.int8)
        evidence = Evidence(cross.calls[:, here], np.tile(each, (len(here), 1)), table, *places)
        group = Group(np.arange(size), chains, evidence, np.array([[each, each]], np.int16))
        return smooth_groups([group], (size, len(positions), 4))[0]

    def probabilities(self, cross: CrossData, chromosome: str, positions: Floats, error_rate: float) -> Floats:
        shares = np.zeros((len(self.parents), 4, len(self.founders)))
        for family, genotype, role in np.ndindex(len(self.parents), 4, 2):
            shares[family, genotype, 2 * self.parents[family, role] + (genotype >> role & 1)] = 0.5
        return self._by_family(self.genotype_probabilities(cross, chromosome, positions, error_rate), shares)

    @property
    def regressor_names(self) -> tuple[str, ...]:
        """Each parent's second haplotype against its first, and then each family's interaction."""
        parents = self.labels("parent")
        pairs = [f"{parents[mother]} × {parents[father]}" for mother, father in self.parents]
        named = zip(pairs, self.labels("family"), strict=True)
        return *parents, *(f"{pair} ({family})" if pairs.count(pair) > 1 else pair for pair, family in named)

    def regressors(self, cross: CrossData, chromosome: str, positions: Floats, error_rate: float) -> Floats:
        return self._by_family(self.genotype_probabilities(cross, chromosome, positions, error_rate), self.codes())

    def codes(self) -> Floats:
        """By (family, genotype, regressor)."""
        codes = np.zeros((len(self.parents), 4, len(self.regressor_names)))
        for family, pair in enumerate(self.parents):
            codes[family][:, [*pair, self.data.sizes["parent"] + family]] = CONTRASTS
        return codes

    def _by_family(self, probabilities: Floats, values: Floats) -> Floats:
        return probabilities @ values[self.data["family_number"].to_numpy()]

    def marker_kinds(self, cross: CrossData, chromosome: str, error_rate: float) -> tuple[Floats, Any, Any]:
        positions = cross.markers["position"][cross.markers["chromosome"] == chromosome].to_numpy()
        return self.genotype_probabilities(cross, chromosome, positions, error_rate), full_sibs.emission, np.flipud
