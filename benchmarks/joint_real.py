"""The joint models on real data, with every default; on those data shuffled; and in cross-validation."""

import argparse
from collections.abc import Callable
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


def jointly(seen: qp.Cross, held: qp.Cross, plots: pd.DataFrame, trait: str) -> pd.DataFrame:
    idata = Sampler(**SHORT)(qp.multi_environment_qtl(seen, plots, trait), 1)
    return qp.predict(idata, held, random_seed=1).mean(("chain", "draw")).to_pandas()


def each_alone(seen: qp.Cross, held: qp.Cross, plots: pd.DataFrame, trait: str) -> pd.DataFrame:
    sampler, predicted = Sampler(**SHORT), {}
    for name, own in plots.pivot_table(trait, "line", "environment").reindex(seen.phenotypes.index).items():
        idata = sampler(qp.multiple_qtl(seen, own), 1)
        new, old = (
            qp.predict(idata, lines, random_seed=1).mean(("chain", "draw")).to_series() for lines in (held, seen)
        )
        predicted[name] = own.mean() + new - old.mean()
    return pd.DataFrame(predicted)


def held_out(method: Callable[..., pd.DataFrame], trait: str, fold: int) -> pd.DataFrame:
    """A fifth of the barley lines, predicted from the others. Both columns are less the others' means."""
    cross, plots = barley()
    is_held = np.random.default_rng(1).permutation(len(cross.phenotypes)) % FOLDS == fold
    seen, held = cross.subset(~is_held), cross.subset(is_held)
    values, predicted = plots.pivot_table(trait, "line", "environment"), method(seen, held, plots, trait)
    means, tables = values.reindex(seen.phenotypes.index).mean(), {"seen": values, "predicted": predicted}
    long = {
        name: (table - means).rename_axis(index="line", columns="environment").stack() for name, table in tables.items()
    }
    return pd.DataFrame(long).dropna()


def cross_validation(trait: str, folder: Path | None) -> dict[str, object]:
    squares, correlations = {}, {}
    for method in (jointly, each_alone):
        name = method.__name__
        folds = [kept(folder, f"{trait}-{name}-{k}", partial(held_out, method, trait, k)) for k in range(FOLDS)]
        found = pd.concat(folds)
        squares[name] = found.eval("(seen - predicted) ** 2").groupby("environment").mean()
        correlations[f"r, {name}"] = found.groupby("environment").corr()["seen"].unstack()["predicted"].mean()
    joint, alone = squares.values()
    better = f"{(joint < alone).sum()} of {len(joint)}"
    return {
        "trait": trait,
        **correlations,
        "ratio of squared errors": joint.sum() / alone.sum(),
        "jointly better in": better,
    }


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
        show("Unseen barley lines", [cross_validation(trait, given.keep) for trait in ("yield", "height", "protein")])


if __name__ == "__main__":
    main()
