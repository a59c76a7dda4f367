"""Permutations against R/qtl, and the model checks against sampling."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import qtlppl as qp
from benchmarks.common import autosomes, has_r_package, quiet, run_r, shared, show

PERMUTATIONS, REPEATS = 1000, 5


def timed(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work(*arguments, **keywords)
    return time.perf_counter() - start, result


def permutations() -> None:
    cross = autosomes(qp.read_cross(shared("crosses/hyper.csv")))
    runs = [timed(qp.interval_mapping, cross, "bp", permutations=PERMUTATIONS, random_seed=1) for _ in range(REPEATS)]
    ours = np.median([seconds for seconds, _ in runs])
    rows = [{"": "qtlppl, with genotype probabilities", "seconds": ours, "5% threshold": runs[0][1].threshold()}]
    if has_r_package("qtl"):
        with tempfile.TemporaryDirectory() as folder:
            qp.write_cross(cross, Path(folder) / "hyper.csv")
            figures = [run_r("scanone.R", Path(folder) / "hyper.csv", PERMUTATIONS).split() for _ in range(REPEATS)]
        alone, whole, threshold = np.median(np.array(figures, dtype=float), axis=0)
        rows.append({"": "scanone alone", "seconds": alone, "5% threshold": threshold})
        rows.append({"": "calc.genoprob and scanone", "seconds": whole, "5% threshold": threshold})
    show(f"{PERMUTATIONS} Haley-Knott permutations on hyper", [row | {"ratio": row["seconds"] / ours} for row in rows])


def checks() -> None:
    cross, rows = qp.read_cross(shared("crosses/Werg.csv")), []
    trait = np.log(cross.phenotypes["Ftotden"])
    model = qp.multiple_qtl(cross, trait)
    qp.check(model, qp.sample(model, 100, tune=0, chains=1, progressbar=False))  # compiles
    for cores in (1, 2):
        seconds, idata = timed(qp.sample, model, random_seed=1, cores=cores, progressbar=False)
        rows.append({"": f"sample, cores={cores}", "seconds": seconds})
    rows.append({"": "check", "seconds": timed(qp.check, model, idata, progressbar=False)[0]})
    show("Werg, with defaults", [row | {"ratio": row["seconds"] / rows[0]["seconds"]} for row in rows])

    rows = []
    for count in (2, 8, 32):
        model = qp.multiple_qtl(cross, trait, n_qtl=count)
        idata = qp.sample(model, 500, tune=50, chains=1, random_seed=1, progressbar=False)
        seconds = timed(qp.check, model, idata, extend_inferencedata=False)[0]
        tracemalloc.start()
        qp.check(model, idata)
        rows.append({"QTL": count, "seconds": seconds, "peak MB": tracemalloc.get_traced_memory()[1] / 1e6})
        tracemalloc.stop()
    show("check on 500 draws of Werg", rows)


if __name__ == "__main__":
    quiet()
    with threadpool_limits(1):
        permutations()
        checks()
