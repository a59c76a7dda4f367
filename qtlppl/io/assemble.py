"""Turn what a file gave into a `Cross`: tidy the map, read the codes, and match the individuals."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.genetics.cross import Cross
from qtlppl.genetics.maps import is_named_x
from qtlppl.io.codes import decode
from qtlppl.io.individuals import join_individuals
from qtlppl.io.oddities import check_positions_are_not_intervals, report_oddities
from qtlppl.io.raw import RawCross
from qtlppl.io.source import Options
from qtlppl.io.tidy_map import bare_name, in_map_order, scale_of, sex_linked, stated
from qtlppl.messages import InputError, counted, listing, logger, unknown


def assemble(raw: RawCross, options: Options, genotypes: Any) -> Cross:
    name = raw.genotypes.name
    if not raw.genotypes.cells.size:
        raise InputError(f"{name} has no individuals or no markers.")
    map_name = stated(raw.markers, "origin") or name
    markers, order = in_map_order(raw.markers, map_name)
    markers["position"] *= scale_of(markers, options.map_units, stated(raw.markers, "unit"), map_name)
    x_names = _x_names(markers, raw, options)
    in_order = np.array_equal(order, np.arange(raw.genotypes.shape[1]))
    ordered = raw if in_order else replace(raw, genotypes=raw.genotypes[:, order])
    on_x = markers["chromosome"].isin(x_names).to_numpy()
    design, calls, codes, alleles = decode(ordered, on_x, options.cross_type or raw.cross_type, genotypes)
    if options.map_units is None:
        check_positions_are_not_intervals(calls, markers, map_name)
    phenotypes = join_individuals(raw)
    cross = Cross(
        design.name,
        np.pad(calls, ((0, len(phenotypes) - len(calls)), (0, 0))),
        markers[["chromosome", "position"]],
        _with_coded_direction(phenotypes) if design.name == "f2" and x_names else phenotypes,
        options.map_function or raw.map_function or "haldane",
        codes,
        alleles,
        None if x_names == [c for c in markers["chromosome"].unique() if is_named_x(c)] else tuple(x_names),
    )
    kind, individuals = f"{design.description} (cross_type={design.name!r})", counted(len(phenotypes), "individual")
    mapped = f"{counted(len(markers), 'marker')} on {counted(len(cross.chromosomes), 'chromosome')}"
    coding = f"Read {codes}. An additive effect is that of the {alleles[1]} allele."
    logger.info("%s: %s, %s, %s. %s", name, kind, individuals, mapped, coding)
    report_oddities(cross, name)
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
