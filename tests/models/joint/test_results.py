"""What a user does with a fit of several traits, or of a trial."""

from dataclasses import replace

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import qtlppl as qp
from qtlppl.inference.predictive import model_behind
from qtlppl.inference.spec import spec_of

QUICK = {"draws": 100, "tune": 50, "chains": 2, "random_seed": 1, "progressbar": False, "cores": 1}
SILENT = {"random_seed": 1, "progressbar": False}


@pytest.fixture(params=["traits", "trial"])
def either(request):
    return request.getfixturevalue(request.param)


def test_the_example_gives_its_qtl_and_their_traits(traits):
    effects = qp.trait_effects(traits[2]).query("probability > 0.6")
    moved = effects.groupby("locus", sort=False)["trait"].agg(tuple)
    assert moved.tolist() == [("weight", "fat"), ("weight",), ("fat",), ("fat", "glucose")]
    truth = np.array([1.4, 0.9, 1.6, 1.2, -0.6])
    assert (abs(effects["effect"][:5] - truth) < 3 * effects["sd"][:5]).all()
    assert qp.loci(traits[2])["traits"].iloc[1:3].tolist() == ["weight", "fat"]


def test_pleiotropy_tells_one_qtl_from_two_and_follows_its_prior(traits):
    even, keen = (qp.pleiotropy(traits[2], "weight", "fat", prior_shared=p) for p in (0.5, 0.9))
    assert (even["shared"][0] > 0.7, even["separate"][1] > 0.9) == (True, True)
    assert even.loc[1, ["first_position", "second_position"]].tolist() == pytest.approx([25, 50], abs=6)
    assert keen["shared"][0] >= even["shared"][0]
    assert qp.pleiotropy(traits[2], "weight", "glucose").empty


@pytest.mark.proof
@pytest.mark.parametrize(("traits", "alone", "both"), [("ab", 1 / 4, 1 / 2), ("abcd", 5 / 24, 5 / 12)])
def test_without_information_pleiotropy_gives_its_prior(traits, alone, both):
    """`alone` and `both` are the chances that a QTL affects "a" and not "b", and both."""
    cross, rng = qp.simulate_cross("dh", 20, chromosomes=[30], random_seed=1), np.random.default_rng(1)
    priors = {"trait_effect": pm.Normal.dist(0, 1e-4), "n_qtl": pm.DiscreteUniform.dist(1, 2)}
    model = qp.multi_trait_qtl(cross, {name: rng.normal(size=20) for name in traits}, priors=priors)
    idata = qp.sample(model, **QUICK | {"draws": 3000})
    # Each count has the prior 1/2. Two QTL of one trait each stand for one that affects both, and are weighted.
    # Of the 900 pairs of loci, 25 × 26 lie 5 cM apart or more.
    neither, overlapping = 1 - both - 2 * alone, 2 * both * alone + both**2 / 2  # in the other half, one is the larger
    shared = both + 2 * both * neither + overlapping
    for prior_shared, apart in {None: 2 * alone**2, 0.3: 7 / 3 * both + 2 * alone**2 * (1 - 25 * 26 / 900)}.items():
        found = qp.pleiotropy(idata, "a", "b", prior_shared=prior_shared, min_probability=0).iloc[0]
        assert (found["start"], found["end"]) == (0, 30)
        assert found["separate"] / found["shared"] == pytest.approx((apart + overlapping) / shared, rel=0.25)


def test_a_fixed_count_has_no_use_for_prior_shared(traits):
    idata = qp.sample(qp.multi_trait_qtl(traits[0], ["weight", "fat"], n_qtl=1, chromosomes="1"), **QUICK)
    with pytest.warns(qp.QtlpplWarning, match="fixed number"):
        assert qp.pleiotropy(idata, "weight", "fat")["shared"].item() > 0.9


def test_the_trial_gives_stable_and_unstable_qtl(trial):
    loci, effects = qp.loci(trial[2]), qp.environment_effects(trial[2]).set_index(["chromosome", "environment"])
    assert (loci["follows_rainfall"] > 0.7).tolist() == [False, True, False]
    assert loci["slope_rainfall"][1] == pytest.approx(1 / 900, rel=0.35)
    assert set(effects.loc["4"].nsmallest(2, "effect").index) == {"coast", "hills"}
    assert effects.loc["1", "effect"].tolist() == pytest.approx([0.3] * 6, abs=0.1)
    np.testing.assert_allclose(effects.groupby("locus")["deviation"].sum(), 0, atol=1e-5)


def test_deviations_sum_to_zero_and_are_alike_where_lines_rank_alike(trial):
    lines, rng = trial[0][0], np.random.default_rng(1)
    values = rng.normal(size=(160, 2)).repeat(2, axis=1) + rng.normal(0, 0.5, (160, 4))
    wide = pd.DataFrame(values, lines.phenotypes.index.rename("line"), pd.Index(list("abcd"), name="environment"))
    patterns = qp.multi_environment_qtl(lines, wide.stack().to_frame("y"), "y")["patterns"].get_value()[1:]
    np.testing.assert_allclose(patterns.sum(axis=1), 0, atol=1e-12)
    expected = np.kron(np.eye(2), [[1, 0.72], [0.72, 1]]) - 0.43  # 0.9 of the correlation of 0.8, and then centred
    np.testing.assert_allclose(patterns.T @ patterns, expected, atol=0.12)


def test_predictions_are_on_the_scale_of_the_measurements(traits, trial):
    (lines, plots), cross = trial[0], traits[0]
    means = plots.groupby(["line", "environment"])["yield"].mean().unstack()
    for idata, data, seen in ((trial[2], lines, means), (traits[2], cross, cross.phenotypes)):
        predicted = qp.predict(idata, data, random_seed=1).mean(("chain", "draw")).to_pandas()
        seen = seen[predicted.columns]
        assert (predicted.corrwith(seen) > 0.3).all()
        assert (abs(predicted.mean() - seen.mean()) < 0.1 * seen.std()).all()


def test_a_saved_fit_needs_nothing_else(either, tmp_path):
    _, model, idata = either
    qp.save(idata, tmp_path / "fit.nc")
    saved = qp.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(qp.loci(saved), qp.loci(idata))
    xr.testing.assert_allclose(*(qp.check(own, saved, **SILENT) for own in (None, model)), rtol=1e-4)
    point = model.initial_point(1)
    assert model_behind(None, saved).compile_logp()(point) == pytest.approx(model.compile_logp()(point), rel=1e-6)
    qp.report(saved, tmp_path / "report.html")
    assert "Correlations of the" in (tmp_path / "report.html").read_text("utf-8")


def test_arviz_and_the_dashboard_see_each_effect(either):
    idata = either[2].copy()
    assert np.isfinite(az.summary(idata, var_names=["locus_effect", "heritability"])["r_hat"].astype(float)).all()
    assert "n_qtl" in qp.log_prior(either[1], idata)["log_prior"]
    assert qp.dashboard(idata) is not None


def test_the_checks_that_refit(either):
    _, model, idata = either
    short = idata.isel(draw=slice(30))
    assert len(qp.null_check(model, short, 1, cores=1, **SILENT))
    rivals = dict([*spec_of(model).rival_priors().items()][-2:])
    assert set(rivals) < set(qp.prior_sensitivity(None, rivals, idata=short, **QUICK | {"draws": 30}).table)


def test_the_predictive_follows_the_data(either):
    _, model, idata = either
    drawn = qp.sample_posterior_predictive(model, idata.copy(), random_seed=1)["posterior_predictive"]["y"]
    assert np.corrcoef(drawn.mean(("chain", "draw")), idata["observed_data"]["y"])[0, 1] > 0.7


def test_a_bare_pm_sample_and_other_units_give_the_same_qtl(traits):
    cross = traits[0].subset(chromosomes=["1"])
    found = []
    for factor in (1, 1000):
        with qp.multi_trait_qtl(cross, cross.phenotypes[["weight", "fat"]] * [factor, 1], "sex"):
            found.append(qp.trait_effects(pm.sample(**QUICK))["effect"] / [factor, 1])
    np.testing.assert_allclose(*found, rtol=0.05)


@pytest.mark.parametrize(("design", "effect"), [("riself4", [-1, 0, 2, -1]), ("4way", [1.0, 0])])
def test_many_founders_and_full_sibs(design, effect, tmp_path):
    cross = qp.simulate_cross(design, 150, chromosomes=[40, 40], spacing=2, qtl=[(1, 20, effect)], random_seed=1)
    y, noise = cross.phenotypes["y"], np.random.default_rng(1).normal(size=(2, 150))
    table = pd.DataFrame({"y": y, "skewed": np.exp(noise[0] - cross.phenotypes["genetic_value"]), "none": noise[1]})
    qp.save(qp.sample(qp.multi_trait_qtl(cross, table), **QUICK), tmp_path / "fit.nc")
    idata = qp.load(tmp_path / "fit.nc")
    assert (qp.trait_effects(idata).query("chromosome == '1'")["probability"] > 0.8).tolist() == [True, True, False]
    own = qp.trait_effects(idata, by_founder=True).query("chromosome == '1' and trait == 'y'")
    assert own["effect"].abs().argmax() == np.argmax(effect)
    assert np.isfinite(qp.check(None, idata, **SILENT)["cpo"]).all()
    predicted = qp.predict(idata, cross, random_seed=1).mean(("chain", "draw")).sel(trait="y")
    assert np.corrcoef(predicted, cross.phenotypes["genetic_value"])[0, 1] > 0.9


@pytest.mark.parametrize("block_sd", [0, 1.5])
def test_small_blocks_of_an_unreplicated_trial_are_taken_off_and_leave_the_lines_alone(trial, block_sd):
    lines, rng = trial[0][0], np.random.default_rng(1)
    genetic, blocks = rng.choice([-1, 1], 160), rng.random((6, 160)).argsort() // 4
    plain = genetic + rng.normal(size=(6, 160))
    values = plain + np.take_along_axis(rng.normal(0, block_sd, (6, 40)), blocks, 1)
    index = pd.MultiIndex.from_product([range(6), lines.phenotypes.index], names=["environment", "line"])
    plots = pd.DataFrame({"y": values.ravel(), "block": blocks.ravel()}, index)
    seen = qp.multi_environment_qtl(lines, plots, "y", block="block")["trait_values"].get_value().reshape(6, 160)
    assert np.polyfit(genetic, (seen - plain).mean(axis=0), 1)[0] == pytest.approx(0, abs=0.07)
    assert (seen - plain).std(axis=1).mean() < 0.1 + 0.4 * block_sd


def test_a_qtl_is_as_likely_stable_as_not_with_any_covariates(trial):
    made_up = pd.DataFrame(np.eye(6, 3), trial[1].coords["environment"], list("abc"))
    for covariates in ((), "rainfall", made_up):
        model = qp.multi_environment_qtl(*trial[0], "yield", environment_covariates=covariates)
        assert (1 - model["acts_prior"].get_value()[1:]).prod() == pytest.approx(0.5, abs=1e-3)


def test_a_chain_leaves_a_start_whose_effects_are_far_too_large(trial):
    model = qp.multi_environment_qtl(*trial[0], "yield", priors={"main_effect": pm.HalfNormal.dist(3)})
    draws = qp.qtl_draws(qp.sample(model, **QUICK | {"chains": 4, "draws": 20, "tune": 80}))
    assert draws["additive"].max() < 1


def test_an_environment_spelled_in_two_ways_is_questioned(trial):
    lines, plots = trial[0]
    sites = plots["environment"].mask(plots.eval("environment == 'coast' and replicate == 2"), "Coast")
    with pytest.warns(qp.QtlpplWarning, match="differ only in spelling.*Coast"):
        qp.multi_environment_qtl(lines, plots.assign(environment=sites), "yield")


def test_the_order_of_the_plots_and_plots_without_a_value_change_nothing(trial):
    lines, plots = trial[0]
    untidy = pd.concat([plots, plots.head(9).assign(**{"yield": np.nan})]).sample(frac=1, random_state=1)
    untidy = untidy.sort_values("environment", kind="stable").assign(
        line=lambda table: " 0" + table["line"].astype(str)
    )
    tidy, other = (qp.multi_environment_qtl(lines, own, "yield", block="replicate") for own in (plots, untidy))
    np.testing.assert_allclose(tidy["trait_values"].get_value(), other["trait_values"].get_value(), rtol=1e-4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda table: table[["fat"]], "use qp.multiple_qtl"),
        (lambda table: table.assign(both=table["fat"] + table["weight"]), "'both' is a copy or a sum"),
        (lambda table: table.assign(log=np.log(table["fat"] - 5)), "'fat' and 'log' rank the individuals alike"),
        (lambda table: table.assign(flat=1.0), "'flat' is constant"),
        (lambda table: table.assign(rare=table["fat"].head(3)), "'rare' has only"),
        (lambda table: ["fat", "fat"], "comes twice"),
        (lambda table: ["fat", "wieght"], "weight"),
    ],
)
def test_traits_that_cannot_be_fitted_are_named(change, cause):
    cross = qp.example_traits()
    with pytest.raises(qp.InputError, match=cause):
        qp.multi_trait_qtl(cross, change(cross.phenotypes[["weight", "fat"]]))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"environment": "site"}, "environment="),
        ({"environment_covariates": "replicate"}, "several values"),
        ({"environment_covariates": {"heat": {"coast": 1}}}, "lacks the environment"),
        ({"covariates": "rainfall"}, "column of the plots"),
        ({"environment": ["environment", "replicate"]}, "join them"),
        ({"block": "line"}, "each hold one line"),
        ({"family": "binary"}, "not 'binary'"),
        ({"polygenic": True}, "no polygenic"),
        ({"priors": {"covariance": pm.Normal.dist()}}, "inverse_wishart"),
        ({"priors": {"additive": pm.Normal.dist()}}, "main_effect"),
    ],
)
def test_what_does_not_apply_to_a_trial_is_refused(arguments, cause):
    with pytest.raises(qp.InputError, match=cause):
        qp.multi_environment_qtl(*qp.example_trial(), "yield", **arguments)


def test_a_summary_of_another_model_says_where_to_look(traits, trial):
    for summary in (qp.environment_effects, qp.genetic_values, qp.bayesian_lod, qp.epistasis, qp.founder_effects):
        with pytest.raises(qp.InputError):
            summary(traits[2])
    with pytest.raises(qp.InputError, match="environment_effects"):
        qp.pleiotropy(trial[2], "coast", "delta")
    with pytest.raises(qp.InputError, match="not on the map"):
        qp.predict(traits[2], replace(traits[0], markers=traits[0].markers.eval("position = 2 * position")))


def test_ordinary_lines_are_not_flagged_where_every_line_has_much_influence():
    """Sixteen traits have 136 covariances, for 100 individuals."""
    cross = qp.simulate_cross("dh", 100, chromosomes=[40], spacing=2, random_seed=1)
    traits = pd.DataFrame(np.random.default_rng(1).normal(size=(100, 16)), cross.phenotypes.index).add_prefix("t")
    model = qp.multi_trait_qtl(cross, traits, family="normal")
    checked = qp.check(model, qp.sample(model, **QUICK), **SILENT)
    assert (checked["influence"] > 1).sum() > 10
    assert checked["flagged"].sum() <= 3


def test_the_plot_of_one_trait_says_where_to_look_instead(either):
    with pytest.raises(qp.InputError, match=r"one trait in a cross.*trait_effects"):
        qp.plot_phenotype(either[2], 1)
