"""Genotype probabilities against R/qtl, and a round trip of each kind of cross through it."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.common import has_r_package, quiet, run_r, show

ERROR_RATE = 0.002


def largest_difference(cross: qp.Cross, step: float, folder: Path, chromosome: str) -> float:
    ours = cross.genotype_probabilities(step, ERROR_RATE, chromosomes=chromosome)
    theirs = pd.read_csv(
        folder / f"probabilities_{chromosome}.csv", names=["row", "position", "genotype", "p"], header=0
    )
    # We keep males under the autosomal genotypes.
    theirs["genotype"] = theirs["genotype"].replace({"AY": "AA", "BY": cross.design.genotypes[-1]})
    table = theirs.pivot_table("p", ["row", "position"], "genotype", aggfunc="sum")[list(cross.design.genotypes)]
    np.testing.assert_allclose(table.loc[1].index, ours["position"], atol=1e-9)
    return float(np.abs(table.to_numpy().reshape(ours.shape) - ours.to_numpy()).max())


def comes_back(cross: qp.Cross, path: Path) -> bool:
    found = qp.read_cross(path, cross_type=cross.cross_type)
    same_map = found.markers.index.equals(cross.markers.index) and np.allclose(
        found.markers["position"], cross.markers["position"]
    )
    same_traits = list(found.phenotypes) == list(cross.phenotypes) and np.allclose(
        found.phenotypes["y"], cross.phenotypes["y"]
    )
    return bool(np.array_equal(found.calls, cross.calls) and same_map and same_traits)


def main() -> None:
    quiet()
    if not has_r_package("qtl"):
        return
    rows = []
    for cross_type in ("bc", "f2", "dh", "riself", "risib"):
        # R/qtl converts each step of a Kosambi grid, and we each marker interval: they agree at step 0.
        for map_function, step in (("haldane", 2.5), ("kosambi", 0)):
            cross = qp.simulate_cross(
                cross_type,
                80,
                chromosomes={"1": 83, "X": 59},
                spacing=13,
                missing_rate=0.25,
                error_rate=0.02,
                random_seed=1,
            )
            if cross_type == "f2":
                cross.calls[:, 2] = np.array([0, 1, 5, 5])[cross.calls[:, 2]]
                cross.calls[:, 4] = np.array([0, 4, 4, 3])[cross.calls[:, 4]]
            cross = replace(cross, map_function=map_function)
            with tempfile.TemporaryDirectory() as name:
                folder = Path(name)
                qp.write_cross(cross, folder / "ours.csv")
                run_r("rqtl_check.R", folder, cross_type, map_function, step, ERROR_RATE)
                row = {chromosome: largest_difference(cross, step, folder, chromosome) for chromosome in ("1", "X")}
                row |= {kind: comes_back(cross, folder / f"theirs.{kind}") for kind in ("csv", "rds", "RData")}
            rows.append({"cross": cross_type, "map": map_function, "step": step, **row})
    show(
        "Largest difference from calc.genoprob on chromosomes 1 and X, and whether each file comes back the same", rows
    )
    if not all(max(row["1"], row["X"]) < 1e-6 and row["csv"] and row["rds"] and row["RData"] for row in rows):
        sys.exit("qtlppl and R/qtl disagree.")


if __name__ == "__main__":
    main()
