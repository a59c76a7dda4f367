"""Effective draws a second for the worst-mixing summary, against qtlbim.

Each sampler's summaries are chosen from a long run of its own, since the two have different priors on
the effects. Each then runs at several thinnings, in turn with the other, and its best one counts.
"""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm

import qtlppl as qp
from benchmarks.common import autosomes, dense_f2, has_r_package, quiet, run_r, shared, show


class Run(NamedTuple):
    series: pd.DataFrame  # draw by summary
    seconds: float


def crosses() -> dict[str, qp.Cross]:
    hyper = autosomes(qp.read_cross(shared("crosses/hyper.csv")))
    listeria = autosomes(qp.read_cross(shared("crosses/listeria.csv")))
    listeria = listeria.subset(listeria.phenotypes["T264"].notna())
    dense = dense_f2(sigma=1)
    return {
        "hyper": hyper.with_phenotypes(trait=hyper.phenotypes["bp"]),
        "listeria": listeria.with_phenotypes(trait=np.log(listeria.phenotypes["T264"])),
        "dense F2": dense.with_phenotypes(trait=dense.phenotypes["y"]),
    }


def summaries(count: pd.Series, variance: pd.Series, qtl: pd.DataFrame) -> pd.DataFrame:
    start = (qtl["position"] // 20 * 20).astype(int)
    bins = qtl["chromosome"].astype(str) + ":" + start.astype(str) + "-" + (start + 20).astype(str)
    present = pd.get_dummies(bins).groupby(qtl["draw"]).any().reindex(count.index, fill_value=False)
    return present.assign(n_qtl=count, sigma2=variance).astype(float)


def run_qtlppl(model: pm.Model, proposal: str, draws: int, rounds: int, seed: int) -> Run:
    """`rounds` is our thinning: the default moves in the default proportions, more or fewer of them."""
    steps = [qp.steps.BirthDeath(model, proposal=proposal), *qp.default_steps(model)[1:]]
    step = qp.steps.Sweep(model, steps=steps, rounds=rounds)
    idata = qp.sample(
        model, draws, chains=1, step=step, random_seed=seed, progressbar=False, compute_convergence_checks=False
    )
    count, variance = (idata.posterior[name][0].to_series() for name in ("n_qtl", "sigma2"))
    return Run(summaries(count, variance, qp.qtl_draws(idata)), idata.posterior.attrs["sampling_time"])


def run_qtlbim(cross: qp.Cross, draws: int, thin: int, seed: int) -> Run:
    """Only the time in its C sampler counts: not R's reading of the output, nor the genotype probabilities."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        qp.write_cross(cross, folder / "cross.csv")
        seconds = float(
            run_r("qtlbim.R", folder / "cross.csv", cross.cross_type, draws, thin, seed, folder).split()[-2]
        )
        kept = pd.read_csv(folder / "draws.csv", index_col="niter")
        qtl = pd.read_csv(folder / "loci.csv").rename(
            columns={"niter": "draw", "chrom": "chromosome", "locus": "position"}
        )
    return Run(summaries(kept["nqtl"], kept["envvar"], qtl), seconds)


def chosen(reference: Run) -> list[str]:
    means, varies = reference.series.mean(), reference.series.nunique() > 1
    return [
        name for name in means.index if varies[name] and (name in ("n_qtl", "sigma2") or 0.05 <= means[name] <= 0.95)
    ]


def rates(run: Run, names: list[str]) -> pd.Series:
    """A summary that never moved scores 0; ArviZ would give it a perfect score."""
    series = run.series.reindex(columns=names, fill_value=0.0)
    return series.apply(lambda x: az.ess(x.to_numpy()[None], method="mean") if x.nunique() > 1 else 0.0) / run.seconds


def compare(name: str, cross: qp.Cross, with_peer: bool, repeats: int) -> list[dict[str, object]]:
    model = qp.multiple_qtl(cross, "trait")
    ours = chosen(run_qtlppl(model, "adaptive", 20_000, 8, 0))
    entries: dict[tuple[str, int], tuple[Callable[[int], Run], list[str]]] = {}
    for proposal, draws, thinnings in [
        ("adaptive", 12_000, (3, 5, 8)),
        ("uniform", 6_000, (8, 16)),
        ("kruskal_wallis", 2_500, (1, 3)),
    ]:
        entries |= {(proposal, n): (partial(run_qtlppl, model, proposal, draws, n), ours) for n in thinnings}
    if with_peer:
        theirs = chosen(run_qtlbim(cross, 8_000, 20, 99))
        entries |= {("qtlbim", n): (partial(run_qtlbim, cross, 80_000 // n, n), theirs) for n in (5, 20)}
    measured = [
        {key: rates(run(seed), names) for key, (run, names) in entries.items()} for seed in range(1, repeats + 1)
    ]
    best: dict[str, dict[str, object]] = {}
    # Averaging over repeats before taking the worst keeps the noise of the ESS estimates out of the minimum.
    averages = {key: pd.concat([repeat[key] for repeat in measured], axis=1).mean(axis=1) for key in entries}
    for (sampler, thin), rate in sorted(averages.items(), key=lambda item: item[1].min()):
        figures = {"ESS/s": round(rate.min()), "worst summary": rate.idxmin(), "n_qtl ESS/s": round(rate["n_qtl"])}
        peer = max(averages[key].min() for key in averages if key[0] == "qtlbim") if with_peer else np.nan
        best[sampler] = {
            "data": name,
            "sampler": sampler,
            "thinning": thin,
            **figures,
            "ratio": round(rate.min() / peer, 1),
        }
    return [best[sampler] for sampler in dict.fromkeys(key[0] for key in entries)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=2)
    repeats, with_peer = parser.parse_args().repeats, has_r_package("qtlbim")
    quiet()
    for name, cross in crosses().items():
        show(f"PyMC {pm.__version__}, one core", compare(name, cross, with_peer, repeats))


if __name__ == "__main__":
    main()
