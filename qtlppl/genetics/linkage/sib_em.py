"""Each sex's recombination fractions in full sibs, and the rate of wrong calls, by EM."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.designs.full_sibs import ALLOWS, emission
from qtlppl.genetics.linkage import em
from qtlppl.genetics.linkage.sib_kernels import expect


def estimate(
    cross: Cross, start: Floats, error_rate: float | None, progressbar: bool, *, keep_map: bool = False
) -> tuple[Floats, float]:
    """As `em.estimate`, but the fractions are by (interval, role)."""
    calls = np.ascontiguousarray(cross.calls[np.count_nonzero(cross.calls, axis=1) > 1])
    start = np.c_[start, start]
    is_free = (start < em.UNLINKED) & (len(calls) > 0) & (not keep_map)

    def step(parameters: Floats) -> tuple[Floats, float]:
        fractions = np.where(is_free, parameters[:-1].reshape(-1, 2).clip(em.LEAST_FRACTION, em.MOST_FRACTION), start)
        rate = em.within_bounds(parameters[-1]) if error_rate is None else error_rate
        table = emission(max(rate, em.LEAST_FRACTION)).T.copy()
        log_likelihood, crossovers, seen = expect(calls, table, fractions)
        # A call that allows several genotypes hides the errors that lead from one of them to another.
        wrong = (seen * (1 - ALLOWS * (1 - rate) / table))[1:].sum() / (seen[1:].sum() + em.RIGHT_CALLS_BEFOREHAND)
        fractions = np.where(is_free, crossovers / max(len(calls), 1), start)
        return np.append(fractions, em.within_bounds(wrong) if error_rate is None else rate), log_likelihood

    tolerance = 0.1 if keep_map else 1e-5 * max(len(cross.markers) / 1000, 1) ** 3
    found = em.fixed_point(step, np.append(start, 0.01), min(tolerance, 1), progressbar and calls.size > em.LARGE)
    return np.where(is_free, found[:-1].reshape(-1, 2).clip(max=em.MOST_FRACTION), start), float(found[-1])
