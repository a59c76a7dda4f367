"""`qtlppl inspect`."""

import typer

import qtlppl as qp
from qtlppl.cli import common


def inspect_cross(
    files: common.Files = None,
    example: common.Example = False,
    cross_type: common.CrossType = None,
    genotypes: common.Genotypes = None,
    map_function: common.MapFunction = None,
    map_units: common.MapUnits = None,
    na_values: common.NaValues = None,
    decimal: common.Decimal = None,
    encoding: common.Encoding = None,
    select: common.Select = None,
    x_chromosome: common.XChromosome = None,
    sex: common.Sex = None,
    parents: common.Parents = None,
    min_depth: common.MinDepth = None,
    min_quality: common.MinQuality = None,
    bins: common.Bins = None,
    join: common.Join = None,
) -> None:
    """Show how a cross was read, what is missing, and which markers look wrong."""
    with common.plain_messages():
        typer.echo(common.as_flags(str(qp.inspect(common.open_cross(locals())))))
