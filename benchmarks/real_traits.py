"""False loci on shuffles of real traits, and power beside stepwiseqtl's when QTL are planted in them."""

import argparse
import json
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.calibration import percent
from benchmarks.calibration_methods import SAMPLER, stepwise
from benchmarks.calibration_scores import advantage, judged, powers
from benchmarks.common import has_r_package, quiet, show
from benchmarks.real_traits_data import KINDS, cases, is_multiplied, is_planted, simulate
from qtlppl.io.atomic import atomic_path
from qtlppl.models.traits.transforms import normal_scores
from qtlppl.progress import with_progress

PEER = "stepwiseqtl"


def path_of(folder: Path, kind: str, batch: int, number: int) -> Path:
    return folder / f"{kind}-{batch}-{number}.json"


def run(folder: Path, kind: str, batch: int, number: int) -> None:
    quiet()
    cross = simulate("planted" if kind == PEER else kind, batch, number).cross
    if kind == PEER:
        ranked = cross.with_phenotypes(trait=normal_scores(cross.phenotypes["trait"]))
        record = {"loci": stepwise(ranked, number + 1).assign(probability=1.0).to_dict("list")}
    else:
        idata = SAMPLER(qp.multiple_qtl(cross, "trait"), number + 1)
        every, listed = qp.loci(idata, min_probability=0), qp.loci(idata)
        record = {
            "loci": every[["chromosome", "position", "probability"]].to_dict("list"),
            "listed": len(listed) > 0,
            "sure": bool((listed["probability"] >= 0.9).any()),
            "converged": qp.convergence(idata).converged,
            "family": idata["constant_data"]["family"].item(),
        }
    with atomic_path(path_of(folder, kind, batch, number)) as path:
        path.write_text(json.dumps(record))


def show_fits(records: dict[str, pd.DataFrame]) -> None:
    rows = [
        {
            "traits": kind,
            **{name: percent(table[name]) for name in ("listed", "sure", "converged")},
            "families": table["family"].value_counts().to_dict(),
        }
        for kind, table in records.items()
        if kind != PEER
    ]
    show("Fits that list a locus, list one of 0.9 or more, and converge", rows)


def show_power(records: dict[str, pd.DataFrame], batch: int) -> None:
    numbers, rows = records[PEER].index, []
    truths = [simulate("planted", batch, number).truth for number in numbers]
    tables = {
        method: pd.concat(
            judged(pd.DataFrame(loci), truth).assign(number=row)
            for row, (loci, truth) in enumerate(zip(records[kind]["loci"], truths, strict=True))
        )
        for method, kind in (("qtlppl", "planted"), (PEER, PEER))
    }
    counts, multiplied = np.array([len(truth) for truth in truths]), np.array([is_multiplied(n) for n in numbers])
    for name, chosen in (("all", multiplied | ~multiplied), ("added", ~multiplied), ("multiplied", multiplied)):
        peers = tables[PEER][chosen[tables[PEER]["number"]]]
        found = {method: round(power, 1) for method, power in powers(tables, counts, chosen * 1.0, None).items()}
        rows.append({"QTL": name, "FDR": round(peers["true_position"].isna().mean(), 3), **found})
    show(f"% of {counts.sum()} planted QTL found, at the false discovery rate of {PEER} on normal scores", rows)
    print("Our lead over all, a paired 95% interval: {:.1f} to {:.1f}".format(*advantage(tables, counts, PEER, None)))


def chosen_cases(kind: str, batches: list[int], every: int) -> list[tuple[int, int]]:
    """Batches and numbers. Rare false loci need all the shuffles, and the other kinds fewer."""
    used = {"shuffled": batches, "noise": batches[:2]}.get(kind, batches[:1])
    numbers = [(batch, number) for batch in used for number in range(0, len(cases(batch)), every)]
    return [case for case in numbers if kind in ("shuffled", "noise") or is_planted(case[1])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batches", type=int, nargs="+", default=[1, 2, 3, 4], help="0 served to choose the defaults")
    parser.add_argument("--every", type=int, default=1, help="take only one case in this many")
    parser.add_argument("--kinds", nargs="+", default=KINDS, choices=KINDS)
    parser.add_argument("--keep", type=Path, help="a folder for each case's result, from which a study resumes")
    given = parser.parse_args()
    quiet()
    kinds = [*given.kinds, *([PEER] if "planted" in given.kinds and has_r_package("qtl") else [])]
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        folder = given.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        jobs = {k: [(folder, k, *case) for case in chosen_cases(k, given.batches, given.every)] for k in kinds}
        running = [pool.submit(run, *job) for own in jobs.values() for job in own if not path_of(*job).exists()]
        for job in with_progress(running, "Mapping", len(running)):
            job.result()
        records = {
            kind: pd.DataFrame([json.loads(path_of(*job).read_text()) for job in own], [job[-1] for job in own])
            for kind, own in jobs.items()
        }
    show_fits(records)
    if PEER in records:
        show_power(records, given.batches[0])


if __name__ == "__main__":
    main()
