"""Divide a cross into its traits, and what their models share."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross, known_names
from qtlppl.messages import InputError, counted, listing, logger, unknown, warn
from qtlppl.models.multiple import multiple_qtl
from qtlppl.models.phenotypes import column_of, covariate_columns


def resolved(cross: Cross, arguments: dict[str, Any]) -> dict[str, Any]:
    """With phenotypes in place of their names, so that the workers need no others."""
    known = list(inspect.signature(multiple_qtl).parameters)[2:]
    for name in set(arguments) - set(known):
        raise unknown("argument", name, known)
    for name, given in arguments.items():
        if name in ("covariates", "by_covariate"):
            arguments[name] = covariate_columns(cross, given)
        elif given is not None and (
            name == "group" or (name.startswith("censored") and not pd.api.types.is_number(given))
        ):
            arguments[name] = column_of(cross, given, name)
    return arguments


def chosen_traits(cross: Cross, traits: Any, arguments: Mapping[str, Any]) -> dict[str, pd.Series]:
    given = [item for value in arguments.values() for item in (value if isinstance(value, list) else [value])]
    used = {str(column.name) for column in given if isinstance(column, pd.Series)}
    phenotypes = {str(name): values for name, values in cross.phenotypes.items()}
    if isinstance(traits, pd.Series) and pd.api.types.is_numeric_dtype(traits):
        traits = traits.to_frame(traits.name or "trait")
    if isinstance(traits, pd.DataFrame):
        names = traits.columns.astype(str)
        if names.has_duplicates:
            raise InputError(f"The traits have repeated names: {listing(names[names.duplicated()].unique())}.")
        columns = {name: cross.align(values, name) for name, (_, values) in zip(names, traits.items(), strict=True)}
    elif traits is None:
        of_the_design = ("sex", "pgm") if cross.ancestry is None else ("sex", "pgm", "ngen")
        free = {name: x for name, x in phenotypes.items() if name not in used and name.lower() not in of_the_design}
        # A stray word in a column of numbers must fail that trait aloud, and not hide it.
        numbers = {name: pd.to_numeric(x.astype(object), errors="coerce").count() for name, x in free.items()}
        columns = {name: x for name, x in free.items() if 2 * numbers[name] >= x.count()}
        if text := [name for name in free if name not in columns]:
            logger.info("Not mapped, since they hold text: %s.", listing(text))
    else:
        columns = {name: phenotypes[name] for name in known_names("trait", traits, phenotypes)}
    if both := used & set(columns):
        raise InputError(f"{listing(sorted(both))} cannot be both a trait and a covariate, a group or a censoring.")
    if not columns:
        raise InputError("There is no trait to map.")
    return {name: values.rename(name) for name, values in columns.items()}


def genotypes_alone(cross: Cross, chromosomes: Any) -> Cross:
    """Without the phenotypes, but for those on which X depends, and without whoever lacks those."""
    mapped = cross.mappable(chromosomes)
    if chromosomes is None:
        cross = mapped
    if (classes := x_chromosome.classes(mapped)) is None:
        return replace(cross, phenotypes=cross.phenotypes[[]])
    if classes.isna().any():
        warn(f"Left out {counted(classes.isna().sum(), 'individual')} without the sex or pgm that X needs.")
    deciding = pd.DataFrame(x_chromosome.deciding_columns(cross), cross.phenotypes.index)
    return replace(cross, phenotypes=deciding).subset(classes.notna())
