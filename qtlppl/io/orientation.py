"""From calls that count each SNP's own alleles to calls that follow the parents."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from qtlppl.arrays import Codes, Flags
from qtlppl.genetics.designs.cross_types import DEFAULT_ALLELES, Call, CrossType, find_cross_type
from qtlppl.genetics.maps import is_named_x
from qtlppl.genetics.physical import MBP
from qtlppl.io.codes import Decoded
from qtlppl.io.raw import RawCross
from qtlppl.io.snp_calls import told
from qtlppl.messages import InputError, counted, warn

_SWAPPED = np.array([Call.MISSING, Call.BB, Call.AB, Call.AA, Call.NOT_AA, Call.NOT_BB], np.int8)
_NO_CHROMOSOME = re.compile(
    r"(?i)(chr_?)?(0+|un.*|y|mt?|pt|c|cp|pltd|mito.*|chloro.*|plastid.*)|.*_random|.*chr?_?0+|(chr_?)?n/?an?|[.-]?"
)
_SCAFFOLD = re.compile(r"(?i).*(scaf|contig|ctg|tig\d|super).*|N[WT]_.*|[A-Z]{4,6}\d{8,}.*")
_CHROMOSOME = re.compile(r"(?i)(chr(om(osome)?)?|lg|[a-z]{0,4})[_.-]?(\d{1,2}[a-z]?|[ivx]+|z|w)")
_MOST_ALIKE, _ENOUGH_CALLS = 0.9, 20
_OUTBRED = "If these are full sibs of outbred parents, name those in parents= and pass cross_type='4way'."
_TYPES = "Pass cross_type= ('f2', 'bc', 'dh', 'riself' or 'risib'), or parents= if these are full sibs"


def without_scaffolds(raw: RawCross) -> RawCross:
    """A scaffold that is as long as a chromosome is one."""
    names = raw.markers["chromosome"].astype(str)
    counts = names.map(names.value_counts()).astype(float)
    sizes = (raw.markers[MBP].fillna(0) if raw.markers[MBP].notna().any() else counts).groupby(names.to_numpy()).max()
    unplaced = [
        name
        for name, share in (sizes / max(sizes.max(), 1e-9)).items()
        if _NO_CHROMOSOME.fullmatch(name)
        or (share < 0.2 and _SCAFFOLD.fullmatch(name))
        or (share < 0.02 and not (_CHROMOSOME.fullmatch(name) or is_named_x(name)))
    ]
    kept = ~names.isin(unplaced).to_numpy()
    if kept.all() or not kept.any():
        return raw
    left_out = raw.left_out + Counter({"on unplaced scaffolds, organelles or Y": int((~kept).sum())})
    return replace(raw, genotypes=raw.genotypes[:, kept], markers=raw.markers[kept], left_out=left_out)


def oriented(
    calls: Codes, markers: pd.DataFrame, on_x: Flags, parents: dict[str, int], cross_type: str | None, origin: str
) -> tuple[Decoded, Flags, Counter[str]]:
    """From `calls` (marker, sample), and the parents' columns among them.

    Returns the calls of the offspring at the markers that are kept, which those are, and why the others are not.
    """
    offspring = np.delete(calls, list(parents.values()), axis=1)
    counts = np.array([np.count_nonzero(offspring == call, axis=1) for call in Call]).T
    reasons = {"without segregation": _is_fixed(counts)}
    if parents:
        first, second = (calls[:, column] for column in parents.values())
        swapped, is_telling = (first == Call.BB) | (second == Call.AA), _tell_apart(first, second)
        is_mixed = (first == Call.AB) | (second == Call.AB)
        reasons = {
            "with a heterozygous parent": is_mixed,
            "at which the parents are not told apart": ~is_telling,
        } | reasons
        if is_mixed.sum() > 2 * is_telling.sum():
            warn(f"{origin}: a parent is heterozygous at {is_mixed.mean():.0%} of the markers. {_OUTBRED}")
    kept, left_out = np.ones(len(calls), dtype=bool), Counter[str]()
    for reason, flags in reasons.items():
        left_out[reason], kept = int((kept & flags).sum()), kept & ~flags
    if offspring.shape[1] < 2:
        raise InputError(f"{origin} has {counted(offspring.shape[1], 'sample')} besides any parents, and so no cross.")
    if not kept.any():
        raise InputError(f"{origin} has no marker that can be used. {told(left_out)}")
    offspring, counts, on_x = offspring[kept], counts[kept], on_x[kept]
    autosomal = counts[~on_x] if not on_x.all() else counts
    design = _design(autosomal, origin) if cross_type is None else find_cross_type(cross_type)
    alleles = tuple(parents) or DEFAULT_ALLELES
    if parents:
        swapped, how = swapped[kept], f"the calls by the parents {' and '.join(parents)}"
        # In a backcross the parent that was crossed back to is AA.
        if design.name == "bc" and (swapped != (counts[:, Call.BB] > counts[:, Call.AA])).mean() > 0.5:
            swapped, alleles = ~swapped, alleles[::-1]
    elif design.name == "bc":
        swapped, how = counts[:, Call.BB] > counts[:, Call.AA], "each marker's homozygote as AA"
    else:
        swapped = _by_linkage(offspring, markers["chromosome"][kept])
        how = "the calls by linkage, so the sign of an effect is arbitrary on each chromosome"
    offspring[swapped] = _SWAPPED[offspring[swapped]]
    _mend_impossible(offspring, design, on_x, origin)
    return Decoded(design, np.ascontiguousarray(offspring.T), how, (alleles[0], alleles[1])), kept, left_out


def _is_fixed(counts: np.ndarray) -> Flags:
    """With a few wrong calls, if there are enough to tell. One that is always heterozygous reads two loci at once."""
    typed, commonest = counts[:, 1:].sum(axis=1), counts[:, 1:].max(axis=1)
    return (commonest == typed) | ((commonest > _MOST_ALIKE * typed) & (typed >= _ENOUGH_CALLS))


def _tell_apart(first: Codes, second: Codes) -> Flags:
    """One parent's call is enough where the other's is missing, since the offspring show a second allele."""
    is_plain = np.isin([first, second], (Call.MISSING, Call.AA, Call.BB)).all(axis=0)
    return is_plain & (first != second)


def _design(counts: np.ndarray, origin: str) -> CrossType:
    """A backcross has one homozygote at each marker, and an F2 has both."""
    total = max(counts[:, Call.AA : Call.BB + 1].sum(), 1)
    both, rarer = counts[:, Call.AB].sum() / total, np.minimum(counts[:, Call.AA], counts[:, Call.BB]).sum() / total
    if 0.35 < both < 0.7 and not 0.04 < rarer < 0.1:
        return find_cross_type("f2" if rarer >= 0.1 else "bc")
    if both < 0.2:
        verdict = f"That suggests inbred lines, or a very low depth, but does not settle the type of cross. {_TYPES}"
    else:
        verdict = f"That does not settle the type of cross; at a low depth, heterozygotes are missed. {_TYPES}"
    raise InputError(f"{origin}: {both:.0%} of the calls are heterozygous. {verdict}.")


def _by_linkage(calls: Codes, chromosomes: pd.Series) -> Flags:
    """On each chromosome most markers keep their alleles, which is right if the reference genome is a parent's."""
    from qtlppl.genetics.linkage.kernels import flips  # Numba is slow to import, and most files do without it

    swapped = np.zeros(len(calls), dtype=bool)
    for rows in chromosomes.groupby(chromosomes.to_numpy(), sort=False).indices.values():
        own = flips(calls[rows[0] : rows[-1] + 1])
        swapped[rows] = own ^ (own.mean() > 0.5)
    return swapped


def _mend_impossible(calls: Codes, design: CrossType, on_x: Flags, origin: str) -> None:
    """Many mean that it is another cross. In a backcross, BB is a heterozygote of which one allele was seen."""
    if design.has_dominance:
        return
    impossible = calls == Call.AB if design.is_inbred else (calls == Call.BB) & ~on_x[:, None]
    count, typed = int(np.count_nonzero(impossible)), max(int(np.count_nonzero(calls)), 1)
    kind = "heterozygous" if design.is_inbred else "BB"
    found = f"{origin}: {counted(count, f'{kind} call')} ({count / typed:.1%}) cannot occur in {design.description}"
    if count > max(0.2 * typed if design.is_inbred else 0.5 * np.count_nonzero(calls == Call.AA), 3):
        raise InputError(f"{found}. Check cross_type=.")
    if count:
        warn(f"{found}. They count as {'missing' if design.is_inbred else 'heterozygous'}.")
        calls[impossible] = Call.MISSING if design.is_inbred else Call.AB
    calls[calls > Call.BB] = Call.MISSING
