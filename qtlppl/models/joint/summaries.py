"""Tables of each locus's effect on each trait, and in each environment."""

from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Results
from qtlppl.inference.intervals import shortest_interval
from qtlppl.inference.result_kind import require_model
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import Stretch, supported
from qtlppl.locus.summaries.traces import named
from qtlppl.messages import InputError
from qtlppl.models.joint.population import FOUNDER, GENOTYPE

_ESTIMATE = ("effect", "sd", "lower", "upper")


def trait_effects(idata: Results, *, min_probability: float = 0.5, by_founder: bool = False) -> pd.DataFrame:
    """Which traits each locus moves, and by how much.

    Parameters
    ----------
    idata
        A fit of `multi_trait_qtl`.
    min_probability
        The least probability at which a locus is listed, as in `loci`.
    by_founder
        With many founders, give a row for each `founder` too. In full sibs those are the parents.

    Returns
    -------
    DataFrame
        A row for each `locus` and `trait`. `chromosome` and `position` are those of `loci`. `probability` is that of a
        QTL there which affects the trait. `effect` is the additive effect in the trait's units, with its `sd` and the
        95% HPD interval from `lower` to `upper`. These are over the draws with a QTL there, and count 0 where it leaves
        the trait alone. An F2 has `dominance` too. With many founders, `effect` is the standard deviation of their
        effects, and `highest` and `lowest` name the two ends. In full sibs it is the standard deviation that the QTL
        causes. `variance_explained` is a share of the trait's.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("traits")
    >>> effects = qp.trait_effects(idata)
    >>> effects.query("chromosome == '1' and probability > 0.9")["trait"].tolist()
    ['weight', 'fat']
    """
    return _table(joint_fit(idata, "multi_trait"), min_probability, by_founder)


def environment_effects(idata: Results, *, min_probability: float = 0.5, by_founder: bool = False) -> pd.DataFrame:
    """The effect of each locus in each environment.

    Parameters
    ----------
    idata
        A fit of `multi_environment_qtl`.
    min_probability
        The least probability at which a locus is listed, as in `loci`.
    by_founder
        With many founders, give a row for each `founder` too. In full sibs those are the parents.

    Returns
    -------
    DataFrame
        A row for each `locus` and `environment`, with the columns of `trait_effects` but for `probability`. `deviates`
        is the probability that the QTL's effect differs between environments, and `deviation` is how far its effect
        here lies from their mean.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("trial")
    >>> effects = qp.environment_effects(idata)
    >>> (effects.groupby("chromosome")["deviates"].first() > 0.5).to_dict()
    {'1': False, '2': True, '4': True}
    """
    return _table(joint_fit(idata, "multi_environment"), min_probability, by_founder)


def joint_fit(idata: Results, model: str) -> Any:
    require_model(idata, model)
    return Fit(idata)


def _table(fit: Any, min_probability: float, by_founder: bool) -> pd.DataFrame:
    if by_founder and fit.meaning.kind == GENOTYPE:
        raise InputError("by_founder= is for a population with many founders. Here the effect is the additive one.")
    stretches = named(fit, supported(fit, min_probability))
    tables = [effects_in(fit, stretch, name, by_founder) for name, stretch in stretches.items()]
    if not tables:
        first = ["locus", "chromosome", "position", fit.meaning.dim, *["founder"] * by_founder]
        own = ["probability", *_ESTIMATE] if fit.meaning.dim == "trait" else ["deviates", *_ESTIMATE, "deviation"]
        return pd.DataFrame(columns=[*first, *own, "variance_explained"])
    return pd.concat(tables, ignore_index=True)


def effects_in(fit: Any, stretch: Stretch, name: str, by_founder: bool = False) -> pd.DataFrame:
    meaning, pooled = fit.meaning, fit.pooled(stretch.first, stretch.stop)
    entries, (chromosome, position) = meaning.entries(pooled), fit.grid.loc[stretch.median, ["chromosome", "position"]]
    effects = meaning.by_response(entries)
    table = pd.DataFrame({"locus": name, "chromosome": chromosome, "position": position, meaning.dim: meaning.labels})
    shares, deviations = meaning.shares(pooled, fit.draws), effects - effects.mean(axis=1, keepdims=True)
    if meaning.dim == "trait":
        table["probability"] = entries.any(axis=2).sum(axis=0) / fit.size
    else:
        table["deviates"] = pooled["deviates"].mean()
    if by_founder:
        table = table.loc[table.index.repeat(len(meaning.columns))].reset_index(drop=True)
        table.insert(4, "founder", meaning.columns * len(shares))
    numbers = (own.reshape(len(own), -1) if by_founder else meaning.one_number(own) for own in (effects, deviations))
    table[list(_ESTIMATE)] = _estimates(next(numbers))
    if meaning.dim == "environment":
        table["deviation"] = next(numbers).mean(axis=0)
    if meaning.kind == GENOTYPE and len(meaning.columns) > 1:
        table["dominance"] = effects[..., 1].mean(axis=0)
    if meaning.kind == FOUNDER and not (meaning.has_sign or by_founder):
        means = pd.DataFrame(effects.mean(axis=0), columns=meaning.columns)
        table["highest"], table["lowest"] = means.idxmax(axis=1), means.idxmin(axis=1)
    return table.assign(variance_explained=shares.repeat(len(table) // len(shares)))


def _estimates(draws: Floats) -> Floats:
    return np.array([(own.mean(), own.std(), *shortest_interval(own)) for own in draws.T])
