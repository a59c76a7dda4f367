"""A pedigree's members and markers as the model sees them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Codes, Flags, Floats
from qtlppl.genetics.cross import known_names
from qtlppl.genetics.gene_drop import FOUNDERS, along_genome
from qtlppl.genetics.lineage import Lineage
from qtlppl.genetics.pedigree import Pedigree
from qtlppl.messages import InputError, counted, listing, unknown, warn

LINES = ("A", "B")


class Design(NamedTuple):
    lineage: Lineage
    markers: pd.DataFrame
    calls: Codes  # (marker, member, 2). In a line cross the alleles are the lines
    is_outbred: bool
    pure: Codes  # (member): the line of a pure founder, or -1
    error_rate: float

    @classmethod
    def of(cls, pedigree: Pedigree, founders: str, pure_lines: Any, error_rate: float) -> "Design":
        if founders not in FOUNDERS:
            raise unknown("kind of founders", founders, FOUNDERS)
        if not (isinstance(error_rate, float) and 1e-8 <= error_rate <= 0.3):
            raise InputError(f"error_rate must lie between 1e-8 and 0.3, not {error_rate!r}. At 0 a chain could stall.")
        if pure_lines and founders == "outbred":
            raise InputError("pure_lines needs founders='line_cross'.")
        lineage = Lineage.of(pedigree.parents)
        if lineage.is_founder.all() and founders == "outbred":
            raise InputError("No individual has parents in the pedigree, so there is no linkage to map by.")
        calls = np.ascontiguousarray(pedigree.calls[pedigree.parents.index.get_indexer(lineage.ids)].swapaxes(0, 1))
        pure = _pure_founders(pure_lines, lineage)
        if founders == "line_cross":
            calls = _as_lines(calls, pure, pedigree)
        if len(errors := pedigree.mendelian_errors()):
            warn(
                f"Mendel's rules are broken by {counted(len(errors), 'genotype')}, which will count as genotyping "
                "errors. pedigree.mendelian_errors() lists them, and .without_mendelian_errors() removes them."
            )
        return cls(lineage, pedigree.markers, calls, founders == "outbred", pure, error_rate)

    @property
    def chromosomes(self) -> list[str]:
        return self.markers["chromosome"].unique().tolist()

    @property
    def marker_at(self) -> Floats:
        return along_genome(self.markers, self.chromosomes)

    @property
    def outbred(self) -> Flags:
        return self.lineage.is_founder & self.is_outbred

    @property
    def linked(self) -> Flags:
        return ~self.outbred & (self.pure < 0)

    @property
    def known_codes(self) -> Flags:
        """Like `calls`: where those can stand for codes, which is in typed founders that are not pure."""
        return (self.calls >= 0) & (self.lineage.is_founder & (self.pure < 0))[:, None]

    @property
    def n_alleles(self) -> np.ndarray:
        return np.maximum(self.calls.max(axis=(1, 2)).astype(int) + 1, 2)

    def wrong_call(self) -> Floats:
        """By marker, the chance of one given wrong genotype."""
        return self.error_rate / (self.n_alleles * (self.n_alleles + 1) / 2 - 1)

    def frequencies(self) -> Floats:
        """By (marker, allele): the typed founders' alleles, with two more founders' worth from everyone typed."""
        names = np.arange(self.n_alleles.max())
        founders, everyone = (
            np.column_stack([(calls == name).sum(axis=(1, 2)) for name in names])
            for calls in (self.calls[:, self.lineage.is_founder], self.calls)
        )
        everyone = everyone + 0.5 * (names < self.n_alleles[:, None])
        counts = founders + 4 * everyone / everyone.sum(axis=1, keepdims=True)
        return counts / counts.sum(axis=1, keepdims=True)


def _pure_founders(pure_lines: Any, lineage: Lineage) -> Codes:
    pure = np.full(len(lineage.ids), -1, np.int8)
    if pure_lines and not (isinstance(pure_lines, Mapping) and set(pure_lines) <= set(LINES)):
        raise InputError("pure_lines names the founders of each line, as in {'A': ['p1'], 'B': ['p2', 'p3']}.")
    for line, names in (pure_lines or {}).items():
        rows = lineage.ids.get_indexer(known_names("founder", names, lineage.ids[lineage.is_founder]))
        if (pure[rows] >= 0).any():
            raise InputError(f"{listing(lineage.ids[rows[pure[rows] >= 0]])} cannot be of both lines.")
        pure[rows] = LINES.index(line)
    return pure


def _as_lines(calls: Codes, pure: Codes, pedigree: Pedigree) -> Codes:
    """Line A has the first allele in sorted order, unless typed pure founders say otherwise."""
    names = pedigree.markers.index
    if (many := calls.max(axis=(1, 2)) > 1).any():
        raise InputError(
            f"A cross of two lines has two alleles at a marker, and there are more at {listing(names[many])}. Use "
            "founders='outbred'."
        )
    has = np.array([[(calls[:, pure == line] == allele).any(axis=(1, 2)) for allele in (0, 1)] for line in (0, 1)])
    straight, reverse = has[0, 0] | has[1, 1], has[0, 1] | has[1, 0]
    unclear = (straight & reverse) | (~straight & ~reverse & has.any())
    unclear |= np.array([len(alleles) for alleles in pedigree.alleles]) < 2
    if unclear.all():
        raise InputError("No marker tells the two lines apart.")
    if unclear.any():
        warn(
            f"These markers do not show which allele is which line's, and count as untyped: {listing(names[unclear])}."
        )
    calls = np.where(reverse[:, None, None] & (calls >= 0), 1 - calls[..., ::-1], calls)
    return np.where(unclear[:, None, None], -1, calls).astype(np.int8)
