"""A table of loci in words and as text, for the terminal and the report. A narrow one has no intervals for effects."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from qtlppl.formatting import figures
from qtlppl.inference.intervals import format_factor, shortest_interval
from qtlppl.locus.summaries.fit import Fit
from qtlppl.messages import listing

_SURE = 0.9


def readable(loci: pd.DataFrame, *, wide: bool = False) -> pd.DataFrame:
    places = {
        "chr": loci["chromosome"],
        "cM": loci["position"].map("{:.1f}".format),
        "95% HPD": _interval(loci, "", "{:.0f}".format),
    }
    if "mbp" in loci:
        physical = zip(loci["mbp"], _interval(loci, "mbp_", "{:.1f}".format), strict=True)
        between = "\n" if wide else " "
        places["Mbp"] = ["" if np.isnan(mbp) else f"{mbp:.1f}{between}({interval})" for mbp, interval in physical]
    shown = with_figures(loci, places, wide)
    if "highest" in loci:
        shown["high/low"] = loci["highest"] + "/" + loci["lowest"]
    if "mother_heterozygous" in loci:
        chances = loci[["mother_heterozygous", "father_heterozygous"]].to_numpy()
        shown["heterozygous mother/father" if wide else "het. m./f."] = [
            f"{mother:.2f}/{father:.2f}" for mother, father in chances
        ]
    elif "heterozygous" in loci:
        shown["heterozygous"] = loci["heterozygous"]
    for share in loci.columns.intersection(["frequency", "deviates"]):
        shown[share] = loci[share].map("{:.2f}".format)
    if "deviation_sd" in loci:
        shown["by SD"] = loci["deviation_sd"].map(partial(figures, digits=2))
    if "traits" in loci:
        shown["traits"] = loci["traits"]
    if loci["variance_explained"].notna().any():
        shown["explained"] = loci["variance_explained"].map("{:.1%}".format)
    return shown.assign(markers=loci["left_marker"] + "\n" + loci["right_marker"]) if wide else shown


def _interval(table: pd.DataFrame, prefix: str, write: Callable[[float], str]) -> list[str]:
    return [f"{write(low)} to {write(high)}" for low, high in table[[f"{prefix}lower", f"{prefix}upper"]].to_numpy()]


def with_figures(table: pd.DataFrame, places: dict[str, object], wide: bool) -> pd.DataFrame:
    shown = pd.DataFrame(places, table.index)
    shown["probability" if wide else "prob."] = table["probability"].map("{:.2f}".format)
    evidence = table[["probability", "bayes_factor"]].to_numpy()
    shown["Bayes factor"] = [format_factor(factor, ">" if probability == 1 else "") for probability, factor in evidence]
    for effect in (column for column in table if f"{column}_lower" in table and column != "mbp"):
        estimates = zip(table[effect], _interval(table, f"{effect}_", partial(figures, digits=2)), strict=True)
        shown[effect] = [figures(mean) + (f"\n({interval})" if wide else "") for mean, interval in estimates]
    return shown


def headline(found: pd.DataFrame) -> str:
    if found.empty:
        return "No QTL is more likely than not."
    names = (
        "chromosome "
        + found["chromosome"].str.replace(r"(?i)^chr(?=\d)", "", regex=True)
        + found["position"].map(" at {:.0f} cM".format)
    )
    if "mbp" in found:
        names += found["mbp"].map(lambda mbp: "" if np.isnan(mbp) else f" ({mbp:.1f} Mbp)")
    sure = found["probability"].round(2) >= _SURE
    parts = {"Very likely": names[sure], "More likely than not": names[~sure]}
    return " ".join([f"{len(found)} QTL.", *(f"{how}: {listing(some)}." for how, some in parts.items() if len(some))])


def overall(fit: Fit) -> str:
    counts = fit.flat("n_qtl")
    fewest, most = shortest_interval(counts)
    text = (
        f"The most probable number of QTL, placed or not, is {np.bincount(counts).argmax()} (95%: {fewest} to {most})."
    )
    if fit.count_prior.max() == 1:
        text = f"The number of QTL was fixed at {most}."
    if "heritability" in fit.draws and fit.draws["heritability"].ndim > 2:
        means = fit.draws["heritability"].mean(("chain", "draw")).to_series()
        ends = (f"{means[name]:.0%} ({name})" for name in (means.idxmin(), means.idxmax()))
        text += f" {fit.meaning.heritability} runs from {' to '.join(ends)}."
    elif "heritability" in fit.draws:
        low, high = shortest_interval(fit.flat("heritability"))
        mean = fit.flat("heritability").mean()
        text += f" {fit.meaning.heritability} is {mean:.0%} (95%: {low:.0%} to {high:.0%})."
    return text
