"""Tables of the QTL in a fit."""

from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Results
from qtlppl.messages import InputError
from qtlppl.models.qtl.fit import Fit
from qtlppl.models.qtl.stretches import MAX_WIDTH, Stretch, find_stretches

LEVEL = 0.95


def qtl_draws(idata: Results) -> pd.DataFrame:
    """A row for each QTL of each draw: `chain`, `draw`, `chromosome`, `position` and the effects.

    Examples
    --------
    >>> list(qp.qtl_draws(idata))
    ['chain', 'draw', 'chromosome', 'position', 'additive', 'dominance']
    """
    fit = Fit(idata)
    chain, draw = np.divmod(fit.qtl["sample"].to_numpy(), fit.shape[1])
    table = fit.grid.loc[fit.qtl["locus_index"], ["chromosome", "position"]].reset_index(drop=True)
    table.insert(0, "draw", fit.draws["draw"].to_numpy()[draw])
    table.insert(0, "chain", fit.draws["chain"].to_numpy()[chain])
    return table.join(fit.qtl[fit.effects])


def loci(idata: Results, *, min_probability: float = 0.5, max_width: float = MAX_WIDTH) -> pd.DataFrame:
    """A row for each supported QTL, in map order.

    A locus is a stretch around a peak of the posterior, at most `max_width` cM wide. It is listed if its
    `probability`, the share of draws with a QTL in it, is at least `min_probability`, and at least its prior
    probability. `min_probability=0` lists every stretch.

    Returns
    -------
    DataFrame
        `position` is the peak, and `lower` and `upper` bound its 95% HPD interval. `start` and `end` bound
        the stretch. `bayes_factor` is the posterior odds of a QTL in the stretch over the prior odds; if
        `probability` is 1, it is a lower bound. Effects are means and 95% HPD intervals over the draws with
        a QTL there. `variance_explained` is a share of the trait's variance, covariates aside.

    Examples
    --------
    >>> qp.loci(idata)["chromosome"].tolist()
    ['1', '1', '3', '6']
    """
    if not (0 <= min_probability <= 1 and max_width > 0):
        raise InputError("min_probability must be from 0 to 1, and max_width a positive number of cM.")
    fit, rows = Fit(idata), []
    for stretch in find_stretches(fit, min(max_width, 1e6)):
        probability = fit.occupied(stretch.first, stretch.stop).mean()
        prior = fit.prior_occupied(stretch.first, stretch.stop)
        if min_probability == 0 or probability >= max(min_probability, prior - 1e-9):
            rows.append(_describe(fit, stretch, probability, prior))
    effects = [f"{effect}{suffix}" for effect in fit.effects for suffix in ("", "_lower", "_upper")]
    columns = ["chromosome", "position", "lower", "upper", "probability", "bayes_factor", "left_marker"]
    return pd.DataFrame(rows, columns=[*columns, "right_marker", *effects, "variance_explained", "start", "end"])


def odds_ratio(posterior: float, prior: float, draws: int) -> float:
    """Posterior over prior odds. An event that never, or always, happened counts as one draw short of that."""
    if not 1e-12 < prior < 1 - 1e-12:
        return np.nan
    posterior = min(max(posterior, 1 / (draws + 1)), draws / (draws + 1))
    return posterior / (1 - posterior) * (1 - prior) / prior


def shortest_interval(values: Floats, level: float = LEVEL) -> tuple[Any, Any]:
    """The HPD interval. Unlike ArviZ's, it takes ties and a handful of draws."""
    ordered = np.sort(values)
    inside = int(np.ceil(level * len(ordered)))
    first = np.argmin(ordered[inside - 1 :] - ordered[: len(ordered) - inside + 1])
    return ordered[first], ordered[first + inside - 1]


def _describe(fit: Fit, stretch: Stretch, probability: float, prior: float) -> dict[str, Any]:
    inside, peak = fit.qtl[fit.rows_in(stretch.first, stretch.stop)], fit.grid.iloc[stretch.peak]
    lowest, highest = shortest_interval(inside["locus_index"].to_numpy())
    markers = fit.markers["position"][fit.markers["chromosome"] == peak["chromosome"]]
    after = int(np.searchsorted(markers, peak["position"], side="right"))
    row = {
        "chromosome": peak["chromosome"],
        "position": peak["position"],
        "lower": fit.grid["start"].iloc[min(lowest, stretch.peak)],
        "upper": fit.grid["end"].iloc[max(highest, stretch.peak)],
        "probability": probability,
        "bayes_factor": odds_ratio(probability, prior, fit.size),
        "left_marker": markers.index[max(after - 1, 0)],
        "right_marker": markers.index[min(after, len(markers) - 1)],
        "start": fit.grid["start"].iloc[stretch.first],
        "end": fit.grid["end"].iloc[stretch.stop - 1],
    }
    # Two QTL in one stretch share what is really one effect.
    effects = inside.groupby("sample")[fit.effects].sum()
    for name, values in effects.items():
        row[name] = values.mean()
        row[f"{name}_lower"], row[f"{name}_upper"] = shortest_interval(values.to_numpy())
    a, d = effects["additive"], effects.get("dominance", 0.0)
    explained = a**2 * peak["additive_variance"] + d**2 * peak["dominance_variance"] + 2 * a * d * peak["covariance"]
    total = (fit.draws["sigma2"] / (1 - fit.draws["heritability"])).to_numpy().ravel()[effects.index]
    return row | {"variance_explained": (explained / total).mean()}
