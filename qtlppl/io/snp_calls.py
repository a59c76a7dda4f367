"""Calls that count a SNP's own alleles, as readers of sequence data gather them, piece by piece."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from qtlppl.arrays import Codes, Flags, Floats
from qtlppl.genetics.designs.cross_types import Call
from qtlppl.io.map_tables import ORDER
from qtlppl.io.raw import RawCross
from qtlppl.io.source import Options
from qtlppl.io.table import Table
from qtlppl.messages import InputError, counted, logger
from qtlppl.processes import check_memory

MANY_ALLELES = "with more than two alleles"
_WORDS = np.array(["-", "0/0", "0/1", "1/1"], dtype=object)
_ALLELES = "ACGT+-"
_IUPAC = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC", "0": "+-"}
_COPIES = 6  # of the calls, at the most, until they are binned


@dataclass
class SnpCalls:
    """A call is 0 if it is missing, and otherwise 1 + the copies of the second allele."""

    origin: str
    samples: Sequence[str]
    options: Options
    left_out: Counter[str] = field(default_factory=Counter)  # markers, by the reason
    _calls: list[Codes] = field(default_factory=list)
    _markers: list[pd.DataFrame] = field(default_factory=list)

    def add(self, calls: Codes, names: Sequence[str], chromosomes: Sequence[str], bases: Floats) -> None:
        """`calls` are by (marker, sample). A marker without a name is called after its place."""
        first = sum(map(len, self._calls))
        check_memory(_COPIES * (first + len(calls)) * len(self.samples), f"The calls of {self.origin}", "Thin it.")
        places = (f"{base:.0f}" if base >= 0 else f"marker{first + k}" for k, base in enumerate(bases.tolist(), 1))
        named = [
            f"{chromosome}_{place}" if name in ("", ".", "NA") else name
            for name, chromosome, place in zip(names, chromosomes, places, strict=True)
        ]
        self._calls.append(calls)
        self._markers.append(pd.DataFrame({"chromosome": pd.Categorical(chromosomes), "mbp": bases / 1e6}, named))

    def as_raw(self) -> RawCross:
        if not sum(map(len, self._calls)):
            raise InputError(f"{self.origin} has no marker that can be used. {told(self.left_out)}".strip())
        markers = pd.concat(self._markers).astype({"chromosome": object})
        calls, self._calls = np.concatenate(self._calls), []
        # A marker without a position follows the one before it in the file.
        order = markers["mbp"].groupby(markers["chromosome"].to_numpy()).ffill().fillna(0).to_numpy()
        ids = Table.of(self.origin, np.array(self.samples, dtype=object)[:, None], self.options)
        raw = RawCross(as_table(calls.T, self.origin, self.options), markers.assign(position=order), ids)
        raw.are_snps, raw.left_out = True, self.left_out
        raw.markers["unit"] = pd.Categorical.from_codes(np.zeros(len(markers), np.int8), [ORDER])
        return raw


def as_table(calls: Codes, name: str, options: Options) -> Table:
    rows, columns = (np.arange(1, size + 1) for size in calls.shape)
    return Table(name, _WORDS, _WORDS == "-", calls, rows, columns, options)  # type: ignore[arg-type]


def told(left_out: Counter[str]) -> str:
    parts = [f"{counted(count, 'marker')} {reason}" for reason, count in left_out.items() if count]
    return f"Left out {', '.join(parts)}." if parts else ""


def tell_left_out(origin: str, left_out: Counter[str]) -> None:
    if text := told(left_out):
        logger.info("%s: %s", origin, text)


def alleles_of(word: str, *, has_deletions: bool = False) -> tuple[int, int] | None:
    """The numbers, from 1, of the two alleles in "AG", "A/G", "A" or "R". (0, 0) is missing, and None is no call."""
    letters = "".join(letter for letter in word.upper() if letter not in "/|: ")
    letters = _IUPAC.get(letters, letters * 2 if len(letters) == 1 else letters)
    known = _ALLELES if has_deletions else _ALLELES[:4]
    if len(letters) == 2 and all(letter in known for letter in letters):
        return known.index(letters[0]) + 1, known.index(letters[1]) + 1
    return (0, 0) if letters in ("", "NA") or (len(letters) == 2 and set(letters) & set("N-.?+")) else None


def from_alleles(pairs: Codes) -> tuple[Codes, Flags]:
    """From (marker, sample, 2) as `alleles_of` numbers them: the calls, and which markers have a third allele."""
    is_seen = np.array([(pairs == allele).any(axis=(1, 2)) for allele in range(1, len(_ALLELES) + 1)])
    first = is_seen.argmax(axis=0).astype(np.int8)[:, None, None] + 1
    calls = Call.AA + (pairs != first).sum(axis=2, dtype=np.int8)
    return np.where(pairs[..., 0] > 0, calls, 0).astype(np.int8), is_seen.sum(axis=0) > 2
