"""Sensitivity studies: from saved fits, by reweighting, and as results of their own."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import qtlppl as qp
from qtlppl.groups import from_groups, groups_of
from qtlppl.inference.predictive import model_with_its_priors
from qtlppl.inference.prior_text import written
from qtlppl.inference.reweighting import weights_for
from qtlppl.inference.spec import spec_of
from qtlppl.models.mixtures.dirichlet.summaries import adjusted_rand
from tests.models.qtl.fakes import results_with
from tests.statistics import assert_same_means

QUIET = {"random_seed": 1, "cores": 1, "progressbar": False}
QUICK = QUIET | {"draws": 25, "tune": 15, "chains": 1}
IN_A_NEW_PROCESS = """
import json, sys
import qtlppl as qp
for name, case in json.loads(sys.argv[1]).items():
    idata, quick = qp.load(f"{name}.nc"), json.loads(sys.argv[2])
    qp.save(qp.prior_sensitivity(None, idata=idata, **quick), f"{name} priors.nc")
    qp.save(qp.refit_without(None, idata, [case], **quick), f"{name} without.nc")
"""


def every_model():
    """Each with priors that are not its defaults, where that needs no compiling."""
    cross = qp.simulate_cross("f2", 60, chromosomes=[40, 30], qtl=[(1, 20, 1.5)], random_seed=1)
    cross = cross.with_phenotypes(pen=list("abc") * 20)
    (lines, plots), growth = qp.example_lines(), qp.example_growth()
    growth = growth.subset(individuals=growth.phenotypes.index[:40], chromosomes=["3"])
    rows = np.random.default_rng(1).normal(size=(30, 2)) + 4 * (np.arange(30) % 2)[:, None]
    pedigree = qp.simulate_pedigree(families=4, chromosomes=[30], random_seed=1)
    of_qtl = {
        "n_qtl": pm.Poisson.dist(1.3),
        "additive": pm.Normal.dist(0, 0.77),
        "sigma2": pm.InverseGamma.dist(3, 2.2),
    }
    return {
        "multiple_qtl": qp.multiple_qtl(cross, "y", "pen", priors=of_qtl | {"position": {"2": 3}}),
        "marker_shrinkage": qp.marker_shrinkage(cross, "y", 0.02, covariates="pen"),
        "replicated_lines": qp.replicated_lines(lines, plots, "yield", priors={"included": pm.Poisson.dist(1.7)}),
        "functional_qtl": qp.functional_qtl(growth, growth.phenotypes, priors={"n_qtl": pm.Poisson.dist(0.7)}),
        "pedigree_qtl": qp.pedigree_qtl(pedigree, "y", priors=of_qtl),
        "mixture": qp.mixture(
            [3, 0, 2, 4, 9, 8, 11, 2, 7], "poisson", sticky=3, priors={"theta": pm.Gamma.dist(2, 0.3)}
        ),
        "dp_mixture": qp.dp_mixture(rows, pm.Gamma.dist(2, 3)),
        "nested_dp": qp.nested_dp({"a": rows[:9, 0], "b": rows[9:20, 0], "c": rows[20:, 1]}, 0.6, pm.Gamma.dist(3, 2)),
        "snob": qp.snob(rows, alpha=2.5, shard_size=10, random_seed=1, progressbar=False).model,
    }


def test_a_new_process_gets_the_tables_of_the_live_models(tmp_path):
    live, cases = {}, {}
    for name, model in every_model().items():
        idata, cases[name] = qp.sample(model, **QUICK), str(model.coords[spec_of(model).case][-1])
        qp.save(idata, tmp_path / f"{name}.nc")
        live[f"{name} priors"] = qp.prior_sensitivity(model, idata=idata, **QUICK)
        live[f"{name} without"] = qp.refit_without(model, idata, [cases[name]], **QUICK)
    command = [sys.executable, "-c", IN_A_NEW_PROCESS, json.dumps(cases), json.dumps(QUICK)]
    subprocess.run(command, cwd=tmp_path, check=True)
    for name, study in live.items():
        again = qp.load(tmp_path / f"{name}.nc")
        pd.testing.assert_frame_equal(again.table, study.table, obj=name)
        assert again.verdict == study.verdict
    assert {"smaller covariances", "larger variances"} < set(live["functional_qtl priors"].fits)
    assert {"more clusters", "more components"} < set(live["nested_dp priors"].fits)


def test_older_files_give_their_priors_to_four_digits(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "io/format_2_models.zip") as kept:
        idata = qp.load(kept.extract("pedigree_qtl.nc", tmp_path))
    then, now = json.loads(idata["posterior"].attrs["priors"]), qp.default_priors(model_with_its_priors(None, idata))
    assert then["additive"].startswith("Normal(")  # which is not today's default
    assert [written(now[key]) for key in ("n_qtl", "additive")] == [then["n_qtl"], then["additive"]]


def test_a_prior_that_was_not_saved_is_never_replaced_by_a_default(example):
    groups = groups_of(example[2])
    lost = {
        key: json.dumps(json.loads(groups["posterior"].attrs[key]) | {"additive": text})
        for key, text in (("priors", "CustomDist(1)"), ("exact_priors", ""))
    }
    idata = from_groups(groups | {"posterior": groups["posterior"].assign_attrs(lost)})
    with pytest.raises(qp.InputError, match="all of the prior for 'additive'"):
        qp.prior_sensitivity(None, idata=idata)


def series_of(idata, name):
    found = {name: idata["posterior"][name].to_numpy()}
    if name == "n_qtl":
        found |= {
            k: own.to_numpy() > 0
            for k, own in enumerate(idata["posterior"]["n_qtl_by_chromosome"].transpose("chromosome", ...))
        }
    return found


@pytest.mark.proof
@pytest.mark.parametrize("name", ["n_qtl", "n_components", "n_markers"])
def test_reweighting_agrees_with_a_refit(name, monkeypatch):
    if name == "n_qtl":
        cross = qp.simulate_cross("bc", 60, chromosomes=[60, 40], qtl=[(1, 20, 0.7)], random_seed=1)
        model, rival = qp.multiple_qtl(cross, "y"), {"n_qtl": pm.Poisson.dist(1)}
    elif name == "n_components":
        model, rival = qp.mixture([3, 0, 2, 4, 9, 8, 11, 2, 7], "poisson"), {name: pm.Geometric.dist(0.3)}
    else:
        lines, plots = qp.example_lines()
        model, rival = qp.replicated_lines(lines, plots, "yield"), {"included": pm.Poisson.dist(5)}
    idata = qp.sample(model, 2000, chains=2, **QUIET)
    refitted = qp.prior_sensitivity(model, {"rival": rival}, idata=idata, reweight=False, draws=2000, chains=2, **QUIET)
    monkeypatch.delattr(pm, "sample")
    study = qp.prior_sensitivity(None, {"rival": rival}, idata=idata)
    assert "For 'rival', the draws were reweighted" in study.verdict
    one, other = study.fits["rival"], refitted.fits["rival"]
    assert_same_means(series_of(one, name), series_of(other, name))
    with pytest.raises(AssertionError):
        assert_same_means(series_of(idata, name), series_of(other, name))
    assert qp.bayes_factors(one)["prior"].iloc[:3].tolist() == pytest.approx(qp.bayes_factors(other)["prior"].iloc[:3])


def test_uneven_weights_are_named_and_refitted(example):
    study = qp.prior_sensitivity(None, {"many": {"n_qtl": pm.Poisson.dist(20)}}, idata=example[2], **QUICK)
    assert "For 'many', the weights were too uneven" in study.verdict
    assert study.fits["many"]["posterior"].sizes["draw"] == QUICK["draws"]


def test_even_weights_are_not_trusted_beside_a_count_that_was_never_seen():
    always_one = results_with([np.full(400, 30.5)])
    assert weights_for(always_one, {"n_qtl": pm.Poisson.dist(1.5)}).are_even
    assert not weights_for(always_one, {"n_qtl": pm.Poisson.dist(0.001)}).are_even
    assert not weights_for(always_one, {"n_qtl": pm.DiscreteUniform.dist(2, 5)}).are_even


def test_a_prior_that_reaches_past_the_slots_is_not_reweighted(example):
    assert weights_for(example[2], {"n_qtl": pm.DiscreteUniform.dist(0, 20)}) is not None
    assert weights_for(example[2], {"n_qtl": pm.DiscreteUniform.dist(0, 60)}) is None


def test_more_qtl_gives_more(example):
    rivals = {name: own for name, own in spec_of(example[1]).rival_priors().items() if "QTL" in name}
    counts = qp.prior_sensitivity(None, rivals, idata=example[2], **QUICK).table.loc["n_qtl"]
    assert counts["fewer QTL"] < counts["original"] < counts["more QTL"]


@pytest.mark.parametrize(("chance", "is_flagged"), [(0.74, True), (0.89, False), (0.99, False)])
def test_a_sure_locus_that_becomes_doubtful_is_flagged(chance, is_flagged):
    rng = np.random.default_rng(0)
    fits = {str(p): results_with([np.where(rng.random(4000) < p, 30.5, np.nan)]) for p in (0.94, chance)}
    assert ("probability at 1:30" in qp.compare_fits(fits).changed) == is_flagged


def test_partitions_with_the_same_sizes_are_told_apart():
    noise, halves, by_turns = np.random.default_rng(1).normal(size=40), np.arange(40) // 20, np.arange(40) % 2
    fits = [qp.sample(qp.dp_mixture(noise + 30 * classes, 0.1), 100, **QUIET) for classes in (halves, by_turns)]
    assert qp.compare_fits(dict(zip("ab", fits, strict=True))).changed == ["agreement with the first partition"]
    draws = np.array([[1, 1, 0, 0], [0, 1, 0, 1], [0, 0, 1, 2]])
    np.testing.assert_allclose(adjusted_rand(draws, np.array([0, 0, 1, 1])), [1, -0.5, 4 / 7])


def test_a_study_saves_whole_and_has_a_section_in_the_report(example, tmp_path):
    study = qp.prior_sensitivity(None, {"<few>": {"n_qtl": pm.Poisson.dist(2)}}, idata=example[2])
    qp.save(study, tmp_path / "study.nc")
    again = qp.load(tmp_path / "study.nc")
    pd.testing.assert_frame_equal(again.details, study.details)
    assert qp.loci(again.fits["<few>"]).equals(qp.loci(study.fits["<few>"]))
    page = qp.report(again, tmp_path / "report.html", progressbar=False).read_text("utf-8")
    assert "<td>&lt;few&gt;</td><td>n_qtl</td><td>Poisson(2)</td>" in page.partition(">Sensitivity</h2>")[2]
    with pytest.raises(qp.InputError, match="holds several results"):
        qp.loci(again)
