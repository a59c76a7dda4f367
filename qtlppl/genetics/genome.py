"""The genotypes of a cross at a grid of loci, given its markers, in the form that samplers read.

Along a chromosome they are a Markov chain for each individual. It is stored as marginal probabilities
`p` and, between neighbouring loci, a *link* `D` that carries a deviation from them:

    P(genotype at b | genotype j at a) = p[b] + (one_hot(j) - p[a]) @ D[a] @ ... @ D[b - 1]

A deviation sums to zero, so its first entry is dropped and a link is 1 by 1 or 2 by 2. Products of
links over aligned runs of 2, 4, 8, ... loci are stored too, so any two loci are a few products apart.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.designs.cross_types import CrossType
from qtlppl.genetics.genotype_chain import GenotypeChain
from qtlppl.genetics.maps import check_grid_fits, recombination_fractions
from qtlppl.messages import InputError

# Dependence this weak is lost in the rounding of a double.
_NEGLIGIBLE = 1e-15
_UNKNOWN_WHEN_DENSE = 0.12


@dataclass(frozen=True, eq=False)
class Genome:
    cross_type: CrossType
    loci: pd.DataFrame  # `chromosome` and `position`, in map order
    chain: GenotypeChain

    @classmethod
    def of(cls, cross: Cross, loci: pd.DataFrame, error_rate: float) -> "Genome":
        if isinstance(cross, SharingCross) and cross.whole is not None:
            return cross.genome(loci, error_rate)
        kind, count = cross.design, len(loci)
        genotypes, individuals = len(kind.additive), len(cross.phenotypes)
        if not 2 <= genotypes <= 3:
            raise InputError(f"The samplers of a cross take two or three genotypes, and {kind.name!r} has {genotypes}.")
        longest = int(loci["chromosome"].value_counts().max())
        runs = [count >> level for level in range(longest.bit_length())]
        check_grid_fits(count, individuals, genotypes + 2 * (genotypes - 1) ** 2)
        chain = GenotypeChain(
            probabilities=np.empty((count, genotypes, individuals)),
            links=np.zeros((sum(runs), genotypes - 1, genotypes - 1, individuals)),
            first_run=np.cumsum([0, *runs[:-1]]),
            reach=np.empty(count, dtype=np.int64),
            chromosome=pd.factorize(loci["chromosome"])[0].astype(np.int64),
            decay=np.empty(count),
        )
        for name, rows in loci.groupby("chromosome", sort=False).indices.items():
            positions = loci["position"].to_numpy()[rows]
            probabilities, transitions = cross.smooth(name, positions, error_rate, transitions=True)
            chain.probabilities[rows] = probabilities
            chain.links[rows[:-1]] = transitions[:, 1:, 1:] - transitions[:, :1, 1:]
            chain.reach[rows] = rows[_reach(transitions)]
            chain.decay[rows] = _decay(cross, name, positions)
        for level in range(1, len(runs)):
            halves = chain.links[chain.first_run[level - 1] :][: 2 * runs[level]]
            whole = chain.links[chain.first_run[level] :][: runs[level]]
            np.einsum("rjmi,rmki->rjki", halves[0::2], halves[1::2], out=whole)
        return cls(kind, loci, chain)

    def is_dense(self) -> bool:
        """Whether the markers say so much that expected genotypes may stand for the true ones.

        They must leave little of the additive code's variance, and none of the individuals may be all but untyped.
        """
        codes, chances = self.cross_type.codes[0], self.chain.probabilities
        left = (codes**2 @ chances - (codes @ chances) ** 2).mean(axis=0) / self.cross_type.code_variances[0]
        return bool(left.mean() <= _UNKNOWN_WHEN_DENSE and np.quantile(left, 0.95) <= 0.5)

    def log_probability(self, loci: Integers, genotypes: Codes) -> float:
        """Of the genotypes (locus, individual) at these loci, given the markers."""
        if genotypes.size and not 0 <= genotypes.min() <= genotypes.max() < len(self.cross_type.additive):
            return -np.inf
        with np.errstate(divide="ignore"):
            return sum(
                float(np.log(np.take_along_axis(chances, genotypes[row][None], axis=0)).sum())
                for row, chances in self._in_map_order(loci, genotypes)
            )

    def draw(self, loci: Integers, rng: np.random.Generator) -> Codes:
        """Genotypes (locus, individual) at these loci, given the markers."""
        genotypes = np.zeros((len(loci), self.chain.probabilities.shape[2]), dtype=np.int8)
        for row, chances in self._in_map_order(loci, genotypes):
            genotypes[row] = (rng.random(chances.shape[1]) >= chances.cumsum(axis=0)[:-1]).sum(axis=0)
        return genotypes

    def _in_map_order(self, loci: Integers, genotypes: Codes) -> Iterator[tuple[int, Floats]]:
        """Each row's genotype probabilities given the row before it on the map.

        This walks link by link. It is the plain definition against which the kernels are tested.
        """
        chain, previous = self.chain, None
        for row in np.argsort(loci, kind="stable").tolist():
            chances = chain.probabilities[loci[row]].copy()
            if previous is not None and chain.chromosome[loci[previous]] == chain.chromosome[loci[row]]:
                observed = genotypes[previous] == np.arange(1, len(chances))[:, None]
                deviation = observed - chain.probabilities[loci[previous], 1:]
                for link in chain.links[loci[previous] : loci[row]]:
                    deviation = np.einsum("ji,jki->ki", deviation, link)
                chances[1:] += deviation
                chances[0] -= deviation.sum(axis=0)
            yield row, np.maximum(chances, 0)
            previous = row


@dataclass(frozen=True, eq=False, repr=False)
class SharingCross(Cross):
    """A cross whose genotypes are computed once, for all the models that are built on its individuals or on some."""

    whole: Cross | None = None
    computed: dict[Any, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, cross: Cross) -> "SharingCross":
        return cls(**vars(cross), whole=cross)

    def shared(
        self, compute: Callable[[Cross, pd.DataFrame, float], Any], loci: pd.DataFrame, error_rate: float
    ) -> Any:
        """What the function gives for the whole cross."""
        assert self.whole is not None
        key = pd.util.hash_pandas_object(loci[["chromosome", "position"]]).to_numpy().tobytes(), error_rate
        if key not in self.computed:
            self.computed[key] = compute(self.whole, loci, error_rate)
        return self.computed[key]

    def genome(self, loci: pd.DataFrame, error_rate: float) -> Genome:
        assert self.whole is not None
        chain = self.shared(Genome.of, loci, error_rate).chain
        kept = self.whole.phenotypes.index.get_indexer(self.phenotypes.index)
        if not np.array_equal(kept, np.arange(len(self.whole.phenotypes))):
            chain = chain._replace(probabilities=chain.probabilities.take(kept, -1), links=chain.links.take(kept, -1))
        return Genome(self.design, loci, chain)


def _reach(transitions: Floats) -> Integers:
    """How far dependence can last, by Dobrushin's bound on each step's contraction."""
    steps, genotypes, _, individuals = transitions.shape
    contraction = np.full((steps, individuals), _NEGLIGIBLE**2)
    for j, k in combinations(range(genotypes), 2):
        contraction = np.maximum(contraction, np.abs(transitions[:, j] - transitions[:, k]).sum(axis=1) / 2)
    lost = np.vstack([np.zeros(individuals), -np.log(np.minimum(contraction, 1)).cumsum(axis=0)])
    return np.max([np.searchsorted(row, row - np.log(_NEGLIGIBLE)) for row in lost.T], axis=0) - 1


def _decay(cross: Cross, chromosome: str, positions: Floats) -> Floats:
    markers = cross.markers["position"][cross.markers["chromosome"] == chromosome].to_numpy()
    fractions = recombination_fractions(markers, positions, cross.map_function)
    steps = [cross.design.autosome.transition(r) for r in fractions]
    correlations = np.array([1.0] + [step[0, 0] - step[0, -1] for step in steps])
    return -np.log(np.maximum(correlations, _NEGLIGIBLE)).cumsum()
