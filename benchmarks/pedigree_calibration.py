"""Pedigrees: how often an interval covers the QTL, and how often polygenes pass for one.

python -m benchmarks.pedigree_calibration [--keep FOLDER] [--designs NAME ...] [--first 0] [--count 100]

Each fit is saved in that folder as it ends. A second run fits only what is missing, and scores all of them afresh.
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.common import quiet, show
from qtlppl.arrays import Results

LENGTH = 80  # cM, of the one chromosome
# Two sires with two dams each, and twelve offspring of each dam.
HALF_SIBS = pd.DataFrame(
    {"individual": range(1, 49), "sire": np.repeat(["s1", "s2"], 24), "dam": np.repeat(["d1", "d2", "d3", "d4"], 12)}
)
SIBSHIP = pd.DataFrame({"individual": range(1, 11), "sire": "father", "dam": "mother"})


class Design(NamedTuple):
    founders: str
    layout: dict[str, Any]  # arguments of `simulate_pedigree`
    effect_factor: float
    seed_of: Callable[[int], int]  # from a case's number; no two designs share a seed
    typed_mothers: bool = True


DESIGNS = {
    "half-sibs": Design("outbred", {"structure": HALF_SIBS, "families": 4, "spacing": 8}, 1.3, lambda k: 2 * k + 1),
    "sibships": Design(
        "outbred", {"structure": SIBSHIP, "families": 40, "spacing": 8}, 1.3, lambda k: 10**6 + k, False
    ),
    "line-cross": Design("line_cross", {"families": 20, "spacing": 2}, 1.0, lambda k: 2 * k),
}


def simulate(design: Design, number: int, has_qtl: bool) -> tuple[qp.Pedigree, float]:
    """With the QTL's position. Without a QTL, the polygenes have a heritability of 0.5."""
    rng = np.random.default_rng([design.seed_of(number), has_qtl])
    position, effect = rng.uniform(0, LENGTH), rng.uniform(0.7, 1.2) * design.effect_factor
    trait: dict[str, Any] = (
        {"qtl": [(1, position, effect, rng.normal(0, 0.25))], "polygenic_sd": 0.4} if has_qtl else {"polygenic_sd": 1.0}
    )
    pedigree = qp.simulate_pedigree(
        chromosomes=[LENGTH], founders=design.founders, missing_rate=0.05, random_seed=rng, **design.layout, **trait
    )
    if not design.typed_mothers:
        genotypes = pedigree.genotypes
        genotypes.loc[pedigree.parents["dam"].dropna().unique()] = None
        pedigree = qp.Pedigree(pedigree.parents, genotypes, pedigree.markers, pedigree.phenotypes)
    return pedigree, position


def short_fit(model: Any, seed: int) -> Results:
    step = qp.steps.PedigreeSweep(model, rounds=5)
    return qp.sample(
        model, 400, tune=50, chains=1, step=step, random_seed=seed, progressbar=False, compute_convergence_checks=False
    )


def saved_fit(path: Path, fit: Callable[[], Results]) -> Results:
    if path.exists():
        return qp.load(path)
    idata, unfinished = fit(), path.with_suffix(".part.nc")
    qp.save(idata, unfinished)
    unfinished.replace(path)
    return idata


def score(idata: Results, position: float) -> dict[str, bool]:
    """Coverage is of the most probable locus that is listed, and of the most probable stretch, listed or not."""
    found = qp.loci(idata)
    best, stretch = (table.nlargest(1, "probability") for table in (found, qp.loci(idata, min_probability=0)))
    return {
        "lists a locus": len(found) > 0,
        "above 0.9": (best["probability"] > 0.9).any(),
        "lists several": len(found) > 1,
        "locus covers": ((best["lower"] <= position) & (position <= best["upper"])).any(),
        "stretch covers": ((stretch["lower"] <= position) & (position <= stretch["upper"])).any(),
    }


def one_case(folder: Path, name: str, number: int, has_qtl: bool) -> dict[str, Any]:
    design, truth = DESIGNS[name], "one QTL" if has_qtl else "polygenes"
    pedigree, position = simulate(design, number, has_qtl)
    idata = saved_fit(
        folder / f"{name} {truth} {number}.nc",
        lambda: short_fit(qp.pedigree_qtl(pedigree, "y", founders=design.founders), design.seed_of(number)),
    )
    return {"truth": truth, "sets": 1} | score(idata, position if has_qtl else np.nan)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder for the fits, from which a study resumes")
    parser.add_argument("--designs", nargs="+", choices=list(DESIGNS), default=list(DESIGNS))
    parser.add_argument("--first", type=int, default=0, help="the defaults were chosen on cases from 1000 on")
    parser.add_argument("--count", type=int, default=100)
    asked = parser.parse_args()
    numbers = range(asked.first, asked.first + asked.count)
    quiet()
    with tempfile.TemporaryDirectory() as scratch:
        folder = asked.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for name in asked.designs:
            rows = [one_case(folder, name, number, has_qtl) for number in numbers for has_qtl in (True, False)]
            show(name, pd.DataFrame(rows).groupby("truth").sum().reset_index().to_dict("records"))


if __name__ == "__main__":
    main()
