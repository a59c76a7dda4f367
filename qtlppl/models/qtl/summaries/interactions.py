"""Tables of the interactions in a fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from qtlppl.arrays import Flags, Results
from qtlppl.inference.intervals import odds_ratio, shortest_interval
from qtlppl.inference.result_kind import Event
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.readable import with_figures
from qtlppl.locus.summaries.stretches import Stretch, find_stretches
from qtlppl.messages import InputError
from qtlppl.models.qtl.interactions import slot_pairs

Span = tuple[int, int]
_LISTED = 0.05  # the least probability of a pair of chromosomes among the Bayes factors
LEAST_LISTED = 0.2


def epistasis(idata: Results, *, min_probability: float = 0.5, term: str | None = None) -> pd.DataFrame:
    """The pairs of loci that interact, the most probable first.

    Parameters
    ----------
    idata
        A fit with `epistasis=True`.
    min_probability
        The least probability at which a pair is listed.
    term
        Which QTL term, in a model that has several.

    Returns
    -------
    DataFrame
        A row for each pair. One locus has `chromosome_1` and `position_1`, with a 95% HPD interval from `lower_1` to
        `upper_1`. The other has `chromosome_2`, `position_2`, `lower_2` and `upper_2`. `probability` is the share of
        draws with an interaction between the two. `bayes_factor` is its posterior odds over its prior odds, and a lower
        bound if the probability is 1. The effects, with their intervals, multiply products of the two loci's centred
        codes: `aa` that of the additive codes, and in an F2 `ad` that of the first's additive code and the second's
        dominance code, and likewise `da` and `dd`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> pair = qp.simulate_cross("bc", 200, chromosomes=[60, 60], epistasis=[(1, 20, 2, 40, 4.0)], random_seed=1)
    >>> fit = qp.sample(qp.multiple_qtl(pair, "y", epistasis=True), 250, progressbar=False)
    >>> qp.epistasis(fit)[["chromosome_1", "chromosome_2"]].values.tolist()
    [['1', '2']]
    """
    return epistasis_table(Fit(idata, term=term), min_probability)


def epistasis_table(fit: Fit, min_probability: float) -> pd.DataFrame:
    drawn, kinds, rows = epistasis_draws(fit), fit.draws["epistatic_kind"].to_numpy().tolist(), []
    stretches, number = _numbered(fit)
    for (one, other), inside in drawn.groupby([number[drawn["first"]], number[drawn["second"]]]):
        if min(one, other) >= 0 and _reaches(fit, inside, min_probability):
            prior = prior_epistasis(fit, stretches[one][:2], stretches[other][:2])
            places = _place(fit, inside["first"], "_1") | _place(fit, inside["second"], "_2")
            rows.append(places | _evidence(fit, inside, prior) | _effects(inside, kinds))
    places = dict.fromkeys(
        f"{column}_{side}" for side in (1, 2) for column in ("chromosome", "position", "lower", "upper")
    )
    return _table(rows, [*places, "probability", "bayes_factor", *_effect_columns(kinds)])


def qtl_by_covariate(idata: Results, *, min_probability: float = 0.5, term: str | None = None) -> pd.DataFrame:
    """The loci whose effects depend on a covariate.

    Parameters
    ----------
    idata
        A fit with `by_covariate=`.
    min_probability
        The least probability at which an interaction is listed.
    term
        Which QTL term, in a model that has several.

    Returns
    -------
    DataFrame
        A row for each locus, `covariate`, and `column` that codes the covariate. The locus has its `chromosome` and
        `position`, with a 95% HPD interval from `lower` to `upper`. `probability` and `bayes_factor` are as in
        `epistasis`. `additive` and `dominance` are how much the locus's own effects change for one unit of the column.
        For "sex[male]", that is males less females.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> fit = qp.sample(qp.multiple_qtl(cross, "weight", by_covariate="sex"), 250, progressbar=False)
    >>> qp.qtl_by_covariate(fit, min_probability=0.9).empty
    True
    """
    return covariate_table(Fit(idata, term=term), min_probability)


def covariate_table(fit: Fit, min_probability: float) -> pd.DataFrame:
    drawn, rows = covariate_draws(fit), []
    stretches, number = _numbered(fit)
    for (stretch, covariate, column), inside in drawn.groupby(
        [number[drawn["locus_index"]], "covariate", "column"], sort=False
    ):
        if stretch >= 0 and _reaches(fit, inside, min_probability):
            evidence = _evidence(fit, inside, prior_by_covariate(fit, stretches[stretch][:2]))
            names = {"covariate": covariate, "column": column}
            rows.append(_place(fit, inside["locus_index"], "") | names | evidence | _effects(inside, fit.effects))
    columns = ["chromosome", "position", "lower", "upper", "covariate", "column", "probability", "bayes_factor"]
    return _table(rows, [*columns, *_effect_columns(fit.effects)])


def epistasis_draws(fit: Fit) -> pd.DataFrame:
    """A row for each interaction of each sample, with its `first` and `second` locus in map order."""
    if "epistasis" not in fit.draws:
        raise InputError("This model has no epistasis. Build it with epistasis=True.")
    sample, pair = fit.flat("epistasis").nonzero()
    loci = np.array(
        [fit.flat("locus_index")[sample, slots[pair]] for slots in slot_pairs(max(fit.draws.sizes["slot"], 2))]
    )
    effects = fit.flat("epistatic_effect")[sample, pair].reshape(-1, len(fit.effects), len(fit.effects))
    effects = np.where((loci[0] > loci[1])[:, None, None], effects.transpose(0, 2, 1), effects)
    table = pd.DataFrame(
        effects.reshape(len(sample), len(fit.effects) ** 2), columns=fit.draws["epistatic_kind"].to_numpy()
    )
    return table.assign(sample=sample, first=loci.min(axis=0), second=loci.max(axis=0))


def covariate_draws(fit: Fit) -> pd.DataFrame:
    """A row for each interaction of each sample and each of its columns, with effects for one unit of the column."""
    if "by_covariate" not in fit.draws:
        raise InputError("This model has no interactions with covariates. Build it with by_covariate=.")
    owner, names = fit.constants["environment_covariate"].to_numpy().astype(int), fit.draws["interacting"].to_numpy()
    sample, slot, column = fit.flat("by_covariate")[..., owner].nonzero()
    effects, sd = fit.flat("by_covariate_effect"), fit.constants["environment_sd"].to_numpy()
    return pd.DataFrame(
        {
            "sample": sample,
            "locus_index": fit.flat("locus_index")[sample, slot],
            "covariate": names[owner[column]],
            "column": fit.constants["environment"].to_numpy()[column],
            **{name: effects[sample, slot, k * len(owner) + column] / sd[column] for k, name in enumerate(fit.effects)},
        }
    )


def prior_epistasis(fit: Fit, one: Span, other: Span) -> float:
    """The prior chance of an interaction between two stretches that are the same or apart."""
    absent, counts = 1 - fit.constants["epistasis_prior"].item(), np.arange(len(fit.count_prior))
    first, second = (min(fit.grid["prior"].iloc[slice(*span)].sum(), 1.0) for span in (one, other))
    inside = stats.binom.pmf(counts, counts[:, None], first)  # (QTL in all, QTL in the first stretch)
    if one == other:
        return float(1 - fit.count_prior @ inside @ absent ** (counts * (counts - 1) / 2))
    # Each of the other QTL must lie outside the second stretch, or interact with none of these.
    harmless = 1 - min(second / max(1 - first, 1e-300), 1.0) * (1 - absent**counts)
    return float(1 - fit.count_prior @ (inside * harmless ** np.maximum(counts[:, None] - counts, 0)).sum(axis=1))


def prior_by_covariate(fit: Fit, span: Span) -> float:
    chance = fit.grid["prior"].iloc[slice(*span)].sum() * fit.constants["by_covariate_prior"].item()
    return float(1 - fit.count_prior @ (1 - chance) ** np.arange(len(fit.count_prior)))


def interaction_events(fit: Fit) -> Iterator[Event]:
    """Any interaction of each kind, and one on each chromosome, or pair of them, that is at all likely."""
    spans = {"any": (0, len(fit.grid))} | fit.spans()
    chromosome = fit.grid["chromosome"].to_numpy()
    if "epistasis" in fit.draws:
        drawn = epistasis_draws(fit)
        yield Event("epistasis", "any", _seen(fit, drawn), prior_epistasis(fit, spans["any"], spans["any"]))
        drawn = drawn.sort_values(["first", "second"])
        for (one, other), inside in drawn.groupby(
            [chromosome[drawn["first"]], chromosome[drawn["second"]]], sort=False
        ):
            if _reaches(fit, inside, _LISTED):
                yield Event(
                    "epistasis", f"{one} × {other}", _seen(fit, inside), prior_epistasis(fit, spans[one], spans[other])
                )
    for covariate in fit.draws["interacting"].to_numpy() if "by_covariate" in fit.draws else ():
        drawn = covariate_draws(fit).query("covariate == @covariate")
        for name, (first, stop) in spans.items():
            seen = _seen(fit, drawn[drawn["locus_index"].between(first, stop - 1)])
            if name == "any" or seen.mean() >= _LISTED:
                yield Event(f"QTL by {covariate}", name, seen, prior_by_covariate(fit, (first, stop)))


def _numbered(fit: Fit) -> tuple[list[Stretch], np.ndarray]:
    """The stretches, and each locus's number among them, or -1."""
    stretches, number = find_stretches(fit), np.full(len(fit.grid), -1)
    for k, (first, stop, _) in enumerate(stretches):
        number[first:stop] = k
    return stretches, number


def _seen(fit: Fit, rows: pd.DataFrame) -> Flags:
    return (np.bincount(rows["sample"], minlength=fit.size) > 0).reshape(fit.shape)


def _reaches(fit: Fit, rows: pd.DataFrame, probability: float) -> bool:
    if not 0 <= probability <= 1:
        raise InputError(f"min_probability must be from 0 to 1, not {probability!r}.")
    return len(rows) >= probability * fit.size and _seen(fit, rows).mean() >= probability


def _evidence(fit: Fit, rows: pd.DataFrame, prior: float) -> dict[str, float]:
    probability = float(_seen(fit, rows).mean())
    return {"probability": probability, "bayes_factor": odds_ratio(probability, prior, fit.size)}


def _place(fit: Fit, loci: pd.Series, suffix: str) -> dict[str, Any]:
    """The median, and the 95% HPD interval."""
    (low, high), middle = shortest_interval(loci.to_numpy()), fit.grid.iloc[int(loci.median())]
    ends = {"lower": fit.grid["start"].iloc[low], "upper": fit.grid["end"].iloc[high]}
    return {name + suffix: value for name, value in (middle[["chromosome", "position"]].to_dict() | ends).items()}


def _effect_columns(names: list[str]) -> list[str]:
    return [name + suffix for name in names for suffix in ("", "_lower", "_upper")]


def _effects(rows: pd.DataFrame, names: list[str]) -> dict[str, float]:
    summed = rows.groupby("sample")[names].sum()
    figures = [
        figure for name in names for figure in (summed[name].mean(), *shortest_interval(summed[name].to_numpy()))
    ]
    return dict(zip(_effect_columns(names), figures, strict=True))


def _table(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=columns).sort_values(
        "probability", ascending=False, kind="stable", ignore_index=True
    )


def readable_interactions(fit: Fit, *, wide: bool = True) -> Iterator[tuple[str, pd.DataFrame]]:
    """A caption and a table for each kind that the model has."""
    if "epistasis" in fit.draws:
        table = epistasis_table(fit, LEAST_LISTED)
        shown = with_figures(table, {"first": _names(table, "_1"), "second": _names(table, "_2")}, wide)
        yield f"Interacting pairs with a probability of {LEAST_LISTED} or more: {len(table) or 'none'}.", shown
    if "by_covariate" in fit.draws:
        table = covariate_table(fit, LEAST_LISTED)
        shown = with_figures(table, {"locus": _names(table, ""), "change with": table["column"]}, wide)
        caption = f"Effects that depend on a covariate, with a probability of {LEAST_LISTED} or more"
        yield f"{caption}: {len(table) or 'none'}.", shown


def _names(table: pd.DataFrame, suffix: str) -> list[str]:
    return [f"{name}:{place:.0f}" for name, place in table[[f"chromosome{suffix}", f"position{suffix}"]].to_numpy()]
