"""Give a population with many founders its ancestry, and question its map."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Codes, Floats, Integers
from qtlppl.genetics.ancestry.given import checked_probabilities
from qtlppl.genetics.ancestry.typed import TypedFounders
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.cross_data import Ancestry
from qtlppl.genetics.designs import many_founders as designs
from qtlppl.genetics.designs.cross_types import Call
from qtlppl.genetics.physical import MBP
from qtlppl.io.individuals import loosely
from qtlppl.io.raw import RawCross
from qtlppl.messages import InputError, counted, listing, logger, warn

_SAMPLED = 60  # individuals, for the scale of a map
_SCALES = 2.0 ** np.linspace(-4, 6, 21)
_MOST_MISFITS, _LEAST_TYPED = 0.1, 0.5
_ONE_PARENT_ONLY = re.compile(r"(?i)(chr_?)?(y|mt?)")


def ancestry_of(raw: RawCross, order: Integers, markers: pd.DataFrame, ids: pd.Index) -> Ancestry:
    """`order` puts the file's markers in that of `markers`. `ids` begin with the file's own."""
    assert raw.founders is not None
    values = raw.founders.values
    if isinstance(values, xr.DataArray):
        values = values.isel(locus=order).pad(individual=(0, len(ids) - len(values)))
        places: dict[str, Any] = {name: ("locus", markers[name].to_numpy()) for name in ("chromosome", "position")}
        return checked_probabilities(values.assign_coords(**places, individual=list(ids), locus=list(markers.index)))[0]
    return TypedFounders.of(list(values.index), values.to_numpy()[:, order], _breeding(raw, ids, len(values)))


def _breeding(raw: RawCross, ids: pd.Index, founders: int) -> Integers:
    design, given = designs.MANY_FOUNDERS[str(raw.cross_type)], raw.founders and raw.founders.breeding
    if not design.needs:
        return np.zeros((len(ids), 0), np.int64)
    needs = f"For each individual, {design.name!r} needs {design.what_it_needs(founders)}."
    if given is None or given.ids is None:
        if design.needs == (designs.FUNNEL,) and not design.funnel_levels and not raw.x_chromosomes:
            return np.tile(np.arange(1, founders + 1), (len(ids), 1))  # only X depends on it
        raise InputError(f"The control file has no cross_info. {needs}")
    words = given.values.set_axis(given.ids.column(0))
    words = words[~words.index.duplicated()]
    spelled = {loosely(name): name for name in words.index}
    words = words.reindex([name if name in words.index else spelled.get(loosely(name)) for name in ids]).set_axis(ids)
    if designs.DIRECTION in design.needs and words.shape[1] == 1:
        words = words.assign(direction=designs.EITHER_WAY)
    if designs.SHARES in design.needs and words.shape[1] == 1:
        logger.info("%s gives no shares for the founders, so they are taken as equal.", given.origin)
        words = words.assign(**{f"share {k}": 1 for k in range(founders)})
    width = design.width(founders)
    if words.shape[1] < width or (words.shape[1] > width > 1):
        raise InputError(f"{given.origin} has {counted(words.shape[1], 'column')} of cross_info. {needs}")
    numbers = words.iloc[:, :width].apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float, copy=True)
    untyped = np.arange(len(ids)) >= raw.genotypes.shape[0]
    lacking, stated = words.isna().all(axis=1).to_numpy(), numbers[np.isfinite(numbers).all(axis=1)]
    if len(stated) and design.needs == (designs.GENERATIONS,) and (guessed := lacking & ~untyped).any():
        numbers[guessed] = np.quantile(stated, 0.5, method="lower")
        warn(
            f"{given.origin} has no generation for {listing(ids[guessed])}. "
            f"The median, {numbers[guessed][0, 0]:g}, is used."
        )
    numbers[untyped] = stated[0] if len(stated) else np.nan  # any will do for those who have no calls
    whole = np.nan_to_num(numbers, nan=-1).clip(-1, 1e9).astype(np.int64)
    for row in np.union1d(np.flatnonzero((whole != numbers).any(axis=1)), design.wrong_rows(whole, founders))[:1]:
        found = "none" if words.iloc[row].isna().all() else listing(words.iloc[row], 20)
        raise InputError(
            f"{given.origin}: the cross_info of individual {ids[row]!r} is {found}. {needs} "
            "They are whole numbers, up to 1,000."
        )
    return whole


def with_a_scaled_map(cross: Cross, has_map: bool, origin: str) -> Cross:
    """Without a genetic map, one rate of recombination is estimated for the whole of the physical one."""
    if has_map:
        return cross
    if not isinstance(cross.ancestry, TypedFounders) or MBP not in cross.markers or cross.markers[MBP].isna().any():
        raise InputError(f"{origin} is not a genetic map. Give one in cM, or pass the cM in one unit as map_units=.")
    physical = replace(cross, markers=cross.markers.assign(position=cross.markers[MBP]))
    scale = scale_of_map(physical)
    logger.info(
        "%s has no genetic map. The crossovers suggest %.2g cM in a Mbp, which is used throughout.", origin, scale
    )
    return replace(cross, markers=cross.markers.assign(position=scale * cross.markers[MBP]))


def scale_of_map(cross: Cross) -> float:
    """The factor by which the map is most likely too short, from its longest autosome."""
    autosomes = cross.markers[~cross.on_x] if not cross.on_x.all() else cross.markers
    name = autosomes["chromosome"].value_counts().idxmax()
    some = cross.subset(cross.phenotypes.index[:: -(-len(cross.phenotypes) // _SAMPLED)], name)
    assert isinstance(some.ancestry, TypedFounders)
    stretched = (replace(some, markers=some.markers.assign(position=k * some.markers["position"])) for k in _SCALES)
    fits: Floats = np.array([some.ancestry.log_likelihood(own, name, 0.01) for own in stretched])
    best = int(np.clip(fits.argmax(), 1, len(fits) - 2))
    curve = np.polyfit(np.log(_SCALES[best - 1 : best + 2]), fits[best - 1 : best + 2], 2)
    return (
        float(np.exp(-curve[1] / (2 * curve[0]))) if fits.argmax() == best and curve[0] < 0 else _SCALES[fits.argmax()]
    )


def report_map_in_mbp(cross: Cross, origin: str) -> None:
    """A physical map is often given as the genetic one too, where none is known."""
    markers = cross.markers.dropna()
    if MBP not in markers or len(markers) < 3 or not np.allclose(markers["position"], markers[MBP], 1e-4, 1e-6):
        return
    advice = "Pass the cM in one Mbp as map_units="
    if isinstance(cross.ancestry, TypedFounders):
        scale = f"{scale_of_map(cross):.2g}"
        advice = f"The crossovers suggest {scale} cM in a Mbp. To use that, pass map_units={scale}"
    warn(f"{origin}: the genetic map is the physical one, so it is really in Mbp, and is taken as cM. {advice}.")


def report_unlike_founders(cross: Cross, origin: str) -> None:
    """Calls and founders that were coded apart, with A and B the other way round, give nonsense without an error."""
    if not isinstance(cross.ancestry, TypedFounders) or cross.cross_type == "ail":
        return
    founders: Codes = cross.ancestry.data["founder_call"].to_numpy()
    if not np.isin(founders, (Call.AA, Call.BB)).any():
        raise InputError(f"{origin}: no founder has a homozygous call. Check the codes in 'genotypes'.")
    typed = np.isin(founders, (Call.AA, Call.BB)).mean(axis=1)
    if poor := [name for name, share in zip(cross.founders, typed, strict=True) if share < _LEAST_TYPED * typed.max()]:
        warn(
            f"{origin}: the founder {listing(poor)} has few calls or none. It then fits any individual, and takes the "
            "others' place, so do not trust the results."
        )
    expected, found = (_share_of_b(calls) for calls in (founders, cross.calls[:500]))
    clear = np.abs(expected - 0.5) > 0.2
    opposed = clear & (np.abs(found - 0.5) > 0.2) & ((expected > 0.5) != (found > 0.5))
    if len(cross.calls) >= 30 and opposed.sum() > max(_MOST_MISFITS * clear.sum(), 5):
        warn(
            f"{origin}: at {opposed.sum():,} of {clear.sum():,} markers, the allele that is common among the "
            "founders is rare in the population. The two files seem to name the alleles differently, so do not trust "
            "the results."
        )


def _share_of_b(calls: Codes) -> Floats:
    counts = np.array([(calls == call).sum(axis=0) for call in (Call.AA, Call.AB, Call.BB)])
    return (counts[1] / 2 + counts[2] + 0.5) / (counts.sum(axis=0) + 1)


def without_y_and_mitochondria(cross: Cross) -> Cross:
    """They do not recombine, and come from one parent."""
    kept = [name for name in cross.chromosomes if not _ONE_PARENT_ONLY.fullmatch(name)]
    if not kept or kept == cross.chromosomes:
        return cross
    logger.info("Left out chromosome %s, where no QTL can be placed.", listing(set(cross.chromosomes) - set(kept)))
    return cross.subset(chromosomes=kept)
