"""Recognise an outbred family, and give it its phases and its map."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from qtlppl.arrays import Integers
from qtlppl.genetics.ancestry.sibs import DOUBTFUL_LOD, FullSibs
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.designs.full_sibs import FOUR_WAY, ROLES
from qtlppl.io import sib_codes, sib_snps
from qtlppl.io.raw import RawCross
from qtlppl.io.source import Options
from qtlppl.io.tidy_map import centimorgans_in
from qtlppl.messages import InputError, counted, listing, warn


def by_codes(raw: RawCross, options: Options) -> RawCross:
    """If its table has the codes of full sibs."""
    if raw.sibs or raw.founders or raw.are_snps or options.parents:
        return raw
    is_open = (options.cross_type, raw.cross_type, raw.codes, options.genotypes) == (None,) * 4
    if options.cross_type == FOUR_WAY or (is_open and sib_codes.are_of_sibs(sib_codes.words_of(raw.genotypes))):
        if options.genotypes is not None:
            raise InputError("The codes of a four-way cross are fixed, so leave out genotypes=.")
        return sib_codes.from_table(_without_joinmaps_notes(raw))
    return raw


def _without_joinmaps_notes(raw: RawCross) -> RawCross:
    """Its own table has columns about each marker, which stand among the individuals."""
    names = [name.lower() for name in raw.ids.column(0)] if raw.ids else []
    if raw.ids is None or "segregation" not in names:
        return raw
    kept = np.flatnonzero(~np.isin(names, ("nr", "segregation", "phase", "classification")))
    beside = [own if own.ids else own._replace(values=own.values.iloc[kept]) for own in raw.phenotypes]
    return replace(raw, genotypes=raw.genotypes[kept, :], ids=raw.ids[kept, :], phenotypes=beside)


def by_parents(raw: RawCross, parents: dict[str, int], options: Options) -> RawCross:
    """If its SNPs are those of two outbred parents and their offspring."""
    if raw.sibs or not raw.are_snps:
        return raw
    if options.cross_type == FOUR_WAY and not parents:
        raise InputError("The SNPs of full sibs can be read only beside their parents'. Name those in parents=.")
    is_open = parents and options.cross_type is None and raw.cross_type is None
    if options.cross_type == FOUR_WAY or (is_open and sib_snps.are_outbred(raw, list(parents.values()))):
        return sib_snps.from_snps(raw, parents)
    return raw


def ancestry_of(raw: RawCross, order: Integers, size: int, options: Options) -> FullSibs:
    """`order` puts the file's markers in that of the map. Individuals without calls come last."""
    assert raw.sibs is not None
    family = FullSibs.of(
        {"1": options.parents or ROLES}, np.zeros(size, np.int64), raw.sibs.alleles[:, order], raw.are_snps
    )
    if raw.sibs.positions is not None:
        positions = raw.sibs.positions[order] * centimorgans_in(options.map_units or "cM")
        family = family.with_data(parent_position=(("marker", "role"), positions))
    if raw.sibs.doubts is not None and any(raw.sibs.doubts):
        family = family.with_data(doubt=("individual", np.array([*raw.sibs.doubts, *[""] * size][:size], dtype=str)))
    return family


def completed(
    cross: Cross, is_phased: bool, with_a_map: Callable[[Cross], Cross] | None, origin: str, options: Options
) -> Cross:
    """With phases, a map and an error rate, as far as the file lacks them."""
    # Numba is slow to import, and most files do without it.
    from qtlppl.genetics.linkage import estimate, phase

    if is_phased:
        if (wrong := phase.out_of_phase(cross)).any():
            warn(
                f"{origin}: {counted(wrong.sum(), 'marker')} would fit much better in another phase: "
                f"{listing(cross.markers.index[wrong])}. They are read as given. qp.infer_phases(cross) mends them."
            )
        return cross if with_a_map is None else with_a_map(cross)
    cross = phase.infer_phases(cross, progressbar=options.progressbar)
    if with_a_map is None:  # calls that nobody has phased are raw, with far more errors than others
        cross = replace(cross, error_rate=estimate.error_rate_of_sibs(cross))
    else:  # only the map tells how sure a phase is
        cross = phase.infer_phases(with_a_map(cross), progressbar=options.progressbar)
    _report_doubtful_phases(cross, origin, options)
    return cross


def _report_doubtful_phases(cross: Cross, origin: str, options: Options) -> None:
    assert cross.ancestry is not None
    lods = cross.ancestry.data["phase_lod"].to_numpy()
    for name, own in zip(options.parents or (f"the {role}" for role in ROLES), lods.T, strict=True):
        if len(doubtful := cross.markers.index[own < DOUBTFUL_LOD]):
            warn(
                f"{origin}: the phase of {name} is doubtful at {counted(len(doubtful), 'marker')}: "
                f"{listing(doubtful)}. Across such a marker, the sign of that parent's effects may be wrong. "
                "See qp.parent_phases."
            )


def report_strangers(cross: Cross, origin: str) -> None:
    assert cross.ancestry is not None
    doubts = pd.Series(
        cross.ancestry.data["doubt"].to_numpy() if "doubt" in cross.ancestry.data else "", cross.phenotypes.index
    )
    for why, own in doubts[doubts != ""].groupby(doubts):
        warn(f"{origin}: offspring that {why}: {listing(own.index, 20)}. Leave them out with cross.subset().")
