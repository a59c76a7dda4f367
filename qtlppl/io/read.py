"""`read_cross`."""

from collections.abc import Sequence

from qtlppl.genetics.cross import Cross
from qtlppl.io.assemble import assemble
from qtlppl.io.delimited import read_delimited
from qtlppl.io.formats import rqtl
from qtlppl.io.source import Options, PathLike, open_source


def read_cross(
    path: PathLike,
    *,
    cross_type: str | None = None,
    genotypes: Sequence[str] | None = None,
    map_function: str | None = None,
    map_units: str | float | None = None,
    na_values: Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
) -> Cross:
    """Read R/qtl's csv."""
    table = read_delimited(open_source(path), Options(encoding, decimal, tuple(na_values)))
    upright = rqtl.upright(table)
    if upright is None:
        raise rqtl.explain_misfit(table)
    raw = rqtl.read_layout(upright)
    return assemble(
        raw, cross_type=cross_type, genotypes=genotypes, map_function=map_function, map_units=map_units
    )
