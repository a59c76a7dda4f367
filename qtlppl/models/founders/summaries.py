"""The table of founder effects."""

from typing import cast

import pandas as pd

from qtlppl.arrays import Results
from qtlppl.inference.intervals import shortest_interval
from qtlppl.inference.result_kind import kind_of
from qtlppl.inference.schema import model_name
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import Stretch, supported
from qtlppl.locus.summaries.traces import named
from qtlppl.messages import InputError
from qtlppl.models.founders.effects import FounderEffects

_COLUMNS = {"locus": str, "chromosome": str, "position": float, "founder": str}
_COLUMNS |= dict.fromkeys(("effect", "sd", "lower", "upper", "share"), float)


def founder_effects(idata: Results, *, min_probability: float = 0.5) -> pd.DataFrame:
    """The effect of each founder at each locus of a population with many founders.

    An effect is the value of having both copies from that founder, less the mean of all the founders' values.

    Parameters
    ----------
    idata
        A fit of `multiple_qtl`.
    min_probability
        The least probability at which a locus is listed, as in `loci`.

    Returns
    -------
    DataFrame
        A row for each `locus` and `founder`. `chromosome` and `position` are those of `loci`. `effect` and `sd` are the
        posterior mean and standard deviation, over the draws with a QTL there, and `lower` and `upper` bound the 95%
        HPD interval. `share` is the part of the population's alleles at the locus that came from that founder. If it
        is small, the effect is shrunk toward 0 and its interval is wide.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("founders")
    >>> effects = qp.founder_effects(idata)
    >>> effects.loc[effects["effect"].idxmin(), ["chromosome", "founder"]].tolist()
    ['3', 'F']
    """
    fit = founder_fit(idata)
    rows = [
        row for name, own in named(fit, supported(fit, min_probability)).items() for row in effects_in(fit, own, name)
    ]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def founder_fit(idata: Results) -> Fit:
    if model_name(idata) not in ("founders", "full_sibs"):
        raise InputError(f"This needs a fit of qp.multiple_qtl to many founders. {kind_of(idata).where_to_look}")
    return Fit(idata)


def effects_in(fit: Fit, stretch: Stretch, name: str) -> list[tuple]:
    pooled, shares = fit.pooled(stretch.first, stretch.stop), fit.constants["founder_share"][stretch.median].to_series()
    place = name, *fit.grid.loc[stretch.median, ["chromosome", "position"]]
    draws = cast(FounderEffects, fit.meaning).by_founder(pooled).T
    return [
        (*place, founder, own.mean(), own.std(), *shortest_interval(own), share)
        for (founder, share), own in zip(shares.items(), draws, strict=True)
    ]
