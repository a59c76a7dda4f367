"""Question what was read, whatever the format. Each finding names its likely cause."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from qtlppl.arrays import Codes, Flags, Floats
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.designs.cross_types import Call
from qtlppl.genetics.maps import recombination_fractions
from qtlppl.io.founders import report_unlike_founders
from qtlppl.messages import InputError, counted, listing, logger, warn

_SENTINELS: tuple[float, ...] = (
    -1,
    -9,
    -99,
    -100,
    -999,
    -9999,
    -99999,
    -999999,
    999,
    9999,
    99999,
    -777,
    -888,
    -8888,
    888,
    8888,
)
_SENTINELS += (-9.9, -9.99, -99.9, -99.99, -99.999, -999.9, -999.99, -9999.9, 999.9, 999.99, 9999.9)
_PARENT = re.compile(r"(?i)p[ _.-]?[12ab]|f1|.*parent.*|mother|father")
_ENOUGH_PAIRS, _MOST_CALLS = 30, 10_000_000
_RARE = 1e-3


def report_oddities(cross: Cross, origin: str) -> None:
    if cross.ancestry is None:
        _report_untyped(cross)
        _report_parents(cross)
        _report_switched_alleles(cross, origin)
        _report_x(cross)
    else:
        report_unlike_founders(cross, origin)
    report_sentinels(cross.phenotypes)


def _report_untyped(cross: Cross) -> None:
    typed = cross.calls > 0
    for what, names in (
        ("marker", cross.markers.index[~typed.any(axis=0)]),
        ("individual", cross.phenotypes.index[~typed.any(axis=1)]),
    ):
        if len(names):
            logger.info("Kept %s with no genotypes: %s.", counted(len(names), what), listing(names))
    highest = cross.calls.max(axis=0)
    alike = (cross.calls == highest).sum(axis=0)
    monomorphic = cross.markers.index[(alike == typed.sum(axis=0)) & (alike >= 30) & (highest > 0)]
    if len(monomorphic):
        warn(
            f"Every call is the same at {counted(len(monomorphic), 'marker')}, which suggests a failed assay and would "
            f"look like crossovers: {listing(monomorphic)}. Remove with cross.drop_markers([...])."
        )


def report_sentinels(phenotypes: pd.DataFrame) -> None:
    """Numbers such as -999 that stand apart from a trait's values, and so probably mean missing."""
    traits = phenotypes.select_dtypes("number")
    numbers, found = traits.to_numpy(dtype=float, na_value=np.nan), dict[float, list[str]]()
    for column in np.flatnonzero(np.isin(numbers, _SENTINELS).any(axis=0)):
        values = numbers[:, column][np.isfinite(numbers[:, column])]
        others = values[~np.isin(values, _SENTINELS)]
        for sentinel in np.intersect1d(values, _SENTINELS).tolist():
            if _stands_apart(sentinel, others):
                found.setdefault(sentinel, []).append(str(traits.columns[column]))
    for sentinel, names in found.items():
        warn(
            f"{sentinel:g} lies far outside the other values of {listing(names, 4)}, and is taken as a measurement. "
            f"If it means missing, pass na_values=[{sentinel:g}]."
        )


def _stands_apart(sentinel: float, others: Floats) -> bool:
    if not others.size:
        return False
    gap = max(others.min() - sentinel, sentinel - others.max())
    if sentinel == -1:  # a score or a code may well be -1
        return bool(others.min() >= 0 and len(np.unique(others)) > 5 and gap > min(2 * others.std(), 2))
    return bool(sentinel < 0 <= others.min() or gap > max(np.ptp(others), 0.3 * abs(sentinel)))


def _report_parents(cross: Cross) -> None:
    """A parent or the F1 has one genotype throughout. On a short map offspring may too, so there the name counts."""
    autosomal = ~cross.on_x
    calls, markers, ids = cross.calls[:, autosomal], cross.markers[autosomal], cross.phenotypes.index
    named = np.array([bool(_PARENT.fullmatch(name)) for name in ids.astype(str)])
    named &= named.sum() <= 4 and not ids.astype(str).str.fullmatch(r"(?i)p[ _.-]?[3c]|f[23]").any()
    typed, suspects = np.count_nonzero(calls, axis=1), set(np.flatnonzero(named & ~calls.any(axis=1)))
    chances = np.ones((len(cross.design.genotypes), len(ids)))
    for genotype, call in enumerate(cross.design.autosome.calls):
        for row in np.flatnonzero((typed > 3) & ((calls == call).sum(axis=1) >= 0.95 * typed)):
            chances[genotype, row] = (
                0 if named[row] else _chance_of_one_genotype(cross, markers[calls[row] == call], genotype)
            )
    suspects.update(np.flatnonzero(len(ids) * chances.min(axis=0) < _RARE))
    for first, second in (chances[[0, -1]], chances[[-1, 0]]):  # the two parents tend to stand side by side
        together = np.flatnonzero(
            (len(ids) * first[:-1] * second[1:] < _RARE / 10) & (first[:-1] < 1) & (second[1:] < 1)
        )
        suspects.update([*together, *together + 1])
    if suspects:
        warn(
            f"{listing(ids[sorted(suspects)])} look{'s' if len(suspects) == 1 else ''} like the parents or the F1, "
            "and would be mapped as offspring. If so, name two in parents=, or leave them out with cross.subset()."
        )


def _chance_of_one_genotype(cross: Cross, markers: pd.DataFrame, genotype: int) -> float:
    inheritance, chance = cross.design.autosome, 1.0
    for _, positions in markers.groupby("chromosome")["position"]:
        fractions = recombination_fractions(positions.to_numpy(), positions.to_numpy(), cross.map_function)
        stays = [inheritance.transition(fraction)[genotype, genotype] for fraction in fractions]
        chance *= inheritance.initial[genotype] * np.prod(stays)
    return chance


def _neighbours(calls: Codes, chromosomes: pd.Series) -> tuple[Floats, Floats]:
    """For each marker and the next on its chromosome: the individuals typed at both, and their correlation."""
    same = chromosomes.to_numpy()[1:] == chromosomes.to_numpy()[:-1]
    calls = calls[: int(np.clip(_MOST_CALLS // calls.shape[1], 40, 500))]
    both: Flags = (calls[:, 1:] > 0) & (calls[:, 1:] <= Call.BB) & (calls[:, :-1] > 0) & (calls[:, :-1] <= Call.BB)
    counts = both.sum(axis=0) * same
    left, right = (
        both * (side - (side * both).sum(axis=0) / np.maximum(counts, 1)).astype(np.float32)
        for side in (calls[:, :-1], calls[:, 1:])
    )
    spread = np.sqrt((left**2).sum(axis=0) * (right**2).sum(axis=0))
    return counts, same * (left * right).sum(axis=0) / np.maximum(spread, 1e-6)


def _report_switched_alleles(cross: Cross, origin: str) -> None:
    counts, correlations = _neighbours(cross.calls, cross.markers["chromosome"])
    clear = np.abs(correlations) * np.sqrt(counts) > 4
    opposed = (clear & (correlations < 0)).sum()
    if opposed > max(0.1 * clear.sum(), 2):
        warn(
            f"{origin}: {opposed:,} of {clear.sum():,} linked neighbours have opposite calls, so the codes seem to "
            "follow each SNP's alleles. Name the parents in parents=, or recode each marker by its parent."
        )


def check_positions_are_not_intervals(calls: Codes, markers: pd.DataFrame, origin: str) -> None:
    """Sorting by the distances between markers scrambles them. `listed` is each marker's place in the file."""
    as_listed = np.lexsort((markers["listed"], pd.factorize(markers["chromosome"])[0]))
    if (np.diff(markers["position"].to_numpy()[as_listed]) < 0).sum() < 0.2 * len(markers):
        return
    (counts, listed), (_, ordered) = (
        _neighbours(calls[:, order], markers["chromosome"]) for order in (as_listed, slice(None))
    )
    gain, pairs = np.abs(listed).sum() - np.abs(ordered).sum(), np.count_nonzero(counts)
    if counts.sum() > _ENOUGH_PAIRS * pairs > 0 and gain > max(0.1 * pairs, 0.5):
        raise InputError(
            f"{origin}: the markers are better linked as listed than when sorted by position, so the positions look "
            "like intervals between markers. Add them up along each chromosome, or pass map_units='cM' to keep them."
        )


def _report_x(cross: Cross) -> None:
    try:
        classes = x_chromosome.classes(cross)
    except x_chromosome.MiscodedX as problem:
        warn(f"The X chromosome cannot be mapped. {problem}")
        return
    except InputError:
        return  # said when X is needed, since the phenotypes may yet be added
    if classes is not None:
        counts = x_chromosome.impossible_calls(cross.design, classes, cross.calls[:, cross.on_x]).values()
        if impossible := sum(number for number, _ in counts):
            warn(
                f"On X, {counted(impossible, 'call')} cannot occur with that sex and cross direction, and "
                "will be ignored."
            )
    for name in _hemizygous_autosomes(cross):
        warn(f"Males are never heterozygous on chromosome {name}. If it is X, pass x_chromosome={name!r}.")


def _hemizygous_autosomes(cross: Cross) -> Iterator[str]:
    """Taken for an autosome, X would turn a difference between the sexes into a QTL."""
    try:
        male = x_chromosome.sex_and_direction(cross.phenotypes)[0]
    except InputError:
        return
    if cross.cross_type != "f2" or male is None:
        return
    of_males = cross.calls[(male == 1).to_numpy()]
    for name, columns in cross.markers.groupby("chromosome", sort=False).indices.items():
        calls = of_males[:, columns]
        homozygous = np.isin(calls, (Call.AA, Call.BB)).sum()
        if name not in cross.x_names and calls.any(axis=1).sum() >= 15 and (calls == Call.AB).sum() < 0.02 * homozygous:
            yield name
