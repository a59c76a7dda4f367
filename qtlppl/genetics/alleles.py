"""Genotypes of markers with any number of alleles, from a table of text or of counts."""

import re
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Codes
from qtlppl.genetics.lineage import as_text
from qtlppl.messages import InputError, counted, listing, warn

MOST_ALLELES = 100
_ABSENT = {"", "na", "nan", "none", "<na>", "-", ".", "*", "?", "n", "-9"}
# Beside bases a dash is a deletion, and an allele. Alone, as in Illumina's "- -", it is missing.
_INDEL = re.compile(r"-[\s/|,:]*[ACGTI+]+|[ACGTI+]+[\s/|,:]*-")
_FORMS = "Write a genotype as '1/2', 'A B' or 'AB', as a pair, or as a count of one allele from 0 to 2."


def coded_genotypes(table: pd.DataFrame, missing_allele: str | None) -> tuple[Codes, tuple[tuple[str, ...], ...]]:
    """(individual, marker, 2): each allele's number, the smaller first, or -1. And each marker's alleles."""
    named = {str(missing_allele).lower()} if missing_allele is not None else set()
    calls, alleles, halves = np.full((*table.shape, 2), -1, np.int8), [], 0
    for m, (marker, column) in enumerate(table.items()):
        cells, words = pd.factorize(column)
        absent = (_ABSENT - {"-"} if any(_INDEL.fullmatch(str(word)) for word in words) else _ABSENT) | named
        counts = pd.api.types.is_numeric_dtype(column.infer_objects())
        pairs = [_pair(word, counts, absent, marker) for word in words]
        whole = [all(allele.lower() not in absent or counts for allele in pair) for pair in pairs]
        halves += sum(
            (cells == k).sum() for k, pair in enumerate(pairs) if not whole[k] and set(map(str.lower, pair)) - absent
        )
        names = sorted(
            {a for pair, ok in zip(pairs, whole, strict=True) if ok for a in pair}, key=lambda a: (len(a), a)
        )
        names = ["A", "B"] if counts else names
        if len(names) > MOST_ALLELES:
            raise InputError(f"Marker {marker} has {len(names)} alleles, more than {MOST_ALLELES}. Is it a genotype?")
        numbers = [sorted(map(names.index, pair)) if ok else [-1, -1] for pair, ok in zip(pairs, whole, strict=True)]
        calls[:, m] = np.array([*numbers, [-1, -1]])[cells]
        alleles.append(tuple(names))
    if halves:
        warn(
            f"{counted(halves, 'genotype')} with one allele missing became wholly missing. If {missing_allele!r} is "
            "an allele, pass missing_allele=None."
        )
    return calls, tuple(alleles)


def _pair(word: Any, is_count: bool, absent: set[str], marker: Any) -> list[str]:
    if is_count:
        parts = list(("AA", "AB", "BB")[int(word)]) if word in (0, 1, 2) else []
    elif isinstance(word, tuple):
        parts = [as_text(allele) for allele in word]
    elif as_text(word).lower() in absent:
        parts = ["", ""]
    else:
        parts = re.split(r"\s*[/|,:]\s*|\s+", as_text(word))
        parts = list(parts[0]) if len(parts) == 1 else [as_text(part) for part in parts]
    if len(parts) != 2:
        raise InputError(f"Marker {marker} has the genotype {listing([word])}. {_FORMS}")
    return parts
