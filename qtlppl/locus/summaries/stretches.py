"""Divide the genome into stretches that each stand for one QTL.

1. Each chromosome is cut at the valleys of the smoothed posterior intensity of QTL.
2. Neighbouring pieces are joined while draws seldom have a QTL in both: that is one QTL wandering.
3. A piece that holds two QTL in most draws is cut between them, though no valley shows.
4. A piece wider than the bound is trimmed to the window of that width with the most QTL.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from qtlppl.arrays import Floats
from qtlppl.inference.intervals import odds_ratio
from qtlppl.locus.summaries.fit import Fit
from qtlppl.messages import InputError

MAX_WIDTH = 50.0
LEAST_BAYES_FACTOR = 3.0
_SMOOTHING_CM = 2.0
_MARGIN_CM = 10.0


class Stretch(NamedTuple):
    first: int  # locus
    stop: int  # one past the last
    median: int  # of its leading QTL; it lies near the true QTL more often than its mode does


def supported(fit: Fit, min_probability: float = 0.5, max_width: float = MAX_WIDTH) -> list[Stretch]:
    """Those at least this probable, and not by the prior alone. A threshold of 0 keeps all."""
    if not (0 <= min_probability <= 1 and max_width > 0):
        raise InputError("min_probability must be from 0 to 1, and max_width a positive number of cM.")
    stretches = find_stretches(fit, min(max_width, 1e6), min_probability)
    return [stretch for stretch in stretches if min_probability == 0 or _is_supported(fit, stretch, min_probability)]


def _is_supported(fit: Fit, stretch: Stretch, min_probability: float) -> bool:
    """On a short map the prior alone makes a QTL probable. A fixed count is the user's word that the QTL exist."""
    probability, prior = fit.occupied(*stretch[:2]).mean(), fit.prior_occupied(*stretch[:2])
    if fit.count_prior.max() == 1 or probability == 1:
        return bool(probability >= max(min_probability, prior - 1e-9))
    return bool(probability >= min_probability and odds_ratio(probability, prior, fit.size) >= LEAST_BAYES_FACTOR)


def surroundings(fit: Fit, stretch: Stretch, loci: Sequence[Stretch]) -> tuple[int, int]:
    """The stretch and a margin, up to the other `loci`. Its QTL strays past the cuts, and so must its interval."""
    first, stop = fit.span(fit.grid["chromosome"].iloc[stretch.first])
    margin = int(_MARGIN_CM / fit.cell(first))
    return (
        max([first, stretch.first - margin, *(other.stop for other in loci if other.stop <= stretch.first)]),
        min([stop, stretch.stop + margin, *(other.first for other in loci if other.first >= stretch.stop)]),
    )


def stretch_at(fit: Fit, chromosome: str | int, position: float | None) -> Stretch:
    """The stretch nearest a position; without one, the whole chromosome."""
    first, stop = fit.span(chromosome)
    if not fit.intensity[first:stop].any():
        raise InputError(f"No draw has a QTL on chromosome {chromosome}.")
    here = [stretch for stretch in find_stretches(fit) if first <= stretch.median < stop]
    if position is None:
        return Stretch(first, stop, max(here, key=lambda stretch: fit.occupied(*stretch[:2]).mean()).median)
    locus = fit.locus_at(chromosome, position)
    return min(here, key=lambda stretch: max(stretch.first - locus, locus - stretch.stop + 1))


def find_stretches(fit: Fit, max_width: float = MAX_WIDTH, min_probability: float = 0.0) -> list[Stretch]:
    """Those that hold a QTL in some draws, and in at least that share of them."""
    stretches = []

    def may_hold_one(first: int, stop: int) -> bool:
        return fit.intensity[first:stop].sum() >= max(min_probability - 1e-9, 1e-300)

    for first, stop in (span for span in fit.spans().values() if may_hold_one(*span)):
        smooth = gaussian_filter1d(fit.intensity[first:stop], _SMOOTHING_CM / fit.cell(first))
        cuts = _join(fit, [first, *(first + _valleys(smooth)).tolist(), stop])
        for piece in pairwise(cuts):
            for start, end in _separate(fit, *piece):
                start, end = _trim(fit.intensity, start, end, max(int(max_width / fit.cell(first) + 1e-9), 1))
                if may_hold_one(start, end) and fit.occupied(start, end).mean() >= min_probability:
                    loci = fit.columns["locus_index"][fit.leading_rows(start, end)]
                    stretches.append(Stretch(start, end, int(np.quantile(loci, 0.5, method="lower"))))
    return stretches


def _valleys(curve: Floats) -> np.ndarray:
    """Where the curve turns from falling to rising; the middle, if it is level there."""
    slope = np.sign(np.diff(curve))
    moving = np.flatnonzero(slope)
    turns = np.flatnonzero(np.diff(slope[moving]) > 0)
    return (moving[turns] + 1 + moving[turns + 1] + 1) // 2


def _join(fit: Fit, cuts: list[int]) -> list[int]:
    occupied = [fit.occupied(*piece) for piece in pairwise(cuts)]
    while len(occupied) > 1:
        # Of the draws that fill the emptier piece, the share that also fill its neighbour.
        together = [(a & b).sum() / max(min(a.sum(), b.sum()), 1) for a, b in pairwise(occupied)]
        weakest = int(np.argmin(together))
        if together[weakest] >= 0.5:
            break
        occupied[weakest : weakest + 2] = [occupied[weakest] | occupied[weakest + 1]]
        del cuts[weakest + 1]
    return cuts


def _separate(fit: Fit, first: int, stop: int) -> Iterator[tuple[int, int]]:
    if fit.intensity[first:stop].sum() < 0.99:  # too few for two in half of the draws
        yield first, stop
        return
    samples, loci = (fit.columns[name][fit.rows_in(first, stop)] for name in ("sample", "locus_index"))
    ends = loci[np.diff(samples, prepend=-1) != 0], loci[np.diff(samples, append=-1) != 0]
    # straddled[c]: the share of draws with a QTL at or before locus first + c, and one after it.
    opened, closed = (np.bincount(end - first, minlength=stop - first).cumsum() for end in ends)
    straddled = (opened - closed) / fit.size
    if straddled.max() < 0.5:
        yield first, stop
        return
    best = np.flatnonzero(straddled == straddled.max())
    cut = first + int(best[len(best) // 2]) + 1
    yield from _separate(fit, first, cut)
    yield from _separate(fit, cut, stop)


def _trim(intensity: Floats, first: int, stop: int, width: int) -> tuple[int, int]:
    if stop - first <= width:
        return first, stop
    mass = np.convolve(intensity[first:stop], np.ones(width), mode="valid")
    best = np.flatnonzero(mass >= mass.max() * (1 - 1e-9))
    start = first + int(best[len(best) // 2])
    return start, start + width
