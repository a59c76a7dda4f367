"""Read and map gough.zip: 1,212 mice by 11,833 markers."""

import subprocess
import sys
import tempfile
import time

import numpy as np

import qtlppl as qp
from benchmarks.common import has_r_package, quiet, run_measured, shared, show

_READ_IN_R = 'library(qtl2); library(data.table); cat(system.time(read_cross2(commandArgs(TRUE)))[["elapsed"]])'


def main() -> None:
    quiet()
    path, with_peer, read_cross = shared("growth/gough.zip"), has_r_package("qtl2"), qp.read_cross
    ours, theirs = [], []
    for _ in range(5):
        start = time.perf_counter()
        read_cross(path)
        ours.append(time.perf_counter() - start)
        if with_peer:
            theirs.append(
                float(subprocess.check_output(["Rscript", "-e", _READ_IN_R, path], stderr=subprocess.DEVNULL))
            )
    peer = np.median(theirs) if theirs else np.nan
    row = {"read_cross (s)": np.median(ours), "read_cross2 (s)": peer, "speed ratio": peer / np.median(ours)}
    show("Reading gough.zip, the median of five", [{name: round(value, 2) for name, value in row.items()}])
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "qtlppl",
            "map",
            path,
            "--trait",
            "wk10",
            "--seed",
            1,
            "--cores",
            1,
            "--out",
            folder,
        ]
        seconds, peak, output = run_measured(command)
    show(
        "qtlppl map, week 10, one core",
        [{"seconds": round(seconds), "peak GB": round(peak, 2), "converged": "chains converged" in output}],
    )


if __name__ == "__main__":
    main()
