"""Which alleles lie on which of an outbred parent's two haplotypes, from its offspring."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qtlppl.arrays import Codes, Flags, Floats, Integers
from qtlppl.genetics.ancestry.sibs import FullSibs
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.designs.full_sibs import ALLOWS, SWAPPED, emission
from qtlppl.genetics.linkage.sib_kernels import gains, predict
from qtlppl.genetics.maps import haldane
from qtlppl.genetics.sib_families import check_is_one_family, with_swaps
from qtlppl.progress import with_progress

# Generous, since neither the calls nor the map can be trusted yet.
_EMISSION, _LEAST_FRACTION = np.ascontiguousarray(emission(0.03).T), 0.002
_MOST_ROUNDS, _WORTH_PROGRESS, _MISFIT_LOD = 30, 10**6, 3
# The calls of a marker with the same two alleles in both parents, which do not say which parent gave which.
_IS_ENTANGLED = (ALLOWS[:, 0] & ALLOWS[:, 3]) | (ALLOWS[:, 1] & ALLOWS[:, 2])
_NO_CHOICE, _NO_CHANCES = np.empty(0, np.int8), np.empty((0, 0, 4))


def infer_phases(cross: Cross, *, progressbar: bool = True) -> Cross:
    """Infer each parent's phases from the offspring, in place of those that a file gave.

    `read_cross` does this by itself where a file has none.

    Parameters
    ----------
    cross
        One family of full sibs.
    progressbar
        Whether a long run shows that it is at work.

    Returns
    -------
    Cross
        Which haplotype is called the first is arbitrary on each chromosome. `parent_phases` says how sure each is.

    Examples
    --------
    >>> import qtlppl as qp
    >>> family = qp.infer_phases(qp.simulate_cross("4way", 100, spacing=2, random_seed=1))
    >>> bool(qp.parent_phases(family)["mother_lod"].min() > 3)
    True
    """
    check_is_one_family(cross)
    swaps, lods = np.zeros(len(cross.markers), np.int8), np.empty((len(cross.markers), 2))
    is_long = progressbar and cross.calls.size > _WORTH_PROGRESS
    for here, calls, fractions in with_progress(_chromosomes(cross), "Phasing", len(cross.chromosomes), is_long):
        swaps[here], lods[here] = _phases(calls, fractions)
    cross = with_swaps(cross, swaps)
    assert isinstance(cross.ancestry, FullSibs)
    return replace(cross, ancestry=cross.ancestry.with_data(phase_lod=(("marker", "role"), lods), is_inferred=1))


def misfits(cross: Cross) -> Flags:
    """The markers whose calls are much likelier if they are not linked to their neighbours."""
    found = np.zeros(len(cross.markers), dtype=bool)
    for here, calls, fractions in _chromosomes(cross):
        found[here] = _gains(calls, fractions)[0][:, 4] > _MISFIT_LOD * np.log(10)
    return found


def out_of_phase(cross: Cross) -> Flags:
    """The markers that would fit much better in another phase."""
    found = np.zeros(len(cross.markers), dtype=bool)
    for here, calls, fractions in _chromosomes(cross):
        found[here] = _gains(calls, fractions)[0][:, :4].max(axis=1) > _MISFIT_LOD * np.log(10)
    return found


def _chromosomes(cross: Cross) -> Iterator[tuple[Integers, Codes, Floats]]:
    assert cross.ancestry is not None
    maps = cross.ancestry.data.get("parent_position", cross.markers[["position"] * 2]).to_numpy()
    for here in cross.markers.groupby("chromosome", sort=False).indices.values():
        yield (
            here,
            np.ascontiguousarray(cross.calls[:, here]),
            haldane(np.diff(maps[here], axis=0), _LEAST_FRACTION).copy(),
        )


def _phases(calls: Codes, fractions: Floats) -> tuple[Codes, Floats]:
    """Each marker's swap, and by (marker, role) the LOD score of its phase beside the markers before it.

    Markers are phased in turn: first those that tell the parents' alleles apart, and then all. After that, one marker
    or all from one on are swapped for as long as that raises the likelihood.
    """
    swaps, plain = np.zeros(calls.shape[1], np.int8), calls * ~_IS_ENTANGLED[calls].any(axis=0)
    predict(plain, _EMISSION, fractions, np.ones((*calls.shape[::-1], 4)), swaps)
    predict(calls, _EMISSION, fractions, _after(SWAPPED[swaps, plain], fractions), swaps)
    for _ in range(_MOST_ROUNDS):
        alone, onward = _gains(SWAPPED[swaps, calls], fractions)
        best = alone[:, :4].max(axis=1)
        if max(best.max(), onward.max()) < 1e-6:
            break
        if onward.max() > best.max():
            marker, swap = np.unravel_index(onward.argmax(), onward.shape)
            swaps[marker:] ^= np.int8(swap)
        else:  # of two neighbours that disagree, only one must give way
            is_peak = (best > 1e-6) & (best >= np.r_[0, best[:-1]]) & (best > np.r_[best[1:], 0])
            swaps[is_peak] ^= alone[is_peak, :4].argmax(axis=1).astype(np.int8)
    tells = np.array([(SWAPPED[swap, calls] != calls).any(axis=0) for swap in (1, 2)]).T
    rivals = np.maximum(alone[:, :4], onward)  # swapping both parents changes each one's phase too
    lods = -np.maximum(rivals[:, 1:3], rivals[:, 3:]) / np.log(10)
    return swaps, np.where(tells & (tells.cumsum(axis=0) > 1), lods, np.nan)


def _after(calls: Codes, fractions: Floats) -> Floats:
    return predict(calls[:, ::-1].copy(), _EMISSION, fractions[::-1].copy(), _NO_CHANCES, _NO_CHOICE)[::-1].copy()


def _gains(calls: Codes, fractions: Floats) -> tuple[Floats, Floats]:
    return gains(
        calls, _EMISSION, predict(calls, _EMISSION, fractions, _NO_CHANCES, _NO_CHOICE), _after(calls, fractions)
    )
