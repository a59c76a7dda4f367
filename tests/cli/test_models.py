"""The command's flags for priors, sex, curves and pedigrees."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qtlppl as qp
from tests.cli.test_map import run

QUICK = ("--seed", 1, "--cores", 1, "--draws", 20)


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(qp, "report", lambda *_, **__: None, raising=False)  # it has tests of its own
    cross = qp.simulate_cross("bc", 60, chromosomes={"1": 40, "X": 30}, qtl=[(1, 20, 2.0)], random_seed=1)
    cross = cross.subset(individuals=(cross.phenotypes["sex"] == "female").to_numpy())
    qp.write_cross(cross, "sexed.csv")
    table = pd.read_csv("sexed.csv", dtype=str, keep_default_na=False)
    table.rename(columns={"sex": "gender"}).to_csv("cross.csv", index=False)
    Path("a.map").write_text("1 m1 0 1\n1 m2 20 2\n")
    rng, rows = np.random.default_rng(1), ["A s 0 0 1 -9 1 2 1 2", "A d 0 0 2 -9 3 3 3 3"]
    rows += [f"A k{k} s d 1 {3 * (k % 2) + rng.normal():.2f} {1 + k % 2} 3 {1 + k % 2} 3" for k in range(40)]
    Path("a.ped").write_text("\n".join(rows))


def saved():
    return qp.load("qtlppl-results/results.nc")


@pytest.mark.parametrize("sex", ["female", "gender"])
def test_priors_and_sex(sex):
    priors = ("--prior", "n_qtl=Poisson(6)", "--prior", "additive = Normal(0, sigma=0.5)")
    assert run("map", "cross.csv", "--trait", "y", "--sex", sex, *priors, *QUICK).exit_code == 0
    used = json.loads(saved()["posterior"].attrs["priors"])
    assert (used["n_qtl"], used["additive"]) == ("Poisson(6)", "Normal(0, 0.5)")
    assert "X" in saved()["posterior"]["chromosome"]


def test_without_sex_the_warning_names_the_flag():
    assert "for example with --sex female" in run("map", "cross.csv", "--trait", "y", *QUICK).output


def test_curves():
    qp.write_cross(qp.example_growth().subset(chromosomes=["3"]).with_phenotypes(litter=2), "growth.csv")
    flags = ("--curve", "logistic", "--trait", "Y?", "--trait", "y10", "--times", "2,4,6,8,10,12,14,16,18,20")
    assert run("map", "growth.csv", *flags, *QUICK).exit_code == 0
    assert saved()["posterior"]["time"].values.tolist() == list(range(2, 21, 2))
    assert pd.read_csv("qtlppl-results/loci.csv")["chromosome"].tolist() == [3]


def test_a_pedigree():
    assert run("map", "a.map", "a.ped", "--prior", "n_qtl=Poisson(1)", *QUICK).exit_code == 0
    assert len(qp.breeding_values(saved(), progressbar=False)) == 42


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("cross.csv --trait y --sex femal", "Did you mean 'female'"),
        ("cross.csv --trait y --sex y", "With --sex y: The phenotype"),
        ("sexed.csv --trait y --sex male", "needs no --sex"),
        ("sexed.csv --trait y --prior Poisson(6)", "takes a name and a distribution"),
        ("sexed.csv --trait y --prior nqtl=Poisson(6)", "Did you mean 'n_qtl'"),
        ("sexed.csv --trait y --prior n_qtl=6", "not a PyMC distribution"),
        ("sexed.csv --trait y --prior additive=Normal(0,-1)", "(it needs sigma > 0). Use"),
        ("sexed.csv --trait y --times 1,2", "--times cannot be used without --curve"),
        ("sexed.csv --curve logistic", "a pattern such as"),
        ("--example --curve logistic --epistasis", "--epistasis cannot be used with --curve"),
        ("a.ped", "then its map"),
        ("a.ped a.map --family binary", "--family cannot be used with a pedigree"),
        ("a.ped a.map --cross-type f2", "--cross-type cannot be used with a pedigree"),
    ],
)
def test_mistakes_are_named(flags, cause):
    result = run("map", *flags.split())
    assert (result.exit_code, cause in result.output) == (1, True), result.output
