"""All 241 traits of grav2 in one call: the overhead above sampling, and the same table from a killed run on Dask."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import qtlppl as qp
from benchmarks.common import quiet, shared, show
from qtlppl.processes import usable_cores


def timed(cross: qp.Cross, out: Path, **arguments: object) -> dict[str, object]:
    """Sampling is the chains' own loops. All else is overhead, and so is a core that stands idle."""
    start = time.perf_counter()
    table = qp.map_traits(cross, out=out, random_seed=1, **arguments)
    seconds, traits = time.perf_counter() - start, pd.DataFrame(table.attrs["traits"])
    overhead = seconds * usable_cores() / traits["sampling_seconds"].sum() - 1
    counts = {"traits": len(traits), "converged": (traits["status"] == "converged").sum(), "loci": len(table)}
    return {"run": out.name, **counts, "seconds": round(seconds), "overhead": f"{overhead:.1%}"}


def killed_and_resumed(path: Path, out: Path, kill_after: int) -> None:
    from distributed import LocalCluster

    with LocalCluster(n_workers=usable_cores(), threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as ours:
        flags = ["--all-traits", "--seed", "1", "--scheduler", ours.scheduler_address, "--out", str(out)]
        command = [sys.executable, "-m", "qtlppl", "map", str(path), *flags]
        with subprocess.Popen(command) as process:
            while process.poll() is None and len(list(out.glob("traits/*.json"))) < kill_after:
                time.sleep(0.2)
            process.kill()
        subprocess.run(command, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["overhead", "cluster"])
    parser.add_argument("--keep", type=Path, help="a folder for the results")
    given, path = parser.parse_args(), shared("growth/grav2.zip")
    quiet()
    cross = qp.read_cross(path)
    qp.default_steps(qp.multiple_qtl(cross, "T0"))  # compiles
    with tempfile.TemporaryDirectory() as scratch:
        local, cluster = ((given.keep or Path(scratch)) / name for name in ("local", "cluster"))
        if given.only != "cluster":
            show("On all cores", [timed(cross, local, force=True)])
        if given.only != "overhead":
            qp.map_traits(cross, out=local, random_seed=1)
            killed_and_resumed(path, cluster, kill_after=60)
            print("The tables are the same:", (local / "loci.csv").read_bytes() == (cluster / "loci.csv").read_bytes())


if __name__ == "__main__":
    main()
