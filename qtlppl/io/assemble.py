"""Turn what a file gave into a `Cross`: tidy the map, read the codes, and match the individuals."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.genetics.cross import Cross
from qtlppl.genetics.designs.full_sibs import FOUR_WAY
from qtlppl.genetics.maps import is_named_x
from qtlppl.genetics.physical import MBP
from qtlppl.genetics.zygosity import heterozygous_share, lacks_heterozygotes
from qtlppl.io import founders, orientation, sibs
from qtlppl.io.codes import Decoded, as_snps, decode
from qtlppl.io.individuals import join_individuals, rows_of_parents
from qtlppl.io.oddities import check_positions_are_not_intervals, report_oddities
from qtlppl.io.raw import RawCross
from qtlppl.io.snp_calls import tell_left_out
from qtlppl.io.source import Options
from qtlppl.io.tidy_map import bare_name, in_centimorgans, in_map_order, sex_linked, stated
from qtlppl.messages import InputError, counted, listing, logger, unknown, warn

_DENSE, _ENOUGH_TO_CORRECT = 10_000, 50  # markers in all, and for each chromosome


def assemble(raw: RawCross, options: Options) -> Cross:
    name, genotypes = raw.genotypes.name, options.genotypes
    if not raw.genotypes.cells.size:
        raise InputError(f"{name} has no individuals or no markers.")
    parents = rows_of_parents(raw, options.parents)
    raw = sibs.by_codes(raw, options)
    if (raw.founders or raw.sibs) and options.parents:
        raise InputError(f"{name} needs no parents=, since its codes or its founders say which allele is whose.")
    raw = raw if raw.founders or raw.sibs else as_snps(raw, genotypes, list(parents.values()))
    raw = orientation.without_scaffolds(raw) if raw.are_snps and MBP in raw.markers else raw
    raw = sibs.by_parents(raw, parents, options)
    if (raw.founders or raw.sibs) and options.bins:
        raise InputError("bins= is for a cross of two inbred parents.")
    map_name = stated(raw.markers, "origin") or name
    markers, order = in_map_order(raw.markers, map_name)
    markers, has_map = in_centimorgans(markers, options.map_units, stated(raw.markers, "unit"), map_name)
    x_names = _x_names(markers, raw, options)
    phenotypes = join_individuals(raw, parents).drop(index=list(parents))
    is_named = x_names == [c for c in markers["chromosome"].unique() if is_named_x(c)]
    if raw.founders is not None:
        cross = _of_many_founders(raw, markers, order, phenotypes, None if is_named else tuple(x_names), options)
        return _questioned(founders.with_a_scaled_map(cross, has_map, map_name), name, map_name, options)
    if raw.sibs is not None:
        cross = _of_sibs(
            raw, markers, order, phenotypes, list(parents.values()), None if is_named else tuple(x_names), options
        )
        mapper = (
            None if has_map else partial(_with_a_map, has_map=False, wants_bins=False, origin=map_name, options=options)
        )
        return _questioned(sibs.completed(cross, raw.sibs.is_phased, mapper, name, options), name, map_name, options)
    (design, calls, codes, alleles), markers = _decoded(raw, markers, order, x_names, parents, options, genotypes)
    if has_map and options.map_units is None:
        check_positions_are_not_intervals(calls, markers, map_name)
    is_named = x_names == [c for c in markers["chromosome"].unique() if is_named_x(c)]
    cross = Cross(
        design.name,
        np.pad(calls, ((0, len(phenotypes) - len(calls)), (0, 0))) if len(phenotypes) > len(calls) else calls,
        markers.drop(columns="listed"),
        _with_coded_direction(phenotypes) if design.name == "f2" and x_names else phenotypes,
        options.map_function or raw.map_function or "haldane",
        codes,
        alleles,
        None if is_named else tuple(x_names),
    )
    _announce(cross, name, f"Read {codes}. An additive effect is that of the {alleles[1]} allele.")
    cross = _with_a_map(cross, has_map, _wants_bins(cross, has_map, raw, options), map_name, options)
    return _questioned(cross, name, map_name, options)


def _of_many_founders(
    raw: RawCross,
    markers: pd.DataFrame,
    order: np.ndarray,
    phenotypes: pd.DataFrame,
    x_names: tuple[str, ...] | None,
    options: Options,
) -> Cross:
    assert raw.founders is not None
    calls, codes = np.zeros((len(phenotypes), len(order)), np.int8), raw.founders.codes
    calls[: raw.genotypes.shape[0]] = raw.genotypes.cells[:, order]
    ancestry = founders.ancestry_of(raw, order, markers, phenotypes.index)
    data = calls, markers.drop(columns="listed"), phenotypes, options.map_function or "haldane", codes
    cross = Cross(str(raw.cross_type), *data, x_chromosomes=x_names, ancestry=ancestry)
    read = f"Read {codes}. " if codes else ""
    _announce(cross, raw.genotypes.name, f"{read}The founders are {listing(cross.founders, 30)}.")
    return founders.without_y_and_mitochondria(cross)


def _of_sibs(
    raw: RawCross,
    markers: pd.DataFrame,
    order: np.ndarray,
    phenotypes: pd.DataFrame,
    parents: list[int],
    x_names: tuple[str, ...] | None,
    options: Options,
) -> Cross:
    assert raw.sibs is not None
    name, calls = raw.genotypes.name, np.delete(raw.genotypes.cells[:, order], parents, axis=0).astype(np.int8)
    calls, function = (
        np.pad(calls, ((0, len(phenotypes) - len(calls)), (0, 0))),
        options.map_function or raw.map_function,
    )
    data = (
        np.ascontiguousarray(calls),
        markers.drop(columns="listed"),
        phenotypes,
        function or "haldane",
        raw.sibs.codes,
    )
    cross = Cross(FOUR_WAY, *data, x_chromosomes=x_names, ancestry=sibs.ancestry_of(raw, order, len(calls), options))
    tell_left_out(name, raw.left_out)
    _announce(cross, name, f"Read {raw.sibs.codes}.")
    sibs.report_strangers(cross, name)
    return cross


def _announce(cross: Cross, origin: str, coding: str) -> None:
    kind = f"{cross.description} (cross_type={cross.cross_type!r})"
    mapped = f"{counted(len(cross.markers), 'marker')} on {counted(len(cross.chromosomes), 'chromosome')}"
    logger.info("%s: %s, %s, %s. %s", origin, kind, counted(len(cross.phenotypes), "individual"), mapped, coding)


def _questioned(cross: Cross, origin: str, map_origin: str, options: Options) -> Cross:
    report_oddities(cross, origin)
    if options.map_units is None:
        founders.report_map_in_mbp(cross, map_origin)
    return cross


def _decoded(
    raw: RawCross,
    markers: pd.DataFrame,
    order: np.ndarray,
    x_names: list[str],
    parents: dict[str, int],
    options: Options,
    genotypes: Any,
) -> tuple[Decoded, pd.DataFrame]:
    """The calls in map order, and the markers that are left."""
    on_x, cross_type = markers["chromosome"].isin(x_names).to_numpy(), options.cross_type or raw.cross_type
    in_order = np.array_equal(order, np.arange(raw.genotypes.shape[1]))
    if not raw.are_snps:
        ordered = raw if in_order else replace(raw, genotypes=raw.genotypes[:, order])
        return decode(ordered, on_x, cross_type, genotypes), markers
    by_marker: Any = raw.genotypes.cells.T if in_order else raw.genotypes.cells.T[order]
    decoded, kept, left_out = orientation.oriented(by_marker, markers, on_x, parents, cross_type, raw.genotypes.name)
    tell_left_out(raw.genotypes.name, raw.left_out + left_out)
    return decoded, markers[kept]


def _wants_bins(cross: Cross, has_map: bool, raw: RawCross, options: Options) -> bool:
    is_dense = not has_map and len(cross.markers) > _DENSE
    if not ((raw.are_snps or not has_map) and lacks_heterozygotes(cross)):
        return is_dense if options.bins is None else options.bins
    wanted = len(cross.markers) >= _ENOUGH_TO_CORRECT * len(cross.chromosomes) if options.bins is None else options.bins
    remedy = "The calls are corrected from their neighbours" if wanted else "With a VCF, try min_depth="
    warn(
        f"{raw.genotypes.name}: only {heterozygous_share(cross.calls):.0%} of the calls are heterozygous, where half "
        f"should be. A low depth misses them. {remedy}. For inbred lines, pass cross_type=."
    )
    return wanted


def _with_a_map(cross: Cross, has_map: bool, wants_bins: bool, origin: str, options: Options) -> Cross:
    if has_map and not wants_bins:
        return cross
    # Numba is slow to import, and most files do without it.
    from qtlppl.genetics.linkage.bins import bin_markers
    from qtlppl.genetics.linkage.estimate import estimate_map

    cross = bin_markers(cross, progressbar=options.progressbar) if wants_bins else cross
    if has_map:
        return cross
    if wants_bins:
        cross = replace(
            estimate_map(cross, error_rate=0, keep_misfits=True, progressbar=options.progressbar), error_rate=None
        )
    else:
        cross = estimate_map(cross, progressbar=options.progressbar)
    logger.info(
        "%s has no genetic map, so one was estimated from the calls, in the %s order: %s cM%s.",
        origin,
        "physical" if MBP in cross.markers else "given",
        f"{cross.markers.groupby('chromosome')['position'].max().sum():,.0f}",
        "" if wants_bins else f", with {cross.error_rate:.2%} of the calls wrong",
    )
    return cross


def _x_names(markers: pd.DataFrame, raw: RawCross, options: Options) -> list[str]:
    """A file's one X under another name is renamed X in `markers`, unless an autosome has that name."""
    chromosomes = list(markers["chromosome"].unique())
    if options.x_chromosomes is not None:
        for name in (name for name in options.x_chromosomes if bare_name(name) not in map(bare_name, chromosomes)):
            raise unknown("chromosome", name, chromosomes)
        return [name for name in chromosomes if bare_name(name) in map(bare_name, options.x_chromosomes)]
    found = sex_linked(chromosomes, raw.x_chromosomes, raw.genotypes.name)
    if len(found) == 1 and not any(map(is_named_x, chromosomes)):
        logger.info("Chromosome %s is the X chromosome, and is named X here.", found[0])
        markers["chromosome"] = markers["chromosome"].replace(found[0], "X")
        return ["X"]
    return found


def _with_coded_direction(phenotypes: pd.DataFrame) -> pd.DataFrame:
    """As in R/qtl, of two words for `pgm` the first in the alphabet is the forward cross. The calls on X check it."""
    for name in [name for name in phenotypes if str(name).lower() == "pgm"][:1]:
        levels = sorted(phenotypes[name].dropna().unique(), key=lambda level: str(level).lower())
        if len(levels) == 2 and all(isinstance(level, str) and not level.isdigit() for level in levels):
            logger.info("The directions %s of %r are read as 0 and 1.", listing(levels), name)
            return phenotypes.assign(**{name: phenotypes[name].map({levels[0]: 0.0, levels[1]: 1.0}).astype(float)})
    return phenotypes
