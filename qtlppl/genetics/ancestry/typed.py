"""A design whose founders were typed at the same SNPs as the population."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.genetics import hmm, x_chromosome
from qtlppl.genetics.cross_data import Ancestry, CrossData
from qtlppl.genetics.designs.cross_types import CROSS_TYPES, Call
from qtlppl.genetics.designs.many_founders import MANY_FOUNDERS, Carrier, ManyFounders
from qtlppl.genetics.maps import recombination_fractions
from qtlppl.messages import InputError, listing

if TYPE_CHECKING:
    from qtlppl.genetics.ancestry.threads import Group

# The kinds of evidence: no allele known, one known to be A or B, two known, and an inbred line of A or of B.
UNKNOWN, HAS_A, HAS_B, AA, AB, BB, LINE_A, LINE_B = range(8)
_OF_TWO = np.array([[UNKNOWN, HAS_A, HAS_B], [HAS_A, AA, AB], [HAS_B, AB, BB]], dtype=np.int8)
_OF_A_LINE = np.array([UNKNOWN, LINE_A, LINE_B], dtype=np.int8)
_MOST_HETEROZYGOUS = 0.15
_LEAST_ERROR = 1e-14  # a call that no founder explains must not rule out all of them


class TypedFounders(Ancestry):
    """Its data are `founder_call` (founder, marker), and each individual's `breeding`, as the design needs it."""

    usual_error_rate = 0.002

    @classmethod
    def of(cls, founders: Sequence[str], calls: Codes, breeding: Integers) -> "TypedFounders":
        variables = {"founder_call": (("founder", "marker"), calls), "breeding": (("individual", "step"), breeding)}
        return cls(xr.Dataset(variables, {"founder": list(founders)}))

    def description(self, cross: CrossData) -> str:
        return MANY_FOUNDERS[cross.cross_type].description

    def classes(self, cross: CrossData) -> pd.Series | None:
        if MANY_FOUNDERS[cross.cross_type].is_inbred or not cross.x_names:
            return None
        is_male = x_chromosome.sexes(cross.phenotypes)
        calls = cross.calls[np.ix_(is_male == 1, cross.on_x)]
        if (share := (calls == Call.AB).sum() / max((calls > 0).sum(), 1)) > _MOST_HETEROZYGOUS:
            raise InputError(f"The males are heterozygous at {share:.0%} of their calls on X. Are the sexes swapped?")
        return is_male.map({0: "female", 1: "male"})

    def probabilities(self, cross: CrossData, chromosome: str, positions: Floats, error_rate: float) -> Floats:
        return self._smooth(cross, chromosome, positions, error_rate, by_kind=False)[0]

    def log_likelihood(self, cross: CrossData, chromosome: str, error_rate: float) -> float:
        return float(self._smooth(cross, chromosome, np.empty(0), error_rate, by_kind=False)[1].sum())

    def marker_kinds(self, cross: CrossData, chromosome: str, error_rate: float) -> tuple[Floats, Any, Any]:
        positions = cross.markers["position"][cross.markers["chromosome"] == chromosome].to_numpy()
        return self._smooth(cross, chromosome, positions, error_rate, by_kind=True)[0], emission, _switched

    def _smooth(
        self, cross: CrossData, chromosome: str, loci: Floats, error_rate: float, by_kind: bool
    ) -> tuple[Floats, Floats]:
        # Numba is slow to import, and reading a file does without it.
        from qtlppl.genetics.ancestry.threads import smooth_groups

        groups = list(self._groups(cross, chromosome, loci, error_rate, by_kind))
        columns = len(emission(error_rate)) if by_kind else len(self.founders)
        return smooth_groups(groups, (len(cross.phenotypes), len(loci), columns))

    def _groups(
        self, cross: CrossData, chromosome: str, loci: Floats, error_rate: float, by_kind: bool
    ) -> Iterator["Group"]:
        from qtlppl.genetics.ancestry.threads import Chains, Evidence, Group

        design, breeding = MANY_FOUNDERS[cross.cross_type], self.data["breeding"].to_numpy()
        here = np.flatnonzero(cross.markers["chromosome"] == chromosome)
        markers, calls = cross.markers["position"].to_numpy(dtype=float)[here], cross.calls[:, here]
        points, marker_at, locus_at = hmm.merge(markers, loci)
        fractions, places = (
            recombination_fractions(markers, points, cross.map_function),
            np.array([marker_at, locus_at]),
        )
        alleles = np.select([c == self.data["founder_call"].to_numpy()[:, here].T for c in (Call.AA, Call.BB)], [1, 2])
        table = np.ascontiguousarray(emission(max(error_rate, _LEAST_ERROR)).T)
        for carrier, carriers in self._carriers(cross, chromosome).items():
            is_diploid = not design.is_inbred and carrier is not Carrier.MALE_X
            kinds, founders = _pairs(design, alleles, is_diploid)
            columns = np.repeat(kinds[:, None], 2, axis=1).astype(np.int16) if by_kind else founders
            alike = np.unique(design.rate_keys(breeding[carriers]), axis=0, return_inverse=True)[1].ravel()
            for members in (carriers[alike == key] for key in np.unique(alike)):
                own = breeding[members]
                shares, redraw = (
                    design.shares(len(self.founders), own, carrier),
                    design.redraw(fractions, own[0], carrier),
                )
                first = shares if is_diploid else np.ones((len(members), 1))
                chains = Chains(first, shares, np.array([redraw, redraw]), own - 1, design.funnel_levels, fractions)
                yield Group(members, chains, Evidence(calls[members], kinds, table, *places), columns)

    def _carriers(self, cross: CrossData, chromosome: str) -> dict[Carrier, Integers]:
        everyone = np.arange(len(cross.phenotypes))
        if chromosome not in cross.x_names:
            return {Carrier.AUTOSOME: everyone}
        if (sexes := self.classes(cross)) is None:
            return {Carrier.FEMALE_X: everyone}
        if sexes.isna().any():
            raise InputError(
                f"Founders on X need the sex of {listing(sexes.index[sexes.isna()])}. Fill that in, or leave out "
                "those individuals or X with cross.subset()."
            )
        found = {Carrier.FEMALE_X: everyone[sexes == "female"], Carrier.MALE_X: everyone[sexes == "male"]}
        return {carrier: members for carrier, members in found.items() if len(members)}


def _pairs(design: ManyFounders, alleles: Integers, is_diploid: bool) -> tuple[Codes, Any]:
    """For each pair of founders, its kind at each marker, and the two founders. `alleles` is (marker, founder)."""
    founders = np.arange(alleles.shape[1], dtype=np.int16)
    if not is_diploid:
        kinds = (_OF_A_LINE if design.is_inbred else _OF_TWO[0])[alleles]
        return np.ascontiguousarray(kinds), np.array([[founders, founders]])
    first, second = founders.repeat(len(founders)), np.tile(founders, len(founders))
    return np.ascontiguousarray(_OF_TWO[alleles[:, first], alleles[:, second]]), np.array([[first, second]])


def emission(error_rate: float) -> Floats:
    """The likelihood of each call (column) under each kind (row), as in R/qtl2."""
    table = np.ones((8, len(Call)))
    table[[AA, AB, BB]] = CROSS_TYPES["f2"].autosome.emission(error_rate)
    with_a, with_b = [Call.AA, Call.NOT_BB], [Call.BB, Call.NOT_AA]
    table[HAS_A, with_a] = table[HAS_B, with_b] = 1 - error_rate
    table[HAS_A, with_b] = table[HAS_B, with_a] = table[[LINE_A, LINE_B], 1:] = error_rate
    table[LINE_A, Call.AA] = table[LINE_B, Call.BB] = 1 - error_rate
    return table


def _switched(emission: Floats) -> Floats:
    return emission[:, [Call.MISSING, Call.BB, Call.AB, Call.AA, Call.NOT_AA, Call.NOT_BB]]
