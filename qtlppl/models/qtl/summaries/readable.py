"""The tables of a fit as text, for the terminal and the report. The narrow ones have no intervals for effects."""

from collections.abc import Callable, Iterator

import pandas as pd

from qtlppl.inference.intervals import format_factor
from qtlppl.models.qtl.summaries.fit import Fit
from qtlppl.models.qtl.summaries.interactions import covariate_table, epistasis_table

LEAST_LISTED = 0.2


def readable(loci: pd.DataFrame, *, wide: bool = False) -> pd.DataFrame:
    places = {
        "chr": loci["chromosome"],
        "cM": loci["position"].map("{:.1f}".format),
        "95% HPD": _interval(loci, "", "{:.0f}".format),
    }
    shown = _figures(loci, places, wide)
    if "frequency" in loci:
        shown["frequency"] = loci["frequency"].map("{:.2f}".format)
    if loci["variance_explained"].notna().any():
        shown["explained"] = loci["variance_explained"].map("{:.1%}".format)
    return shown.assign(markers=loci["left_marker"] + "\n" + loci["right_marker"]) if wide else shown


def readable_interactions(fit: Fit, *, wide: bool = True) -> Iterator[tuple[str, pd.DataFrame]]:
    """A caption and a table for each kind that the model has."""
    if "epistasis" in fit.draws:
        table = epistasis_table(fit, LEAST_LISTED)
        shown = _figures(table, {"first": _names(table, "_1"), "second": _names(table, "_2")}, wide)
        yield f"Interacting pairs with a probability of {LEAST_LISTED} or more: {len(table) or 'none'}.", shown
    if "by_covariate" in fit.draws:
        table = covariate_table(fit, LEAST_LISTED)
        shown = _figures(table, {"locus": _names(table, ""), "change with": table["column"]}, wide)
        yield (
            f"Effects that depend on a covariate, with a probability of {LEAST_LISTED} or more: "
            f"{len(table) or 'none'}.",
            shown,
        )


def _names(table: pd.DataFrame, suffix: str) -> list[str]:
    return [f"{name}:{place:.0f}" for name, place in table[[f"chromosome{suffix}", f"position{suffix}"]].to_numpy()]


def _interval(table: pd.DataFrame, prefix: str, write: Callable[[float], str]) -> list[str]:
    return [f"{write(low)} to {write(high)}" for low, high in table[[f"{prefix}lower", f"{prefix}upper"]].to_numpy()]


def _rounded(number: float, digits: int = 2) -> str:
    """To so many significant digits, but in full if it is a whole number of a usual size."""
    return f"{number:.0f}" if 10 ** (digits - 1) <= abs(number) < 1e7 else f"{number:.{digits}g}"


def _figures(table: pd.DataFrame, places: dict[str, object], wide: bool) -> pd.DataFrame:
    shown = pd.DataFrame(places, table.index)
    shown["probability" if wide else "prob."] = table["probability"].map("{:.2f}".format)
    evidence = table[["probability", "bayes_factor"]].to_numpy()
    shown["Bayes factor"] = [format_factor(factor, ">" * int(probability == 1)) for probability, factor in evidence]
    for effect in (column for column in table if f"{column}_lower" in table):
        figures = zip(table[effect], _interval(table, f"{effect}_", _rounded), strict=True)
        shown[effect] = [_rounded(mean, 3) + f"\n({interval})" * wide for mean, interval in figures]
    return shown
