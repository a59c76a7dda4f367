"""What a model's QTL effects mean, for the summaries. A model's module `effects` gives one by `effects_of(fit)`."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

EFFECTS = ("additive", "dominance")


class Effects:
    """Each QTL adds `additive`, and perhaps `dominance`, times the codes of its genotype."""

    stored = "additive"  # the variable that holds them
    names: tuple[str, ...] = EFFECTS  # those of them that the draws have are what the table of loci estimates
    alleles: tuple[str, str] | None = None  # if not the cross's own
    texts: tuple[str, ...] = ()  # further columns of that table, from `described`
    vectors: Mapping[
        str, tuple[str, list[str]]
    ] = {}  # of `further`, those like "name[label]": their dimension and labels
    further: tuple[str, ...] = ()  # what else each QTL has in a draw
    listed: tuple[str, ...] = ()  # those of them that the table of loci averages
    add_up = True  # whether two QTL in one stretch share what is really one effect
    heritability = "The heritability"  # as a sentence begins with it

    def __init__(self, constants: xr.Dataset) -> None:
        self.constants = constants

    def reported(self, draws: xr.Dataset) -> xr.Dataset:
        """The draws with one number, by slot, for each effect and each of `further`."""
        return draws

    def combined(self, further: Any) -> dict[str, Any]:
        """The effects that follow from `further`, and so cannot be added up themselves."""
        return {}

    def described(self, qtl: pd.DataFrame) -> dict[str, Any]:
        return {}

    def caption(self, allele: str, unit: str) -> str:
        return f"The additive effect is for each copy of the {allele} allele, in {unit}."

    def sizes(self, qtl: pd.DataFrame) -> pd.Series:
        """For each row, in proportion to the variance that it explains."""
        return variance_at_frequency(qtl, 0.5)

    def variance_explained(self, qtl: pd.DataFrame, locus: pd.Series, draws: xr.Dataset) -> float:
        """The mean share of the trait's variance, for these rows by sample, at this row of the grid."""
        return mean_share(variance_at_locus(qtl["additive"], qtl.get("dominance", 0.0), locus), draws)


def variance_at_frequency(qtl: pd.DataFrame, frequency: Any) -> pd.Series:
    """In Hardy-Weinberg equilibrium."""
    additive, dominance, heterozygous = qtl["additive"], qtl.get("dominance", 0.0), 2 * frequency * (1 - frequency)
    return heterozygous * (additive + dominance * (1 - 2 * frequency)) ** 2 + (heterozygous * dominance) ** 2


def variance_at_locus(additive: Any, dominance: Any, locus: pd.Series) -> Any:
    both = 2 * additive * dominance * locus["covariance"]
    return additive**2 * locus["additive_variance"] + dominance**2 * locus["dominance_variance"] + both


def mean_share(variance: pd.Series, draws: xr.Dataset) -> float:
    total = draws["total_variance"] if "total_variance" in draws else draws["sigma2"] / (1 - draws["heritability"])
    return float((variance / total.to_numpy().ravel()[variance.index]).mean())
