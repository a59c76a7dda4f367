"""Another prior on the count, without a refit.

Given the count, nothing else depends on its prior. So the posterior under a new one is the old posterior, with each
draw weighted by the ratio of the two priors at its count.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from qtlppl.arrays import Floats, Integers, Results
from qtlppl.groups import from_groups, groups_of
from qtlppl.inference.provenance import prior_attributes
from qtlppl.inference.result_kind import Recount, kind_of
from qtlppl.inference.schema import SCHEMAS, model_name, without_derived
from qtlppl.inference.traces import with_traces

LEAST_WORTH = 0.25
_MOST_UNSEEN = 0.01


class Weights(NamedTuple):
    priors: Mapping[str, Any]
    recount: Recount
    values: Floats  # (chain, draw); each chain's add up to 1
    worth: float  # the share of the draws that they are worth, in the worst chain; 0 if the run never went far enough

    @property
    def are_even(self) -> bool:
        return self.worth >= LEAST_WORTH


def weights_for(idata: Results, priors: Mapping[str, Any]) -> Weights | None:
    """None unless the one change is to the prior of a count."""
    recount = kind_of(idata).recount(idata, *next(iter(priors.items()))) if len(priors) == 1 else None
    if recount is None:
        return None
    counts, log_ratio = recount.draws, np.nan_to_num(recount.log_ratio, nan=-np.inf, posinf=np.inf, neginf=-np.inf)
    if not np.isfinite(log_ratio[counts].max(axis=1)).all():
        return Weights(priors, recount, np.zeros(counts.shape), 0.0)
    ratio = np.exp(np.minimum(log_ratio - log_ratio[counts].max(), 300))
    values = ratio[counts] + 1e-300
    # Even weights prove nothing if one visit to a count just beyond those seen would upset them.
    unseen = ratio[max(counts.min() - 1, 0) : counts.max() + 2].max() > max(_MOST_UNSEEN * values.sum(), 2)
    values /= values.sum(axis=1, keepdims=True)
    worth = 1 / (values**2).sum(axis=1).max() / counts.shape[1]
    return Weights(priors, recount, values, 0.0 if unseen else float(worth))


def resampled(idata: Results, weights: Weights) -> Results:
    """Results like any other, under the new prior.

    Each chain repeats and drops its draws, in their order. So Monte Carlo errors grow by what the weights cost.
    """
    groups, draws = groups_of(idata), weights.values.shape[1]
    marks = (np.arange(draws) + 0.5) / draws
    chosen = np.array([np.searchsorted(own.cumsum(), marks) for own in weights.values])
    posterior = groups["posterior"] = without_derived(groups["posterior"])
    kept = {name: group for name, group in groups.items() if "draw" not in group.dims}
    for name in groups.keys() & {"posterior", "sample_stats", SCHEMAS[model_name(idata)].group}:
        kept[name] = _taken(groups[name].sel(chain=posterior["chain"], draw=posterior["draw"]), chosen)
    constants = kept["constant_data"]
    changed = {name: constants[name].copy(data=values) for name, values in weights.recount.constants.items()}
    kept["constant_data"] = constants.assign(changed)
    attributes = prior_attributes(weights.priors, idata) | {"reweighted": weights.worth, "converged_with": ""}
    kept["posterior"] = kept["posterior"].assign_attrs(attributes)
    return with_traces(from_groups(kept))


def _taken(group: xr.Dataset, chosen: Integers) -> xr.Dataset:
    chains = np.arange(len(chosen))[:, None]
    return group.copy(data={name: values.to_numpy()[chains, chosen] for name, values in group.items()})
