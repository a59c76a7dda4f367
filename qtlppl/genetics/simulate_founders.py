"""Simulated populations with many founders. The individuals are unrelated, but for the founders that they share."""

from collections.abc import Sequence
from numbers import Integral
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.genetics.ancestry.typed import TypedFounders
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.designs import many_founders as designs
from qtlppl.genetics.designs.cross_types import Call
from qtlppl.genetics.designs.many_founders import Carrier, ManyFounders
from qtlppl.genetics.maps import haldane, is_named_x
from qtlppl.messages import InputError, counted

_USUAL_FOUNDERS, _USUAL_GENERATIONS = 8, 10


class Assay(NamedTuple):
    markers: pd.DataFrame
    missing_rate: float
    error_rate: float


def simulate_founders(
    design: ManyFounders,
    size: int,
    founders: Sequence[str] | int | None,
    generations: int | None,
    assay: Assay,
    places: pd.DataFrame,
    effects: Sequence[Any],
    rng: np.random.Generator,
) -> Cross:
    """With the phenotype `genetic_value`, and `sex` if X needs it."""
    names, markers = _names(design, founders), assay.markers
    breeding = _breeding(design, size, len(names), generations, rng)
    values = np.array([_effects(given, len(names), rng) for given in effects]).reshape(-1, len(names))
    alleles = _alleles(design, len(names), len(markers), rng)
    has_sexes = not design.is_inbred and any(map(is_named_x, markers["chromosome"].unique()))
    is_male, genetic = (rng.random(size) < 0.5) & has_sexes, np.zeros(size)
    calls = np.empty((size, len(markers)), np.int8)
    for name, columns in markers.groupby("chromosome", sort=False).indices.items():
        here = np.flatnonzero(places["chromosome"] == name)
        positions = np.r_[markers["position"].to_numpy()[columns], places["position"].to_numpy()[here]]
        carriers = {Carrier.FEMALE_X: ~is_male, Carrier.MALE_X: is_male}
        for carrier, members in (carriers if is_named_x(name) else {Carrier.AUTOSOME: np.ones(size, bool)}).items():
            if not members.any():
                continue
            is_single = design.is_inbred or carrier is Carrier.MALE_X
            first = _haplotypes(design, len(names), breeding[members], carrier, positions, rng)
            second = first if is_single else _haplotypes(design, len(names), breeding[members], carrier, positions, rng)
            copies = sum(alleles[own[:, : len(columns)], columns] for own in (first, second))
            genetic[members] += sum(values[here, own[:, len(columns) :]].sum(axis=1) for own in (first, second)) / 2
            calls[np.ix_(members, columns)] = _called(np.asarray(copies), is_single, assay, rng)
    phenotypes = pd.DataFrame({"genetic_value": genetic}, pd.RangeIndex(1, size + 1, name="individual").astype(str))
    phenotypes = phenotypes.assign(sex=np.where(is_male, "male", "female")) if has_sexes else phenotypes
    ancestry = TypedFounders.of(names, np.where(alleles, Call.BB, Call.AA).astype(np.int8), breeding)
    return Cross(design.name, calls, markers, phenotypes, ancestry=ancestry)


def _names(design: ManyFounders, given: Sequence[str] | int | None) -> list[str]:
    given = (design.founders or _USUAL_FOUNDERS) if given is None else given
    if isinstance(given, Integral):
        given = (
            list(ascii_uppercase[: max(int(given), 0)])
            if int(given) <= 26
            else [f"F{k + 1}" for k in range(int(given))]
        )
    names = [str(name) for name in np.atleast_1d(given)]
    if len(set(names)) < max(len(names), 2) or len(names) != (design.founders or len(names)):
        raise InputError(f"{design.name!r} needs {design.founders or 'two or more'} founders, with different names.")
    return names


def _breeding(
    design: ManyFounders, size: int, founders: int, generations: int | None, rng: np.random.Generator
) -> Integers:
    if generations is not None and designs.GENERATIONS not in design.needs:
        raise InputError(f"{design.name!r} has a fixed number of generations.")
    parts = {
        designs.GENERATIONS: np.full((size, 1), _USUAL_GENERATIONS if generations is None else generations),
        designs.FUNNEL: rng.random((size, founders)).argsort(axis=1) + 1,
        designs.SHARES: np.ones((size, founders)),
        designs.DIRECTION: np.full((size, 1), designs.EITHER_WAY),
    }
    breeding = np.hstack([np.empty((size, 0)), *(parts[part] for part in design.needs)]).astype(np.int64)
    if len(design.wrong_rows(breeding, founders)):
        raise InputError(f"{design.name!r} cannot have {generations!r} generations.")
    return breeding


def _effects(given: Any, founders: int, rng: np.random.Generator) -> Floats:
    if np.ndim(given) == 0:
        signs = np.where(np.arange(founders) < founders // 2, -1.0, 1.0)
        return float(given) * (signs if founders == 2 else rng.permutation(signs))
    if np.shape(given) != (founders,):
        raise InputError(f"A QTL has {counted(np.size(given), 'effect')}, and there are {founders} founders.")
    return np.asarray(given, dtype=float)


def _alleles(design: ManyFounders, founders: int, markers: int, rng: np.random.Generator) -> Codes:
    """By (founder, marker), 1 for B. Every marker has both."""
    if design.name == "ail":
        return np.repeat([[0], [1]], markers, axis=1).astype(np.int8)
    ranks = rng.random((founders, markers)).argsort(axis=0)
    return (ranks < rng.integers(1, founders, markers)).astype(np.int8)


def _haplotypes(
    design: ManyFounders,
    founders: int,
    breeding: Integers,
    carrier: Carrier,
    positions: Floats,
    rng: np.random.Generator,
) -> Any:
    """The founder by (individual, position), for positions in any order."""
    order, everyone = np.argsort(positions, kind="stable"), np.arange(len(breeding))
    fractions, cumulative = (
        haldane(np.diff(positions[order]), 0),
        design.shares(founders, breeding, carrier).cumsum(axis=1),
    )
    redraws, place_of = np.r_[1, design.redraw(fractions, breeding[0], carrier)], breeding.argsort(axis=1)
    found, current = np.empty((len(positions), len(breeding)), np.int16), np.zeros(len(breeding), np.int64)
    for column, redraw, fraction in zip(order, redraws, np.r_[0, fractions], strict=True):
        for level in range(design.funnel_levels):
            who, size = everyone[rng.random(len(everyone)) < fraction], 2 << level
            current[who] = (
                breeding[who, place_of[who, current[who]] // size * size + rng.integers(size, size=len(who))] - 1
            )
        who = everyone[rng.random(len(everyone)) < redraw]
        current[who] = (rng.random((len(who), 1)) >= cumulative[who, :-1]).sum(axis=1)
        found[column] = current
    return found.T


def _called(copies: Codes, is_single: bool, assay: Assay, rng: np.random.Generator) -> Codes:
    wrong = rng.random(copies.shape) < assay.error_rate
    copies[wrong] = 2 - copies[wrong] if is_single else (copies[wrong] + rng.integers(1, 3, wrong.sum())) % 3
    return np.where(rng.random(copies.shape) < assay.missing_rate, np.int8(Call.MISSING), copies + np.int8(Call.AA))
