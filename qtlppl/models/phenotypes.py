"""Turn a trait and its covariates into a response and a design matrix."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from qtlppl.arrays import Flags, Floats
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.cross_data import FAMILY
from qtlppl.messages import InputError, counted, listing, unknown, warn

X_CLASS = "X class"


class Phenotyped(Protocol):
    """A `Cross`, or any other table by individual."""

    @property
    def phenotypes(self) -> pd.DataFrame: ...

    def align(self, values: Any, name: str) -> pd.Series: ...


def numeric_trait(cross: Phenotyped, trait: Any) -> pd.Series:
    """A trait by name, or from values aligned with the individuals."""
    values = column_of(cross, trait, "trait")
    numbers = pd.to_numeric(values.astype(object), errors="coerce").astype(float)
    words = values[numbers.isna() & values.notna()]
    if len(words):
        raise InputError(
            f"The trait {values.name!r} is not numeric: it holds {listing(map(repr, words.unique()), 4)}, first "
            f"for {'row' if words.index.name == 'observation' else 'individual'} {words.index[0]}. If that means "
            "missing, read the file with na_values=."
        )
    _check_finite(numbers, "trait")
    return numbers


def complete_rows(needed: Sequence[pd.Series], classes: pd.Series | None, unit: str = "individual") -> Flags:
    """Those that lack nothing. `classes` are those that inherit X differently."""
    needed = [*needed, *([] if classes is None else [classes.rename("sex or pgm (for X)")])]
    complete = np.logical_and.reduce([column.notna().to_numpy() for column in needed])
    gaps = ", ".join(f"{column.name}: {column.isna().sum()}" for column in needed if column.isna().any())
    if complete.sum() < 3:
        raise InputError(f"Only {counted(complete.sum(), unit)} can be used. Missing values: {gaps or 'none'}.")
    if not complete.all():
        lacking = listing(needed[0].index[~complete])
        warn(f"Left out {(~complete).sum()} of {len(complete)} {unit}s for missing values ({gaps}): {lacking}.")
    return complete


def coded_covariates(given: Sequence[pd.Series], classes: pd.Series | None, index: pd.Index) -> pd.DataFrame:
    """Numeric columns, without the intercept, for the rows in `index`.

    Families and the classes of X become covariates too, so that a difference between them cannot pass for a QTL.
    """
    design = pd.DataFrame(index=index)
    for covariate in given:
        for name, column in code_covariate(covariate.loc[index]).items():
            if _is_explained(column.to_numpy(), design):
                raise InputError(
                    f"The covariate {name!r} is collinear with {listing(_explainers(column.to_numpy(), design))}, so "
                    "their effects cannot be told apart. Leave one out."
                )
            design[name] = column
    labels = pd.Series(dtype=object) if classes is None else classes.loc[index]
    for label in sorted(labels.unique())[1:]:
        member = (labels == label).to_numpy(dtype=float)
        if not _is_explained(member, design):
            design[f"{FAMILY if labels.name == FAMILY else X_CLASS}[{label}]"] = member
    return design


def independent_columns(design: pd.DataFrame) -> pd.DataFrame:
    """After rows were dropped: without the columns that the earlier ones now explain."""
    kept = design.iloc[:, :0].copy()
    for name, column in design.items():
        if column.nunique() > 1 and not _is_explained(column.to_numpy(), kept):
            kept[name] = column
    return kept


def response_and_design(
    values: pd.Series, given: Sequence[pd.Series], classes: pd.Series | None, complete: Flags
) -> tuple[Floats, pd.DataFrame]:
    response = values.to_numpy()[complete]
    if np.ptp(response) == 0:
        raise InputError(f"The trait {values.name!r} is constant: every individual has {response[0]:g}.")
    design = coded_covariates(given, classes, values.index[complete])
    if len(response) < design.shape[1] + 3 or _is_explained(response, design):
        raise InputError(f"The covariates ({listing(design.columns)}) leave nothing of {values.name!r} to map.")
    return response, design


def column_of(cross: Phenotyped, given: Any, role: str) -> pd.Series:
    if np.ndim(given) == 0:
        if not isinstance(given, Hashable) or given not in cross.phenotypes.columns:
            raise unknown(role, given, cross.phenotypes.columns)
        return cross.phenotypes[given]
    return cross.align(given, getattr(given, "name", None) or role)


def covariate_columns(cross: Phenotyped, covariates: Any) -> list[pd.Series]:
    if covariates is None:
        return []
    if not isinstance(covariates, Iterable):
        raise InputError(f"Covariates are phenotypes' names, or a DataFrame, not {covariates!r}.")
    if isinstance(covariates, pd.DataFrame | Mapping):
        return [cross.align(values, str(name)) for name, values in covariates.items()]
    if isinstance(covariates, str | pd.Series):
        covariates = [covariates]
    columns = [column_of(cross, given, "covariate") for given in covariates]
    return [c.rename(f"covariate {k}") if c.name == "covariate" else c for k, c in enumerate(columns, 1)]


def code_covariate(covariate: pd.Series) -> pd.DataFrame:
    """Numbers as they are; anything else as one indicator for each level after the first."""
    covariate, name = covariate.infer_objects(), str(covariate.name)
    if covariate.nunique() < 2:
        raise InputError(f"The covariate {name!r} is constant: every individual used has {covariate.iloc[0]}.")
    if pd.api.types.is_numeric_dtype(covariate):
        _check_finite(covariate.astype(float), "covariate")
        if abs(covariate.astype(float).mean()) > 1e5 * covariate.astype(float).std():
            raise InputError(
                f"The covariate {name!r} varies too little for its size, near {covariate.mean():.6g}, to be told from "
                "the intercept. Subtract its mean."
            )
        return covariate.astype(float).to_frame(name)
    if not isinstance(covariate.dtype, pd.CategoricalDtype):
        words = covariate[pd.to_numeric(covariate, errors="coerce").isna()]
        if 0 < len(words) < len(covariate) / 2:
            raise InputError(
                f"The covariate {name!r} mixes numbers with {listing(map(repr, words.unique()), 4)}. If that means "
                "missing, read the file with na_values=; if it is a grouping, convert it with .astype('category')."
            )
        spellings = pd.Series(covariate.astype(str).unique())
        alike = spellings[spellings.str.lower().duplicated(keep=False)]
        if len(alike):
            warn(
                f"The covariate {name!r} has levels that differ only in case, and they are kept apart: "
                f"{listing(alike)}."
            )
        covariate = covariate.astype(str).astype("category")
    levels = covariate.cat.remove_unused_categories().cat.categories[1:]
    if len(levels) > max(len(covariate) - 3, 1):
        raise InputError(f"The covariate {name!r} has a level for nearly every individual, and leaves nothing to map.")
    return pd.DataFrame({f"{name}[{level}]": (covariate == level).astype(float) for level in levels})


def _check_finite(values: pd.Series, role: str) -> None:
    if np.isinf(values).any():
        raise InputError(
            f"The {role} {values.name!r} is infinite for individual {listing(values.index[np.isinf(values)])}."
        )


def _regress(values: Floats, design: pd.DataFrame) -> tuple[Floats, Floats]:
    """Standardised coefficients and the residual, with an intercept."""
    columns, centred = ((design - design.mean()) / design.std()).to_numpy(dtype=float), values - values.mean()
    coefficients = np.linalg.lstsq(columns, centred)[0]
    return coefficients, centred - columns @ coefficients


def unexplained(values: Floats, design: pd.DataFrame) -> Floats:
    return _regress(values, design)[1]


def _is_explained(values: Floats, design: pd.DataFrame) -> bool:
    return bool(unexplained(values, design).std() <= 1e-6 * values.std())


def _explainers(values: Floats, design: pd.DataFrame) -> list[str]:
    return [repr(name) for name in design.columns[np.abs(_regress(values, design)[0]) > 1e-6 * values.std()]]


class Observations(NamedTuple):
    cross: Cross  # the individuals that have the trait and every covariate
    name: str
    trait: Floats
    covariates: pd.DataFrame  # numeric columns, without the intercept
    given: list[pd.Series]  # the covariates before coding

    @property
    def design(self) -> Floats:
        """Column by individual, with the intercept first."""
        return np.vstack([np.ones(len(self.trait)), self.covariates.to_numpy(dtype=float).T])

    @property
    def residual(self) -> Floats:
        return unexplained(self.trait, self.covariates)

    @property
    def scale(self) -> float:
        """The trait's standard deviation, covariates aside."""
        residual = self.residual
        return float(np.sqrt(residual @ residual / (len(residual) - 1 - self.covariates.shape[1])))


def observations(cross: Cross, trait: Any, covariates: Any, also_needed: Sequence[pd.Series] = ()) -> Observations:
    """Leave out whoever lacks the trait or a covariate, and code the covariates."""
    values, given = numeric_trait(cross, trait), covariate_columns(cross, covariates)
    classes = x_chromosome.classes(cross)
    complete = complete_rows([values, *given, *also_needed], classes)
    response, design = response_and_design(values, given, classes, complete)
    return Observations(
        cross.subset(individuals=complete), str(values.name), response, design, [column[complete] for column in given]
    )
