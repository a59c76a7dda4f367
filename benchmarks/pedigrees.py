"""Pedigrees: convergence, speed against Loki, shuffles, and cost by the number of families.

python -m benchmarks.pedigrees [convergence] [speed] [shuffled] [scale]
"""

import sys
import tracemalloc
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

import qtlppl as qp
from benchmarks.common import quiet, seconds_a_draw, shared, show
from benchmarks.efficiency import Run, chosen, race, summaries
from benchmarks.loki import has_loki, run_loki
from benchmarks.pedigree_calibration import short_fit
from benchmarks.pedigree_data import pigs, qtlmas, thesis_design
from qtlppl.genetics.shuffling import shuffled_within

SILENT: dict[str, Any] = {"progressbar": False, "compute_convergence_checks": False}


def convergence(*wanted: str) -> None:
    """The thesis's design starts from 0, 2, 6 and 10 QTL, each chain with its own random meioses and positions."""
    folder = shared("pedigrees")
    models = {
        "pigs, trait 4": qp.pedigree_qtl(pigs(folder), "trait 4"),
        "QTL-MAS, trait 5": qp.pedigree_qtl(qtlmas(folder), "trait 5"),
        "thesis": qp.pedigree_qtl(thesis_design(), "y", founders="line_cross"),
    }
    for name, model in ((name, models[name]) for name in wanted or models):
        starts = [{"n_qtl": count} for count in (0, 2, 6, 10)] if name == "thesis" else None
        idata = qp.sample(model, initvals=starts, random_seed=1, **SILENT)
        shown = qp.loci(idata).filter(regex="^(position|lower|upper|probability|additive|dominance|frequency)$")
        show(
            f"{name}: {idata.posterior.attrs['sampling_time']:.0f} s. {qp.convergence(idata).verdict}",
            shown.round(2).to_dict("records"),
        )


def run_ours(model: pm.Model, rounds: int, draws: int, seed: int) -> Run:
    idata = qp.sample(
        model, draws, chains=1, step=qp.steps.PedigreeSweep(model, rounds=rounds), random_seed=seed, **SILENT
    )
    series = {name: idata.posterior[name][0].to_series() for name in ("n_qtl", "sigma2")}
    return Run(summaries(series, qp.qtl_draws(idata)), idata.posterior.attrs["sampling_time"])


def speed(effect_sd: float = 3.0) -> None:
    """Loki's two genotype effects are independent Normals. Ours get those variances, and its other priors."""
    pedigree = pigs(shared("pedigrees"))
    priors = {"additive": pm.Normal.dist(0, effect_sd / 2), "dominance": pm.Normal.dist(0, effect_sd * 1.25**0.5)}
    priors |= {"n_qtl": pm.Poisson.dist(3), "frequency": pm.Beta.dist(1, 1)}
    model, runs = qp.pedigree_qtl(pedigree, "trait 4", priors=priors), {}
    names = chosen(run_ours(model, 10, 1000, 0))

    def kept(key: tuple[str, int], run: Any, seed: int) -> Run:
        runs[key] = run(seed)
        return runs[key]

    samplers: dict[tuple[str, int], Any] = {("qtlppl", n): partial(run_ours, model, n, 20_000 // n) for n in (4, 10)}
    if has_loki():
        samplers |= {
            (name, 1): partial(run_loki, pedigree, "trait 4", effect_sd, ratio, 5000, 1)
            for name, ratio in {"Loki": 0.0, "Loki, lm_ratio 0.5": 0.5}.items()
        }
    show(
        "The pigs",
        race({key: (partial(kept, key, run), names) for key, run in samplers.items()}, "Loki, lm_ratio 0.5", 1),
    )
    means = pd.DataFrame({name: run.series.mean() for (name, _), run in runs.items()})
    print(means.round(2).to_string())


def shuffled(count: int = 10) -> None:
    """The pigs' trait 4, shuffled among all that have it, and among full sibs."""
    pedigree, rows = pigs(shared("pedigrees")), []
    trait = pedigree.phenotypes["trait 4"].dropna()
    for name, labels in {
        "all": [],
        "full sibs": [pedigree.parents[role][trait.index] for role in ("sire", "dam")],
    }.items():
        for seed in range(count):
            order = shuffled_within(labels, len(trait), np.random.default_rng(seed))
            model = qp.pedigree_qtl(pedigree.with_phenotypes(y=trait.iloc[order].set_axis(trait.index)), "y")
            chances = qp.loci(short_fit(model, seed))["probability"]
            rows.append({"among": name, "sets": 1, "list a locus": len(chances) > 0, "above 0.9": chances.max() > 0.9})
    show("The pigs, shuffled", pd.DataFrame(rows).groupby("among").sum().reset_index().to_dict("records"))


def scale() -> None:
    chains, rows = [], []
    for families in (25, 100, 400):
        model = qp.pedigree_qtl(qp.simulate_pedigree(None, families, spacing=2, random_seed=1), "y", n_qtl=2)
        qp.steps.PedigreeSweep(model)  # loading the kernel is not counted
        tracemalloc.start()
        chains.append((model, qp.steps.PedigreeSweep(model)))
        rows.append({"families": families, "kB a family": round(tracemalloc.get_traced_memory()[1] / 1000 / families)})
        tracemalloc.stop()
    times = seconds_a_draw(chains, 5)
    show(
        "Two QTL and 51 markers",
        [row | {"µs a family and draw": round(1e6 * t / row["families"])} for row, t in zip(rows, times, strict=True)],
    )


if __name__ == "__main__":
    quiet()
    for part in sys.argv[1:] or ("convergence", "speed", "shuffled", "scale"):
        {"convergence": convergence, "speed": speed, "shuffled": shuffled, "scale": scale}[part]()
