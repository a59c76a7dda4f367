"""Run every benchmark, one after another and each in a process of its own, as docs/benchmarks.md gives them."""

import argparse
import subprocess
import sys
import time
from pathlib import Path

COMMANDS = {
    "calibration": [],
    "real_traits": [],
    "qtl_speed": [],
    "open_speed": [],
    "qtl_cost": [],
    "large_cross": [],
    "large_vcf": [],
    "linkage": [],
    "many_traits": [],
    "discoveries": [],
    "diagnostics_cost": [],
    "sensitivity": [],
    "open_study": [],
    "hyper_epistasis": [],
    "marker_speed": [],
    "functional": [],
    "functional_study": [],
    "mixtures": [],
    "clustering": [],
    "pedigrees": [],
    "pedigree_calibration": [],
    "founder_real": [],
    "founder_study": [],
    "founder_speed": [],
    "founder_check": [],
    "sibs": [],
    "sibs_study": [],
    "joint_study": [],
    "joint_real": [],
    "joint_speed": [],
    "rqtl_check": [],
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"only these, of: {', '.join(COMMANDS)}")
    names, failed = parser.parse_args().names or list(COMMANDS), []
    if unknown := [name for name in names if name not in COMMANDS]:
        parser.error(f"there is no benchmark {unknown[0]!r}")
    for number, name in enumerate(names, 1):
        print(f"\n=== {name} ({number} of {len(names)})", flush=True)
        command, start = [sys.executable, "-m", f"benchmarks.{name}", *COMMANDS[name]], time.perf_counter()
        if subprocess.run(command, cwd=Path(__file__).parents[1]).returncode:
            failed.append(name)
        print(f"=== {name} took {time.perf_counter() - start:.0f} s", flush=True)
    if failed:
        sys.exit(f"These failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
