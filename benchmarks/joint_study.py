"""Simulated traits: whether `shared` is calibrated, and what four traits gain from one model."""

import argparse
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.calibration_scores import discoveries, judged, real_at
from benchmarks.common import kept, quiet, show
from benchmarks.joint_data import Genotyped, genotyped, traits_of
from qtlppl.many_traits.direct import Sampler
from qtlppl.progress import with_progress

DESIGNS = (("f2", 300, 5), ("bc", 250, 10), ("dh", 150, 5), ("riself", 200, 2))  # with the size, and cM between markers
RUN = {"draws": 400, "tune": 100, "chains": 2}


@cache
def design(number: int, chromosomes: int) -> tuple[Genotyped, Sampler]:
    cross_type, size, spacing = DESIGNS[number]
    return genotyped(cross_type, size, chromosomes, spacing, number), Sampler(**RUN)


def one_or_two(seed: int, number: int) -> dict[str, float]:
    """On chromosome 1. Each trait also has a QTL of its own on another."""
    rng, (data, sampler) = (
        np.random.default_rng([seed, 0, number]),
        design(number // 2 % len(DESIGNS), (3, 15)[number // 8 % 2]),
    )
    gap = rng.integers(5, 31) * (number % 2)
    first = rng.integers(5, 76 - gap)
    places = np.r_[rng.permutation([first, first + gap]), rng.integers([81, 162], [162, 243])]
    effects = np.tile(np.eye(2), (2, 1)) * rng.choice([-1, 1], (4, 1)) * np.sqrt(rng.uniform(0.05, 0.2, (4, 1)))
    traits = traits_of(data, places, effects, rng.uniform(-0.3, 0.7), rng)
    regions = qp.pleiotropy(sampler(qp.multi_trait_qtl(data.cross, traits), number), *traits)
    found = regions.query("chromosome == '1'").sort_values("shared").tail(1)
    return {"gap": gap, "shared": found["shared"].max(), "separate": found["separate"].max()}


def calibration(found: pd.DataFrame) -> list[dict[str, object]]:
    bands = found.groupby(pd.cut(found["shared"], [0, 0.1, 0.3, 0.5, 0.7, 0.85, 1], include_lowest=True), observed=True)
    return [
        {"shared": band, "regions": len(own), "mean": own["shared"].mean(), "one QTL": own["gap"].eq(0).mean()}
        for band, own in bands
    ] + [
        {
            "shared": "no region",
            "regions": (lost := found["shared"].isna()).sum(),
            "one QTL": found["gap"][lost].eq(0).mean(),
        }
    ]


def four_traits(seed: int, number: int) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Four QTL, each of which affects two to four traits. Two of them move all their traits the same way."""
    rng, (data, sampler) = np.random.default_rng([seed, 1, number]), design(number % len(DESIGNS), 10)
    places = 81 * rng.permutation(10)[:4] + rng.integers(81, size=4)
    acts = rng.random((4, 4)).argsort() < rng.integers(2, 5, (4, 1))
    signs = np.r_[rng.choice([-1, 1], (2, 1)) * np.ones(4), rng.choice([-1, 1], (2, 4))]
    effects = acts * signs * np.sqrt(rng.uniform(2, 14, (4, 4)) / len(data.codes))
    traits = traits_of(data, places, effects, 0.5, rng)
    truth = data.places.iloc[places].assign(one_way=np.abs(np.sign(effects).sum(axis=1)) == acts.sum(axis=1))
    alone = [qp.loci(sampler(qp.multiple_qtl(data.cross, own), number), min_probability=0) for _, own in traits.items()]
    joint = qp.loci(sampler(qp.multi_trait_qtl(data.cross, traits), number), min_probability=0)
    return truth, {"alone": pd.concat(alone), "joint": joint}


def distinct(loci: pd.DataFrame) -> pd.DataFrame:
    """The most probable on each chromosome, so that a QTL found in several traits does not count as false."""
    return loci.sort_values("probability", ascending=False, kind="stable").drop_duplicates("chromosome")


def power(cases: list[tuple[pd.DataFrame, dict[str, pd.DataFrame]]]) -> list[dict[str, object]]:
    rows, truths = [], pd.concat([truth.assign(number=number) for number, (truth, _) in enumerate(cases)])
    for method in ("alone", "joint"):
        tables = [judged(distinct(found[method]), truth).assign(number=k) for k, (truth, found) in enumerate(cases)]
        loci = pd.concat(tables).merge(truths[["number", "chromosome", "one_way"]], how="left")
        for rate in (0.05, 0.1):
            real = real_at(rate, *discoveries(loci, np.ones(len(cases))))
            best = loci.dropna(subset="true_position").nlargest(int(real), "probability")
            shares = best["one_way"].value_counts() / truths["one_way"].value_counts()
            kinds = {"of those that act one way": shares[True], "of the others": shares[False]}
            rows.append({"method": method, "false discovery rate": rate, "found": real / len(truths), **kinds})
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=600)
    parser.add_argument("--fours", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a folder to resume from")
    given = parser.parse_args()
    quiet()

    def each(case: object, count: int) -> list:
        numbers = with_progress(range(count), "Fitting", count, True)
        return [kept(given.keep, f"{case.__name__}-{given.seed}-{k}", partial(case, given.seed, k)) for k in numbers]

    if given.pairs:
        show("One QTL or two", calibration(pd.DataFrame(each(one_or_two, given.pairs))))
    if given.fours:
        show("The share of the QTL that are found", power(each(four_traits, given.fours)))


if __name__ == "__main__":
    main()
