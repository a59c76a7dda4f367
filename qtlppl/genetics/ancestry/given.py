"""Founder probabilities that another program worked out."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Flags, Floats
from qtlppl.genetics.cross_data import Ancestry, CrossData
from qtlppl.genetics.physical import MBP
from qtlppl.messages import InputError, counted, listing, warn

GIVEN = "probabilities"
_DIMS = ("individual", "locus", "founder")
_ROUNDING, _LONGEST_CM, _LONGEST_MORGANS = 0.02, 2000, 3
TOTALS = (1, 2, 100)


class GivenProbabilities(Ancestry):
    """Its data are `probability` (individual, marker, founder), with NaN for an individual that has none."""

    has_calls = False

    def description(self, cross: CrossData) -> str:
        return f"probabilities of {counted(len(self.founders), 'founder')}"

    def untyped(self, cross: CrossData) -> Flags:
        return np.isnan(self.data["probability"].to_numpy()[:, 0, 0])

    def probabilities(self, cross: CrossData, chromosome: str, positions: Floats, error_rate: float) -> Floats:
        here = np.flatnonzero(cross.markers["chromosome"] == chromosome)
        own = cross.markers["position"].to_numpy()[here]
        # Loci at one position are taken in turn.
        repeats = np.arange(len(positions)) - np.searchsorted(positions, positions)
        found = np.minimum(np.searchsorted(own, positions - 1e-9) + repeats, len(own) - 1)
        if len(absent := positions[np.abs(own[found] - positions) > 1e-6]):
            raise InputError(
                f"These probabilities have no locus at {absent[0]:g} cM on chromosome {chromosome}. "
                "To predict, give them at the loci of the fit, which must then be to given probabilities too."
            )
        return self.data["probability"].to_numpy()[:, here[found]].astype(float)


def checked_probabilities(given: Any) -> tuple[GivenProbabilities, pd.DataFrame, pd.Index]:
    """From a user's DataArray: the ancestry, the loci in map order, and the individuals."""
    if not isinstance(given, xr.DataArray) or set(given.dims) != set(_DIMS):
        found = f"one with {listing(given.dims)}" if isinstance(given, xr.DataArray) else f"a {type(given).__name__}"
        raise InputError(f"Give a DataArray with the dimensions {listing(_DIMS)}, and not {found}.")
    if lacking := [
        name for name in ("chromosome", "position") if getattr(given.coords.get(name), "dims", ()) != _DIMS[1:2]
    ]:
        raise InputError(f"The probabilities need the coordinate {lacking[0]!r} along 'locus'.")
    if given.sizes["founder"] < 2 or not given.size:
        raise InputError("The probabilities need an individual, a locus, and at least two founders.")
    ids, names, founders = (_labels(given, dim) for dim in _DIMS)
    chromosomes, positions = given["chromosome"].to_numpy().astype(str), given["position"].to_numpy().astype(float)
    if not np.isfinite(positions).all():
        raise InputError(f"The locus {names[~np.isfinite(positions)][0]!r} has no position.")
    markers = pd.DataFrame({"chromosome": chromosomes.astype(object), "position": positions}, names.rename("marker"))
    longest = markers.groupby("chromosome")["position"].agg(np.ptp).max()
    if longest > _LONGEST_CM:
        raise InputError(f"A chromosome spans {longest:,.0f}, which cannot be cM. Give `position` in cM.")
    if 0 < longest < _LONGEST_MORGANS and len(markers) > 10:
        warn(f"The longest chromosome spans {longest:.3g} cM. If `position` is in Morgans, multiply it by 100.")
    if MBP in given.coords:
        markers[MBP] = given[MBP].to_numpy().astype(float)
    order = np.lexsort((positions, pd.factorize(chromosomes)[0]))
    values = _summing_to_one(given.transpose(*_DIMS).to_numpy()[:, order], ids, names[order])
    data = xr.Dataset({"probability": (("individual", "marker", "founder"), values)}, {"founder": list(founders)})
    return GivenProbabilities(data), markers.iloc[order], ids.rename("individual")


def _labels(given: xr.DataArray, dim: str) -> pd.Index:
    labels = pd.Index(given[dim].to_numpy()).astype(str)
    if labels.has_duplicates:
        raise InputError(f"The probabilities repeat the {dim} {labels[labels.duplicated()][0]!r}.")
    return labels


def _summing_to_one(values: Any, ids: pd.Index, loci: pd.Index) -> Floats:
    """Rounded numbers are mended, and so are dosages, which sum to 2, and percentages."""
    values = values.astype(np.float32 if values.dtype == np.float32 else float)
    totals = values.sum(axis=-1)
    absent = np.isnan(values).all(axis=(1, 2))
    if absent.all():
        raise InputError("Every probability is missing.")
    slack, typical = max(_ROUNDING, 0.0051 * values.shape[-1]), np.nanmedian(totals[~absent])
    expected = next((whole for whole in TOTALS if abs(typical / whole - 1) < slack), 1)
    is_sound = (np.abs(totals / expected - 1) <= slack) & (values >= -1e-6).all(axis=-1)
    for individual, locus in np.argwhere(~is_sound & ~absent[:, None])[:1]:
        raise InputError(
            f"The probabilities of individual {ids[individual]!r} at {loci[locus]!r} are "
            f"{listing(f'{value:g}' for value in values[individual, locus])}. They must sum to 1, with none negative "
            "or missing."
        )
    if absent.any():
        warn(f"There are no probabilities for {counted(absent.sum(), 'individual')}: {listing(ids[absent])}.")
    values /= totals[..., None]
    return values.clip(0, out=values)
