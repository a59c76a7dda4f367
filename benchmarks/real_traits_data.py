"""Real traits, shuffled so that they have no QTL; Normal noise in their place; and the shuffles with QTL planted."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

import qtlppl as qp
from benchmarks.calibration_data import Case
from benchmarks.common import autosomes, shared
from qtlppl.genetics.genome import Genome

# The file, how to read it, and how often each of its traits is shuffled.
SOURCES = {
    "multitrait": ("multitrait.csv", {"cross_type": "riself"}, 4),
    "iron": ("iron.zip", {}, 12),
    "listeria": ("listeria.csv", {}, 12),
    "Werg": ("Werg.csv", {}, 4),
    "Bnapus": ("Bnapus.csv", {"cross_type": "dh"}, 3),
    "BXD": ("bxd.zip", {"na_values": ["H"]}, 1),
}
KINDS = ("shuffled", "noise", "planted")
_BXD_TRAITS, _FEWEST_LINES = 31, 40
_PLANTED = 2
_SIGNAL = 3.6  # a planted QTL's typical effect, in standard errors


@cache
def source(name: str) -> qp.Cross:
    """Its autosomes. BXD keeps one marker to the cM, or `stepwiseqtl` would take minutes."""
    cross = autosomes(qp.read_cross(shared(f"crosses/{SOURCES[name][0]}"), **SOURCES[name][1]))
    repeated = cross.markers.assign(position=cross.markers["position"].round()).duplicated(["chromosome", "position"])
    return cross.drop_markers(cross.markers.index[repeated]) if name == "BXD" else cross


@cache
def cases(batch: int) -> list[tuple[str, str]]:
    """The source and the trait of each. BXD's are picked among those that can be multiplied: never negative."""
    found = []
    for name, (_, _, repeats) in SOURCES.items():
        table = source(name).phenotypes.select_dtypes("number").drop(columns=["sex", "pgm"], errors="ignore")
        traits = table.columns[(table.count() >= _FEWEST_LINES) & (table.min() >= 0) & (table.nunique() > 1)]
        if name == "BXD":
            traits = np.random.default_rng(batch).choice(traits, _BXD_TRAITS, replace=False)
        found += [(name, trait) for trait in traits for _ in range(repeats)]
    return found


def is_planted(number: int) -> bool:
    """Half of the cases, since `stepwiseqtl` with its permutations is slow."""
    return number % 4 < 2


def is_multiplied(number: int) -> bool:
    return number % 2 == 1


def simulate(kind: str, batch: int, number: int) -> Case:
    name, trait = cases(batch)[number]
    rng, whole = np.random.default_rng([batch, number]), source(name)
    has_it = whole.phenotypes[trait].notna()
    values = rng.permutation(whole.phenotypes[trait][has_it].to_numpy(dtype=float))
    cross = qp.Cross(whole.cross_type, whole.calls[has_it], whole.markers, whole.phenotypes.loc[has_it, []])
    truth = pd.DataFrame({"chromosome": [], "position": []})
    if kind == "noise":
        values = rng.normal(size=len(values))
    if kind == "planted":
        truth, genetic = _plant(cross, rng)
        if is_multiplied(number):
            values = values * np.exp(genetic * _spread(np.log(values[values > 0])))
        else:
            values = values + genetic * _spread(values)
    return Case(cross.with_phenotypes(trait=values), truth)


def _plant(cross: qp.Cross, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """Additive QTL on different chromosomes, with genotypes drawn given the markers, for a trait of spread 1."""
    ends = cross.markers.groupby("chromosome", sort=False)["position"].agg(["min", "max"])
    ends = ends.iloc[np.sort(rng.choice(len(ends), _PLANTED, replace=False))]
    truth = pd.DataFrame({"chromosome": ends.index, "position": rng.uniform(ends["min"], ends["max"])})
    genotypes = Genome.of(cross, truth, 1e-4).draw(np.arange(_PLANTED), rng)
    sizes = rng.choice([-1, 1], _PLANTED) * rng.uniform(0.6, 1.4, _PLANTED) * _SIGNAL / np.sqrt(genotypes.shape[1])
    return truth, sizes @ stats.zscore(genotypes, axis=1)


def _spread(values: np.ndarray) -> float:
    return float(stats.iqr(values, scale="normal") or values.std())
