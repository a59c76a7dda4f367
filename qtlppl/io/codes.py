"""Work out what a file's genotype codes mean, and from them the type of cross, where that is safe."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qtlppl.arrays import Codes, Flags
from qtlppl.genetics.designs.cross_types import CALL_NAMES, Call, CrossType, find_cross_type
from qtlppl.io import code_schemes
from qtlppl.io.allele_names import alleles_in
from qtlppl.io.code_schemes import Meanings
from qtlppl.io.raw import RawCross
from qtlppl.io.snp_calls import MANY_ALLELES, alleles_of, as_table, from_alleles
from qtlppl.io.table import Table
from qtlppl.messages import InputError, counted, listing, warn

_ORDER = "genotypes=[...] lists the codes for AA, AB, BB, not BB and not AA"
_MOST_UNLISTED = 0.15
_TYPES = "'bc', 'f2', 'dh', 'riself' or 'risib'"


class Decoded(NamedTuple):
    design: CrossType
    calls: Codes
    description: str
    alleles: tuple[str, str]


@dataclass(frozen=True)
class _Census:
    table: Table  # individual by marker, in map order
    on_x: Flags
    everywhere: dict[str, int]  # calls with each word, commonest first
    autosomal: dict[str, int]

    def calls(self, meanings: Meanings) -> Codes:
        return np.array([meanings.get(word, 0) for word in self.table.words], dtype=np.int8)[self.table.cells]

    def shares(self, meanings: Meanings) -> tuple[float, ...]:
        """Of AA, AB and BB on the autosomes."""
        counts = [sum(n for w, n in self.autosomal.items() if meanings.get(w) == call) for call in (1, 2, 3)]
        return tuple(count / max(sum(counts), 1) for count in counts)

    def where(self, words: Sequence[str]) -> str:
        """The first cell with one of these words; on an autosome if there is one."""
        found = np.isin(self.table.words, list(words))[self.table.cells]
        found = found & ~self.on_x if found[:, ~self.on_x].any() else found
        return self.table.where(*divmod(int(found.argmax()), found.shape[1]))

    def summary(self) -> str:
        total = sum(self.autosomal.values())
        return listing(f"{word} ({count / total:.0%})" for word, count in self.autosomal.items())


def decode(raw: RawCross, on_x: Flags, cross_type: str | None, genotypes: Any) -> Decoded:
    """The user's list of codes, `genotypes`, beats those that the file declares, and both beat our guess."""
    design = None if cross_type is None else find_cross_type(cross_type)
    listed, table = raw.codes if genotypes is None else listed_codes(genotypes, design), raw.genotypes
    # A listed code such as NA is a genotype, unless it was named as missing too.
    codes = {code for code, call in (listed or {}).items() if call} - set(table.options.na_values)
    census = _take_census(table.with_values(codes), on_x)
    as_read = _recognise(census, design) if listed is None else _match(listed, census, design)
    design = design or _infer_design(census, as_read, genotypes is not None)
    meanings = _fit_to_design(census, as_read, design)
    by_call = {
        call: [word for word in census.everywhere if meanings[word] == call]
        for call in sorted(Call, key=lambda call: call == Call.MISSING)
    }
    parts = [
        f"{'/'.join(words)} as {CALL_NAMES[call] if call else 'missing'}"
        + (" (on X)" if census.autosomal.keys().isdisjoint(words) else "")
        for call, words in by_call.items()
        if words
    ]
    return Decoded(design, _drop_impossible(census, meanings, design), ", ".join(parts), _alleles(raw, meanings))


def as_listed(table: Table, listed: Meanings) -> tuple[Codes, list[str]]:
    """The calls in a table whose codes are known, and those of the codes that it has."""
    table = table.with_values(set(listed) - set(table.options.na_values))
    if table.missing().all():
        return np.zeros(table.shape, np.int8), []
    census = _take_census(table, np.zeros(table.shape[1], dtype=bool))
    meanings = _match(listed, census, find_cross_type("f2"))
    return census.calls(meanings), [
        code for code, call in listed.items() if call in meanings.values() and code.lower() in map(str.lower, meanings)
    ]


def described(meanings: Meanings) -> str:
    return ", ".join(
        f"{word} as {CALL_NAMES[call]}" for word, call in sorted(meanings.items(), key=lambda item: item[1])
    )


def as_snps(raw: RawCross, genotypes: Any, parents: Sequence[int]) -> RawCross:
    """If the table holds bases, or has parents in these rows, its codes follow each marker's own alleles."""
    if raw.are_snps:
        if genotypes is not None:
            raise InputError(f"{raw.genotypes.name} has no codes of its own to list, so leave out genotypes=.")
        return raw
    table, listed = raw.genotypes, raw.codes if genotypes is None else listed_codes(genotypes, None)
    if not parents and (listed is not None or not code_schemes.are_nucleotides(_commonest(table))):
        return raw
    census, kept = _take_census(table, np.zeros(table.shape[1], bool)), np.ones(table.shape[1], bool)
    if listed is None and code_schemes.are_nucleotides(census.everywhere):
        pairs = {word: alleles_of(word) for word in census.everywhere}
        if strays := [word for word, pair in pairs.items() if pair is None]:
            raise _stray(census, strays, ["A", "C", "G", "T", "pairs of them"])
        numbers = np.array([pairs.get(word, (0, 0)) for word in table.words], np.int8)
        calls, has_many = from_alleles(numbers[table.cells.T])
        calls, kept = calls.T, ~has_many
        if has_many.all():
            raise InputError(
                f"{table.name}: every marker has more than two alleles, so this is no cross of two parents."
            )
    else:
        if genotypes is not None and len(listed or ()) == 2:
            listed = dict(zip(listed or (), (Call.AA, Call.BB), strict=True))
        calls = census.calls(_by_parents(census, parents) if listed is None else _match(listed, census, None))
    left_out = raw.left_out + Counter({MANY_ALLELES: int((~kept).sum())})
    snps = as_table(np.ascontiguousarray(calls[:, kept].T).T, table.name, table.options)
    return replace(raw, genotypes=snps, markers=raw.markers[kept], are_snps=True, left_out=left_out)


def _commonest(table: Table) -> dict[str, int]:
    """The words of an even sample of the markers."""
    cells = table.cells[:, :: table.shape[1] // 500 + 1]
    counts = np.bincount(cells.ravel(), minlength=len(table.words)) * ~table.word_is_missing
    return {table.words[index]: int(counts[index]) for index in np.flatnonzero(counts)}


def _by_parents(census: _Census, parents: Sequence[int]) -> Meanings:
    """Of the numberings that fit, the one under which the parents are most often opposite homozygotes."""
    if (meanings := code_schemes.by_letters(census.everywhere)) is not None:
        return meanings

    def opposed(scheme: Meanings) -> int:
        calls = np.array([scheme.get(word, 0) for word in census.table.words])[census.table.cells[list(parents)]]
        return int((calls.prod(axis=0) == Call.AA * Call.BB).sum())

    if not (schemes := list(code_schemes.by_numbers(census.everywhere))):
        raise InputError(
            f"{census.table.name}: the codes {census.summary()} are not known. Pass genotypes=, where {_ORDER}."
        )
    return max(schemes, key=opposed)


def _alleles(raw: RawCross, meanings: Meanings) -> tuple[str, str]:
    """Declared names follow their codes, which `genotypes=` or a backcross may have swapped."""
    if raw.alleles is None:
        return alleles_in(meanings)
    is_swapped = any(call == Call.AA and (raw.codes or {}).get(word) == Call.BB for word, call in meanings.items())
    return raw.alleles[::-1] if is_swapped else raw.alleles


def _take_census(table: Table, on_x: Flags) -> _Census:
    def count(numbers: Any) -> dict[str, int]:
        present = np.flatnonzero(numbers * ~table.word_is_missing)
        return {table.words[index]: int(numbers[index]) for index in sorted(present, key=lambda i: -numbers[i])}

    total = np.bincount(table.cells.ravel(order="K"), minlength=len(table.words))
    everywhere = count(total)
    if not everywhere:
        raise InputError(f"{table.name} holds no genotypes: every call is missing.")
    autosomal = count(total - np.bincount(table.cells[:, on_x].ravel(), minlength=len(table.words)))
    return _Census(table, on_x, everywhere, autosomal or everywhere)


def listed_codes(genotypes: Any, design: CrossType | None) -> Meanings:
    if isinstance(genotypes, str):
        genotypes = re.split(r"\s*,\s*", genotypes.strip())
    codes = [] if isinstance(genotypes, Mapping) or not np.iterable(genotypes) else [str(c).strip() for c in genotypes]
    if not 2 <= len(codes) <= 5 or len(set(codes)) < len(codes):
        raise InputError(f"{_ORDER}: two to five different ones, not {genotypes!r}.")
    if len(codes) == 2 and design is not None and design.is_inbred:
        return {codes[0]: Call.AA, codes[1]: Call.BB}
    return dict(zip(codes, list(Call)[1:], strict=False))


def _match(listed: Meanings, census: _Census, design: CrossType | None) -> Meanings:
    """Give each word of the file its listed meaning, in any letter case if that is unambiguous."""
    loose: dict[str, set[Call]] = {}
    for code, call in listed.items():
        loose.setdefault(code_schemes.simplify(code), set()).add(call)
    meanings = {}
    for word in census.everywhere:
        fitting = {listed[word]} if word in listed else loose.get(code_schemes.simplify(word), set())
        if len(fitting) == 1:
            meanings[word] = next(iter(fitting))
    strays = [word for word in census.everywhere if word not in meanings]
    is_backcross = Call.BB not in listed.values() and (design is None or design.name == "bc")
    if is_backcross and len(strays) == 1 and strays[0] not in census.autosomal:
        return meanings | {strays[0]: Call.BB}  # the males' other allele on X
    if strays:
        _report_unlisted(census, strays, list(listed))
    return meanings | dict.fromkeys(strays, Call.MISSING)


def _report_unlisted(census: _Census, strays: list[str], known: list[str]) -> None:
    """A few are missing, as in R/qtl, R/qtl2 and QTL Cartographer. Many mean that the list is wrong."""
    count = sum(census.everywhere[word] for word in strays)
    if count > _MOST_UNLISTED * sum(census.everywhere.values()):
        raise _stray(census, strays, known)
    warn(
        f"{census.where(strays[:1])}: {counted(count, 'call')} with a code that is not listed, "
        f"{listing(map(repr, strays), 4)}, count{'s' if count == 1 else ''} as missing. The codes are {listing(known)}."
    )


def _recognise(census: _Census, design: CrossType | None) -> Meanings:
    counts, total = dict(census.everywhere), sum(census.everywhere.values())
    code_schemes.refuse_probabilities(counts, census.table.name)
    code_schemes.refuse_many_parents(counts, census.table.name)
    _refuse_heterozygote_named_na(census)
    while True:
        meanings = code_schemes.by_letters(counts)
        if meanings is None:
            meanings = next((m for m in code_schemes.by_numbers(counts) if _fits(census, m, design)), None)
        if meanings is not None or counts[rarest := next(reversed(counts))] > max(0.02 * total, 1) or len(counts) < 3:
            break
        del counts[rarest]
    if meanings is None:
        two_numbers = design is None and any(len(set(m.values()) - {0}) == 2 for m in code_schemes.by_numbers(counts))
        advice = f"Pass cross_type= ({_TYPES})" if two_numbers else f"Pass genotypes=, where {_ORDER}"
        raise InputError(
            f"{census.table.name}: the genotype codes {census.summary()} can be read in several ways. {advice}."
        )
    if strays := [word for word in census.everywhere if word not in meanings]:
        raise _stray(census, strays, list(meanings))
    return meanings


def _refuse_heterozygote_named_na(census: _Census) -> None:
    if "NN" in census.everywhere and set(census.everywhere) <= {"NN", "AA"} and "NA" in census.table.words:
        raise InputError(
            f"{census.table.name}: beside NN, the code NA may be a heterozygote or a missing call. "
            f"Pass genotypes=, where {_ORDER}."
        )


def _fits(census: _Census, meanings: Meanings, design: CrossType | None) -> bool:
    """Whether the data behave as this reading of numeric codes says. One of them may really mean missing."""
    low, middle, high = census.shares(meanings)
    if design is not None and not design.has_dominance:
        lost = sum(count for word, count in census.autosomal.items() if not meanings.get(word))
        commonest = {meanings.get(word) for word in list(census.autosomal)[:2]}
        return commonest == {Call.AA, Call.BB} and middle < 0.2 and lost < 0.3 * sum(census.autosomal.values())
    calls = census.calls(meanings)[:, ~census.on_x] if not census.on_x.all() else census.calls(meanings)
    pairs = calls[:, 1:] * calls[:, :-1]
    # Next to a homozygote, an F2 has the other one at most half as often as the heterozygote. A code for
    # missing has both neighbours equally often.
    leaps, steps = (pairs == 3).sum(), min((pairs == 2).sum(), (pairs == 6).sum())
    return _looks_like_f2(census, low, middle, high) and (design is not None or leaps <= 0.55 * steps + 1)


def _looks_like_f2(census: _Census, low: float, middle: float, high: float) -> bool:
    slack = 0.12 + 1 / np.sqrt(census.table.shape[0])
    return bool(abs(middle - 0.5) <= slack and min(low, high) > max(0.25 - slack, 0.03) and middle > 0.2)


def _infer_design(census: _Census, meanings: Meanings, listed: bool) -> CrossType:
    low, middle, high = census.shares(meanings)
    if _looks_like_f2(census, low, middle, high):
        return find_cross_type("f2")
    # Any two listed codes would pass for a backcross, so the file's own words must say so too.
    named = code_schemes.by_letters(census.everywhere) if listed else meanings
    if middle > 0 and min(low, high) == 0 and max(low, high) > 0 and Call.AB in (named or {}).values():
        return find_cross_type("bc")
    place = census.table.name
    if middle < 0.2 and middle <= min(low, high):  # congenic F2s have few heterozygotes too, but fewer of one parent
        verdict = "They suggest inbred lines, but not which kind. Pass cross_type='dh', 'riself' or 'risib'"
    else:
        verdict = f"They do not settle the type of cross. Pass cross_type= ({_TYPES}), or check genotypes="
        rare = Call.AA if low < high else Call.BB
        if 0 < min(low, high) < 0.05:
            place = census.where([word for word in meanings if meanings[word] == rare])
    raise InputError(f"{place}: the genotype codes are {census.summary()}. {verdict}.")


def _fit_to_design(census: _Census, meanings: Meanings, design: CrossType) -> Meanings:
    low, middle, high = census.shares(meanings)
    swap: dict[Call, Call] = {}
    if design.name == "bc" and middle == 0 and Call.AB not in meanings.values():
        swap = {Call.BB: Call.AB}
    elif design.name == "bc" and high > low:
        swap = {Call.AA: Call.BB, Call.BB: Call.AA}  # a backcross's homozygote is always AA
    elif design.is_inbred and middle > 0 and min(low, high) == 0:
        swap = {Call.AB: Call.BB if high == 0 else Call.AA}  # inbred lines stored as a backcross
    dominant = {Call.NOT_AA, Call.NOT_BB} & set(meanings.values())
    if design.has_dominance and not dominant and min(low, middle, high) == 0 and sum(census.autosomal.values()) > 200:
        raise InputError(
            f"{census.table.name}: an F2 has three genotypes, but the codes are {census.summary()}. Check cross_type=."
        )
    if design.has_dominance and not dominant and middle < min(0.4, max(low, high)) - 1 / np.sqrt(census.table.shape[0]):
        warn(f"{census.table.name}: only {middle:.0%} of the calls are AB, where an F2 has half. Check that {_ORDER}.")
    return {word: swap.get(call, call) for word, call in meanings.items()}


def _drop_impossible(census: _Census, meanings: Meanings, design: CrossType) -> Codes:
    """A few calls that this cross cannot have become missing. Many mean that it is another cross."""
    calls = census.calls(meanings)
    if design.has_dominance:
        return calls
    impossible = ~np.isin(calls, (Call.MISSING, *design.autosome.calls))
    if design.name == "bc":
        impossible &= ~(census.on_x & (calls == Call.BB))
    if not impossible.any():
        return calls
    row, column = divmod(int(impossible.argmax()), calls.shape[1])
    word, share = (census.table.words[census.table.cells[row, column]], impossible.sum() / np.count_nonzero(calls))
    kind = "heterozygous" if design.is_inbred else CALL_NAMES[calls[row, column]]
    found = (
        f"{counted(int(impossible.sum()), f'{kind} call')} ({share:.1%}), such as {word!r}, cannot occur in "
        f"this cross ({design.description})"
    )
    if share > (0.2 if design.is_inbred else 0.05) and impossible.sum() > 3:
        raise census.table.error(row, column, f"{found}. Check cross_type= and genotypes=.")
    warn(f"{census.table.where(row, column)}: {found}. They count as missing.")
    calls[impossible] = Call.MISSING
    return calls


def _stray(census: _Census, strays: list[str], known: list[str]) -> InputError:
    others = f" (nor {listing(map(repr, strays[1:]), 4)})" if len(strays) > 1 else ""
    return InputError(
        f"{census.where(strays[:1])}: {strays[0]!r} is not one of the genotype codes {listing(known)}{others}. "
        f"If it means missing, pass na_values=[{strays[0]!r}]; otherwise {_ORDER}."
    )
