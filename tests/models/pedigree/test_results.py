"""What a user gets from a pedigree."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pymc.initial_point import make_initial_point_fn

import qtlppl as qp
from benchmarks.pedigree_data import pigs, qtlmas

QUIET = {"random_seed": 1, "cores": 1, "progressbar": False}


def test_a_saved_fit_gives_every_summary_and_a_report(sibs, tmp_path):
    pedigree, model, idata = sibs
    qp.save(idata, tmp_path / "fit.nc")
    loaded, truth = qp.load(tmp_path / "fit.nc"), pedigree.phenotypes["genetic_value"]
    locus = qp.loci(loaded).nlargest(1, "variance_explained").iloc[0]
    assert locus["lower"] <= 20 <= locus["upper"]
    assert locus["additive_lower"] < 2 < locus["additive_upper"]  # simulated as -2, for the other allele
    assert (qp.qtl_draws(loaded)["additive"] >= 0).all()
    chances = qp.qtl_genotypes(loaded).iloc[:, :3].loc[truth.index]
    assert (chances.to_numpy().argmax(axis=1) == 1 + truth / 2).mean() > 0.85
    unseen = pedigree.phenotypes["y"].isna()
    assert qp.breeding_values(loaded, random_seed=1)["mean"][unseen].corr(truth) > 0.8
    assert (
        qp.predict(loaded.sel(draw=slice(9)), pedigree, random_seed=1).mean(("chain", "draw")).to_series().corr(truth)
        > 0.85
    )
    page = qp.report(loaded.sel(draw=slice(49)), tmp_path / "report.html").read_text("utf-8")
    assert "breeding values" in page
    assert "not checked" not in page
    with pytest.raises(qp.InputError, match="in a cross of two"):
        qp.plot_phenotype(loaded, 1, 20)
    assert "qtl_inheritance" in pm.model_to_graphviz(model).source


def test_an_outlier_is_flagged_and_can_be_left_out(sibs):
    pedigree = sibs[0].with_phenotypes(y=sibs[0].phenotypes["y"] + 12 * (sibs[0].phenotypes.index == "1:2"))
    model = qp.pedigree_qtl(pedigree, "y")
    idata = pm.sample(100, tune=30, chains=1, model=model, **QUIET)
    checked = qp.check(model, idata, random_seed=1)
    assert checked["icpo"].idxmax() == "1:2"
    assert checked["flagged"].loc["1:2"]
    refit = qp.refit_without(model, idata, ["1:2"], draws=50, tune=30, chains=1, **QUIET).fits["without 1:2"]
    # Extra QTL take up such an outlier, so sigma2 need not fall without it.
    assert set(idata.observed_data["individual"].values) - set(refit.observed_data["individual"].values) == {"1:2"}


def test_chains_start_from_different_numbers_of_qtl(sibs):
    start = make_initial_point_fn(model=sibs[1])
    assert {0, 6} <= {int(start(seed)["n_qtl"]) for seed in range(100)}


def test_inconsistent_calls_do_not_stall_it(sibs):
    genotypes = sibs[0].genotypes
    genotypes.iloc[:6, 2] = "7/8"
    with pytest.warns(qp.QtlpplWarning, match="broken by 6 genotypes"):
        model = qp.pedigree_qtl(qp.Pedigree(sibs[0].parents, genotypes, sibs[0].markers, sibs[0].phenotypes), "y")
    found = qp.loci(qp.sample(model, 60, tune=30, chains=1, **QUIET))
    assert ((found["position"] - 20).abs() < 6).any()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"founders": "line_cross"}, "there are more at"),
        ({"pure_lines": {"A": "1:s1"}}, "needs founders='line_cross'"),
        ({"founders": "line_cross", "pure_lines": {"A": "1:1"}}, "no founder '1:1'"),
        ({"error_rate": 0}, "could stall"),
        ({"polygenic": False, "polygenic_dominance": True}, "needs polygenic"),
        ({"priors": {"frequency": pm.Normal.dist()}}, "between 0 and 1"),
    ],
)
def test_bad_arguments_are_named(sibs, keywords, message):
    with pytest.raises(qp.InputError, match=message):
        qp.pedigree_qtl(sibs[0], "y", **keywords)


def test_typed_pure_lines_say_which_allele_is_whose():
    parents = pd.DataFrame({"sire": ["p"] * 3, "dam": ["q"] * 3}, list("abc"))
    genotypes = pd.DataFrame(
        {"m1": ["TT", "CC", "CT"], "m2": ["AA", "GG", "AG"], "m3": [None, None, "AG"]}, list("pqa")
    )
    markers = pd.DataFrame({"chromosome": 1, "position": [0, 5, 9]}, genotypes.columns)
    pedigree = qp.Pedigree(parents, genotypes, markers, pd.DataFrame({"y": [1, 2, 4]}, list("abc")))
    with pytest.warns(qp.QtlpplWarning, match="count as untyped: m3"):
        model = qp.pedigree_qtl(pedigree, "y", founders="line_cross", pure_lines={"A": "p", "B": "q"})
    calls = model["inheritance"].owner.op.design.calls
    np.testing.assert_array_equal(calls[:, model.coords["member"].index("p"), 0], [0, 0, -1])


@pytest.mark.proof
def test_the_pigs_have_their_qtl_near_sla(shared):
    assert len(qtlmas(shared / "data/pedigrees").mendelian_errors()) == 0
    found = qp.loci(
        qp.sample(qp.pedigree_qtl(pigs(shared / "data/pedigrees"), "trait 4"), 200, tune=50, chains=2, **QUIET)
    )
    assert found.query("probability > 0.9")["position"].between(55, 75).any()
