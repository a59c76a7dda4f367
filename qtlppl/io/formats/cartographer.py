"""QTL Cartographer's own output: a `.cro` file of individuals with a `.map` file."""

import re

import numpy as np
import pandas as pd

from qtlppl.genetics.designs.cross_types import Call
from qtlppl.io.code_schemes import Meanings
from qtlppl.io.formats import declared, words
from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.source import Options, Source
from qtlppl.messages import InputError

# As in R/qtl, 2 is our BB. `additive` then has Cartographer's sign, but for B1: a backcross's homozygote is AA.
CODES = {"0": Call.AA, "1": Call.AB, "2": Call.BB, "10": Call.NOT_BB, "12": Call.NOT_AA, "-1": Call.MISSING}
TYPES = {"B1": "bc", "B2": "bc", "SF2": "f2", "RF2": "f2", "RI0": "dh", "RI1": "riself", "RI2": "risib"}
FUNCTIONS = {"1": "haldane", "2": "kosambi"}
# Early versions number the crosses, and R/qtl writes its own names.
_OTHER_NAMES = {"1": "B1", "2": "B2", "3": "SF2", "4": "RF2", "dh": "RI0", "riself": "RI1", "risib": "RI2"}
_MISSING_TRAIT = "-1000000"


def is_cro(start: str) -> bool:
    return "Rcross.out" in start[:300]


def is_map(start: str) -> bool:
    return "Rmap.out" in start[:300]


def setting(text: str, name: str) -> str | None:
    """The word after `-name` at the start of a line."""
    found = re.search(rf"^[ \t]*-{name}[ \t]+(\S+)", text, re.MULTILINE | re.IGNORECASE)
    return found[1] if found else None


def set_codes(raw: RawCross, codes: Meanings) -> None:
    """Any negative number means missing. Numbers do not name the parents, so they are P1, coded 2, and P2."""
    raw.codes = {word: Call.MISSING for word in raw.genotypes.words if re.fullmatch(r"-\d", word)} | codes
    if not any(code[:1].isalpha() for code, call in codes.items() if call in (Call.AA, Call.BB)):
        raw.alleles = ("P2", "P1")


def read_cro(cro: Source, map_file: Source, options: Options) -> RawCross:
    text, map_text, name = cro.text(options), map_file.text(options), cro.name
    markers = _read_map(map_text, map_file.name)
    individuals = words.whole_number(setting(text, "n"), "the sample size after -n", name)
    if words.whole_number(setting(text, "p"), "a number after -p", name) != len(markers) + 1:
        raise InputError(f"{name} and {map_file.name} do not have the same number of markers.")
    sections = re.search(r"(.*?)^[ \t]*-s\b[^\n]*\n(.*?)^[ \t]*-e\b", text, re.MULTILINE | re.DOTALL)
    if sections is None:
        raise InputError(f"{name} has no data between -s and -e. Is it cut off?")
    traits = [trait.strip() for trait in re.findall(r"^[ \t]*\d+[ \t]+(\S.*)$", sections[1], re.MULTILINE)]
    count = sum(
        words.whole_number(setting(text, key) or "0", f"a number after -{key}", name) for key in ("traits", "otraits")
    )
    traits = traits if len(traits) == count else [f"trait{number}" for number in range(1, min(count, len(text)) + 1)]
    values, width = sections[2].split(), 2 + len(markers) + count
    if len(values) != individuals * width or not values:
        raise InputError(
            f"{name} has {len(values):,} values, but {individuals} individuals with {width} each need "
            f"{individuals * width:,}."
        )
    # An individual's ID, a 1, its markers and its traits.
    rows = np.array([["", "", *markers.index, *traits], *np.reshape(values, (-1, width)).tolist()], dtype=object)
    options = options.also_missing(_MISSING_TRAIT)
    table = words.table_of(f"{name} (a row is an individual)", rows.tolist(), width, options, range(individuals + 1))
    raw = RawCross(table[1:, 2 : 2 + len(markers)], markers, table[1:, :1])
    raw.phenotypes.append(Phenotypes(name, table[:, 2 + len(markers) :].frame(), None))
    kind = setting(text, "cross") or "(none)"
    raw.cross_type = declared.cross_type(_OTHER_NAMES.get(kind.lower(), kind), TYPES, options, name)
    raw.map_function = declared.map_function(setting(map_text, "f") or "1", FUNCTIONS, options, map_file.name)
    set_codes(raw, CODES)
    return raw


def _read_map(text: str, name: str) -> pd.DataFrame:
    found = re.search(r"^[ \t]*-Number\s*\|(.*)$", text, re.MULTILINE)
    counts = [words.whole_number(word, "a number of markers", name) for word in (found[1].split() if found else [None])]
    rows = [row.split() for row in re.findall(r"^[ \t]*-l\s+\d+\s*\|(.*)$", text, re.MULTILINE)]
    if not counts or len(rows) < max(counts):
        raise InputError(f"{name} lacks some of its rows of distances.")
    # Row k has the distance after marker k, for each chromosome that has so many; row 0 is before the first.
    gaps: list[list[float]] = [[] for _ in counts]
    for k, row in enumerate(rows[: max(counts)]):
        present = [c for c, count in enumerate(counts) if count >= k]
        if len(row) not in (len(present), len(counts)):
            raise InputError(f"{name}: the row -l {k} has {len(row)} distances for {len(present)} chromosomes.")
        for c, gap in zip(
            present if len(row) == len(present) else range(len(counts)),
            words.numbers(row, "a distance", name),
            strict=True,
        ):
            gaps[c].append(gap)
    markers = _names(text, "MarkerNames", 2, sum(counts), name)
    chromosomes = _names(text, "ChromosomeNames", 1, len(counts), name)
    places = [(c, k) for c, count in enumerate(counts) for k in range(count)]
    return pd.DataFrame(
        {
            "chromosome": [chromosomes[c] if chromosomes else str(c + 1) for c, _ in places],
            "position": np.concatenate([np.cumsum(gaps[c][:count]) for c, count in enumerate(counts)]),
            "origin": name,
            "unit": "M" if (setting(text, "u") or "c").upper() == "M" else "cM",
        },
        index=markers or [f"c{c + 1}m{k + 1}" for c, k in places],
    )


def _names(text: str, block: str, numbers: int, expected: int, origin: str) -> list[str]:
    """A list of names, each after some numbers; empty if the file has no such list."""
    if not re.search(rf"-b\s+{block}", text):
        return []
    found = re.search(rf"-b\s+{block}(.*?)-e\s+{block}", text, re.DOTALL)
    names = re.findall(rf"^[ \t]*(?:\d+[ \t]+){{{numbers}}}(\S+)", found[1], re.MULTILINE) if found else []
    if len(names) != expected:
        raise InputError(f"{origin} should list {expected} {block}, but has {len(names)}. Is it cut off?")
    return names
