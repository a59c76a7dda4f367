"""Whether the probabilities and intervals of `loci` are honest, and its power beside stepwiseqtl's and qtlbim's."""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import calibration_methods as methods
from benchmarks.calibration_data import simulate
from benchmarks.calibration_picture import draw
from benchmarks.calibration_scores import advantage, by_probability, judged, powers
from benchmarks.common import has_r_package, quiet, show
from qtlppl.progress import with_progress

PEERS = {"stepwiseqtl": "qtl", "qtlbim": "qtlbim"}


def percent(flags: pd.Series) -> str:
    return f"{100 * flags.mean():.1f}% ({flags.sum()} of {len(flags)})"


def show_honesty(tables: dict[str, pd.DataFrame], counts: np.ndarray) -> None:
    nulls, rows = pd.Series(np.flatnonzero(counts == 0)), []
    for method, table in tables.items():
        sure = table[table["probability"] >= 0.9]
        row = {"real": percent(sure["true_position"].notna()), "nulls with one": percent(nulls.isin(sure["number"]))}
        rows.append({"method": method, **row})
    show("Loci with a probability of 0.9 or more, and all of stepwiseqtl's", rows)
    ours = tables["qtlppl"]
    rows = [
        {"band": band, "mean": round(loci["probability"].mean(), 2), "real": percent(loci["true_position"].notna())}
        for band, loci in by_probability(ours)
    ]
    show("qtlppl's loci by probability", rows)
    real = ours[ours["true_position"].notna() & (ours["probability"] >= 0.5)]
    print(f"\n95% intervals cover {percent(real['true_position'].between(real['lower'], real['upper']))} of the QTL")
    print(f"reported, and their median width is {(real['upper'] - real['lower']).median():.0f} cM.")


def show_power(tables: dict[str, pd.DataFrame], counts: np.ndarray) -> None:
    rows = []
    for rate in [None] * ("stepwiseqtl" in tables) + [0.1, 0.2]:
        compared = {method: table for method, table in tables.items() if rate is None or method != "stepwiseqtl"}
        power = powers(compared, counts, np.ones(len(counts)), rate)
        level = tables["stepwiseqtl"]["true_position"].isna().mean() if rate is None else rate
        for peer in list(compared)[1:]:
            lower, upper = advantage(compared, counts, peer, rate)
            found = {"qtlppl": round(power["qtlppl"], 1), "peer": round(power[peer], 1)}
            rows.append({"FDR": round(level, 3), "against": peer, **found, "lead": f"{lower:.1f} to {upper:.1f}"})
    show(f"% of {counts.sum()} true QTL found at an equal false discovery rate, and a paired 95% interval", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--crosses", type=int, default=200, help="with QTL; there are as many again without")
    parser.add_argument("--batch", type=int, default=2, help="the data sets; 0 and 1 served to choose the defaults")
    parser.add_argument("--keep", type=Path, help="a folder for each method's results, from which a study resumes")
    parser.add_argument("--picture", type=Path, help="where to draw the results, such as docs/calibration.png")
    given = parser.parse_args()
    quiet()
    numbers = range(2 * given.crosses)
    chosen = ["qtlppl", *(method for method, package in PEERS.items() if has_r_package(package))]
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        folder = given.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        jobs = [(folder, method, given.batch, number) for number in numbers for method in chosen]
        running = [pool.submit(methods.run, *job) for job in jobs if not methods.path_of(*job).exists()]
        for job in with_progress(running, "Mapping", len(running)):
            job.result()
        truths = [simulate(given.batch, number).truth for number in numbers]
        tables = {
            method: pd.concat(
                judged(methods.found(folder, method, given.batch, number), truth).assign(number=number)
                for number, truth in enumerate(truths)
            )
            for method in chosen
        }
    counts = np.array([len(truth) for truth in truths])
    show_honesty(tables, counts)
    show_power(tables, counts)
    if given.picture:
        draw(tables, counts, given.picture)


if __name__ == "__main__":
    main()
