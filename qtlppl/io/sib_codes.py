"""The codes of an outbred family, in each program's words, as calls that list the genotypes which they allow."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from qtlppl.arrays import Codes
from qtlppl.genetics.designs.full_sibs import FOUR_WAY, GENOTYPES, call_of
from qtlppl.io.raw import RawCross, RawSibs
from qtlppl.io.snp_calls import as_table
from qtlppl.io.table import Table
from qtlppl.messages import InputError

NULL = "0"  # an allele that shows no band
# R/qtl's codes 1 to 14, and the letters for the first ten.
RQTL_CALLS = np.array([0, 1, 2, 4, 8, 5, 10, 3, 12, 9, 6, 14, 13, 11, 7], np.int8)
_RQTL = {str(number): call for number, call in enumerate(RQTL_CALLS)}
_RQTL |= dict(zip((*map(str.lower, GENOTYPES), *"abcd", "ac/bd", "ad/bc"), RQTL_CALLS[1:11], strict=True))
_RQTL |= {f"not {name.lower()}": call for name, call in zip(GENOTYPES, RQTL_CALLS[11:], strict=True)}
_JOINMAP_TYPES = ("abcd", "efeg", "hkhk", "lmll", "nnnp")
_NO_CALLS = ("--", "..", "uu", "-", ".", "u")


@cache
def joinmap_call(alleles: str, word: str) -> int | None:
    """For parents with these four alleles, as "lmll". None if it is no code of theirs. A dash is an unknown allele."""
    if word in _NO_CALLS:
        return 0
    # Beside a null allele, "a-" is a band that appears alone.
    unknown = {word.strip("-"), NULL} if NULL in alleles else set(alleles)
    pairs = [sorted(word.replace("-", allele)) for allele in unknown]
    return call_of(alleles[:2], alleles[2:], lambda *pair: sorted(pair) in pairs) or None


@cache
def onemap_call(alleles: str, word: str) -> int | None:
    """Its words list the bands that are seen, or "o" for none."""
    if word in ("-", "na"):
        return 0
    return call_of(alleles[:2], alleles[2:], lambda *pair: set(pair) - {NULL} == set(word) - {"o"}) or None


def calls_of(words: Sequence[str], alleles: str, meaning: Callable[[str, str], int | None], where: str) -> Codes:
    found = [meaning(alleles, word.lower()) for word in words]
    if None in found:
        raise InputError(
            f"{where}: parents with the alleles {alleles[:2]} and {alleles[2:]} "
            f"cannot give {words[found.index(None)][:30]!r}."
        )
    return np.array(found, np.int8)


def numbered(alleles: Sequence[str]) -> Codes:
    """By (haplotype, marker)."""
    return np.array([[ord(letter) % 128 for letter in own] for own in alleles], np.int8).T


def words_of(table: Table) -> set[str]:
    used = np.bincount(table.cells.ravel(), minlength=len(table.words)) * ~table.word_is_missing
    return {word.lower() for word in table.words[used > 0.001 * used.sum()]}


def are_of_sibs(words: set[str]) -> bool:
    """The numbers 1 to 4 alone might be those of an F2."""
    return any(
        set(own.split()) <= words for own in ("ac ad bc bd", "5 6 7 8", "1 2 3 4 7 8", "1 2 3 4 5 6", "ll lm", "nn np")
    )


def from_table(raw: RawCross) -> RawCross:
    """With R/qtl's codes, which are phased, or JoinMap's, which are not."""
    table = raw.genotypes
    words = np.where(table.word_is_missing, "-", [word.lower() for word in table.words])
    if not any(set(word) & set("efghklmp") for word in words_of(table)):
        calls = np.array([0 if word == "-" else _RQTL.get(word, -1) for word in words], np.int8)[table.cells]
        for row, column in np.argwhere(calls < 0)[:1]:
            raise InputError(
                f"{table.name}: {table.words[table.cells[row, column]]!r}, at {raw.markers.index[column]}, is no code "
                "of a four-way cross. Those are 1 to 14, or AC, BC, AD and BD. "
                "If it means missing, pass it in na_values=."
            )
        sibs = RawSibs(np.zeros((4, table.shape[1]), np.int8), True, "R/qtl's codes of a four-way cross")
    else:
        kinds, columns = [], []
        for name, cells in zip(raw.markers.index, table.cells.T, strict=True):
            used, index = np.unique(cells, return_inverse=True)
            kinds.append(max(_JOINMAP_TYPES, key=lambda kind: sum(letter in kind for letter in "".join(words[used]))))
            columns.append(
                calls_of(words[used].tolist(), kinds[-1], joinmap_call, f"{table.name}, marker {name}")[index]
            )
        calls, sibs = np.column_stack(columns), RawSibs(numbered(kinds), False, "JoinMap's codes of an outbred family")
    return replace(raw, genotypes=as_table(calls, table.name, table.options), cross_type=FOUR_WAY, sibs=sibs)
