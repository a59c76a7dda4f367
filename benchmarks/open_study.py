"""Simulations: false and true interactions, and what gross outliers do to the Normal and the Student-t model."""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.common import quiet, show

LENGTHS = [80] * 19
NEAR_CM = 15


def fit(cross: qp.Cross, trait: object, seed: int, **options: object) -> object:
    model = qp.multiple_qtl(cross, trait, **options)
    return qp.sample(
        model, 500, chains=2, cores=1, random_seed=seed, progressbar=False, compute_convergence_checks=False
    )


def places(rng: np.random.Generator, count: int) -> list[tuple[int, float]]:
    return [(int(chromosome), rng.uniform(10, 70)) for chromosome in rng.choice(19, count, replace=False) + 1]


def design(seed: int) -> tuple[str, float]:
    """Backcrosses and F2s in turn, with the standard deviation of the additive code."""
    return ("bc", 0.5) if seed % 2 else ("f2", 0.5**0.5)


def additive(seed: int) -> dict[str, object]:
    """Four QTL that each explain 10%."""
    rng, (kind, sd) = np.random.default_rng(seed), design(seed)
    qtl = [(*place, rng.choice([-1, 1]) * 0.41 / sd) for place in places(rng, 4)]
    cross = qp.simulate_cross(kind, 250, chromosomes=LENGTHS, qtl=qtl, missing_rate=0.05, random_seed=rng)
    highest = qp.epistasis(fit(cross, "y", seed, epistasis=True), min_probability=0.05)["probability"].max()
    return {"cross": kind, "above 0.5": highest > 0.5, "above 0.9": highest > 0.9}


def pair(seed: int) -> dict[str, object]:
    """No main effects, and an interaction that explains 25%."""
    rng, (kind, sd) = np.random.default_rng(seed), design(seed)
    first, second = sorted(places(rng, 2))
    effect = [(*first, *second, 3**-0.5 / sd**2)]
    cross = qp.simulate_cross(kind, 250, chromosomes=LENGTHS, epistasis=effect, missing_rate=0.05, random_seed=rng)
    table = qp.epistasis(fit(cross, "y", seed, epistasis=True))
    for side, (chromosome, position) in enumerate((first, second), 1):
        near = (table[f"position_{side}"] - position).abs() < NEAR_CM
        table = table[near & (table[f"chromosome_{side}"] == str(chromosome))]
    return {"cross": kind, "above 0.5": len(table) > 0, "above 0.9": (table["probability"] > 0.9).any()}


def outliers(seed: int, sizes: tuple[int, int] = (5, 20), spacing: float = 10) -> dict[str, object]:
    """Three QTL that each explain 12%, and 5% of the values off by 5 to 20 residual standard deviations."""
    rng, (kind, sd) = np.random.default_rng(seed), design(seed)
    truth = places(rng, 3)
    cross = qp.simulate_cross(
        kind, 200, chromosomes=LENGTHS, spacing=spacing, qtl=[(*place, 0.43 / sd) for place in truth], random_seed=rng
    )
    trait = cross.phenotypes["y"] + np.r_[rng.uniform(*sizes, 10) * rng.choice([-1, 1], 10), np.zeros(190)]
    row: dict[str, object] = {"cross": kind}
    for family in ("normal", "student_t"):
        found = qp.loci(fit(cross, trait, seed, family=family))
        hits = np.array([(found["chromosome"] == str(c)) & ((found["position"] - p).abs() < NEAR_CM) for c, p in truth])
        row |= {
            f"{family}: of 3 found": hits.any(axis=1).sum(),
            f"{family}: false": len(found) - hits.any(axis=1).sum(),
        }
    return row


def smaller_outliers(seed: int) -> dict[str, object]:
    """The same, with those values off by 5 to 10."""
    return outliers(seed, (5, 10))


def dense_outliers(seed: int) -> dict[str, object]:
    """Off by 5 to 10, with a marker every cM, between which a pair of QTL cannot hide them."""
    return outliers(seed, (5, 10), 1)


STUDIES = {additive: 100, pair: 20, outliers: 20, smaller_outliers: 20, dense_outliers: 20}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--only", choices=[study.__name__ for study in STUDIES])
    given = parser.parse_args()
    with ProcessPoolExecutor(given.cores, initializer=quiet) as pool:
        for study, runs in STUDIES.items():
            if given.only not in (None, study.__name__):
                continue
            table = pd.DataFrame(pool.map(study, range(runs))).groupby("cross")
            show(f"{study.__doc__} Means:", table.mean().assign(runs=table.size()).reset_index().to_dict("records"))


if __name__ == "__main__":
    main()
