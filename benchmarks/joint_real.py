"""The joint models on real data, with every default; on those data shuffled; and in cross-validation."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.common import kept, quiet, show
from benchmarks.joint_data import NAMES, barley, real_model
from qtlppl.inference.spec import spec_of
from qtlppl.many_traits.direct import Sampler
from qtlppl.progress import with_progress

SHORT = {"draws": 250, "tune": 100, "chains": 2}
FOLDS = 5


def shuffles(name: str, idata: object, count: int, folder: Path | None) -> dict[str, object]:
    model = real_model(name)

    def most_probable(seed: int) -> float:
        shuffled = spec_of(model).without_qtl(model, idata, np.random.default_rng(seed))
        return qp.loci(Sampler(**SHORT)(shuffled, seed))["probability"].max()

    seeds = with_progress(range(count), f"Shuffling {name}", count, True)
    best = pd.Series([kept(folder, f"{name}-shuffle-{seed}", partial(most_probable, seed)) for seed in seeds])
    return {"shuffles": count, "with a locus": best.count(), "with a sure one": (best >= 0.9).sum()}


def held_out(fold: int) -> pd.DataFrame:
    """The yields of a fifth of the barley lines, beside their predictions from the other lines."""
    cross, plots = barley()
    is_held = np.random.default_rng(1).permutation(len(cross.phenotypes)) % FOLDS == fold
    seen, held = cross.subset(~is_held), cross.subset(is_held)
    yields = plots.pivot_table("yield", "line", "environment")
    model, sampler = qp.multi_environment_qtl(seen, plots, "yield"), Sampler(**SHORT)
    joint = qp.predict(Sampler(**SHORT)(model, fold), held, random_seed=1).mean(("chain", "draw")).to_pandas()
    means, alone = yields.reindex(seen.phenotypes.index).mean(), {}
    for name, own in yields.reindex(seen.phenotypes.index).items():
        idata = sampler(qp.multiple_qtl(seen, own), fold)
        values = (qp.predict(idata, lines, random_seed=1).mean(("chain", "draw")).to_series() for lines in (held, seen))
        alone[name] = means[name] + next(values) - next(values).mean()
    tables = {"yield": yields.reindex(joint.index), "joint": joint, "alone": pd.DataFrame(alone)}
    return pd.DataFrame(
        {name: (table - means).rename_axis(columns="environment").stack() for name, table in tables.items()}
    ).dropna()


def cross_validation(folder: Path | None) -> list[dict[str, object]]:
    found = pd.concat([kept(folder, f"barley-fold-{fold}", partial(held_out, fold)) for fold in range(FOLDS)])
    squares = found[["joint", "alone"]].sub(found["yield"], axis=0).pow(2).groupby("environment").mean()
    correlations = found.groupby("environment").corr()["yield"].unstack()
    return [
        {
            "method": method,
            "mean correlation": correlations[method].mean(),
            "RMS error": np.sqrt(squares[method].mean()),
            "environments with the smaller error": (squares.idxmin(axis=1) == method).sum(),
        }
        for method in squares
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", nargs="*", choices=NAMES, default=NAMES)
    parser.add_argument("--shuffles", type=int, default=50)
    parser.add_argument("--keep", type=Path, help="a folder to resume from")
    given = parser.parse_args()
    quiet()

    def fit(name: str, seed: int) -> object:
        return kept(given.keep, f"{name}-{seed}", lambda: qp.sample(real_model(name), random_seed=seed))

    for name in given.data:
        idata = fit(name, 1)
        print(f"\n{name}: {idata['posterior'].attrs['sampling_time']:.0f} s. {qp.convergence(idata).verdict}")
        loci = qp.loci(idata).filter(["chromosome", "position", "probability", "additive", "deviates", "n_traits"])
        show("Its loci", loci.round(2).to_dict("records"))
        for seed in (1, 2) if name == "iron" else ():
            show(f"Seed {seed}", qp.pleiotropy(fit(name, seed), "liver", "spleen").round(2).to_dict("records"))
        show("Shuffled", [shuffles(name, idata, given.shuffles, given.keep)])
    if "barley" in given.data:
        show("Unseen barley lines", cross_validation(given.keep))


if __name__ == "__main__":
    main()
