"""Clustering: the thesis's error rates, speed against scikit-learn, two million rows, and the gene example's size.

python -m benchmarks.clustering [errors] [speed] [scale] [genes]
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import qtlppl as qp
from benchmarks.common import quiet, shared, show

# Zuanetti (2016), section 7.4 and Table 6.1 (weight, mean, variance).
THESIS: dict[str, Any] = {"base": qp.NormalInverseGamma(0, 0.01, 5, 3), "whiten": True, "progressbar": False}
DISTRIBUTIONS = [[(1, -3, 9)], [(1, 3, 9)], [(0.3, -3, 2), (0.7, 3, 2)], [(0.25, -5, 2), (0.65, 5, 2), (0.1, 10, 2)]]
NESTED_BASE = qp.NormalInverseGamma(0, 0.01, 3, 5)


def simulated(rows: int, seed: int, path: Path | None = None) -> tuple[np.ndarray, np.ndarray]:
    design, rng = pd.read_csv(path or shared("clustering/simulated_design.csv")), np.random.default_rng(seed)
    mean, variance = (
        design.pivot(index="component", columns="column", values=name).to_numpy() for name in ("mean", "variance")
    )
    classes = rng.choice(len(mean), rows, p=design.groupby("component")["weight"].first())
    return rng.normal(mean[classes], np.sqrt(variance[classes])), classes


def data_sets(folder: Path) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    iris, wine = pd.read_csv(folder / "iris.csv"), pd.read_csv(folder / "winequality-white.csv", sep=";")
    return {
        "iris": (iris.iloc[:, :4].to_numpy(), iris["Species"].to_numpy()),
        "wine": (wine.iloc[:, :11].to_numpy(), np.sign(wine["quality"].to_numpy() - 6)),
        "simulated": simulated(5000, 1, folder / "simulated_design.csv"),
    }


def samples_from(distributions: list[Any], kinds: Any, sizes: Any, seed: int) -> dict[str, np.ndarray]:
    rng, samples = np.random.default_rng(seed), {}
    for group, (kind, size) in enumerate(zip(kinds, sizes, strict=True)):
        weight, mean, variance = np.array(distributions[kind]).T
        component = rng.choice(len(weight), size, p=weight)
        samples[f"group {group}"] = rng.normal(mean[component], np.sqrt(variance[component]))
    return samples


def error_rate(labels: Any, classes: Any) -> float:
    """In percent, with each cluster taken for its majority class."""
    return 100 * (1 - pd.crosstab(np.asarray(labels), np.asarray(classes)).max(axis=1).sum() / len(labels))


def rand_index(labels: Any, classes: Any) -> float:
    """Adjusted."""
    table = pd.crosstab(np.asarray(labels), np.asarray(classes)).to_numpy()
    both, rows, columns = (special.comb(counts, 2).sum() for counts in (table, table.sum(axis=1), table.sum(axis=0)))
    chance = rows * columns / special.comb(len(labels), 2)
    return (both - chance) / ((rows + columns) / 2 - chance)


def errors(seeds: int = 5) -> None:
    rows = []
    for name, (y, classes) in data_sets(shared("clustering")).items():
        white = np.linalg.solve(np.linalg.cholesky(np.cov(y.T)), (y - y.mean(axis=0)).T).T
        shard = len(y) if name == "iris" else -(-len(y) // 5)
        for seed in range(31 if name == "iris" else seeds):
            idata = qp.sample(
                qp.dp_mixture(white, base=THESIS["base"]), 300, tune=300, chains=1, random_seed=seed, progressbar=False
            )
            found = {
                "PRC": qp.prc(y, join=False, random_seed=seed, **THESIS).labels,
                "PRC, merge_level=0.75": qp.prc(y, merge_level=0.75, join=False, random_seed=seed, **THESIS).labels,
                "SNOB": qp.snob(
                    y, shard_size=shard, draws=300, tune=1000, singletons=True, random_seed=seed, **THESIS
                ).labels,
                "PRC, defaults": qp.prc(y, random_seed=seed, progressbar=False).labels,
                "SNOB, defaults": qp.snob(y, random_seed=seed, progressbar=False).labels,
                "dp_mixture": qp.partition(idata).to_numpy(),
            }
            for method, labels in found.items():
                figures = {
                    "error": error_rate(labels, classes),
                    "clusters": labels.max() + 1,
                    "ARI": rand_index(labels, classes),
                }
                rows.append(
                    {
                        "data": name,
                        "method": method,
                        **figures,
                        "ARI to dp_mixture": rand_index(labels, found["dp_mixture"]),
                    }
                )
    medians = pd.DataFrame(rows).groupby(["data", "method"], sort=False).median().round(2).reset_index()
    show(f"The thesis's settings; medians over {seeds} seeds, or 31 for the iris", medians.to_dict("records"))


def speed(rows: int = 200_000, seeds: int = 3) -> None:
    methods: dict[str, Any] = {
        "SNOB": lambda y, seed: qp.snob(y, cores=1, random_seed=seed, progressbar=False).labels,
        "PRC, one pass": lambda y, seed: qp.prc(y, orderings=1, random_seed=seed, progressbar=False).labels,
    }
    try:
        from sklearn.mixture import BayesianGaussianMixture as Peer

        methods["scikit-learn"] = lambda y, seed: Peer(
            n_components=20, covariance_type="diag", random_state=seed
        ).fit_predict(y)
    except ImportError:
        print("scikit-learn is not installed, so there is no peer to compare with.")
    results = []
    for seed in range(seeds):
        y, classes = simulated(rows, seed)
        for name, method in methods.items():
            method(y[:500], 0)
            start = time.perf_counter()
            labels = method(y, seed)
            seconds = time.perf_counter() - start
            results.append(
                {"method": name, "seconds": seconds, "ARI": rand_index(labels, classes), "clusters": len(set(labels))}
            )
    table = pd.DataFrame(results).groupby("method", sort=False).median()
    table["ratio"] = table["seconds"].get("scikit-learn", np.nan) / table["seconds"]
    show(f"{rows:,} rows on one core; medians over {seeds} data sets", table.round(3).reset_index().to_dict("records"))


def scale() -> None:
    results = []
    qp.snob(simulated(500, 0)[0], progressbar=False)
    for rows in (200_000, 2_000_000):
        with tempfile.TemporaryDirectory() as folder:
            y, classes = simulated(rows, 1)
            np.save(Path(folder) / "y.npy", y)
            y = np.load(Path(folder) / "y.npy", mmap_mode="r")
            start = time.perf_counter()
            labels = qp.snob(y, random_seed=1, progressbar=False).labels
            seconds = time.perf_counter() - start
            tracemalloc.start()
            qp.snob(y, draws=2, tune=5, random_seed=1, progressbar=False)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            figures = {
                "seconds": round(seconds, 1),
                "ARI": round(rand_index(labels, classes), 4),
                "clusters": labels.max() + 1,
            }
            results.append(
                {
                    "rows": rows,
                    "data MB": y.nbytes // 10**6,
                    **figures,
                    "peak MB": peak // 10**6,
                    "of which labels": 2 * labels.nbytes // 10**6,
                }
            )
    show("SNOB on a memory-mapped file, on all cores", results)


def genes() -> None:
    """23 groups of 222 to 4,393 values, from six distributions of which two pairs are close."""
    distributions = [*DISTRIBUTIONS, [(0.4, -3, 2), (0.6, 3, 2.5)], [(1, 3, 6)]]
    sizes = np.linspace(0, 1, 23) ** 1.52 * (4393 - 222) + 222
    sizes[1:-1] *= (43_555 - 4615) / sizes[1:-1].sum()
    sizes = np.diff(np.r_[0, sizes.cumsum().round()]).astype(int)
    kinds = np.arange(23) % 6
    model = qp.nested_dp(samples_from(distributions, kinds, sizes, 1), base=NESTED_BASE)
    starts, start = [{"cluster": np.arange(23) * alone} for alone in (0, 0, 1, 1)], time.perf_counter()
    idata = qp.sample(model, initvals=starts, random_seed=1, progressbar=False)
    seconds, halves = time.perf_counter() - start, [idata.sel(chain=chains) for chains in ([0, 1], [2, 3])]
    gap = np.abs(qp.coclustering(halves[0]) - qp.coclustering(halves[1])).max(axis=None)
    agreement = [round(rand_index(qp.partition(half), kinds), 3) for half in halves]
    print(f"\n{sizes.sum():,} values in {seconds:.0f} s. The starts differ by at most {gap:.3f} in co-clustering.")
    print(f"ARI to the truth: {agreement}. {qp.convergence(idata).verdict}")


if __name__ == "__main__":
    quiet()
    for part in sys.argv[1:] or ("errors", "speed", "scale", "genes"):
        {"errors": errors, "speed": speed, "scale": scale, "genes": genes}[part]()
