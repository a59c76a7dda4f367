"""Functional mapping: false loci in shuffled real curves, power in them, and coverage on the paper's design."""

import argparse
import json
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

import qtlppl as qp
from benchmarks.common import quiet, shared, show
from qtlppl.genetics.shuffling import shuffled_genotypes
from qtlppl.inference.spec import spec_of
from qtlppl.progress import with_progress
from tests.models.functional import designs

Case = dict[str, float]

COVARIANCES = ("sad1", "ar1", "unstructured")
REAL = {"poplars": designs.poplars, "gough": partial(designs.gough, every=6)}
PLANTED_FACTOR = 1.25


def one_chain(model: pm.Model, seed: int, draws: int = 200) -> Any:
    return qp.sample(
        model, draws, tune=100, chains=1, random_seed=seed, cores=1, progressbar=False, compute_convergence_checks=False
    )


def averages(folder: Path, name: str, case: Callable[[int], Case], seeds: range) -> pd.Series:
    """Each case is saved as it ends, and one that was saved is not run again."""
    paths = {seed: folder / f"{name}-{seed}.json" for seed in seeds}
    for seed in with_progress(seeds, name, len(seeds)):
        if not paths[seed].exists():
            unfinished = paths[seed].with_suffix(".part")
            unfinished.write_text(json.dumps({key: float(value) for key, value in case(seed).items()}))
            unfinished.replace(paths[seed])
    return pd.DataFrame([json.loads(path.read_text()) for path in paths.values()]).mean()


@cache
def real_model(data: str, covariance: str, paper: bool) -> pm.Model:
    return REAL[data](shared("growth"), covariance=covariance, **(designs.PAPER_MODEL if paper else {}))


def shuffled_case(data: str, covariance: str, paper: bool, seed: int) -> Case:
    model = real_model(data, covariance, paper)
    idata = one_chain(spec_of(model).without_qtl(model, None, np.random.default_rng(seed)), seed)
    chances = qp.loci(idata)["probability"]
    return {"n_qtl": idata.posterior["n_qtl"].mean(), "listed": len(chances) > 0, "sure": (chances >= 0.9).any()}


def shuffled(folder: Path, first: int, count: int) -> None:
    runs = [(data, covariance, False) for data in REAL for covariance in COVARIANCES]
    rows = []
    for data, covariance, paper in [*runs, ("poplars", "sad1", True)]:
        name = f"{data}-{covariance}" + "-paper" * paper
        found = averages(folder, name, partial(shuffled_case, data, covariance, paper), range(first, first + count))
        counts = (count * found[["listed", "sure"]]).round().astype(int)
        rows.append({"model": name, "mean n_qtl": round(found["n_qtl"], 2), **counts})
    show(f"Of {count} shuffles, those that list a locus, and those with one of 0.9 or more", rows)


def planted_case(covariance: str, seed: int) -> Case:
    """The trees with one call at a random, well typed marker grow a quarter larger."""
    rng = np.random.default_rng(seed)
    cross = designs.poplar_cross(shared("growth"))
    cross = shuffled_genotypes(cross.subset(individuals=cross.phenotypes.notna().any(axis=1).to_numpy()), rng)
    marker = rng.choice(np.flatnonzero((cross.calls > 0).mean(axis=0) > 0.95))
    curves = cross.phenotypes.mul(np.where(cross.calls[:, marker] == 2, PLANTED_FACTOR, 1), axis=0)
    found = qp.loci(one_chain(qp.functional_qtl(cross, curves, covariance=covariance), seed))
    chromosome, position = cross.markers[["chromosome", "position"]].iloc[marker]
    near = (found["chromosome"] == chromosome) & ((found["position"] - position).abs() < 20)
    return {"found": near.any(), "others": (~near).sum()}


def planted(folder: Path, first: int, count: int) -> None:
    rows = []
    for covariance in COVARIANCES:
        found = averages(
            folder, f"planted-{covariance}", partial(planted_case, covariance), range(first, first + count)
        )
        rows.append({"covariance": covariance, **(count * found).round().astype(int)})
    show(f"Of {count} QTL planted in shuffled poplars, those listed within 20 cM; and other loci listed", rows)


def coverage_case(seed: int) -> Case:
    cross, truth = designs.paper_cross(seed), designs.PAPER.T.ravel()
    idata = one_chain(qp.functional_qtl(cross, cross.phenotypes), seed, 300)
    locus = qp.loci(idata).nlargest(1, "variance_explained").iloc[0]
    table = qp.curve_parameters(idata, 1, locus["position"]).droplevel("locus").iloc[:9]
    covered = (table["lower"] <= truth) & (truth <= table["upper"])
    return {
        "position": locus["lower"] <= 34 <= locus["upper"],
        **covered.set_axis(covered.index.map(" ".join)),
        "h2": idata.posterior["heritability_over_time"].sel(time=[5, 6]).mean(),
    }


def coverage(folder: Path, first: int, count: int) -> None:
    means = averages(folder, "coverage", coverage_case, range(first, first + count))
    print(f"Heritability in mid-curve: {means.pop('h2'):.3f}. Pooled coverage: {means.mean():.3f}.")
    show(f"Coverage of 95% intervals, {count} replicates", [means.round(2).to_dict()])


def main() -> None:
    parts = {"shuffled": shuffled, "planted": planted, "coverage": coverage}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.functional_study", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"only these, of: {', '.join(parts)}")
    parser.add_argument("--first", type=int, default=0, help="seed; those from 100 served to choose the defaults")
    parser.add_argument("--keep", type=Path, help="a folder for each case's result, from which the study resumes")
    parser.add_argument("--count", type=int, help="of cases for each model; by default 20, and 100 for the coverage")
    given = parser.parse_args()
    if unknown := [name for name in given.parts if name not in parts]:
        parser.error(f"there is no part {unknown[0]!r}")
    quiet()
    with tempfile.TemporaryDirectory() as scratch:
        folder = given.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for name in given.parts or parts:
            parts[name](folder, given.first, given.count or (100 if name == "coverage" else 20))


if __name__ == "__main__":
    main()
