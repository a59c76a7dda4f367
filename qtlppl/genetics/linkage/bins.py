"""`bin_markers`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qtlppl.arrays import Codes
from qtlppl.genetics.cross import Cross, check_is_cross
from qtlppl.genetics.linkage import em
from qtlppl.genetics.linkage.estimate import without_misfits
from qtlppl.genetics.linkage.kernels import runs_without_crossovers
from qtlppl.genetics.zygosity import heterozygous_share
from qtlppl.messages import counted, logger
from qtlppl.progress import with_progress

_ROUNDS, _ENOUGH_INDIVIDUALS = 6, 30


def bin_markers(cross: Cross, *, progressbar: bool = True) -> Cross:
    """Join neighbouring markers between which no individual has a crossover. It is for maps with many markers a cM.

    With errors and missing calls, no two markers are alike. So the genotype HMM first corrects and fills in each
    individual's calls from their neighbours. The number of bins then follows the crossovers, and not the markers.
    Heterozygotes get an error rate of their own, since a low depth misses many. Misfits are set aside first, as in
    `estimate_map`.

    Parameters
    ----------
    cross
        Only the order of its markers is used.
    progressbar
        Whether to show progress.

    Returns
    -------
    Cross
        With a marker for each bin, whose calls are the corrected ones. It has the name and the positions of the bin's
        middle marker, or at an end of a chromosome, of the outermost. To estimate its map, pass `error_rate=0`, or
        two close crossovers in one individual would pass for one more wrong call.

    Examples
    --------
    >>> import qtlppl as qp
    >>> dense = qp.simulate_cross("bc", 50, chromosomes=[100], spacing=0.02, error_rate=0.01, random_seed=1)
    >>> len(dense.markers), len(qp.bin_markers(dense).markers) < 70
    (5001, True)
    """
    check_is_cross(cross)
    cross, kept, calls, error_rates = without_misfits(cross), [], [], []
    by_chromosome = cross.markers.groupby("chromosome", sort=False).indices.values()
    for columns in with_progress(by_chromosome, "Binning", len(by_chromosome), progressbar):
        own = slice(columns[0], columns[-1] + 1)
        corrected, error_rate = _corrected(replace(cross, calls=cross.calls[:, own], markers=cross.markers[own]))
        starts, merged = runs_without_crossovers(np.ascontiguousarray(corrected.T))
        middles = (starts + np.append(starts[1:], len(columns)) - 1) // 2
        chosen = np.unique([0, *middles[1:-1], len(columns) - 1])
        kept.append(columns[chosen])
        calls.append(merged[np.searchsorted(starts, chosen, side="right") - 1])
        error_rates.append(error_rate)
    markers: pd.DataFrame = cross.markers.iloc[np.concatenate(kept)]
    logger.info(
        "Binned %s into %s, between which some individual has a crossover. About %.2g%% of the calls were corrected.",
        counted(len(cross.markers), "marker"),
        f"{len(markers):,}",
        100 * np.average(error_rates, weights=list(map(len, by_chromosome))),
    )
    return replace(cross, calls=np.ascontiguousarray(np.vstack(calls).T), markers=markers, error_rate=None)


def _corrected(chromosome: Cross) -> tuple[Codes, float]:
    """Under one recombination fraction for all the intervals, which some individuals suffice to estimate."""
    strands, intervals = list(em.strands_of(chromosome)), len(chromosome.markers) - 1
    some = [
        strand._replace(calls=strand.calls[:: len(strand.calls) // _ENOUGH_INDIVIDUALS or 1].copy())
        for strand in strands
    ]
    fractions = np.full(intervals, min(1 / max(intervals, 1), 0.1))
    error_rate, missed = 0.01, max(1 - 2 * heterozygous_share(chromosome.calls), 0.01)
    for _ in range(_ROUNDS):
        counts = em.Counts.of(some, fractions, error_rate, min(missed, 0.99))
        fractions = em.improved(fractions, counts.score.sum(), counts.information.sum())
        error_rate, missed = counts.error_rates_by_zygosity
    corrected = np.zeros(chromosome.calls.shape, np.int8)
    for strand in strands:
        decoded = np.zeros(strand.calls.shape, np.int8)
        strand.expect(fractions, error_rate, missed, decoded)
        corrected[strand.rows] = np.array([0, *strand.inheritance.calls], np.int8)[decoded]
    return corrected, counts.wrong.sum() / max(counts.typed.sum(), 1)
