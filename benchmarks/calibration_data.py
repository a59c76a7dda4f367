"""The simulated crosses of the calibration study. Their effects owe nothing to qtlppl's priors."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import qtlppl as qp

# Type, individuals, chromosomes, their length, and the markers' spacing.
DESIGNS = [
    ("bc", 120, 5, 100, 10),
    ("bc", 250, 19, 70, 14),
    ("f2", 150, 7, 100, 20),
    ("f2", 300, 10, 80, 10),
    ("riself", 160, 5, 100, 5),
    ("dh", 100, 7, 140, 10),
    ("bc", 400, 8, 90, 15),
]
LINKAGES = ("none", "coupling", "repulsion")


class Case(NamedTuple):
    cross: qp.Cross  # with the phenotype `trait`
    truth: pd.DataFrame  # `chromosome`, `position`, `additive`, `dominance`


def simulate(batch: int, number: int) -> Case:
    """Odd numbers have no QTL. The others go through every design, count and linkage."""
    rng, turn = np.random.default_rng([batch, number]), number // 2
    cross_type, size, chromosomes, length, spacing = DESIGNS[turn % len(DESIGNS)]
    count = 0 if number % 2 else 1 + turn % 8
    truth = _architecture(count, LINKAGES[turn % 3], chromosomes, length, cross_type == "f2", rng)
    cross = qp.simulate_cross(
        cross_type,
        size,
        chromosomes=[length] * chromosomes,
        spacing=spacing,
        qtl=truth,
        sigma=0,
        missing_rate=rng.uniform(0.02, 0.2),
        random_seed=rng,
    )
    genetic, heritability = cross.phenotypes["genetic_value"], rng.uniform(0.1, 0.3) + 0.05 * count
    sigma = genetic.std() * np.sqrt(1 / heritability - 1) if count else 1.0
    trait = pd.DataFrame({"trait": genetic + rng.normal(0, sigma, size)})
    return Case(qp.Cross(cross_type, cross.calls, cross.markers, trait), truth)


def _architecture(
    count: int, linkage: str, chromosomes: int, length: float, dominance: bool, rng: np.random.Generator
) -> pd.DataFrame:
    """Gamma(2) sizes. The first two may be a pair, 20 to 40 cM apart; the others fall anywhere."""
    chromosome, position = rng.integers(1, chromosomes + 1, count), rng.uniform(0, length, count)
    sign, size = rng.choice([-1, 1], count), rng.gamma(2, size=count)
    if count > 1 and linkage != "none":
        gap = rng.uniform(20, 40)
        chromosome[1], sign[1] = chromosome[0], sign[0] * (1 if linkage == "coupling" else -1)
        position[:2] = rng.uniform(0, length - gap) + np.array([0, gap])
    degree = rng.choice([-1, 0, 0, 1], count) * dominance
    columns = {"position": position, "additive": sign * size, "dominance": degree * size}
    return pd.DataFrame({"chromosome": chromosome.astype(str), **columns})
