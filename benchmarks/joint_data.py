"""The real and the simulated data of the joint models."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pymc as pm

import qtlppl as qp
from benchmarks.common import shared
from benchmarks.founder_data import population
from qtlppl.genetics.genome import SharingCross

NAMES = ("iron", "multitrait", "barley", "maize")
_SITES = ("INR", "KWS", "Syngenta", "TUM")


def barley() -> tuple[qp.Cross, pd.DataFrame]:
    plots = pd.read_csv(shared("lines/steptoe.morex.pheno.txt"), sep="\t")
    cross = qp.read_cross(shared("lines/steptoe_morex_geno.csv"), cross_type="dh")
    return cross, plots.rename(columns={"gen": "line", "env": "environment"})


def maize(trait: str) -> tuple[qp.Cross, pd.DataFrame]:
    cross = population("maize")
    wide = cross.phenotypes[[f"{site}_{trait}" for site in _SITES]].set_axis(_SITES, axis=1)
    return cross, wide.rename_axis(index="line", columns="environment").stack().rename(trait).reset_index()


def real_model(name: str, trait: str | None = None) -> pm.Model:
    """With every default."""
    if name == "iron":
        return qp.multi_trait_qtl(qp.read_cross(shared("crosses/iron.zip")), ["liver", "spleen"], "sex")
    if name == "multitrait":
        cross = qp.read_cross(shared("crosses/multitrait.csv"), cross_type="riself")
        return qp.multi_trait_qtl(cross, cross.phenotypes)
    trait = trait or {"barley": "yield", "maize": "DMY"}[name]
    return qp.multi_environment_qtl(*(barley() if name == "barley" else maize(trait)), trait)


class Genotyped(NamedTuple):
    """A cross, and the true additive codes (individual, place) at every cM, among which its markers are some."""

    cross: qp.Cross
    places: pd.DataFrame
    codes: np.ndarray


def genotyped(cross_type: str, size: int, chromosomes: int, spacing: int, seed: int) -> Genotyped:
    whole = qp.simulate_cross(cross_type, size, chromosomes=[80] * chromosomes, spacing=1, random_seed=seed)
    is_marker = (whole.markers["position"] % spacing == 0).to_numpy()
    cross = qp.Cross(cross_type, whole.calls[:, is_marker], whole.markers[is_marker], whole.phenotypes[[]])
    codes = whole.calls.astype(float)
    return Genotyped(
        SharingCross.of(cross), whole.markers.reset_index(drop=True), (codes - codes.mean(0)) / codes.std(0)
    )


def traits_of(
    data: Genotyped, places: np.ndarray, effects: np.ndarray, correlation: float, rng: np.random.Generator
) -> pd.DataFrame:
    """The effects (QTL, trait) are roots of shares of the variance. Any two residuals have that correlation."""
    count, left = effects.shape[1], np.sqrt(1 - (effects**2).sum(axis=0))
    residuals = rng.multivariate_normal(
        np.zeros(count), correlation + (1 - correlation) * np.eye(count), len(data.codes)
    )
    names = [f"y{number}" for number in range(count)]
    return pd.DataFrame(data.codes[:, places] @ effects + left * residuals, data.cross.phenotypes.index, names)
