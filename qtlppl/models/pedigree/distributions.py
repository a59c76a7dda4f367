"""Inheritance, marker calls and the trait of a pedigree, as PyMC distributions.

A gamete's code at a locus is its allele in a founder, and otherwise says which of the parent's gametes it copies.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pytensor.graph import Apply, Op
from pytensor.tensor.random.op import RandomVariable

from qtlppl.arrays import Codes, Flags, Floats, Integers
from qtlppl.genetics.gene_drop import crossovers, recombination
from qtlppl.genetics.lineage import Lineage
from qtlppl.inference.in_numpy import InNumPy
from qtlppl.models.pedigree.design import Design
from qtlppl.models.pedigree.polygenic import Polygenes, Solution


class Context:
    """What the distributions know besides their parameters. It is compared by identity."""

    def __init__(self, design: Design, locus_at: Floats, polygenes: Polygenes, seen: Flags) -> None:
        self.design, self.locus_at, self.polygenes, self.seen = design, locus_at, polygenes, seen


class _OfPedigree(InNumPy):
    dtype = "int8"
    __props__ = (*RandomVariable.__props__, "context")

    def __init__(self, context: Context, **arguments: Any) -> None:
        self.context, self.design = context, context.design
        super().__init__(**arguments)

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> tuple[Any, ...]:
        return self.design.calls.shape


def _log_chain(code: Codes, at: Floats, design: Design) -> float:
    """Of the linked gametes' codes (locus, member, gamete), and that pure founders have their own."""
    order, is_pure = np.argsort(at, kind="stable"), design.pure >= 0
    linked, fractions = code[order][:, design.linked], recombination(np.diff(at[order]))
    if not np.isin(linked, (0, 1)).all() or (code[:, is_pure] != design.pure[is_pure, None]).any():
        return -np.inf
    switches = (linked[1:] != linked[:-1]).sum(axis=(1, 2))
    return (
        switches @ np.log(fractions) + (linked[0].size - switches) @ np.log1p(-fractions) - linked[0].size * np.log(2)
    )


def _with_pure(code: np.ndarray, design: Design) -> Codes:
    return np.where((design.pure >= 0)[:, None], design.pure[:, None], code).astype(np.int8)


class InheritanceRV(_OfPedigree):
    """The codes at the markers. It has a dummy parameter."""

    name, signature = "inheritance", "()->(m,n,g)"
    _print_name = ("Meioses", "\\operatorname{Meioses}")

    def rng_fn(self, rng: np.random.Generator, _: Any, size: Any) -> Codes:
        design = self.design
        code = crossovers(rng, design.marker_at, design.lineage.parents.shape)
        for own, shares in zip(code, design.frequencies(), strict=True):
            own[design.outbred] = rng.choice(len(shares), (design.outbred.sum(), 2), p=shares)
        return _with_pure(code, design)

    def log_density(self, code: Codes, _: Any) -> float:
        alleles, shares = code[:, self.design.outbred].reshape(len(code), -1), self.design.frequencies()
        if alleles.size and not 0 <= alleles.min() <= alleles.max() < shares.shape[1]:
            return -np.inf
        of_alleles = np.log(np.take_along_axis(shares, alleles.astype(int), axis=1)).sum()
        return of_alleles + _log_chain(code, self.design.marker_at, self.design)


@_support_point.register(InheritanceRV)
def _typed_founders(op: InheritanceRV, variable: Any, *_: Any) -> Any:
    return pt.where(op.design.known_codes, op.design.calls, variable)


class CallsRV(_OfPedigree):
    """The two alleles that were read, the smaller first, or -1. A wrong genotype is any other."""

    name, signature = "calls", "(m,n,g)->(m,n,g)"
    _print_name = ("Calls", "\\operatorname{Calls}")

    def rng_fn(self, rng: np.random.Generator, code: Codes, size: Any) -> Codes:
        design = self.design
        calls = np.sort(design.lineage.drop(code), axis=-1)
        for marker, member in np.argwhere(rng.random(calls.shape[:2]) < design.error_rate):
            every = np.column_stack(np.triu_indices(design.n_alleles[marker]))
            calls[marker, member] = rng.choice(every[(every != calls[marker, member]).any(axis=1)])
        return np.where(design.calls < 0, -1, calls).astype(np.int8)

    def log_density(self, calls: Codes, code: Codes) -> float:
        typed = calls[..., 0] >= 0
        wrong = ((np.sort(self.design.lineage.drop(code), axis=-1) != calls).any(axis=-1) & typed).sum(axis=1)
        return wrong @ np.log(self.design.wrong_call()) + (typed.sum() - wrong.sum()) * np.log1p(
            -self.design.error_rate
        )


class QTLInheritanceRV(_OfPedigree):
    """The codes at the QTL, given those at the markers. Unused slots are 0."""

    name, signature = "inheritance_at_qtl", "(),(s),(s),(m,n,g)->(s,n,g)"
    _print_name = ("Meioses", "\\operatorname{Meioses}")

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> tuple[Any, ...]:
        return (dist_params[1].shape[-1], *self.design.calls.shape[1:])

    def rng_fn(
        self, rng: np.random.Generator, count: Any, loci: Integers, frequency: Floats, markers: Codes, size: Any
    ) -> Codes:
        design, code = self.design, np.zeros((len(loci), *markers.shape[1:]), np.int8)
        at, known = list(design.marker_at), list(markers)
        for slot in range(int(count)):
            gaps, odds = np.array(at) - self.context.locus_at[loci[slot]], 1.0
            for side in (np.flatnonzero(gaps <= 0), np.flatnonzero(gaps > 0)):
                if len(side):
                    nearest = side[np.abs(gaps[side]).argmin()]
                    odds = odds * (1 / recombination(gaps[nearest]) - 1) ** (2.0 * (known[nearest] == 1) - 1)
            chance = np.where(design.outbred[:, None], frequency[slot], odds / (1 + odds))
            code[slot] = _with_pure(rng.random(chance.shape) < chance, design)
            at.append(self.context.locus_at[loci[slot]])
            known.append(code[slot])
        return code

    def log_density(self, code: Codes, count: Any, loci: Integers, frequency: Floats, markers: Codes) -> float:
        design, code, frequency = self.design, code[:count], frequency[:count, None, None]
        at = np.r_[design.marker_at, self.context.locus_at[loci[:count]]]
        of_alleles = np.log(np.where(code[:, design.outbred], frequency, 1 - frequency)).sum()
        with_qtl = _log_chain(np.concatenate([markers, code]), at, design)
        return of_alleles + with_qtl - _log_chain(markers, design.marker_at, design)


class TraitRV(_OfPedigree):
    """Multivariate Normal, with the relationships' covariance."""

    name, signature, dtype = "related", "(k),(v)->(k)", "float64"
    _print_name = ("MvNormal", "\\operatorname{MvNormal}")

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> tuple[Any, ...]:
        return (int(self.context.seen.sum()),)

    def rng_fn(self, rng: np.random.Generator, mean: Floats, variances: Any, size: Any) -> Floats:
        return mean + Solution(self.context.polygenes, self.context.seen, variances).draw_prior(rng)[1]

    def log_density(self, values: Floats, mean: Floats, variances: Any) -> float:
        return Solution(self.context.polygenes, self.context.seen, variances).log_density(values - mean)


@_support_point.register(CallsRV)
@_support_point.register(QTLInheritanceRV)
@_support_point.register(TraitRV)
def _random_start(op: Any, variable: Any, *_: Any) -> Any:
    return variable


class CopiesOfB(Op):
    """By (slot, member), from the codes."""

    def __init__(self, lineage: Lineage) -> None:
        self.lineage = lineage

    def __str__(self) -> str:
        return "NumPyCopies"

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, list(inputs), [pt.matrix(dtype="int8")])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        code, count = inputs
        alleles, outputs[0][0] = self.lineage.drop(code[:count]), np.zeros(code.shape[:2], np.int8)
        outputs[0][0][:count] = alleles[..., 0] + alleles[..., 1]
