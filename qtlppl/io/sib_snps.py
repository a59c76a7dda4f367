"""Full sibs from their SNP calls and their parents'. A call is 1 + the copies of an allele, or 0 if it is missing."""

from collections import Counter
from dataclasses import replace

import numpy as np

from qtlppl.arrays import Codes, Flags
from qtlppl.genetics.designs.cross_types import Call
from qtlppl.genetics.designs.full_sibs import FOUR_WAY, call_of
from qtlppl.io.raw import RawCross, RawSibs
from qtlppl.io.snp_calls import as_table, told
from qtlppl.messages import InputError

_ALLELES = np.array([[0, 0], [1, 1], [1, 2], [2, 2]], np.int8)  # by a parent's call
_LEAST_SEGREGATING, _MOST_IMPOSSIBLE, _FEWEST_TELLING = 0.2, 0.12, 20
_STRAY, _MOST_WRONG_AT_A_MARKER, _LIKE_A_NULL_ALLELE = 0.04, 0.1, 0.17
SELFED, FOREIGN = "look selfed from {}", "cannot be from {}"


def _call(mother: int, father: int, seen: int) -> int:
    return call_of(_ALLELES[mother], _ALLELES[father], lambda one, other: one + other - 1 == seen)


_CALLS = np.array([_call(*calls) if all(calls) else 0 for calls in np.ndindex(4, 4, 4)], np.int8).reshape(4, 4, 4)


def _parts(raw: RawCross, parents: list[int]) -> tuple[Codes, Codes, Codes]:
    """The mother's and the father's calls by marker, and the offspring's by (individual, marker)."""
    calls = np.where(raw.genotypes.cells > Call.BB, 0, raw.genotypes.cells).astype(np.int8, copy=False)
    return calls[parents[0]], calls[parents[1]], np.delete(calls, parents, axis=0)


def _is_homozygous(calls: Codes) -> Flags:
    return (calls == Call.AA) | (calls == Call.BB)


def _opposes(offspring: Codes, parent: Codes) -> Flags:
    return _is_homozygous(parent) & (offspring == Call.AA + Call.BB - parent)


def are_outbred(raw: RawCross, parents: list[int]) -> bool:
    """Whether the parents are often heterozygous, and the others are their children and not later descendants."""
    mother, father, offspring = _parts(
        replace(raw, genotypes=raw.genotypes[:, :: raw.genotypes.shape[1] // 5000 + 1]), parents
    )
    segregates, differ = (
        ((mother == Call.AB) | (father == Call.AB)) & (mother > 0) & (father > 0),
        _opposes(mother, father),
    )
    if segregates.sum() <= _LEAST_SEGREGATING * (segregates | differ).sum():
        return False
    # Where inbred parents differ, half of an F2 is homozygous. Null alleles do that too, so the commoner kind decides.
    telling = differ if segregates.sum() <= 2 * differ.sum() else segregates & (mother != father)
    impossible = (_opposes(offspring, mother) | _opposes(offspring, father))[:, telling].sum()
    return bool(impossible <= _MOST_IMPOSSIBLE * np.count_nonzero(offspring[:, telling]))


def from_snps(raw: RawCross, parents: dict[str, int]) -> RawCross:
    """The parents keep their rows, with no calls."""
    rows, name = list(parents.values()), raw.genotypes.name
    mother, father, offspring = _parts(raw, rows)
    opposed = [_opposes(offspring, parent) for parent in (mother, father)]
    # A null allele makes a quarter or a half of the offspring look impossible, which says nothing of any one of them.
    sound = (opposed[0] | opposed[1]).mean(axis=0) < _LIKE_A_NULL_ALLELE
    doubts = _doubts(
        offspring[:, sound], (mother[sound], father[sound]), [own[:, sound] for own in opposed], list(parents)
    )
    trusted = doubts == "" if (doubts == "").any() else np.ones(len(doubts), dtype=bool)
    counts = np.array([np.count_nonzero(offspring[trusted] == call, axis=0) for call in (Call.AA, Call.AB, Call.BB)])
    wrong = np.count_nonzero((opposed[0] | opposed[1])[trusted], axis=0)
    reasons = {
        "without a call in a parent": (mother == 0) | (father == 0),
        "at which both parents are homozygous": _is_homozygous(mother) & _is_homozygous(father),
        "whose calls do not fit the parents'": (wrong > 1 + _MOST_WRONG_AT_A_MARKER * counts.sum(axis=0))
        | ((mother == father) & (counts[::2].min(axis=0) == 0) & (counts.sum(axis=0) >= 30)),
        "without segregation": counts.max(axis=0) >= 0.95 * counts.sum(axis=0),
    }
    kept, left_out = np.ones(len(mother), dtype=bool), Counter[str]()
    for reason, flags in reasons.items():
        left_out[reason], kept = int((kept & flags).sum()), kept & ~flags
    if not kept.any():
        raise InputError(f"{name} has no marker that can be used. {told(left_out)}")
    calls = np.zeros((raw.genotypes.shape[0], kept.sum()), np.int8)
    calls[np.delete(np.arange(len(calls)), rows)] = _CALLS[mother[kept], father[kept], offspring[:, kept]]
    alleles = np.vstack([_ALLELES[parent[kept]].T for parent in (mother, father)])
    sibs = RawSibs(alleles, False, "the calls by the mother {} and the father {}".format(*parents), doubts=doubts)
    changes = {"genotypes": as_table(calls, name, raw.genotypes.options), "markers": raw.markers[kept]}
    return replace(raw, cross_type=FOUR_WAY, sibs=sibs, left_out=raw.left_out + left_out, **changes)


def _doubts(offspring: Codes, parents: tuple[Codes, Codes], opposed: list[Flags], names: list[str]) -> np.ndarray:
    """In words. A child is never the opposite homozygote to its parent, and a selfed one is always the same."""
    doubts, fails = np.full(len(offspring), "", dtype=object), []
    for parent, own in zip(parents, opposed, strict=True):
        typed = np.count_nonzero(offspring[:, _is_homozygous(parent)], axis=1)
        shares = own.sum(axis=1) / np.maximum(typed, 1)
        fails.append((typed >= _FEWEST_TELLING) & (own.sum(axis=1) >= 5) & (shares > _STRAY + 3 * np.median(shares)))
    for role, (parent, name) in enumerate(zip(parents, names, strict=True)):
        there = offspring[:, _is_homozygous(parent)]
        is_like = np.count_nonzero(there == parent[_is_homozygous(parent)], axis=1) > 0.9 * np.count_nonzero(
            there, axis=1
        )
        doubts[fails[1 - role]] = np.where(is_like, SELFED.format(name), FOREIGN.format(names[1 - role]))[
            fails[1 - role]
        ]
    doubts[fails[0] & fails[1]] = FOREIGN.format("either parent")
    return doubts
