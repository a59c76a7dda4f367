"""The parents' names, as a file's genotype codes spell them."""

import re

from qtlppl.genetics.designs.cross_types import DEFAULT_ALLELES, Call
from qtlppl.io.code_schemes import Meanings

_NO_PARENT = re.compile(r"(?i)h|het\w*|hom\w*")


def alleles_in(meanings: Meanings) -> tuple[str, str]:
    """Of the AA parent and the BB parent. Codes that name neither, such as numbers, give A and B."""
    first, both, second = (
        next((_halves(word) for word, meaning in meanings.items() if meaning == call), [])
        for call in (Call.AA, Call.AB, Call.BB)
    )
    if len(first) != 1:
        return DEFAULT_ALLELES
    others = [name for name in second or both if name != first[0]]
    other = others[0] if len(others) == 1 else "A" if first[0].upper() == "B" else "B"
    if len(first[0]) == len(other) == 1 and first[0].upper() != other.upper():
        return first[0].upper(), other.upper()
    return first[0], other


def _halves(word: str) -> list[str]:
    """The distinct alleles that a code names: one for "BB", "Col" or "B6/B6", and two for "BR"."""
    parts = list(word) if re.fullmatch("[A-Za-z]{2}", word) else re.split(r"\s*[/|: ]\s*", word)
    if _NO_PARENT.fullmatch(word) or len(parts) > 2 or not all(re.fullmatch(r"[^\W\d_][\w.-]*", p) for p in parts):
        return []
    return list(dict.fromkeys(parts))
