"""Bayes factors, as posterior odds over prior odds."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qtlppl.arrays import Results
from qtlppl.drawing import BLUE, legend_above, new_axes
from qtlppl.inference.intervals import odds_ratio
from qtlppl.inference.mixing import monte_carlo_error
from qtlppl.inference.result_kind import Count, Event, kind_of
from qtlppl.messages import InputError

# Yandell's scale: the least Bayes factor for each word.
SCALE = {150: "very strong", 12: "strong", 3: "positive", 1: "negligible", 0: "negative"}
_WELL_VISITED = 0.01
_COLUMNS = ["prior", "posterior", "posterior_mcse", "against", "bound", "bayes_factor", "mcse", "evidence"]


def bayes_factors(idata: Results, *, against: int | str | None = None) -> pd.DataFrame:
    """The evidence for each number of QTL, and for a QTL on each chromosome.

    Parameters
    ----------
    idata
        The results of `sample`.
    against
        The count with which the others are compared, or "previous" for one fewer than each. By default, the
        smallest count that has 1% of the draws. The factor between any two counts is the ratio of theirs.

    Returns
    -------
    DataFrame
        By `question`, which is "n_qtl" or "chromosome", and `state`: the `prior` and the `posterior` probability, and
        the `bayes_factor` of that state over the one in `against`. `posterior_mcse` and `mcse` are the Monte Carlo
        errors of the last two, and `evidence` puts the factor in words. If no draw was on one side, `bound` is "<" or
        ">", and the factor is what a single draw there would have given.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> qp.bayes_factors(idata).loc[("chromosome", "1"), ["bound", "evidence"]].tolist()
    ['>', 'very strong']
    """
    rows: dict[tuple[str, Any], dict[str, Any]] = {}
    for hypothesis in kind_of(idata).hypotheses(idata):
        if isinstance(hypothesis, Count):
            rows |= {(hypothesis.name, count): row for count, row in _counts(hypothesis, against)}
        else:
            rows[hypothesis.question, hypothesis.state] = _event(hypothesis)
    if not rows:
        raise InputError("This model weighs no discrete hypotheses, so it has no Bayes factors.")
    for (_, state), row in rows.items():
        is_baseline = row["against"] == str(state) != "none"
        row["evidence"] = "" if is_baseline else _evidence(row["bayes_factor"], row["bound"], row.get("mcse", 0))
    # With the levels in order of appearance the index counts as sorted, which pandas wants for look-ups.
    codes, levels = zip(
        *(pd.factorize(pd.Index(level, dtype=object)) for level in zip(*rows, strict=True)), strict=True
    )
    return pd.DataFrame(list(rows.values()), pd.MultiIndex(levels, codes, names=["question", "state"]), _COLUMNS)


def plot_count(idata: Results, *, ax: Axes | None = None) -> Axes:
    """The prior and the posterior of the number of QTL.

    Parameters
    ----------
    idata
        The results of `sample`.
    ax
        A Matplotlib panel to draw on. By default, a new one.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> ax = qp.plot_count(idata)
    """
    count = next((found for found in kind_of(idata).hypotheses(idata) if isinstance(found, Count)), None)
    if count is None:
        raise InputError("This model has no count to plot.")
    ax, last = new_axes(ax, (6, 3.4)), max(count.draws.max() + 1, np.searchsorted(count.prior.cumsum(), 0.99))
    states = np.arange(min(last + 1, len(count.prior)))
    posterior = np.bincount(count.draws.ravel(), minlength=len(states)) / count.draws.size
    bars = ax.bar(states, posterior, color=BLUE, alpha=0.8, label="posterior")
    dots = ax.plot(states, count.prior[states], "o--", color="0.2", linewidth=0.8, markersize=4, label="prior")
    ax.set(xlabel=count.label, ylabel="Probability")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_above(ax, [bars, *dots])
    return ax


def _counts(count: Count, against: int | str | None) -> Iterator[tuple[int, dict[str, Any]]]:
    """The error comes from the delta method: log(p / q) varies as the mean of 1[state] / p - 1[other] / q."""
    draws, prior = count.draws, count.prior
    shares, possible = np.bincount(draws.ravel(), minlength=len(prior)) / draws.size, np.flatnonzero(prior).tolist()
    if against is None:
        against = int(np.argmax(shares >= min(_WELL_VISITED, shares.max())))
    if against != "previous" and against not in possible:
        raise InputError(
            f"against must be 'previous', or a count from {possible[0]} to {possible[-1]}, not {against!r}."
        )
    for state in possible:
        other = state - 1 if against == "previous" else int(against)
        row = {"prior": prior[state], "posterior": shares[state], "posterior_mcse": monte_carlo_error(draws == state)}
        row |= {"against": str(other) * (other in possible), "bound": "", "bayes_factor": np.nan}
        if other in possible and (shares[state] or shares[other]):
            own, rival = np.maximum(shares[[state, other]], 1 / draws.size)
            row["bayes_factor"] = own / rival * prior[other] / prior[state]
            row["bound"] = "<" if not shares[state] else ">" if not shares[other] else ""
            if not row["bound"] and state != other:
                row["mcse"] = row["bayes_factor"] * monte_carlo_error((draws == state) / own - (draws == other) / rival)
        yield state, row


def _event(event: Event) -> dict[str, Any]:
    share, error = event.draws.mean(), monte_carlo_error(event.draws)
    factor = odds_ratio(share, event.prior, event.draws.size)
    row = {"prior": event.prior, "posterior": share, "posterior_mcse": error, "against": "none", "bayes_factor": factor}
    if 0 < share < 1 or np.isnan(factor):
        return row | {"bound": "", "mcse": factor * error / max(share * (1 - share), 1e-300)}
    return row | {"bound": ">" if share else "<"}


def _evidence(factor: float, bound: str, error: float) -> str:
    """A factor that rests on a handful of draws is judged by the end of its range that is nearer to 1."""
    if np.isnan(factor):
        return ""
    if error > factor / 3:
        factor, bound = (
            (factor * np.exp(-2 * error / factor), ">") if factor > 1 else (factor * np.exp(2 * error / factor), "<")
        )
    word = next(word for least, word in SCALE.items() if factor >= least)
    if bound == "<":
        return word if factor < 1 else "unknown"
    if bound == ">" and factor < max(SCALE):
        return f"at least {word}" if factor >= 3 else "unknown"
    return word
