"""What the default's heavy-tailed priors cost on Normal traits, against Normal priors in the Normal family."""

import numpy as np
import pymc as pm

import qtlppl as qp
from benchmarks.common import quiet, show
from benchmarks.efficiency import chosen, crosses, rates, run_qtlppl
from qtlppl.many_traits.first_defaults import first_model

DRAWS, ROUNDS, SEEDS = 6000, 8, (1, 2, 3)


def compare(cross: qp.Cross) -> dict[str, object]:
    trait = cross.phenotypes["trait"]
    models = {"Normal": first_model(cross, trait, {"family": "normal"}), "default": qp.multiple_qtl(cross, trait)}
    steps = {name: qp.default_steps(model) for name, model in models.items()}
    summaries = {name: chosen(run_qtlppl(model, steps[name], DRAWS, ROUNDS, 0)) for name, model in models.items()}
    worst = [
        [
            rates(run_qtlppl(model, steps[name], DRAWS, ROUNDS, seed), summaries[name]).min()
            for name, model in models.items()
        ]
        for seed in SEEDS
    ]
    normal, default = np.median(worst, axis=0)
    family = models["default"].coords["family"][0]
    return {"Normal": round(normal), "default": round(default), "ratio": round(default / normal, 2), "family": family}


def main() -> None:
    quiet()
    known, qtl = crosses(), [(1, 30, 0.5), (2, 30, 0.35), (3, 50, 0.3, 0.3)]
    sparse = qp.simulate_cross("f2", 200, chromosomes=[80] * 10, qtl=qtl, missing_rate=0.1, random_seed=1)
    normal_traits = {name: known[name] for name in ("hyper", "dense F2")}
    normal_traits["sparse F2"] = sparse.with_phenotypes(trait=sparse.phenotypes["y"])
    rows = [{"cross": name, **compare(cross)} for name, cross in normal_traits.items()]
    show(f"Effective draws a second for the worst summary: PyMC {pm.__version__}, one core", rows)


if __name__ == "__main__":
    main()
