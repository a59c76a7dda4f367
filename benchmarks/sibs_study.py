"""Simulated families of full sibs, beside R/qtl's stepwiseqtl. A run resumes from the folder that --keep names."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.common import has_r_package, quiet, run_r, show
from benchmarks.founder_study import LISTED, SURE, found_at, matched
from qtlppl.many_traits.direct import Sampler
from qtlppl.progress import with_progress
from tests.io.sib_samples import write_rqtl

OFFSPRING, CHROMOSOMES, LENGTH, SHARES = 150, 8, 80, (0.03, 0.15)
# The mother's effect, the father's, and their interaction. The last two are a dominant and an additive allele in both.
KINDS = np.array([[1, 0, 0], [1, 0, 0], [0, 1, 0], [0, 1, 0], [1, 1, 1], [1, 1, 0]])


def simulate(number: int, many_alleles: bool) -> tuple[qp.Cross, pd.DataFrame]:
    """With none to four QTL."""
    rng, qtl = np.random.default_rng([1, number]), []
    shares = rng.uniform(*SHARES, number % 5)
    for share in shares:
        kind = rng.choice(KINDS) * (rng.standard_normal(3) if many_alleles else rng.choice([-1, 1], 3))
        qtl.append(
            (str(rng.integers(1, CHROMOSOMES + 1)), rng.uniform(0, LENGTH), 2 * np.sqrt(share / (kind @ kind)) * kind)
        )
    design = {"chromosomes": [LENGTH] * CHROMOSOMES, "spacing": 4, "missing_rate": 0.05}
    cross = qp.simulate_cross("4way", OFFSPRING, qtl=qtl, sigma=np.sqrt(1 - shares.sum()), random_seed=rng, **design)
    return cross, pd.DataFrame(qtl, columns=["chromosome", "position", "effects"]).assign(trait=number)


def loci_of(number: int, many_alleles: bool, folder: Path, sampler: Sampler, has_peer: bool) -> list[pd.DataFrame]:
    cross, truth = simulate(number, many_alleles)
    ours, theirs = folder / f"ours{number}.csv", folder / f"theirs{number}.csv"
    if not ours.exists():
        qp.loci(sampler(qp.multiple_qtl(cross, "y"), number), min_probability=0).to_csv(ours)
    if has_peer and not theirs.exists():
        run_r("stepwise.R", *write_rqtl(cross, folder), "4way", number, theirs, folder / "penalty.txt")
    tables = [pd.read_csv(path, dtype={"chromosome": str}) for path in (ours, theirs) if path.exists()]
    return [truth, *(table.assign(trait=number, effects=0.0) for table in tables)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", type=int, default=120)
    parser.add_argument("--many-alleles", action="store_true", help="the parents' effects then differ in size")
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    quiet()
    has_peer, sampler = not given.many_alleles and has_r_package("qtl"), Sampler(500, None, 2)
    with tempfile.TemporaryDirectory() as scratch:
        (folder := given.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        cases = [
            loci_of(k, given.many_alleles, folder, sampler, has_peer)
            for k in with_progress(range(given.families), "Fitting", given.families, True)
        ]
    truth, ours, *peer = (
        pd.concat([own for own in tables if len(own)], ignore_index=True) for tables in zip(*cases, strict=True)
    )
    ours = matched(ours, truth, "probability")
    sure, listed = ours[ours["probability"] > SURE], ours.query(LISTED)
    found = {
        "QTL": len(truth),
        "sure loci that are real": f"{sure['real'].sum()} of {len(sure)}",
        "listed loci that are real": f"{listed['real'].sum()} of {len(listed)}",
        "intervals that cover": f"{listed['covers'].sum()} of {listed['real'].sum()}",
        "families without QTL that get a sure locus": sure.query("trait % 5 == 0")["trait"].nunique(),
    }
    for theirs in peer:
        theirs = matched(theirs.assign(lower=np.nan, upper=np.nan), truth, "trait")
        found["stepwiseqtl: loci that are real"] = f"{theirs['real'].sum()} of {len(theirs)}"
        # It gives no intervals, so here ours do not count either.
        found["our QTL at its false discovery rate"] = found_at(
            matched(ours.assign(lower=np.nan), truth, "probability"), 1 - theirs["real"].mean()
        )
    show("Simulated full sibs", [{"": name, "found": value} for name, value in found.items()])

    real = listed[listed["real"]]
    said = real[["mother_heterozygous", "father_heterozygous"]].to_numpy().ravel()
    parents = pd.DataFrame({"said": said, "true": (np.stack(truth["effects"][real["qtl"]])[:, :2] != 0).ravel()})
    table = parents.groupby(pd.cut(said, [-1, 0.25, 0.5, 0.75, 0.95, 1])).agg(
        parents=("said", "size"), said=("said", "mean"), true=("true", "mean")
    )
    show("The probability that a parent is heterozygous, at real loci", table.round(2).to_dict("records"))


if __name__ == "__main__":
    main()
