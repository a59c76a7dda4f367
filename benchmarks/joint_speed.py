"""What an effective draw of ten traits costs in one model, and in ten."""

import argparse

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.common import quiet, shared, show
from benchmarks.efficiency import Run, chosen, rates, summaries
from benchmarks.joint_data import genotyped, traits_of
from qtlppl.locus.summaries.fit import Fit

ONE_CHAIN = {"chains": 1, "progressbar": False, "compute_convergence_checks": False}


def simulated(cross_type: str, spacing: int) -> tuple[qp.Cross, pd.DataFrame]:
    """Eight QTL, each of which affects a third of the traits."""
    data, rng = genotyped(cross_type, 250, 10, spacing, 1), np.random.default_rng(1)
    effects = (rng.random((8, 10)) < 1 / 3) * rng.normal(0, 0.25, (8, 10))
    return data.cross, traits_of(data, rng.choice(len(data.places), 8), effects, 0.5, rng)


def real() -> tuple[qp.Cross, pd.DataFrame]:
    cross = qp.read_cross(shared("crosses/multitrait.csv"), cross_type="riself")
    return cross, cross.phenotypes.iloc[:, :10]


def run_of(fit: Fit, variance: np.ndarray, seconds: float) -> Run:
    qtl = pd.DataFrame({"draw": fit.columns["sample"]}).join(
        fit.grid.loc[fit.columns["locus_index"]].reset_index(drop=True)
    )
    counts = pd.Series(np.bincount(qtl["draw"], minlength=fit.size))
    return Run(summaries({"n_qtl": counts, "sigma2": variance}, qtl), seconds)


def cost(run: Run) -> float:
    return 1 / rates(run, chosen(run)).min()


def costs(cross: qp.Cross, traits: pd.DataFrame, draws: int, seed: int) -> tuple[float, float]:
    """Seconds for one effective draw of every trait's worst summary: together, and alone."""
    idata = qp.sample(qp.multi_trait_qtl(cross, traits), draws, random_seed=seed, **ONE_CHAIN)
    fit, seconds, together, alone = Fit(idata), idata["posterior"].attrs["sampling_time"], [], []
    acts = fit.meaning.entries(fit.qtl).any(axis=2)
    for k, (_, trait) in enumerate(traits.items()):
        together.append(cost(run_of(fit.with_only(acts[:, k]), fit.flat("covariance")[:, k, k], seconds)))
        own = qp.sample(qp.multiple_qtl(cross, trait), draws, random_seed=seed, **ONE_CHAIN)
        alone.append(cost(run_of(Fit(own), Fit(own).flat("sigma2"), own["posterior"].attrs["sampling_time"])))
    return max(together), sum(alone)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2000)
    parser.add_argument("--seeds", type=int, default=3)
    given, rows = parser.parse_args(), []
    quiet()
    studies = {"multitrait": real(), "F2, 5 cM": simulated("f2", 5), "backcross, 20 cM": simulated("bc", 20)}
    for name, study in studies.items():
        together, alone = 1000 * np.median([costs(*study, given.draws, seed) for seed in range(given.seeds)], axis=0)
        rows.append({"data": name, "together": together, "alone": alone, "ratio": together / alone})
    show("ms for an effective draw of all ten traits", rows)


if __name__ == "__main__":
    main()
