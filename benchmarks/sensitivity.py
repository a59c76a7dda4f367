"""Reweighting against a refit, and a bare `pm.sample` against its own sampling."""

import numpy as np
import pymc as pm

import qtlppl as qp
from benchmarks.common import quiet, shared, show
from benchmarks.diagnostics_cost import timed

TRAITS = {"hyper.csv": "bp", "iron.zip": "liver"}
RIVALS = {"fewer": {"n_qtl": pm.NegativeBinomial.dist(n=1, p=0.5)}}
QUIET = {"progressbar": False}


def measure(file: str, trait: str) -> dict[str, object]:
    model = qp.multiple_qtl(qp.read_cross(shared(f"crosses/{file}")), trait)
    idata = qp.sample(model, random_seed=1, **QUIET)
    qp.prior_sensitivity(None, RIVALS, idata=idata)  # imports
    quick, reweighted = timed(qp.prior_sensitivity, None, RIVALS, idata=idata)
    slow, refitted = timed(qp.prior_sensitivity, None, RIVALS, idata=idata, reweight=False, random_seed=2, **QUIET)
    both = qp.compare_fits({"one": reweighted.fits["fewer"], "other": refitted.fits["fewer"]}).details
    one, other = (both.xs(name, level="fit") for name in ("one", "other"))
    errors = ((one["mean"] - other["mean"]).abs() / np.hypot(one["mcse"], other["mcse"])).dropna()
    whole, bare = timed(pm.sample, model=model, tune=250, chains=4, cores=2, random_seed=1, **QUIET)
    return {
        "": f"{file}, {trait}",
        "reweighting, s": quick,
        "refit, s": slow,
        "ratio": slow / quick,
        "quantities": len(errors),
        "most errors apart": errors.max(),
        "pm.sample over its sampling": whole / bare["posterior"].attrs["sampling_time"],
    }


if __name__ == "__main__":
    quiet()
    show("A third as many QTL, with every default", [measure(*case) for case in TRAITS.items()])
