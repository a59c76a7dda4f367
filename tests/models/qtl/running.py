"""The steps of a QTL model, and summaries of what they drew."""

import numpy as np

import qtlppl as qp


def summaries(drawn, loci):
    slots = drawn["additive"].shape[1]
    used = np.arange(slots) < drawn["n_qtl"][:, None]
    series = {"intercept": drawn["intercept"], "sigma2": np.exp(drawn["sigma2_log__"])}
    series |= {key: (drawn[key] * used).sum(axis=1) for key in ("additive", "dominance") if key in drawn}
    series["additive squared"] = (drawn["additive"] ** 2 * used).sum(axis=1)
    if "covariate_effect" in drawn:
        series["covariate_effect"] = drawn["covariate_effect"][:, 0]
    series |= {f"count {k}": drawn["n_qtl"] == k for k in range(slots + 1)}
    return series | {f"locus {locus}": ((drawn["locus_index"] == locus) & used).sum(axis=1) for locus in range(loci)}


def all_steps(model, proposal):
    """Every move, also those that a small cross does not get by default."""
    return [qp.steps.BirthDeath(model, proposal=proposal), qp.steps.SplitMerge(model), *qp.default_steps(model)[2:]]
