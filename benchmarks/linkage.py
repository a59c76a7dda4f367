"""`estimate_map` against R/qtl's `est.map`, and the length of a dense map with wrong calls."""

import tempfile
import time
from pathlib import Path

import numpy as np

import qtlppl as qp
from benchmarks.common import has_r_package, quiet, run_r, show

ERROR_RATE = 0.01
CROSS_TYPES = ("bc", "f2", "dh", "riself", "risib")


def against_rqtl(cross_type: str, spacing: float) -> dict[str, object]:
    chromosomes = {str(number): 100 for number in range(1, 10)} | {"X" if cross_type in ("bc", "f2") else "10": 100}
    cross = qp.simulate_cross(
        cross_type, 300, chromosomes=chromosomes, spacing=spacing, missing_rate=0.1, error_rate=0.01, random_seed=1
    )
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        ours = qp.estimate_map(cross, error_rate=ERROR_RATE, keep_misfits=True, progressbar=False)
        seconds.append(time.perf_counter() - start)
    with tempfile.TemporaryDirectory() as name:
        qp.write_cross(cross, Path(name) / "ours.csv")
        their_seconds = float(run_r("est_map.R", name, cross_type, ERROR_RATE))
        differences = ours.markers["position"].to_numpy() - np.loadtxt(Path(name) / "theirs.txt")
    return {
        "cross": cross_type,
        "markers": len(cross.markers),
        "largest difference (cM)": round(np.abs(differences).max(), 4),
        "on X": round(np.abs(differences[cross.on_x]).max(initial=0), 4),
        "ours (s)": round(np.median(seconds), 3),
        "est.map (s)": their_seconds,
        "speed ratio": round(their_seconds / np.median(seconds), 1),
    }


def length_of(cross: qp.Cross) -> int:
    return round(cross.markers.groupby("chromosome")["position"].max().sum())


def dense(cross_type: str) -> dict[str, object]:
    cross = qp.simulate_cross(cross_type, 200, chromosomes=[100] * 10, spacing=0.05, error_rate=0.02, random_seed=1)
    mapped, binned = qp.estimate_map(cross, progressbar=False), qp.bin_markers(cross, progressbar=False)
    return {
        "cross": cross_type,
        "cM": length_of(mapped),
        "error rate": round(mapped.error_rate, 4),
        "bins": len(binned.markers),
        "cM of the bins": length_of(qp.estimate_map(binned, error_rate=0, progressbar=False)),
    }


def main() -> None:
    quiet()
    if has_r_package("qtl"):
        rows = [against_rqtl(cross_type, spacing) for spacing in (10, 1) for cross_type in CROSS_TYPES]
        show("300 individuals, ten chromosomes of 100 cM, 10% missing and 1% wrong calls", rows)
    show("20,010 markers on 1,000 cM, 200 individuals, 2% wrong calls", list(map(dense, CROSS_TYPES)))


if __name__ == "__main__":
    main()
