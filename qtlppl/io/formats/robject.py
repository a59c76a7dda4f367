"""R/qtl cross objects saved by R, in `.RData` or `.rds`."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.genetics import x_chromosome
from qtlppl.genetics.designs.cross_types import CALL_NAMES, CROSS_TYPES, Call
from qtlppl.genetics.designs.full_sibs import FOUR_WAY
from qtlppl.io.formats import declared
from qtlppl.io.raw import Phenotypes, RawCross
from qtlppl.io.sheets import frame_as_table, without_na_values
from qtlppl.io.sib_codes import from_table
from qtlppl.io.source import Options, Source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, listing, unknown

_WORKSPACE, _SINGLE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"), (b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")
_SCHEMES: dict[tuple[int, ...], str] = {(0, 2): "f2", (1, 0): "bc"}  # generations of backcrossing and of selfing


class _Classed(NamedTuple):
    classes: list[str]
    content: Any
    attributes: Any


def is_r_file(source: Source) -> bool:
    return source.data.startswith(_WORKSPACE + _SINGLE)


def read_r_cross(source: Source, options: Options) -> RawCross:
    found, select = _load(source), options.select
    crosses = {name: value for name, value in found.items() if isinstance(value, _Classed) and "cross" in value.classes}
    if not crosses:
        raise InputError(
            f"{source.name} holds no R/qtl cross. For an R/qtl2 cross, read its control file or zip. Save other "
            "tables with write.csv."
        )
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
    """By name. Only crosses are converted, since a workspace may hold anything."""
    import rdata

    def keep_classes(content: Any, attributes: Any) -> _Classed:
        return _Classed([str(name) for name in attributes["class"]], content, attributes)

    is_workspace = source.data.startswith(_WORKSPACE)
    constructors = {**rdata.conversion.DEFAULT_CLASS_MAP, **dict.fromkeys(("cross", "A", "X"), keep_classes)}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of R classes that it does not know
            parsed = rdata.parser.parse_data(source.data, extension=".rda" if is_workspace else ".rds")
            objects = dict(_tagged(parsed.object)) if is_workspace else {"cross": parsed.object}
            return {
                name: rdata.conversion.convert(replace(parsed, object=item), constructors, default_encoding="utf-8")
                if _is_cross(item)
                else None
                for name, item in objects.items()
            }
    except Exception as error:  # the library raises all kinds on a damaged file
        raise InputError(
            f"{source.name} is a damaged R file, or holds what cannot be read ({type(error).__name__}: {error})."
        ) from None


def _tagged(pairs: Any) -> Iterator[tuple[str, Any]]:
    """The names and items of one of R's pair lists, as rdata parses it."""
    while pairs is not None and pairs.tag is not None:
        symbol = pairs.tag.referenced_object or pairs.tag
        yield symbol.value.value.decode(errors="replace"), pairs.value[0]
        pairs = pairs.value[1]


def _is_cross(item: Any) -> bool:
    classes = dict(_tagged(item.attributes)).get("class")
    return classes is not None and any(word.value == b"cross" for word in classes.value)


def _convert(cross: _Classed, name: str, options: Options) -> RawCross:
    kind = cross.classes[0]
    if kind == "bcsft":
        scheme = tuple(int(generations) for generations in np.ravel(cross.attributes["scheme"]))
        kind = _SCHEMES.get(scheme, "BC{}F{}".format(*scheme))
    is_sibs = kind == FOUR_WAY and options.cross_type in (None, FOUR_WAY)
    cross_type = kind if is_sibs else declared.cross_type(kind, declared.R_TYPES, options, name)
    stored_as = CROSS_TYPES[declared.R_TYPES.get(kind, "f2")]
    phenotypes = _phenotypes(cross.content["pheno"])
    maps, blocks, x_names, by_sex = [], [], [], []
    for chromosome, part in cross.content["geno"].items():
        data, positions = part.content["data"], part.content["map"]
        numbers: Any = np.ma.filled(np.ma.asarray(getattr(data, "data", data), dtype=float), 0).reshape(
            len(phenotypes), -1
        )
        numbers = np.nan_to_num(numbers).astype(np.int32)
        if stored_as.is_inbred:
            numbers[numbers == 2] = Call.BB
        if "X" in part.classes:
            x_names.append(str(chromosome))
            numbers = numbers if is_sibs else _x_calls(numbers, stored_as.name, phenotypes)
        blocks.append(numbers)
        positions = np.asarray(positions.content if isinstance(positions, _Classed) else positions, dtype=float)
        markers = [str(marker) for marker in data.coords[data.dims[1]].to_numpy()]
        by_sex.append(positions.reshape(-1, len(markers))[[0, -1]].T)
        maps.append(pd.DataFrame({"chromosome": str(chromosome), "position": by_sex[-1][:, 0]}, markers))
    raw = RawCross(_as_table(np.hstack(blocks), name, options), pd.concat(maps), x_chromosomes=x_names)
    raw.cross_type, raw.codes = cross_type, dict(zip(CALL_NAMES, Call, strict=True))
    if is_sibs:
        numbers = np.hstack(blocks)
        raw = from_table(replace(raw, genotypes=Table.of(name, numbers.astype(str).astype(object), options)))
        raw.sibs = raw.sibs and raw.sibs._replace(positions=np.vstack(by_sex))
    elif len(set(alleles := [str(allele) for allele in np.ravel(cross.attributes.get("alleles", []))][:2])) == 2:
        raw.alleles = alleles[0], alleles[1]
    for column in [column for column in phenotypes if column.lower() == "id"][:1]:
        raw.ids = frame_as_table(phenotypes[[column]], name, options)[1:, :]
        phenotypes = phenotypes.drop(columns=column)
    raw.phenotypes.append(Phenotypes(name, without_na_values(phenotypes, options), None))
    return raw


def _as_table(numbers: Any, name: str, options: Options) -> Table:
    """A number that R/qtl does not use stays a number, which `decode` then reports."""
    used, cells = np.unique(numbers, return_inverse=True)
    words = np.array([CALL_NAMES[n] if 0 <= n < len(Call) else str(n) for n in used], dtype=object)
    rows, columns = (np.arange(1, size + 1) for size in numbers.shape)
    return Table(name, words, used == 0, cells.reshape(numbers.shape).astype(np.int32), rows, columns, options)


def _phenotypes(table: pd.DataFrame) -> pd.DataFrame:
    """As in R/qtl's getsex, a factor `pgm` counts by the order of its levels."""
    table = table.reset_index(drop=True).rename(columns=str)
    for name, column in table.filter(regex="(?i)^pgm$").select_dtypes("category").items():
        if len(levels := column.cat.categories) <= 2 and not set(levels) <= {"0", "1"}:
            table[name] = column.cat.codes.where(column.notna())
    return table.apply(_plain)


def _plain(column: pd.Series) -> pd.Series:
    """Numbers as floats and all else as text, as from a csv."""
    if pd.api.types.is_numeric_dtype(column):
        return pd.Series(column.to_numpy(dtype=float, na_value=np.nan))
    return pd.Series([None if pd.isna(value) else str(value) for value in column])


def _x_calls(numbers: Any, cross_type: str, phenotypes: pd.DataFrame) -> Any:
    """R/qtl numbers the two genotypes that an individual can have on X 1 and 2, whichever they are."""
    try:
        columns = x_chromosome.sex_and_direction(phenotypes)
    except InputError:
        return numbers  # said when X is needed
    male, reverse = (np.zeros(len(numbers), bool) if c is None else (c == 1).to_numpy() for c in columns)
    if cross_type in ("bc", "f2"):
        numbers[male[:, None] & (numbers == 2)] = Call.BB
    if cross_type == "f2":
        numbers[(reverse & ~male)[:, None] & (numbers == 1)] = Call.BB
    return numbers
