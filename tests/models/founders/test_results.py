"""What a user does with a fit to many founders."""

from dataclasses import replace

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from scipy import stats

import qtlppl as qp
from qtlppl.inference.schema import draws_of
from qtlppl.inference.spec import spec_of

QUICK = {"draws": 150, "tune": 100, "chains": 2, "random_seed": 1, "progressbar": False}


def fit(cross, trait="y", **arguments):
    return qp.sample(qp.multiple_qtl(cross, trait, **arguments), cores=1, **QUICK)


@pytest.fixture(scope="module")
def lines():
    """With one large QTL, at which the founder C is highest."""
    qtl = [(1, 20, [-1, 0, 2, -1])]
    return qp.simulate_cross("riself4", 150, chromosomes=[40, 40], spacing=2, qtl=qtl, random_seed=1)


def test_the_example_gives_its_qtl_and_their_founders(mice):
    loci, effects = qp.loci(mice[2]), qp.founder_effects(mice[2])
    assert loci["chromosome"].tolist() == ["1", "3", "4"]
    assert ((loci["lower"] <= [30, 55, 20]) & (loci["upper"] >= [30, 55, 20])).all()
    np.testing.assert_allclose(loci["mbp"], 3 + 2 * loci["position"], atol=1e-4)
    assert (loci["highest"][0] in "CEH", loci["lowest"][1]) == (True, "F")
    first = effects.query("chromosome == '1'").set_index("founder")
    assert set(first.nlargest(3, "effect").index) == set("CEH")
    np.testing.assert_allclose(effects.groupby("locus")[["effect", "share"]].sum(), [[0, 1]] * 3, atol=1e-5)
    assert qp.convergence(mice[2])


def test_arviz_sees_each_founders_effect(mice):
    series = mice[2]["posterior"]["locus_founder_effect"]
    assert series.dims == ("chain", "draw", "locus", "founder")
    assert np.isfinite(az.summary(mice[2], var_names=["locus_founder_effect"])["r_hat"].astype(float)).all()


def test_the_mouse_strains_have_their_colours(mice):
    ax = qp.plot_founder_effects(mice[2], 3).axes[0]
    assert ax.get_xticklabels()[5].get_text() == "F\nCAST"
    assert to_hex(ax.collections[-1].get_facecolors()[5]) == "#00a000"


def test_a_saved_fit_needs_nothing_else(mice, tmp_path):
    qp.save(mice[2], tmp_path / "fit.nc")
    saved = qp.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(qp.founder_effects(saved), qp.founder_effects(mice[2]))
    checks = (qp.check(model, saved, random_seed=1, progressbar=False) for model in (None, mice[1]))
    xr.testing.assert_allclose(*checks, rtol=1e-4)
    assert qp.default_priors(saved).keys() == qp.default_priors(mice[1]).keys()
    qp.report(saved, tmp_path / "report.html")
    assert "each founder" in (tmp_path / "report.html").read_text("utf-8")


def test_predictions_of_new_mice_follow_their_trait(mice):
    cross = mice[0]
    idata, others = (
        fit(cross.subset(np.arange(400) < 300), "glucose", covariates="sex"),
        cross.subset(np.arange(400) >= 300),
    )
    predicted = qp.predict(idata, others, random_seed=1).mean(("chain", "draw"))
    assert np.corrcoef(predicted, others.phenotypes["glucose"])[0, 1] > 0.4
    own = qp.predict(mice[2], cross, random_seed=1).mean(("chain", "draw"))
    np.testing.assert_allclose(own, qp.genetic_values(mice[2], progressbar=False)["mean"], atol=0.05)


def test_the_stock_predictive_is_loud_or_right(mice):
    # PyMC 5's function changes the model that it is given.
    model, other = (qp.multiple_qtl(mice[0], "glucose", "sex") for _ in range(2))
    with pytest.raises(qp.InputError, match="keep_all"):
        pm.sample_posterior_predictive(mice[2], other, progressbar=False)
    whole = qp.sample(mice[1], cores=1, keep_all=True, **QUICK)
    means = [
        predictive["posterior_predictive"]["y"].mean(("chain", "draw"))
        for predictive in (
            pm.sample_posterior_predictive(whole, model, random_seed=1, progressbar=False),
            qp.sample_posterior_predictive(mice[1], whole, random_seed=1),
        )
    ]
    assert np.corrcoef(*means)[0, 1] > 0.98
    assert pm.sample_prior_predictive(3, mice[1], random_seed=1)["prior_predictive"]["y"].shape == (1, 3, 400)


def test_the_log_likelihood_is_that_of_each_line_given_the_others(lines):
    model = qp.multiple_qtl(lines, "y", family="normal")
    idata, regressors = qp.sample(model, cores=1, **QUICK), spec_of(model).data.regressors
    draw, (values, vectors, *_) = draws_of(idata).isel(chain=0, draw=0), regressors.kinship
    qtl = np.einsum("kf,kfi->i", draw["founder_effect"], regressors.probabilities[draw["locus_index"]])
    covariance = draw["sigma2"].item() * np.eye(150) + draw["polygenic_sd"].item() ** 2 * (vectors * values) @ vectors.T
    residual = lines.phenotypes["y"].to_numpy() - draw["intercept"].item() - qtl
    together, others = (stats.multivariate_normal(cov=covariance[k:, k:]).logpdf(residual[k:]) for k in (0, 1))
    found = qp.log_likelihood(model, idata, extend_inferencedata=False)["y"][0, 0, 0]
    assert found == pytest.approx(together - others, abs=1e-4)


@pytest.mark.parametrize("kind", ["skewed", "binary", "censored"])
def test_other_kinds_of_trait_give_the_qtl(lines, kind, tmp_path):
    y = lines.phenotypes["y"]
    trait, arguments, family = {
        "skewed": (np.exp(1.5 * y), {}, "warped"),
        "binary": (y > 0, {"family": "binary"}, "binary"),
        "censored": (y.clip(upper=1), {"censored_above": 1}, "normal"),
    }[kind]
    qp.save(fit(lines, trait, **arguments), tmp_path / "fit.nc")
    idata = qp.load(tmp_path / "fit.nc")
    assert idata["constant_data"]["family"].item() == family
    assert qp.loci(idata)[["chromosome", "highest"]].to_numpy().tolist() == [["1", "C"]]
    assert np.isfinite(qp.check(None, idata, random_seed=1, progressbar=False)["cpo"]).all()


def test_a_fixed_number_of_qtl_finds_its_chromosome_from_any_start(lines):
    model = qp.multiple_qtl(lines, "y", n_qtl=1)
    idata = qp.sample(model, cores=1, initvals={"locus_index": np.array([120])}, **QUICK)
    assert qp.loci(idata)[["chromosome", "probability"]].to_numpy().tolist() == [["1", 1]]


def test_the_units_of_the_trait_change_nothing(lines):
    grams, kilograms = (qp.loci(fit(lines, lines.phenotypes["y"] * factor)) for factor in (1000, 1))
    assert grams["position"].item() == pytest.approx(kilograms["position"].item(), abs=1)
    assert grams["effect_sd"].item() == pytest.approx(1000 * kilograms["effect_sd"].item(), rel=0.05)


def test_the_checks_that_refit(lines):
    model = qp.multiple_qtl(lines, "y")
    idata = qp.sample(model, cores=1, **QUICK)
    assert len(qp.null_check(model, idata, 2, random_seed=1, cores=1, progressbar=False)) == 1
    rivals = {name: spec_of(model).rival_priors()[name] for name in ("smaller effects", "larger effects")}
    study = qp.prior_sensitivity(None, rivals, idata=idata, cores=1, **QUICK)
    assert set(rivals) < set(study.table)


def test_joined_families_share_effects_and_have_a_mean_each():
    effects = {"Ler": 1.0, "Cvi": 0.0}
    families = {
        name: qp.simulate_cross("dh", 100, chromosomes=[60], qtl=[(1, 30, effect)], intercept=9 * k, random_seed=k)
        for k, (name, effect) in enumerate(effects.items())
    }
    idata = fit(qp.join_crosses(families, {name: ("Col", name) for name in effects}))
    found = qp.founder_effects(idata).set_index("founder")["effect"]
    assert (found - found["Col"])[list(effects)].tolist() == pytest.approx([2, 0], abs=0.6)
    assert "polygenic_sd" not in idata["posterior"]
    assert np.isfinite(qp.check(None, idata, random_seed=1, progressbar=False)["cpo"]).all()


def test_two_founders_give_an_additive_effect():
    cross = qp.simulate_cross("ail", 200, chromosomes=[40], spacing=1, qtl=[(1, 20, 1.0)], random_seed=1)
    assert qp.loci(fit(cross))["additive"].item() == pytest.approx(1, abs=0.35)


def test_many_traits_get_the_loci_of_their_own_fits(lines, tmp_path):
    y = lines.phenotypes["y"]
    traits = pd.DataFrame({"whole": y, "gaps": y.mask(np.arange(150) < 10), "again": -y})
    table = qp.map_traits(lines, traits, cores=1, out=tmp_path, **QUICK)
    assert table[["trait", "highest"]].to_numpy().tolist()[:2] == [["whole", "C"], ["gaps", "C"]]
    seed = table.attrs["traits"]["seed"][2]
    alone = qp.loci(qp.sample(qp.multiple_qtl(lines, traits["again"]), cores=1, **QUICK | {"random_seed": seed}))
    assert table["effect_sd"].iloc[2] == pytest.approx(alone["effect_sd"].item())
    other = replace(lines, ancestry=lines.ancestry.take(founder=[1, 0, 2, 3]))
    with pytest.raises(qp.InputError, match="the cross"):
        qp.map_traits(other, traits, cores=1, out=tmp_path, **QUICK)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"epistasis": True}, "does not take epistasis="),
        ({"group": "genetic_value"}, "as a covariate"),
        ({"family": "student_t"}, "not 'student_t'"),
        ({"priors": {"additive": pm.Normal.dist()}}, "founder_effect"),
        ({"priors": {"founder_effect": qp.shared_scale(4, [1, 2])}}, "2 scales, and there are 4 founders"),
    ],
)
def test_what_does_not_apply_is_refused(lines, arguments, cause):
    with pytest.raises(qp.InputError, match=cause):
        qp.multiple_qtl(lines, "y", **arguments)


def test_what_needs_two_parents_says_so(lines, mice, tmp_path):
    for model in (qp.interval_mapping, qp.marker_shrinkage, lambda cross, _: qp.write_cross(cross, tmp_path / "a.csv")):
        with pytest.raises(qp.InputError, match="two inbred parents"):
            model(lines, "y")
    for summary in (qp.bayesian_lod, qp.epistasis, lambda idata: qp.phenotype_by_genotype(idata, 1, 30)):
        with pytest.raises(qp.InputError):
            summary(mice[2])


def test_a_large_background_without_loci_is_pointed_out():
    rng = np.random.default_rng(1)
    tiny = [(1 + k % 5, rng.uniform(0, 60), rng.normal(0, 0.06, 4)) for k in range(500)]
    cross = qp.simulate_cross("riself4", 200, chromosomes=[60] * 5, spacing=2, qtl=tiny, random_seed=1)
    (caution,) = qp.convergence(fit(cross, n_qtl=0)).cautions
    assert "fit again with polygenic=False" in caution
