"""Tables of the QTL in a fit."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Results
from qtlppl.genetics.physical import MBP, Ruler, rulers
from qtlppl.inference.intervals import odds_ratio, shortest_interval
from qtlppl.locus.summaries.fit import Fit, term_names
from qtlppl.locus.summaries.stretches import MAX_WIDTH, Stretch, supported, surroundings


def qtl_draws(idata: Results, *, term: str | None = None) -> pd.DataFrame:
    """Every QTL of every draw, for summaries of your own.

    Parameters
    ----------
    idata
        A fit of any model that places QTL on the map.
    term
        Which QTL term, in a model that has several.

    Returns
    -------
    DataFrame
        A row for each: `chain`, `draw`, `chromosome`, `position`, and a column for each effect.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> list(qp.qtl_draws(idata))
    ['chain', 'draw', 'chromosome', 'position', 'additive', 'dominance']
    """
    return _of_each_term(idata, term, None, _draw_table)


def _of_each_term(
    idata: Results, term: str | None, n_qtl: int | None, table: Callable[[Fit], pd.DataFrame]
) -> pd.DataFrame:
    """Those of several terms are stacked, under a column `term`."""
    if term is not None or len(names := term_names(idata)) == 1:
        return table(Fit(idata, n_qtl, term))
    tables = {name: table(Fit(idata, n_qtl, name)) for name in names}
    filled = {name: rows for name, rows in tables.items() if len(rows)} or tables
    return pd.concat(filled, names=["term"]).reset_index("term").reset_index(drop=True)


def _draw_table(fit: Fit) -> pd.DataFrame:
    chain, draw = np.divmod(fit.qtl["sample"].to_numpy(), fit.shape[1])
    table = fit.grid.loc[fit.qtl["locus_index"], ["chromosome", "position"]].reset_index(drop=True)
    table.insert(0, "draw", fit.draws["draw"].to_numpy()[draw])
    table.insert(0, "chain", fit.draws["chain"].to_numpy()[chain])
    return table.join(fit.qtl[fit.of_each_qtl])


def loci(
    idata: Results,
    *,
    min_probability: float = 0.5,
    max_width: float = MAX_WIDTH,
    n_qtl: int | None = None,
    term: str | None = None,
) -> pd.DataFrame:
    """A row for each supported QTL, in map order.

    A locus is a stretch of a chromosome around a peak of the posterior. It is listed if it is probable enough, and if
    its Bayes factor is at least 3, or 1 if the number of QTL is fixed.

    Parameters
    ----------
    idata
        A fit of any model that places QTL on the map.
    min_probability
        The least probability at which a locus is listed. 0 lists every stretch, whatever its Bayes factor.
    max_width
        The widest stretch, in cM, that counts as one locus.
    n_qtl
        Use only the draws with this many QTL.
    term
        Which QTL term, in a model that has several.

    Returns
    -------
    DataFrame
        These columns:

        - `chromosome` and `position`: where the QTL lies, as its posterior median in cM.
        - `lower` and `upper`: the 95% HPD interval of that position. It may run up to 10 cM past the stretch, but not
          into another locus. If a draw has several QTL in the stretch, the one that explains most counts.
        - `mbp`, `mbp_lower` and `mbp_upper`: the same in Mbp, if there is a physical map.
        - `probability`: the share of draws with a QTL in the stretch, which runs from `start` to `end`.
        - `bayes_factor`: the posterior odds of that over the prior odds. At a probability of 1 it is a lower bound.
        - `left_marker` and `right_marker`: the markers on either side of the position.
        - `additive` and `dominance`: the mean effects over the draws with a QTL there. Columns that end in `_lower` and
          `_upper` bound their 95% HPD intervals.
        - `variance_explained`: a share of the trait's variance, covariates aside. It is NaN in a model that you wrote.

        Other populations and models have other columns for the effects. With many founders, `effect_sd` is the standard
        deviation of their effects, and `highest` and `lowest` name the founders at the two ends. In full sibs,
        `mother_heterozygous` and `father_heterozygous` are the probabilities that each is. In an outbred pedigree,
        `frequency` is that of the allele that raises the trait. With several traits, `traits` names those that the QTL
        probably affects. With several environments, `deviates` is the probability that its effect varies.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> qp.loci(idata)["chromosome"].tolist()
    ['1', '1', '3', '6']
    """
    return _of_each_term(idata, term, n_qtl, lambda fit: locus_table(fit, min_probability, max_width))


def locus_table(fit: Fit, min_probability: float = 0.5, max_width: float = MAX_WIDTH) -> pd.DataFrame:
    stretches = supported(fit, min_probability, max_width)
    likely = supported(fit, max_width=max_width) if min_probability != 0.5 else stretches
    rows = [describe_locus(fit, stretch, surroundings(fit, stretch, likely)) for stretch in stretches]
    effects = [f"{effect}{suffix}" for effect in fit.effects for suffix in ("", "_lower", "_upper")]
    columns = ["chromosome", "position", "lower", "upper", "probability", "bayes_factor", "left_marker"]
    effects += [*fit.meaning.listed, *fit.meaning.texts]
    table = pd.DataFrame(rows, columns=[*columns, "right_marker", *effects, "variance_explained", "start", "end"])
    numbers = table.columns.drop(["chromosome", "left_marker", "right_marker", *fit.meaning.texts])
    table = table.astype(dict.fromkeys(numbers, float))
    return table.join(_in_mbp(table, rulers(fit.markers))) if MBP in fit.markers else table


def _in_mbp(table: pd.DataFrame, known: dict[str, Ruler]) -> pd.DataFrame:
    rows = [
        (known[name].to_mbp(position), *known[name].interval(lower, upper)) if name in known else [np.nan] * 3
        for name, position, lower, upper in table[["chromosome", "position", "lower", "upper"]].to_numpy()
    ]
    return pd.DataFrame(rows, columns=["mbp", "mbp_lower", "mbp_upper"], dtype=float)


def describe_locus(fit: Fit, stretch: Stretch, around: tuple[int, int]) -> dict[str, Any]:
    probability, prior = fit.occupied(*stretch[:2]).mean(), fit.prior_occupied(*stretch[:2])
    effects, median = fit.pooled(stretch.first, stretch.stop), fit.grid.iloc[stretch.median]
    lowest, highest = shortest_interval(fit.leading(*around)["locus_index"].to_numpy())
    markers = fit.markers["position"][fit.markers["chromosome"] == median["chromosome"]]
    after = int(np.searchsorted(markers, median["position"], side="right"))
    row = {
        "chromosome": median["chromosome"],
        "position": median["position"],
        "lower": fit.grid["start"].iloc[min(lowest, stretch.median)],
        "upper": fit.grid["end"].iloc[max(highest, stretch.median)],
        "probability": probability,
        "bayes_factor": odds_ratio(probability, prior, fit.size),
        "left_marker": markers.index[max(after - 1, 0)],
        "right_marker": markers.index[min(after, len(markers) - 1)],
        "start": fit.grid["start"].iloc[stretch.first],
        "end": fit.grid["end"].iloc[stretch.stop - 1],
    }
    for name, values in effects[fit.effects].items():
        row[name] = values.mean()
        row[f"{name}_lower"], row[f"{name}_upper"] = shortest_interval(values.to_numpy())
    row |= {name: effects[name].mean() for name in fit.meaning.listed} | fit.meaning.described(effects)
    return row | {"variance_explained": fit.meaning.variance_explained(effects, median, fit.draws)}
