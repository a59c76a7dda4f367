"""Recombination fractions and the rate of wrong calls, by maximum likelihood under the genotype HMM."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Codes, Flags, Floats, Integers
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.designs.cross_types import Call, Inheritance
from qtlppl.genetics.designs.x_classes import X_CLASSES
from qtlppl.genetics.linkage.kernels import expect
from qtlppl.genetics.maps import USUAL_ERROR_RATE
from qtlppl.messages import InputError
from qtlppl.processes import usable_cores
from qtlppl.progress import with_progress

LEAST_FRACTION, MOST_FRACTION, UNLINKED = 1e-10, 0.499, 0.5
_MOST_ERROR_RATE, RIGHT_CALLS_BEFOREHAND = 0.2, 100  # which keep a tiny cross from calling everything an error
_MOST_CYCLES, _PARTS, LARGE = 500, 8, 1_000_000
_NOT_DECODED = np.empty((0, 0), np.int8)


class Strand(NamedTuple):
    """Adjacent markers, in the individuals that inherit them alike."""

    inheritance: Inheritance
    rows: Integers
    first: int  # marker
    calls: Codes  # (individual, marker)

    @property
    def intervals(self) -> slice:
        return slice(self.first, self.first + self.calls.shape[1] - 1)

    @property
    def is_heterozygous(self) -> Flags:
        return np.array(self.inheritance.calls) == Call.AB

    def expect(
        self, fractions: Floats, error_rate: float, missed: float | None = None, decoded: Codes = _NOT_DECODED
    ) -> tuple[float, Floats, Floats]:
        """`missed` is the heterozygotes' own error rate, if they have one."""
        steps = np.moveaxis(self.inheritance.transition(fractions[self.intervals]), -1, 0)
        emission = self.inheritance.emission(error_rate).T
        if missed is not None:
            emission = np.where(self.is_heterozygous, self.inheritance.emission(missed).T, emission)
        return expect(self.calls, self.inheritance.initial, steps.copy(), emission.copy(), decoded)


def strands_of(cross: Cross) -> Iterator[Strand]:
    """Adjacent autosomes make one strand, since no linkage is only a recombination fraction of ½."""
    on_x = cross.on_x
    edges = [0, *(np.flatnonzero(np.diff(on_x)) + 1).tolist(), len(cross.markers)]
    for first, stop in pairwise(edges):
        calls = cross.calls[:, first:stop]
        if not (on_x[first] and cross.cross_type in X_CLASSES):
            yield Strand(cross.design.autosome, np.arange(len(calls)), first, np.ascontiguousarray(calls))
            continue
        labels = _x_classes(cross, calls)
        for label, kind in X_CLASSES[cross.cross_type].items():
            if (rows := np.flatnonzero(labels == label)).size:
                yield Strand(kind.inheritance, rows, first, x_chromosome.read_calls(cross.design, label, calls[rows]))


def _x_classes(cross: Cross, calls: Codes) -> np.ndarray:
    """Where the phenotypes do not tell, an individual's own calls show which two genotypes it can have."""
    first, both, second = ((calls == call).sum(axis=1) for call in (Call.AA, Call.AB, Call.BB))
    by_calls = np.where(both <= np.minimum(first, second), "male", np.where(second > first, "reverse female", "female"))
    by_calls = np.where(
        np.isin(by_calls, list(X_CLASSES[cross.cross_type])), by_calls, next(iter(X_CLASSES[cross.cross_type]))
    )
    try:
        known = x_chromosome.classes(cross)
    except InputError:
        return by_calls
    return by_calls if known is None else np.where(known.isna(), by_calls, known.to_numpy(dtype=object))


class Counts(NamedTuple):
    """What one pass over the calls says of each recombination fraction, and of the error rate."""

    log_likelihood: float
    score: Floats
    information: Floats  # if the genotypes were known
    typed: Floats  # calls of homozygotes, and of heterozygotes
    wrong: Floats  # among those

    @property
    def error_rate(self) -> float:
        rate = self.wrong.sum() / (self.typed.sum() + RIGHT_CALLS_BEFOREHAND)
        return within_bounds(rate)

    @property
    def error_rates_by_zygosity(self) -> Floats:
        rates = self.wrong / (self.typed + RIGHT_CALLS_BEFOREHAND)
        return np.clip(rates, USUAL_ERROR_RATE, [_MOST_ERROR_RATE, 1 - USUAL_ERROR_RATE])

    @classmethod
    def of(
        cls,
        strands: Sequence[Strand],
        fractions: Floats,
        error_rate: float,
        missed: float | None = None,
        run: Callable = map,
    ) -> "Counts":
        total, (typed, wrong), (score, information) = 0.0, np.zeros((2, 2)), np.zeros((2, len(fractions)))
        passes = run(lambda strand: strand.expect(fractions, error_rate, missed), strands)
        for strand, (log_likelihood, pairs, seen) in zip(strands, passes, strict=True):
            # A tiny imaginary step gives the exact slope of any design's transitions.
            stepped = np.moveaxis(strand.inheritance.transition(fractions[strand.intervals] + 1e-30j), -1, 0)
            chance, slope = stepped.real, stepped.imag * 1e30
            score[strand.intervals] += (pairs * slope / chance).sum(axis=(1, 2))
            information[strand.intervals] += (pairs.sum(axis=2) * (slope**2 / chance).sum(axis=2)).sum(axis=1)
            codominant = seen[list(strand.inheritance.calls)]
            total += log_likelihood
            typed += np.bincount(strand.is_heterozygous, codominant.sum(axis=0), 2)
            wrong += np.bincount(strand.is_heterozygous, codominant.sum(axis=0) - np.diag(codominant), 2)
        return cls(total, score, information, typed, wrong)


def within_bounds(error_rate: float) -> float:
    return float(np.clip(error_rate, USUAL_ERROR_RATE, _MOST_ERROR_RATE))


def improved(fractions: Floats, score: Floats, information: Floats) -> Floats:
    """By one step of Fisher scoring, which for a backcross is the M step of EM itself."""
    moved = fractions + score / np.maximum(information, 1e-300)
    return np.clip(np.maximum(moved, fractions / 100), LEAST_FRACTION, MOST_FRACTION)


def estimate(cross: Cross, start: Floats, error_rate: float | None, progressbar: bool) -> tuple[Floats, float]:
    """The fraction between each marker and the next, which stays `UNLINKED` where it starts so; and the error rate."""
    is_large, is_free = cross.calls.size > LARGE, start < UNLINKED
    strands = [part for strand in strands_of(cross) for part in _informative_parts(strand, _PARTS if is_large else 1)]
    # A crossover between two of many close markers can be placed only roughly, and it hardly matters where.
    tolerance = 3e-8 * max(len(cross.markers) / 1000, 1) ** 3

    def step(run: Callable, parameters: Floats) -> tuple[Floats, float]:
        fractions = np.where(is_free, np.clip(parameters[:-1], LEAST_FRACTION, MOST_FRACTION), UNLINKED)
        rate = within_bounds(parameters[-1]) if error_rate is None else error_rate
        counts = Counts.of(strands, fractions, rate, run=run)
        fractions = np.where(is_free, improved(fractions, counts.score, counts.information), UNLINKED)
        return np.append(fractions, counts.error_rate if error_rate is None else rate), counts.log_likelihood

    with ThreadPoolExecutor(usable_cores()) as pool:
        one_step = partial(step, pool.map if is_large else map)
        found = fixed_point(one_step, np.append(start, 0.01), tolerance, progressbar and is_large)
    return found[:-1], float(found[-1])


def _informative_parts(strand: Strand, count: int) -> Iterator[Strand]:
    """An individual with fewer than two calls would only slow EM down."""
    for rows in np.array_split(np.flatnonzero(np.count_nonzero(strand.calls, axis=1) > 1), count):
        yield strand._replace(rows=strand.rows[rows], calls=strand.calls[rows])


def fixed_point(step: Callable[[Floats], tuple[Floats, float]], now: Floats, tolerance: float, shown: bool) -> Floats:
    """EM with Varadhan and Roland's squared extrapolation, on square roots so that nothing turns negative."""
    last, reach = -np.inf, 4.0
    for _ in with_progress(range(_MOST_CYCLES), "Estimating the map", None, shown):
        once, log_likelihood = step(now)
        if abs(log_likelihood - last) < tolerance:
            return once
        (twice, to_beat), last = step(once), log_likelihood
        slope, bend = np.sqrt(once) - np.sqrt(now), np.sqrt(twice) - 2 * np.sqrt(once) + np.sqrt(now)
        stride = np.clip(np.sqrt(slope @ slope / max(bend @ bend, 1e-300)), 1, reach)
        leapt, reached = step((np.sqrt(now) + 2 * stride * slope + stride**2 * bend) ** 2)
        now, reach = (leapt, max(reach, 2 * stride)) if reached >= to_beat else (twice, max(stride / 4, 2))
    return now
