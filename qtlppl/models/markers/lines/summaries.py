"""Tables of a fit of replicated lines."""

from collections import Counter

import numpy as np
import pandas as pd

from qtlppl.arrays import Results
from qtlppl.inference.mixing import monte_carlo_error
from qtlppl.messages import InputError
from qtlppl.models.markers.fit import marker_fit
from qtlppl.models.markers.lines.fit import LinesFit
from qtlppl.models.markers.summaries import described


def best_models(idata: Results, n: int = 10) -> pd.DataFrame:
    """The most probable subsets of markers, by their share of the draws.

    Among many linked markers no one subset is probable. `marker_windows` then says more.

    Parameters
    ----------
    idata
        A fit of `replicated_lines`.
    n
        How many to list.

    Returns
    -------
    DataFrame
        A row for each subset, by `rank`: its `markers`, their number as `size`, its `probability`, and that figure's
        Monte Carlo error, `mcse`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> fit = qp.example_fit("lines")
    >>> list(qp.best_models(fit, 3))
    ['markers', 'size', 'probability', 'mcse']
    """
    if not n >= 1:
        raise InputError(f"n must be at least 1, not {n!r}.")
    fit: LinesFit = marker_fit(idata, "replicated_lines")
    names = np.concatenate([fit.draws[dim].to_numpy().astype(object) for dim in fit.kinds])
    included = np.hstack([fit.flat(flag) for flag, _ in fit.kinds.values()])
    models, rows = [tuple(names[np.flatnonzero(row)]) for row in included], []
    for best, count in Counter(models).most_common(int(n)):
        error = monte_carlo_error(np.array([model == best for model in models]).reshape(fit.shape))
        rows.append({"markers": best, "size": len(best), "probability": count / fit.size, "mcse": error})
    return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="rank"))


def line_means(idata: Results) -> pd.DataFrame:
    """Each line's mean and variance.

    Parameters
    ----------
    idata
        A fit of `replicated_lines`.

    Returns
    -------
    DataFrame
        Its number of `replicates`; their `average`; the part of its mean that the markers give, `fitted`; and the
        posterior of its `mean` and `variance`, with 2.5% and 97.5% points. The variance is a median. All three
        means are for the average of the covariates, whereas `line_mean` in the posterior is for covariates at 0.

    Examples
    --------
    >>> import qtlppl as qp
    >>> fit = qp.example_fit("lines")
    >>> qp.line_means(fit).nlargest(5, "mean").shape
    (5, 9)
    """
    fit: LinesFit = marker_fit(idata, "replicated_lines")
    level = np.zeros((fit.size, 1))
    if "covariate_effect" in fit.draws:
        level[:, 0] = fit.flat("covariate_effect") @ fit.covariates.mean().to_numpy()
    fitted = fit.genetic_values(fit.columns.codes).mean(axis=0) + fit.flat("intercept").mean() + level.mean()
    table = {"replicates": np.bincount(fit.line), "average": (fit.averages() + level).mean(axis=0), "fitted": fitted}
    table |= described("mean", fit.flat("line_mean") + level) | described("variance", fit.flat("line_variance"))
    table["variance"] = np.median(fit.flat("line_variance"), axis=0)  # with few replicates it has no mean
    return pd.DataFrame(table, fit.columns.ids.rename("line"))


def marker_pairs(idata: Results, *, min_probability: float = 0.05) -> pd.DataFrame:
    """The interactions between markers, the most probable first.

    Parameters
    ----------
    idata
        A fit of `replicated_lines` with `epistasis=`.
    min_probability
        The least probability at which a pair is listed.

    Returns
    -------
    DataFrame
        A row for each pair, `first` and `second`: the `probability` that it is in the model, and its `effect`, averaged
        over the models, with the 2.5% and 97.5% points.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.replicated_lines(*qp.example_lines(), "yield", epistasis=["c1m3", "c2m5", "c3m1"])
    >>> len(qp.marker_pairs(qp.sample(model, 200, progressbar=False), min_probability=0))
    3
    """
    fit: LinesFit = marker_fit(idata, "replicated_lines")
    if not len(fit.pairs):
        raise InputError("This fit has no interactions. Build the model with epistasis=True.")
    chances = fit.activation[len(fit.markers) :]
    shown = np.argsort(-chances, kind="stable")[: (chances >= min_probability).sum()]
    first, second = fit.markers.index.to_numpy()[fit.pairs[shown].T]
    effects = described("effect", fit.flat("pair_effect")[:, shown])
    return pd.DataFrame({"first": first, "second": second, "probability": chances[shown]} | effects)
