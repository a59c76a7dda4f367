"""Run steps without `pm.sample`, and summarise what they drew."""

import numpy as np
import pymc as pm

import qtlppl as qp


def run_chain(model, steps, draws, seed, between=None):
    """Draws by variable. `between` may change the data after each."""
    step = pm.CompoundStep(steps)
    for method, rng in zip(steps, np.random.default_rng(seed).spawn(len(steps)), strict=True):
        method.setup_chain(rng, 200, draws) if hasattr(method, "setup_chain") else method.set_rng(rng)
    point, points = model.initial_point(seed), []
    for draw in range(-200, draws):
        if draw == 0:
            step.stop_tuning()
        point, _ = step.step(point)
        if between is not None:
            between(point)
        points.append(point)
    return {name: np.array([point[name] for point in points[200:]]) for name in point}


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
