"""The ways in which geneticists spell genotypes."""

import re
from collections.abc import Iterator, Mapping

from qtlppl.genetics.designs.cross_types import Call
from qtlppl.messages import InputError, listing

Meanings = dict[str, Call]

_MAPMAKER = {"A": Call.AA, "H": Call.AB, "B": Call.BB, "D": Call.NOT_BB, "C": Call.NOT_AA}
# The codes of AA, AB and BB, and the others that go with them.
_NUMERIC: tuple[tuple[tuple[int | None, ...], dict[int, Call]], ...] = (
    ((0, 1, 2), {-1: Call.MISSING}),
    ((1, 2, 3), {4: Call.NOT_BB, 5: Call.NOT_AA, 0: Call.MISSING, -1: Call.MISSING}),
    ((-1, 0, 1), {}),
    ((0, None, 1), {-1: Call.MISSING}),
    ((1, None, 2), {0: Call.MISSING, -1: Call.MISSING}),
)


def simplify(word: str) -> str:
    """Without letter case, separators between alleles, or a spreadsheet's ".0"."""
    return re.sub(r"[\s/|:]|(?<=\d)[.,]0+$", "", word).upper().replace("−", "-")


def by_letters(counts: Mapping[str, int]) -> Meanings | None:
    """Codes such as A, H, B; N, H, R; BB, BA; or AA, Aa, aa. Unless named A and B, parents go in alphabetical order."""
    bare = {word: re.sub(r"[\s/|:]", "", word) for word in counts}
    simple = {word: simplify(word) for word in counts}
    codes = set(simple.values())
    if any(re.fullmatch(r"[+-]?[\d.,]+", code) for code in codes):
        return None
    if len(codes) == 1 and len(bare) > 1 and any(len(set(code)) == 2 for code in bare.values()):
        return _by_alleles(bare)  # the alleles differ in case alone
    if codes == {"A", "H", "B", "N"} or (
        codes - {"U"} <= set(_MAPMAKER) and ({"A", "H", "B"} <= codes or codes - {"U"} <= {"A", "H", "B"})
    ):
        return {word: _MAPMAKER.get(code, Call.MISSING) for word, code in simple.items()}
    if (meanings := _by_alleles(simple)) is not None:
        return meanings
    parents = sorted(codes - {"H", "HET"})
    if len(parents) == 2 or (len(parents) == 1 and len(codes) > 1):
        calls = dict(zip(parents, (Call.AA, Call.BB), strict=False))
        return {word: calls.get(code, Call.AB) for word, code in simple.items()}
    return None


def _by_alleles(spelled: Mapping[str, str]) -> Meanings | None:
    pairs = {word: re.fullmatch(r"(NOT)?([A-Za-z])([A-Za-z_-])", code) for word, code in spelled.items()}
    parsed = {word: pair.groups() for word, pair in pairs.items() if pair}
    alleles = sorted({allele for _, *both in parsed.values() for allele in both} - {"-", "_"})
    if len(parsed) < len(spelled) or len(alleles) != 2:
        return None
    meanings = {}
    for word, (negated, first, second) in parsed.items():
        is_a = first == alleles[0]
        if negated or second in "-_":
            meanings[word] = Call.NOT_AA if is_a == bool(negated) else Call.NOT_BB
        else:
            meanings[word] = Call.AB if first != second else Call.AA if is_a else Call.BB
    return meanings


def by_numbers(counts: Mapping[str, int]) -> Iterator[Meanings]:
    """Every usual numbering that covers the codes. The data must choose among them."""
    simple = {word: simplify(word) for word in counts}
    for genotypes, others in _NUMERIC:
        scheme = {9: Call.MISSING, -9: Call.MISSING, -99: Call.MISSING, **others}
        scheme |= {code: call for code, call in zip(genotypes, list(Call)[1:], strict=False) if code is not None}
        by_text = {str(code): call for code, call in scheme.items()}
        if set(simple.values()) <= set(by_text):
            yield {word: by_text[code] for word, code in simple.items()}


def refuse_probabilities(counts: Mapping[str, int], name: str) -> None:
    fractions = [word for word in counts if re.fullmatch(r"-?[0-2]?[.,]\d*[1-9]\d*([eE]-\d+)?", word)]
    if len(fractions) > 3:
        raise InputError(
            f"{name} holds numbers such as {listing(fractions, 3)}, which look like genotype probabilities or "
            "dosages. A cross needs the calls at its markers: round them, or give the table to qp.marker_shrinkage."
        )


def _common_codes(counts: Mapping[str, int]) -> tuple[list[str], dict[str, float]]:
    """And the shares of all."""
    total, shares = sum(counts.values()), dict[str, float]()
    for word, count in counts.items():
        shares[simplify(word)] = shares.get(simplify(word), 0) + count / total
    return sorted(code for code, share in shares.items() if share > 0.02), shares


def are_nucleotides(counts: Mapping[str, int]) -> bool:
    """Whether they are more bases than the two of one pair of parents."""
    common = [code for code in _common_codes(counts)[0] if code not in ("N", "NN")]
    bases = set("".join(common))
    if all(re.fullmatch("[ACGT]{2}", code) for code in common):
        return len(bases) > 2
    return all(re.fullmatch("[ACGTRYSWKM]|[ACGT]{2}", code) for code in common) and len(bases & set("ACGT")) > 2


def refuse_many_parents(counts: Mapping[str, int], name: str) -> None:
    common, shares = _common_codes(counts)
    alleles = set("".join(common)) if all(re.fullmatch("[A-Z]{2}", code) for code in common) else set()
    singles = all(re.fullmatch("[A-Z]", code) for code in common)
    numbers = {int(code) for code in common} if all(re.fullmatch(r"\d{1,2}", code) for code in common) else set()
    found = f"{name}: the genotype codes {listing(common, 12)}"
    if {"AC", "AD", "BC", "BD"} <= set(common) or {"LL", "LM"} <= set(common) or {"NN", "NP"} <= set(common):
        design = "four-way"
    elif {1, 2, 3, 4} <= numbers and (max(numbers - {9}) > 5 or shares["2"] < 1.4 * min(shares["1"], shares["3"])):
        design = "four-way or multi-parent"
    elif {5, 6, 7, 8} <= numbers:
        design = "four-way"
    elif len(alleles) > 2 or (singles and len(common) > 3 and ("H" not in common or {"E", "F"} <= set(common))):
        design = "multi-parent"
    else:
        return
    raise InputError(
        f"{found} are those of a {design} cross. For a four-way cross, pass cross_type='4way'. Read more founders "
        "from R/qtl2's files, or from a table of founder probabilities. "
        "If it is a cross of two inbred parents, list its codes in genotypes=."
    )
