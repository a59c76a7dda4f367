"""`map_traits` on grav2 and the BXD lines: speed, agreement with single fits, memory, and a killed run on Dask."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.common import has_r_package, quiet, run_measured, run_r, shared, show
from qtlppl.inference.mixing import monte_carlo_error
from qtlppl.locus.result_kind import presence_by_bin
from qtlppl.locus.summaries.fit import Fit
from qtlppl.processes import usable_cores

GRAV2, BXD = "growth/grav2.zip", "crosses/bxd.zip"
EARLIER = "bf9553e"
LEAST_LINES, PERMUTATIONS, PERMUTED_TRAITS = 30, 1000, 10
# A program of its own, so that it runs under either release. It maps a few traits untimed, which compiles.
PROGRAM = f"""
import sys, time, warnings
import qtlppl as qp
warnings.simplefilter("ignore")
cross = qp.read_cross(sys.argv[1])
traits = list(cross.phenotypes.columns[cross.phenotypes.count() >= {LEAST_LINES}])
qp.map_traits(cross, traits[:: len(traits) // 5], draws=10, cores=1, progressbar=False)
start = time.perf_counter()
qp.map_traits(cross, traits[:: int(sys.argv[3])], out=sys.argv[2], force=True, random_seed=1, progressbar=False)
print(time.perf_counter() - start)
"""


def mapped(data: str, out: Path, every: int = 1, release: Path | None = None) -> dict[str, object]:
    command = [sys.executable, "-P", "-c", PROGRAM, shared(data), out, every]
    _, peak, printed = run_measured(command, {"PYTHONPATH": str(release or Path(qp.__file__).parents[1])})
    status = pd.read_csv(out / "traits.csv")["status"]
    return {
        "run": out.name,
        "traits": len(status),
        **status.value_counts().reindex(["converged", "failed"], fill_value=0),
        "loci": len(pd.read_csv(out / "loci.csv")),
        "seconds": round(float(printed.split()[-1])),
        "peak GB": round(peak, 2),
    }


def speed(folder: Path) -> None:
    """The earlier release is taken from git."""
    archive, release = folder / "release.zip", folder / "release"
    subprocess.run(["git", "archive", "-o", archive, EARLIER, "qtlppl"], check=True)
    shutil.unpack_archive(archive, release)
    rows = pd.DataFrame([mapped(GRAV2, folder / EARLIER, release=release), mapped(GRAV2, folder / "local")])
    rows["times as fast"] = (rows["seconds"][0] / rows["seconds"]).round(1)
    show("grav2, on all cores", rows.to_dict("records"))
    in_chains = pd.read_csv(folder / "local" / "traits.csv")["sampling_seconds"].sum() / usable_cores()
    print(f"The chains' own loops take {in_chains / rows['seconds'][1]:.0%} of the time.")


def agreement(folder: Path) -> None:
    """Every tenth trait, against `sample` with its defaults and another seed."""
    cross, errors, matched = qp.read_cross(shared(GRAV2)), [], []
    traits = cross.phenotypes.columns[::10]
    qp.map_traits(cross, traits, out=folder / "drawn", force=True, keep_draws=True, random_seed=1)
    for file in sorted((folder / "drawn" / "traits").glob("*.nc")):
        brief = qp.load(file)
        full = qp.sample(qp.multiple_qtl(cross, Fit(brief).trait), random_seed=2, progressbar=False)
        for one, other in zip(*(presence_by_bin(Fit(idata)).values() for idata in (brief, full)), strict=True):
            if 0.05 <= other.mean() <= 0.95:
                errors.append((one.mean() - other.mean()) / np.hypot(*map(monte_carlo_error, (one, other))))
        for one, other in ((brief, full), (full, brief)):
            listed = qp.loci(other)
            for locus in qp.loci(one, min_probability=0.9).itertuples():
                near = (listed["chromosome"] == locus.chromosome) & ((listed["position"] - locus.position).abs() <= 5)
                matched.append(near.any())
    spread, largest = np.sqrt(np.mean(np.square(errors))), np.abs(errors).max()
    print(f"\nIn {len(errors)} uncertain bins of {len(traits)} traits, the differences in standard errors have")
    print(f"an RMS of {spread:.2f}, and reach {largest:.1f}.")
    print(f"Of {len(matched)} loci of 0.9 or more in either fit, the other lists {sum(matched)} within 5 cM.")


def bxd(folder: Path) -> None:
    show("BXD, on all cores", [mapped(BXD, folder / "a thirtieth", every=30), whole := mapped(BXD, folder / "all")])
    if has_r_package("qtl2"):
        asked = (folder, shared(BXD), LEAST_LINES, PERMUTATIONS, PERMUTED_TRAITS)
        scans, permutations = np.array(run_r("qtl2.R", "traits", *asked).split(), float) / usable_cores()
        print(f"R/qtl2, divided by the cores: {scans:.0f} s for the scans, and {permutations:.0f} s for permutations.")
        print(f"That is {(scans + permutations) / whole['seconds']:.2f} times our time.")


def cluster(folder: Path, kill_after: int = 60) -> None:
    from distributed import LocalCluster

    local, out = folder / "local", folder / "cluster"
    qp.map_traits(qp.read_cross(shared(GRAV2)), out=local, random_seed=1)
    with LocalCluster(n_workers=usable_cores(), threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as ours:
        flags = ["--all-traits", "--seed", "1", "--scheduler", ours.scheduler_address, "--out", str(out)]
        command = [sys.executable, "-m", "qtlppl", "map", str(shared(GRAV2)), *flags]
        with subprocess.Popen(command) as process:
            while process.poll() is None and len(list(out.glob("traits/*.json"))) < kill_after:
                time.sleep(0.2)
            process.kill()
        subprocess.run(command, check=True)
    print("The tables are the same:", (local / "loci.csv").read_bytes() == (out / "loci.csv").read_bytes())


def main() -> None:
    parts = {part.__name__: part for part in (speed, agreement, cluster, bxd)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--keep", type=Path, help="a folder for the results")
    given = parser.parse_args()
    quiet()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := (given.keep or Path(scratch)).resolve()).mkdir(parents=True, exist_ok=True)
        for name in given.only:
            parts[name](folder)


if __name__ == "__main__":
    main()
