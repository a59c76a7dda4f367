"""The real data of the joint models."""

import pandas as pd
import pymc as pm

import qtlppl as qp
from benchmarks.common import shared
from benchmarks.founder_data import population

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
