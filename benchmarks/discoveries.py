"""Whether the false discovery rate of `map_traits` holds when most traits have no QTL, as in expression data."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.calibration_scores import judged
from benchmarks.common import quiet, show
from benchmarks.joint_data import genotyped, traits_of

COUNTS = (0.8, 0.15, 0.05)  # the chances of 0, 1 and 2 QTL


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traits", type=int, default=300)
    parser.add_argument("--keep", type=Path, help="a folder to resume from")
    given, data, rng = parser.parse_args(), genotyped("riself", 100, 10, 5, 1), np.random.default_rng(1)
    quiet()
    places = {f"y{k}": rng.integers(len(data.places), size=rng.choice(3, p=COUNTS)) for k in range(given.traits)}
    traits = {
        name: traits_of(data, own, np.sqrt(rng.uniform(0.05, 0.3, (len(own), 1))), 0, rng)["y0"]
        for name, own in places.items()
    }
    table = qp.map_traits(data.cross.whole, pd.DataFrame(traits), out=given.keep, random_seed=1)
    loci = pd.concat(judged(own, data.places.iloc[places[name]]) for name, own in table.groupby("trait"))
    lists = {"every listed locus": loci} | {f"fdr up to {rate}": loci[loci["fdr"] <= rate] for rate in (0.2, 0.1, 0.05)}
    rows = [{"list": name, "loci": len(own), "false": own["true_position"].isna().sum()} for name, own in lists.items()]
    show(f"Of {sum(map(len, places.values()))} QTL", rows)
    facts = pd.DataFrame(table.attrs["traits"])
    without = sum(not len(own) for own in places.values())
    print(f"{without} traits have none, and {facts['no_qtl'].sum():.0f} are thought to.")
    print(facts.groupby(["status", "draws"]).size().to_string())


if __name__ == "__main__":
    main()
