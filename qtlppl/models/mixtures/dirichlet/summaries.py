"""Partitions and densities, from the draws of `dp_mixture` and `nested_dp`."""

from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Integers, Results
from qtlppl.genetics.cross import known_names
from qtlppl.messages import InputError, unknown
from qtlppl.models.mixtures.density import grid_over, with_band
from qtlppl.models.mixtures.dirichlet.cuts import best_cut, log_density
from qtlppl.models.mixtures.dirichlet.fit import DirichletFit
from qtlppl.models.mixtures.dirichlet.moves.loss import by_size, least_loss
from qtlppl.models.mixtures.dirichlet.normal_terms import Terms, blocks_of, sums_by
from qtlppl.models.mixtures.dirichlet.tables import as_table, numbers_of

MOST_PAIRED = 5000
_RULES = ("vi", "binder", "threshold", "mode")
_LOSS_DRAWS, _DENSITY_DRAWS = 400, 500


def coclustering(idata: Results, among: Any = None) -> pd.DataFrame:
    """The probability that two observations, or two groups of `nested_dp`, share a cluster.

    Parameters
    ----------
    idata
        A fit of `dp_mixture` or `nested_dp`.
    among
        The names of some of them. It is needed if there are over 5,000.

    Returns
    -------
    DataFrame
        A square table of probabilities, with a row and a column for each.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("groups")
    >>> bool(qp.coclustering(idata).loc["narrow 0", "wide 0"] < 0.05)
    True
    """
    fit = DirichletFit(idata)
    names = fit.items.astype(str)
    chosen = np.arange(len(names)) if among is None else names.get_indexer(known_names("item", among, names))
    return pd.DataFrame(together(fit.labels[:, chosen]), fit.items[chosen], fit.items[chosen])


def together(labels: Integers) -> Floats:
    draws, count = labels.shape
    if count > MOST_PAIRED:
        raise InputError(
            f"A matrix over {count:,} observations is too large. Name up to {MOST_PAIRED:,} with among=, or use "
            "qp.partition with its default rule, which needs none."
        )
    total = np.zeros((count, count))
    for batch in np.array_split(labels, -(-labels.size * (int(labels.max()) + 1) // 10_000_000) or 1):
        member = (batch.T[..., None] == np.arange(labels.max() + 1)).reshape(count, -1)
        member = member[:, member.any(axis=0)].astype(np.float32)
        total += member @ member.T
    return total / draws


def adjusted_rand(labels: Integers, reference: Integers) -> Floats:
    """For each draw: 1 if it joins the same pairs as the reference, and about 0 if it does so only by chance."""

    def pairs(keys: Integers) -> float:
        sizes = np.bincount(keys)
        return float(sizes @ (sizes - 1)) / 2

    own = np.array([pairs(draw) for draw in labels])
    both = np.array([pairs(blocks_of(draw, reference)) for draw in labels])
    by_chance = own * pairs(reference) / pairs(np.zeros_like(reference))
    most = (own + pairs(reference)) / 2 - by_chance
    return np.divide(both - by_chance, most, out=np.ones(len(labels)), where=most > 1e-9)


def _mode(fit: DirichletFit) -> Integers:
    if not fit.holds_rows:
        raise InputError("The rule 'mode' is for dp_mixture. Here, use 'vi', 'binder' or 'threshold'.")
    given = fit.data.values, fit.base, float(fit.flat("alpha").mean())
    labels = max(np.unique(fit.labels[fit.thinned(_LOSS_DRAWS)], axis=0), key=lambda draw: log_density(draw, *given))
    gain = np.inf
    while gain > 0:
        gain, labels = best_cut(labels, *given)
    return labels.astype(np.int64)


def partition(idata: Results, rule: str = "vi", *, threshold: float = 0.5) -> pd.Series:
    """One cluster for each observation, or for each group of `nested_dp`.

    Parameters
    ----------
    idata
        A fit of `dp_mixture` or `nested_dp`.
    rule
        "vi" and "binder" minimise an expected loss: the variation of information, or the number of wrong pairs, which
        leaves doubtful items on their own. With "threshold", each item joins the earlier one that it is most often
        with. For `dp_mixture`, "mode" takes the most probable draw, and cuts its clusters in two while that makes it
        more probable. So it can find clusters that the chains missed.
    threshold
        Under the rule of that name, the least probability at which an item joins another.

    Returns
    -------
    Series
        The clusters, which count from 0 with the largest first.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("groups")
    >>> qp.partition(idata).tolist()
    [0, 0, 0, 1, 1]
    """
    if rule not in _RULES:
        raise unknown("rule", rule, _RULES)
    if not 0 < threshold < 1:
        raise InputError(f"threshold is a probability, not {threshold!r}.")
    fit = DirichletFit(idata)
    if rule == "mode":
        return pd.Series(by_size(_mode(fit)), fit.items, name="cluster")
    if rule != "threshold":
        return pd.Series(least_loss(fit.labels[fit.thinned(_LOSS_DRAWS)], rule), fit.items, name="cluster")
    chances, labels = together(fit.labels), np.arange(len(fit.items))
    for i in range(1, len(labels)):
        if chances[i, :i].max() >= threshold:
            labels[i] = labels[chances[i, :i].argmax()]
    return pd.Series(by_size(labels), fit.items, name="cluster")


def density(idata: Results, at: Any) -> pd.DataFrame:
    fit, rng = DirichletFit(idata), np.random.default_rng(0)
    values, draws = fit.data.values, fit.thinned(_DENSITY_DRAWS)
    if values.shape[1] == 1:
        index = pd.Index(grid_over(values[:, 0], at), name=fit.data.table.columns[0])
        points = index.to_numpy()[:, None]
    else:
        table = fit.data.table if at is None else pd.DataFrame(as_table(at))
        named = table.rename(columns=str)
        points = numbers_of(
            named[fit.data.table.columns] if fit.data.table.columns.isin(named.columns).all() else table
        )
        if points.shape[1] != values.shape[1]:
            raise InputError(f"at needs the {values.shape[1]} columns of the fit, and a row for each point.")
        index = table.index
    if not fit.is_nested:
        masses = fit.flat("alpha")
        densities = [_draw_density(rng, fit.base, sums_by(fit.labels[d], values), masses[d], points) for d in draws]
        return with_band(np.array(densities), index)
    tables, masses, found, clusters = fit.flat("component_table"), fit.flat("beta"), {}, partition(idata).to_numpy()
    sizes = fit.constants["group_size"].to_numpy()
    for cluster in range(clusters.max() + 1):
        curves = []
        for d in draws:
            # The distribution of a random one of its groups.
            label = fit.labels[d, rng.choice(np.flatnonzero(clusters == cluster))]
            rows = tables[d][(tables[d][:, 0] == label) & (tables[d][:, 1] > 0)]
            unlisted = sizes[fit.labels[d] == label].sum() - rows[:, 1].sum()
            curves.append(_draw_density(rng, fit.base, np.hsplit(rows[:, 1:], 3), masses[d] + unlisted, points))
        found[cluster] = with_band(np.array(curves), index)
    return pd.concat(found, names=["cluster"])


def _draw_density(rng: np.random.Generator, base: Terms, sums: Any, mass: float, points: Floats) -> Floats:
    """Weights and parameters are drawn given the partition. The components not yet seen enter by their mean."""
    weights, (mean, variance) = rng.dirichlet(np.r_[sums[0][:, 0], mass]), base.given(*sums).draw(rng)
    normals = np.exp(-0.5 * ((points[:, None] - mean) ** 2 / variance + np.log(2 * np.pi * variance)).sum(axis=-1))
    return normals @ weights[:-1] + weights[-1] * np.exp(base.log_predictive(points))
