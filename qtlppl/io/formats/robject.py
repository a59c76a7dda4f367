"""R/qtl cross objects saved by R, in `.RData` or `.rds`."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross_types import CALL_NAMES, Call, find_cross_type
from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.sheets import frame_as_table
from qtlppl.io.source import Options, Source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, listing, unknown

_WORKSPACE, _SINGLE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"), (b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")


class _Classed(NamedTuple):
    classes: list[str]
    content: Any


def is_r_file(source: Source) -> bool:
    return source.data.startswith(_WORKSPACE + _SINGLE)


def read_r_cross(source: Source, options: Options, select: str | None) -> RawCross:
    found = _load(source)
    crosses = {name: value for name, value in found.items() if isinstance(value, _Classed) and "cross" in value.classes}
    if not crosses:
        raise InputError(f"{source.name} holds no R/qtl cross. For an R/qtl2 cross, read its control file or zip.")
    if select is None and len(crosses) > 1:
        raise InputError(f"{source.name} holds several crosses: {listing(crosses)}. Name one with select=.")
    if select is not None and select not in crosses and len(found) > 1:
        raise unknown("cross", select, crosses)
    cross = crosses.get(select or "", next(iter(crosses.values())))
    try:
        return _convert(cross, source.name, options)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{source.name}: its cross is damaged or incomplete ({type(error).__name__}: {error})."
        ) from None


def _load(source: Source) -> dict[str, Any]:
    import rdata

    def keep_classes(content: Any, attributes: Any) -> _Classed:
        return _Classed([str(name) for name in attributes["class"]], content)

    is_workspace = source.data.startswith(_WORKSPACE)
    constructors = {**rdata.conversion.DEFAULT_CLASS_MAP, **dict.fromkeys(("cross", "A", "X"), keep_classes)}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of R classes that it does not know
            parsed = rdata.parser.parse_data(source.data, extension=".rda" if is_workspace else ".rds")
            content = rdata.conversion.convert(parsed, constructors, default_encoding="utf-8")
    except Exception as error:  # the library raises all kinds on a damaged file
        raise InputError(
            f"{source.name} is a damaged R file, or holds what cannot be read ({type(error).__name__}: {error})."
        ) from None
    return {str(name): value for name, value in content.items()} if is_workspace else {"cross": content}


def _convert(cross: _Classed, name: str, options: Options) -> RawCross:
    design = find_cross_type(cross.classes[0])
    phenotypes = cross.content["pheno"].reset_index(drop=True).rename(columns=str).apply(_plain)
    maps, blocks = [], []
    for chromosome, part in cross.content["geno"].items():
        data, is_x = part.content["data"], "X" in part.classes
        numbers: Any = np.ma.filled(np.ma.asarray(getattr(data, "data", data), dtype=float), 0).reshape(
            len(phenotypes), -1
        )
        numbers = np.where(np.isin(numbers, range(1, 6)), numbers, 0).astype(np.int8)
        if design.is_inbred:
            numbers[numbers == 2] = Call.BB
        blocks.append(_x_calls(numbers, design.name, phenotypes) if is_x else numbers)
        markers = [str(marker) for marker in data.coords[data.dims[1]].to_numpy()]
        maps.append(
            pd.DataFrame(
                {
                    "chromosome": "X" if is_x else str(chromosome),
                    "position": np.asarray(part.content["map"], dtype=float),
                },
                markers,
            )
        )
    cells = np.hstack(blocks).astype(np.int32)
    rows, columns = (np.arange(1, size + 1) for size in cells.shape)
    table = Table(name, np.array(CALL_NAMES, dtype=object), np.arange(len(Call)) == 0, cells, rows, columns, options)
    raw = RawCross(
        table,
        pd.concat(maps),
        cross_type=design.name,
        codes=dict(zip(CALL_NAMES, Call, strict=True)),
        in_centimorgans=True,
    )
    for column in [column for column in phenotypes if column.lower() == "id"][:1]:
        raw.ids = frame_as_table(phenotypes[[column]], name, options)[1:, :]
        phenotypes = phenotypes.drop(columns=column)
    raw.phenotypes.append(Phenotypes(name, phenotypes, None))
    return raw


def _plain(column: pd.Series) -> pd.Series:
    """Numbers as floats and all else as text, as from a csv."""
    if pd.api.types.is_numeric_dtype(column):
        return pd.Series(column.to_numpy(dtype=float, na_value=np.nan))
    return pd.Series([None if pd.isna(value) else str(value) for value in column])


def _x_calls(numbers: Any, cross_type: str, phenotypes: pd.DataFrame) -> Any:
    """R/qtl numbers the two genotypes that an individual can have on X 1 and 2, whichever they are."""
    male, reverse = (
        np.zeros(len(numbers), bool) if column is None else (column == 1).to_numpy()
        for column in x_chromosome.sex_and_direction(phenotypes)
    )
    if cross_type in ("bc", "f2"):
        numbers[male[:, None] & (numbers == 2)] = Call.BB
    if cross_type == "f2":
        numbers[(reverse & ~male)[:, None] & (numbers == 1)] = Call.BB
    return numbers
