"""The interactions in hyper, by pair of chromosomes, beside those of R/qtl's scantwo and of qtlbim."""

import tempfile
from pathlib import Path

import pandas as pd

import qtlppl as qp
from benchmarks.common import has_r_package, quiet, run_r, show
from benchmarks.efficiency import crosses, run_qtlbim
from qtlppl.locus.summaries.fit import Fit
from qtlppl.models.qtl.summaries.interactions import epistasis_draws

DRAWS, SHOWN = 10_000, 4


def by_chromosomes(first: pd.Series, second: pd.Series, draw: pd.Series) -> pd.Series:
    pairs = [" × ".join(sorted(map(str, pair), key=int)) for pair in zip(first, second, strict=True)]
    return pd.Series(draw.to_numpy(), pairs).groupby(level=0).nunique() / DRAWS


def main() -> None:
    quiet()
    cross = crosses()["hyper"]
    idata = qp.sample(qp.multiple_qtl(cross, "trait", epistasis=True), DRAWS // 4, random_seed=1, progressbar=False)
    print(qp.convergence(idata).verdict)
    show("qp.epistasis", qp.epistasis(idata, min_probability=0.1).round(2).to_dict("records"))
    drawn, chromosome = epistasis_draws(Fit(idata)), Fit(idata).grid["chromosome"]
    columns = {"qtlppl": by_chromosomes(chromosome[drawn["first"]], chromosome[drawn["second"]], drawn["sample"])}
    if has_r_package("qtlbim"):
        pairs = run_qtlbim(cross, DRAWS, 20, 1, "epistasis").pairs
        columns["qtlbim"] = by_chromosomes(pairs["chrom1"], pairs["chrom2"], pairs["niter"])
    if has_r_package("qtl"):
        with tempfile.TemporaryDirectory() as name:
            qp.write_cross(cross, Path(name) / "cross.csv")
            run_r("scantwo.R", Path(name) / "cross.csv", Path(name) / "scan.csv")
            scan = pd.read_csv(Path(name) / "scan.csv", dtype={"chr1": str, "chr2": str})
        columns |= dict(scan.set_axis(scan["chr1"] + " × " + scan["chr2"])[["lod.int", "lod.full"]].items())
    table = pd.DataFrame(columns).fillna(0)
    best = dict.fromkeys(pair for name in columns if name != "lod.full" for pair in table[name].nlargest(SHOWN).index)
    show("Probabilities, and scantwo's LOD scores", table.loc[list(best)].round(2).reset_index().to_dict("records"))


if __name__ == "__main__":
    main()
