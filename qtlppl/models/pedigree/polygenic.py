"""The polygenic background, as a reduced animal model.

Only parents have an additive effect. Any other member has their mean, and its Mendelian sampling counts as its own
noise. A dominance deviation is that of the member's mating, with a quarter of the variance, and three quarters of
noise. That ignores what inbreeding does to dominance.
"""

import heapq
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from qtlppl.arrays import Flags, Floats, Integers
from qtlppl.genetics.lineage import Lineage
from qtlppl.models.pedigree.moves.state import Background


class Polygenes(NamedTuple):
    design: sparse.csr_array  # (member, effect)
    own: Floats  # (additive and dominance, member)
    roots: tuple[sparse.csr_array, sparse.csr_array]  # each kind's prior precision, for a variance of 1, is root' root
    kind: Integers  # (effect): 0 if additive
    family: Integers  # (effect)

    @classmethod
    def of(cls, lineage: Lineage, additive: bool, dominance: bool) -> "Polygenes":
        size, parents = len(lineage.ids), np.flatnonzero(lineage.is_parent & additive)
        children = np.flatnonzero(~lineage.is_founder & additive)
        matings, mating = np.unique(lineage.parents[children[: len(children) * dominance]], axis=0, return_inverse=True)
        diagonal, mating_roots = np.ones(size), []
        for members in np.split(parents, np.flatnonzero(np.diff(lineage.family[parents])) + 1) if len(parents) else ():
            related = lineage.relationship(members)
            diagonal[members] = related.diagonal()
            if dominance:
                sire, dam = np.searchsorted(members, matings[np.isin(matings[:, 0], members)]).T
                shared = (
                    related[np.ix_(sire, sire)] * related[np.ix_(dam, dam)]
                    + related[np.ix_(sire, dam)] * related[np.ix_(dam, sire)]
                )
                root = np.linalg.inv(np.linalg.cholesky(shared / 4))
                mating_roots.append(sparse.csr_array(root * (np.abs(root) > 1e-12)))
        sampling = np.where(lineage.is_founder, 1, 1 - diagonal[lineage.parents].sum(axis=1) / 4) * additive
        halves = sparse.csr_array(
            (np.full(2 * len(children), 0.5), (np.repeat(children, 2), lineage.parents[children].ravel())),
            shape=(size, size),
        )
        has_effect, identity = np.isin(np.arange(size), parents), sparse.eye_array(size, format="csr")
        of_additive = (sparse.diags_array(has_effect * 1.0) + sparse.diags_array(~has_effect * 1.0) @ halves).tocsc()[
            :, parents
        ]
        of_mating = sparse.csr_array(
            (np.ones(mating.size), (children[: mating.size], mating.ravel())), shape=(size, len(matings))
        )
        roots = [
            sparse.diags_array(sampling[parents] ** -0.5) @ (identity - halves)[parents][:, parents]
            if len(parents)
            else sparse.csr_array((0, 0))
        ]
        roots.append(sparse.block_diag(mating_roots) if mating_roots else sparse.csr_array((0, 0)))
        own = np.array([sampling * ~has_effect, np.where(lineage.is_founder, 1, 0.75) * dominance])
        kind, family = np.repeat([0, 1], [len(parents), len(matings)]), lineage.family[np.r_[parents, matings[:, 0]]]
        padded = [
            sparse.csr_array(sparse.block_diag([root * (j == k) for j, root in enumerate(roots)])) for k in (0, 1)
        ]
        return cls(sparse.csr_array(sparse.hstack([of_additive, of_mating])), own, (padded[0], padded[1]), kind, family)


class Solution:
    """The covariance V of the members that have the trait, for one set of variances."""

    def __init__(self, polygenes: Polygenes, seen: Flags, variances: Sequence[float]) -> None:
        """`variances` are sigma2 and the two polygenic standard deviations."""
        self.polygenes, self.seen, self.scales = polygenes, seen, np.array(variances[1:], dtype=float)
        self.design, self.noise = polygenes.design[seen], variances[0] + self.scales**2 @ polygenes.own[:, seen]
        self.weighted = sparse.csr_array(self.design.T @ sparse.diags_array(1 / self.noise))
        self.root = (
            sparse.diags_array(1 / self.scales[polygenes.kind]) @ (polygenes.roots[0] + polygenes.roots[1])
            if len(polygenes.kind)
            else None
        )
        self.lu = (
            None if self.root is None else splu(sparse.csc_array(self.weighted @ self.design + self.root.T @ self.root))
        )

    def effects(self, values: Floats) -> Floats:
        """Their posterior mean, given residuals."""
        return np.zeros(0) if self.lu is None else self.lu.solve(self.weighted @ values)

    def solve(self, values: Floats) -> Floats:
        return (values - self.design @ self.effects(values)) / self.noise

    def log_density(self, residual: Floats) -> float:
        log_determinant = np.log(2 * np.pi * self.noise).sum()
        if self.lu is not None and self.root is not None:
            log_determinant += np.log(np.abs(self.lu.U.diagonal())).sum() - 2 * np.log(self.root.diagonal()).sum()
        return -(log_determinant + residual @ self.solve(residual)) / 2

    def precision_diagonal(self) -> Floats:
        """Of V⁻¹. Families are independent, so one solve serves an effect of each."""
        if self.lu is None:
            return 1 / self.noise
        family, entries = self.polygenes.family, self.design.tocoo()
        rank = np.empty(len(family), int)
        rank[np.argsort(family, kind="stable")] = np.arange(len(family)) - np.searchsorted(
            np.sort(family), np.sort(family)
        )
        inverse = self.design @ self.lu.solve(np.eye(rank.max() + 1)[rank])
        explained = np.bincount(entries.row, entries.data * inverse[entries.row, rank[entries.col]], len(self.noise))
        return (1 - explained / self.noise) / self.noise

    def draw_prior(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The additive and the dominance value of every member, and the residual of those with the trait."""
        polygenes, size = self.polygenes, len(self.seen)
        effects = (
            np.zeros(0)
            if self.root is None
            else splu(sparse.csc_array(self.root)).solve(rng.standard_normal(len(polygenes.kind)))
        )
        values = np.array([polygenes.design @ (effects * (polygenes.kind == k)) for k in (0, 1)])
        values += rng.standard_normal((2, size)) * np.sqrt(polygenes.own) * self.scales[:, None]
        sigma2 = self.noise - self.scales**2 @ polygenes.own[:, self.seen]
        return values, values.sum(axis=0)[self.seen] + rng.normal(0, np.sqrt(np.maximum(sigma2, 0)))

    def draw_values(self, rng: np.random.Generator, residual: Floats) -> Floats:
        """Likewise those values, given the residuals: a draw from the prior, corrected by its own error."""
        values, simulated = self.draw_prior(rng)
        effects, polygenes = self.effects(residual - simulated), self.polygenes
        values += [polygenes.design @ (effects * (polygenes.kind == k)) for k in (0, 1)]
        values[:, self.seen] += (
            self.scales[:, None] ** 2 * polygenes.own[:, self.seen] * self.solve(residual - simulated)
        )
        return values


def for_kernels(polygenes: Polygenes, seen: Flags, family: Integers) -> Background:
    """With the effects by family, and within it in an order that keeps the Cholesky factor sparse."""
    priors = [root.T @ root for root in polygenes.roots]
    pattern = sparse.csr_array(abs(polygenes.design.T @ polygenes.design) + abs(priors[0]) + abs(priors[1]))
    order, below = _minimum_degree(
        np.split(pattern.indices, pattern.indptr[1:-1])[: pattern.shape[0]], polygenes.family
    )
    place, count = np.argsort(order), len(order)
    columns = [np.sort(place[[effect, *below[effect]]]) for effect in order]
    start, row = np.cumsum([0, *map(len, columns)]), np.concatenate([np.empty(0, np.int64), *columns])
    keys = np.repeat(np.arange(count), np.diff(start)) * count + row

    def entry(one: Integers, other: Integers) -> Integers:
        return np.searchsorted(keys, np.minimum(one, other) * count + np.maximum(one, other))

    inverse = np.zeros((2, len(row)))
    for values, prior in zip(inverse, map(sparse.coo_array, priors), strict=True):
        filled = prior.data != 0
        values[entry(place[prior.row[filled]], place[prior.col[filled]])] = prior.data[filled]
    design = polygenes.design.copy()
    design.eliminate_zeros()
    lengths = np.diff(design.indptr)
    span = np.column_stack([np.searchsorted(polygenes.family[order], family, side) for side in ("left", "right")])
    # A member with fewer entries than others repeats its first, with no weight.
    places = np.arange(lengths.max())
    slot = np.minimum(design.indptr[:-1, None] + places * (places < lengths[:, None]), design.nnz - 1)
    effect, weight = place[design.indices[slot]], design.data[slot] * (places < lengths[:, None])
    pair, counts = entry(effect[:, :, None], effect[:, None, :]), np.bincount(polygenes.kind, minlength=2)
    return Background(seen.astype(float), effect, weight, polygenes.own, span, counts, start, row, inverse, pair)


def _minimum_degree(neighbours: Iterable[Integers], family: Integers) -> tuple[Integers, list[list[int]]]:
    """An order of elimination, and each effect's neighbours at the moment that it goes."""
    graph = [set(own.tolist()) - {k} for k, own in enumerate(neighbours)]
    heap, order, gone = [(family[k], len(own), k) for k, own in enumerate(graph)], [], set()
    heapq.heapify(heap)
    while heap:
        _, degree, k = heapq.heappop(heap)
        if k not in gone and degree == len(graph[k]):
            gone.add(k)
            order.append(k)
            for other in graph[k]:
                graph[other] = (graph[other] | graph[k]) - {k, other}
                heapq.heappush(heap, (family[other], len(graph[other]), other))
    return np.array(order, dtype=np.int64), [list(own) for own in graph]
