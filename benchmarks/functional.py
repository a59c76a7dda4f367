"""Functional mapping: time against Funmap2, scaling, and real data."""

import sys
import time

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.common import has_r_package, quiet, run_measured, run_r, seconds_a_draw, shared, show
from tests.models.functional import designs

QUICK = {"cores": 1, "progressbar": False, "compute_convergence_checks": False}
# Funmap2 fits every cM on its own, so these linkage groups stand for the whole map. A permutation is a further scan.
TIMED_GROUPS = (5, 7)


def poplars() -> None:
    qp.sample(designs.poplars(shared("growth")), 5, tune=5, chains=1, **QUICK)  # compiles
    start = time.perf_counter()
    model = designs.poplars(shared("growth"))
    judged, ours = qp.convergence(qp.sample(model, random_seed=1, **QUICK)), time.perf_counter() - start
    rows: list[dict[str, object]] = [{"run": f"qtlppl, converged: {judged.converged}", "seconds": round(ours, 1)}]
    if has_r_package("Funmap2"):
        lengths = pd.read_csv(shared("growth/populus.BC.marker.csv")).groupby("grp_idx")["Dist"].max()
        share = lengths[list(TIMED_GROUPS)].sum() / lengths.sum()
        estimates, scan = map(float, run_r("funmap.R", shared("growth"), *TIMED_GROUPS).split()[-2:])
        print(f"Funmap2 scans {share:.1%} of the map in {scan:.1f} s.")
        for name, permutations in (("Funmap2's scan", 0), ("with 100 permutations", 100)):
            seconds = estimates + scan * (1 + permutations) / share
            rows.append({"run": name, "seconds": round(seconds), "ratio": round(seconds / ours)})
    show("The poplars, on one core", rows)


def scaling() -> None:
    counts, rows = (10, 40, 160, 640), []
    for covariance in ("ar1", "sad1"):
        chains = []
        for count in counts:
            growth = designs.GROWTH | {"times": np.linspace(1, 10, count), "phi": 0.5}
            cross = qp.simulate_cross("f2", 200, qtl=[(1, 30, (0.1, 0, 0))], random_seed=1, **growth)
            model = qp.functional_qtl(cross, cross.phenotypes, growth["times"], covariance=covariance, n_qtl=1)
            chains.append((model, qp.steps.CurveSweep(model)))
        each = 1e6 * seconds_a_draw(chains, 10) / counts
        rows.append(
            {"covariance": covariance}
            | {f"{count} times": round(cost, 1) for count, cost in zip(counts, each, strict=True)}
        )
    show("µs a draw for each time: 200 F2, one QTL", rows)


def real() -> None:
    for name in ("grav2", "gough"):
        seconds, peak, output = run_measured([sys.executable, "-m", "benchmarks.functional", "fit", name])
        show(f"{name}, with the defaults on one core", [{"seconds": round(seconds), "peak GB": round(peak, 2)}])
        print(output)


def fit(name: str) -> None:
    idata = qp.sample(getattr(designs, name)(shared("growth")), random_seed=1, **QUICK)
    print(qp.convergence(idata).verdict, qp.loci(idata).iloc[:, :5], sep="\n")


if __name__ == "__main__":
    quiet()
    parts = {"poplars": poplars, "scaling": scaling, "real": real}
    if sys.argv[1:2] == ["fit"]:
        fit(sys.argv[2])
    else:
        for name in sys.argv[1:] or parts:
            parts[name]()
