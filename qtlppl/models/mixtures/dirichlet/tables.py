"""The rows to be clustered: reading them, their moments, and their whitening."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg

from qtlppl.arrays import Flags, Floats
from qtlppl.messages import InputError, counted, listing, warn
from qtlppl.models.mixtures.components.moves.calls import Conjugate, conjugate_code
from qtlppl.models.mixtures.components.normal import Normal, NormalInverseGamma, base_for_scale

_LONG_TABLE = "For a long table, pass table.groupby('name')['value']."


def as_table(y: Any) -> Any:
    """A DataFrame or a two-dimensional array, which is not copied."""
    if isinstance(y, pd.Series | pd.DataFrame):
        return pd.DataFrame(y)
    try:
        table = np.ma.filled(y.astype(float), np.nan) if np.ma.isMaskedArray(y) else np.asarray(y)
    except ValueError:
        raise InputError("The rows of y are not all of one length.") from None
    if table.ndim not in (1, 2):
        raise InputError(f"y must be a table with a row for each observation, not this {type(y).__name__}.")
    return table[:, None] if table.ndim == 1 else table


def names_of(table: Any) -> list[str]:
    names = [str(name) for name in getattr(table, "columns", range(table.shape[1]))]
    if len(set(names)) < len(names):
        raise InputError("Two columns of y have the same name.")
    return names


def numbers_of(table: Any) -> Floats:
    if not (isinstance(table, np.ndarray) and table.dtype.kind in "biuf"):
        table = pd.DataFrame(table)
        numbers = table.apply(
            lambda x: pd.Series(np.nan, x.index) if x.dtype.kind in "mM" else pd.to_numeric(x, errors="coerce")
        )
        blank = table.isna() | table.select_dtypes(exclude="number").isin(["", "NA", "-", "."]).reindex_like(table).eq(
            True
        )
        if (text := (numbers.isna() & ~blank).any()).any():
            raise InputError(f"The column {listing(table.columns[text])} is not numeric. Pass only the measurements.")
        table = numbers.to_numpy(dtype=float, na_value=np.nan)
    values = np.ascontiguousarray(table, dtype=float)
    if np.isinf(values).any():
        raise InputError("y has infinite values. Mark them as missing, with NaN, or drop their rows.")
    return values


class Moments(NamedTuple):
    """Of the complete rows. They add up without loss of accuracy, however far the data lie from zero."""

    rows: int
    size: int
    mean: Floats
    scatter: Floats  # (column, column)
    lowest: Floats
    highest: Floats

    @classmethod
    def of(cls, table: Any) -> "Moments":
        values = numbers_of(table)
        complete = values[~np.isnan(values).any(axis=1)]
        mean = complete.sum(axis=0) / max(len(complete), 1)
        ends = complete.min(axis=0, initial=np.inf), complete.max(axis=0, initial=-np.inf)
        return cls(len(values), len(complete), mean, np.einsum("ij,ik->jk", complete - mean, complete - mean), *ends)

    def plus(self, other: "Moments") -> "Moments":
        size, gap = self.size + other.size, other.mean - self.mean
        share = other.size / max(size, 1)
        scatter = self.scatter + other.scatter + self.size * share * np.outer(gap, gap)
        ends = np.minimum(self.lowest, other.lowest), np.maximum(self.highest, other.highest)
        return Moments(self.rows + other.rows, size, self.mean + share * gap, scatter, *ends)

    def varying(self, names: Sequence[str]) -> Flags:
        """Which columns to keep. Says what is left out."""
        if not self.size or not len(names):
            raise InputError("y has no complete row. Drop any column that is all missing.")
        if self.size < self.rows:
            warn(f"Left out {counted(self.rows - self.size, 'row')} with missing values.")
        varies = self.highest > self.lowest
        if not varies.any():
            raise InputError("All rows of y are the same, so there is nothing to cluster.")
        if not varies.all():
            warn(f"Left out the constant column {listing(np.array(names)[~varies])}.")
        return varies


def checked_base(base: Any, kept: Flags | None = None) -> NormalInverseGamma:
    """For the columns that are kept."""
    if not isinstance(base, NormalInverseGamma):
        raise InputError(f"base must be a qp.NormalInverseGamma(mu, lam, a, b), not this {type(base).__name__}.")
    if kept is None or kept.all():
        return base
    mu, b = base.for_columns(len(kept))
    return NormalInverseGamma(mu[kept], base.lam, base.a, b[kept])


def checked_mass(name: str, mass: Any) -> float:
    if not (isinstance(mass, Real) and 0 < float(mass) < np.inf):
        raise InputError(f"{name} must be a positive number, not {mass!r}.")
    return float(mass)


class Space(NamedTuple):
    """Where `prc` and `snob` work: the columns that vary, centred, and whitened on request."""

    names: list[str]
    kept: Flags
    centre: Floats
    factor: np.ndarray | None  # Cholesky's, of the covariance
    hyper: Floats

    @classmethod
    def of(cls, moments: Moments, names: list[str], whiten: bool, base: Any) -> "Space":
        kept = moments.varying(names)
        centre, covariance = moments.mean[kept], moments.scatter[np.ix_(kept, kept)] / (moments.size - 1)
        family, factor = Normal(np.empty(0)), None
        family.centre, variance = centre, np.diag(covariance)
        family.reach = (moments.highest - moments.lowest)[kept] * (not whiten)
        if whiten:
            if np.linalg.eigvalsh(covariance / np.sqrt(np.outer(variance, variance)))[0] < 1e-10:
                raise InputError("Some columns are linear combinations of others, so y cannot be whitened. Drop one.")
            factor, family.centre, variance = np.linalg.cholesky(covariance), 0 * centre, np.ones(len(centre))
        base = base_for_scale(family.centre, variance) if base is None else checked_base(base, kept)
        return cls(names, kept, centre, factor, np.asarray(family.hyperparameters(base)))

    def family(self) -> Conjugate:
        return conjugate_code(Normal, self.hyper, 1 + 2 * len(self.centre))

    def base(self) -> tuple[NormalInverseGamma, Floats]:
        """The base measure, and what to add to a centred row to put it on that scale."""
        (lam, a), (offset, b, origin) = self.hyper[:2], np.split(self.hyper[2:], 3)
        return NormalInverseGamma(origin + offset, lam, a, b), origin

    def statistics(self, table: Any) -> tuple[Floats, Any]:
        """Of the complete rows, and which those are."""
        values = numbers_of(table)
        complete = ~np.isnan(values).any(axis=1)
        centred = values[np.ix_(complete, self.kept)] - self.centre
        if self.factor is not None:
            # Not BLAS, whose rounding depends on its number of threads.
            centred = np.einsum("ij,kj->ik", centred, linalg.inv(self.factor))
        return np.ascontiguousarray(np.column_stack([np.ones(len(centred)), centred, centred**2])), complete

    def means(self, totals: Floats) -> Floats:
        """On the data's own scale."""
        means = totals[:, 1 : 1 + len(self.centre)] / totals[:, :1]
        return self.centre + (means if self.factor is None else means @ self.factor.T)


def read_groups(groups: Any) -> dict[str, Floats]:
    """A sample for each name. Missing values and empty groups are left out, with a warning."""
    if isinstance(groups, pd.api.typing.SeriesGroupBy):
        groups = dict(iter(groups))
    if not isinstance(groups, Mapping | pd.DataFrame | list | tuple):
        raise InputError(f"groups maps each name to a sample. {_LONG_TABLE}")
    samples, missing = {}, 0
    for name, sample in groups.items() if hasattr(groups, "items") else enumerate(groups):
        try:
            values = numbers_of(as_table([sample] if np.isscalar(sample) else sample))
        except InputError:
            raise InputError(f"The sample of group {name!r} must be finite numbers. {_LONG_TABLE}") from None
        if values.shape[1] != 1 or str(name) in samples:
            raise InputError(f"Group {name!r} must be one list of numbers, under a name of its own.")
        samples[str(name)] = values[~np.isnan(values)]
        missing += len(values) - len(samples[str(name)])
    if missing:
        warn(f"Left out {counted(missing, 'missing value')}.")
    if empty := [name for name, sample in samples.items() if not len(sample)]:
        warn(f"Left out the empty group {listing(empty)}.")
    if len(samples) - len(empty) < 2:
        raise InputError("groups needs two or more groups with values. For one sample, use qp.dp_mixture.")
    return {name: sample for name, sample in samples.items() if len(sample)}
