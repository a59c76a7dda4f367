"""Time and memory with many founders: the real Diversity Outbred mice beside R/qtl2, and 2,000 by 100,000 markers."""

import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

import qtlppl as qp
from benchmarks.common import has_r_package, quiet, run_measured, run_r, shared, show
from benchmarks.founder_data import population
from tests.io.founder_samples import write_qtl2

CHROMOSOME, TIMED_PERMUTATIONS, PERMUTATIONS = "19", 20, 1000


def command(file: Path, *flags: object) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as out:
        flags = (*flags, "--seed", 1, "--cores", 1, "--out", out)
        seconds, peak, output = run_measured([sys.executable, "-m", "qtlppl", "map", file, *flags])
    return {"seconds": round(seconds, 1), "peak GB": round(peak, 2), "converged": "chains converged" in output}


def probabilities_on_one_core(cross: qp.Cross) -> float:
    with mock.patch("qtlppl.genetics.ancestry.threads.usable_cores", return_value=1):
        return min(_seconds(lambda: cross.founder_probabilities(0)) for _ in range(3))


def _seconds(work: object) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def real_mice() -> None:
    file, cross = shared("multiparent/do.zip"), population("do")
    flags = ["--trait", "NEUT", "--log", "--covariate", "Sex", "--covariate", "WBC"]
    command(file, *flags, "--draws", 20)  # so that nothing is compiled while timing
    ours, one = command(file, *flags), cross.subset(chromosomes=CHROMOSOME)
    own = probabilities_on_one_core(one)
    show("The command on do.zip", [ours])
    if has_r_package("qtl2"):
        theirs = np.array(run_r("qtl2.R", "timing", file.parent, file, CHROMOSOME, TIMED_PERMUTATIONS).split(), float)
        whole = theirs * [1, 1, PERMUTATIONS] * len(cross.markers) / len(one.markers)
        rows = [(f"probabilities of chromosome {CHROMOSOME}", own, theirs[0]), ("all", ours["seconds"], whole.sum())]
        table = [
            {"": name, "ours (s)": round(a, 2), "R/qtl2 (s)": round(b, 1), "ratio": round(b / a)} for name, a, b in rows
        ]
        show(
            "R/qtl2 is scaled up by markers: probabilities {:.0f} s, scan {:.0f} s, permutations {:.0f} s".format(
                *whole
            ),
            table,
        )


def many_mice() -> None:
    lengths = dict.fromkeys([*map(str, range(1, 20)), "X"], 75)
    calls = {"spacing": 75 / 4999, "missing_rate": 0.02, "error_rate": 0.002}
    cross = qp.simulate_cross("do", 2000, chromosomes=lengths, qtl=[(1, 30, 0.3)], random_seed=1, **calls)
    with tempfile.TemporaryDirectory() as folder:
        found = command(write_qtl2(cross, Path(folder)), "--trait", "y")
    show(f"The command on {len(cross.phenotypes):,} mice by {len(cross.markers):,} markers", [found])


if __name__ == "__main__":
    quiet()
    real_mice()
    many_mice()
