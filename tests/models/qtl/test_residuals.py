"""The default copes with traits that are not Normal, and keeps their units."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import qtlppl as qp
from qtlppl.inference.predictive import model_behind
from qtlppl.inference.spec import spec_of
from qtlppl.models.qtl.term import terms_of
from qtlppl.models.traits.residuals.warp import fit_warp

QUIET = {"random_seed": 1, "cores": 1, "progressbar": False}
SIZE = 300


@pytest.fixture(scope="module")
def cross():
    """`dose` is the code of a QTL at 20 cM on chromosome 2."""
    made = qp.simulate_cross("bc", SIZE, chromosomes=[60] * 5, qtl=[(2, 20, 1.0)], sigma=0, random_seed=1)
    dose, rng = made.phenotypes["genetic_value"], np.random.default_rng(1)
    normal, male = dose + rng.normal(size=SIZE), np.arange(SIZE) % 2
    return made.with_phenotypes(
        dose=dose,
        male=male,
        litter=np.arange(SIZE) // 10,
        normal=normal,
        bimodal=normal + 8 * male,
        outliers=normal + np.where(np.arange(SIZE) % 20 == 0, rng.normal(0, 12, SIZE), 0),
        added=dose + rng.exponential(2, SIZE),
        multiplied=100 * np.exp(0.6 * normal),
        spike=np.maximum(normal, 0.2),
        affected=(normal > 0.5) * 10.0,
        mendelian=np.where(np.arange(SIZE) % 50 == 0, dose < 0, dose > 0) * 10.0,
    )


@pytest.mark.parametrize(
    ("trait", "covariates", "family"),
    [
        ("normal", (), "normal"),
        ("bimodal", "male", "normal"),
        ("outliers", (), "skew_t"),
        ("added", "male", "skew_t"),
        ("mendelian", (), "skew_t"),
        ("multiplied", "male", "warped"),
        ("spike", (), "warped"),
        ("affected", (), "warped"),
    ],
)
def test_the_family_suits_the_trait_and_the_effect_is_in_its_units(cross, trait, covariates, family):
    idata = qp.sample(qp.multiple_qtl(cross, trait, covariates), 300, chains=2, **QUIET)
    assert idata["constant_data"]["family"].item() == family
    (locus,) = qp.loci(idata).itertuples()
    assert locus.chromosome == "2"
    assert locus.lower <= 20 <= locus.upper
    expected = {
        "multiplied": 100 * np.exp(0.18) * 2 * np.sinh(0.3),
        "spike": np.diff([stats.norm(mean).expect(lambda x: max(x, 0.2)) for mean in (-0.5, 0.5)]).item(),
        "affected": 10 * (stats.norm.sf(0) - stats.norm.sf(1)),
        "mendelian": 10,
    }.get(trait, 1)
    assert abs(locus.additive - expected) < 0.75 * (locus.additive_upper - locus.additive_lower)  # three SDs


@pytest.mark.parametrize("trait", ["outliers", "multiplied", "spike"])
def test_units_and_origin_change_nothing_else(cross, trait):
    y = cross.phenotypes[trait]
    first, second = (qp.multiple_qtl(cross, values) for values in (y, 1e-6 * y + 1))
    assert first.coords["family"] == second.coords["family"]
    assert second["trait_scale"].get_value() == pytest.approx(1e-6 * first["trait_scale"].get_value(), rel=1e-4)


def test_a_warp_makes_the_trait_normal_given_its_covariates_and_one_slip_does_not_scale_it():
    rng = np.random.default_rng(1)
    covariates = pd.DataFrame({"x": np.arange(2000) % 2.0})
    latent = rng.normal(3 * covariates["x"])
    trait = np.exp(0.3 * latent)
    warp = fit_warp(trait, covariates)
    assert np.corrcoef(warp.limits(trait)[0], latent)[0, 1] > 0.997
    assert warp.scale == pytest.approx(0.3 * trait.mean(), rel=0.07)
    assert fit_warp(np.r_[1e6, trait[1:]], covariates).scale == pytest.approx(warp.scale, rel=0.02)


def test_a_few_classes_keep_their_scale_beside_a_stray_value_or_a_strong_covariate():
    scores, nothing = np.arange(250) % 5 + 1.0, pd.DataFrame(index=range(250))
    assert fit_warp(np.r_[999, scores[1:]], nothing).scale == pytest.approx(fit_warp(scores, nothing).scale, rel=0.1)
    male = np.arange(250) % 2.0
    affected = np.where(np.arange(250) < 20, 1 - male, male)
    probit_slope = stats.norm.pdf(stats.norm.ppf(20 / 250))
    assert fit_warp(affected, nothing.assign(male=male)).scale == pytest.approx(probit_slope, rel=0.15)


def test_one_wrong_digit_leaves_one_locus(cross):
    y = cross.phenotypes["normal"]
    idata = qp.sample(qp.multiple_qtl(cross, y.where(np.arange(SIZE) != 7, 1000)), 300, chains=2, **QUIET)
    (locus,) = qp.loci(idata).itertuples()
    assert (locus.chromosome, locus.additive) == ("2", pytest.approx(1, abs=0.35))


def test_results_of_the_first_defaults_are_judged_under_their_own_model(cross):
    model = qp.multiple_qtl(cross, "added", family="normal")
    idata, today = qp.sample(model, 10, tune=0, chains=1, **QUIET), qp.multiple_qtl(cross, "added")
    with pytest.raises(qp.InputError, match="such as family='normal'"):
        model_behind(today, idata)
    del idata["posterior"].attrs["defaults"]
    with pytest.warns(UserWarning, match="earlier defaults"):
        assert model_behind(today, idata).coords["family"] == ("normal",)
    with pytest.raises(qp.InputError, match=r"'(y|trait_values)' differs"):
        model_behind(qp.multiple_qtl(cross, "outliers"), idata)


@pytest.mark.parametrize("trait", ["added", "spike"])
def test_a_saved_fit_is_checked_refitted_and_reported(cross, trait, tmp_path):
    model = qp.multiple_qtl(cross, trait, "male")
    qp.save(qp.sample(model, 100, chains=2, **QUIET), tmp_path / "fit.nc")
    idata, point = qp.load(tmp_path / "fit.nc"), model.initial_point(1)
    for again in (model_behind(None, idata), spec_of(model).remake(model, {})):
        assert again.compile_logp(again["y"])(point) == pytest.approx(model.compile_logp(model["y"])(point))
    replicates = qp.sample_posterior_predictive(None, idata, random_seed=1)["posterior_predictive"]["y"]
    levels = [0.25, 0.5, 0.9]
    observed = cross.phenotypes[trait]
    np.testing.assert_allclose(replicates.quantile(levels), observed.quantile(levels), atol=0.25 * observed.std())
    checked = qp.check(None, idata, random_seed=1, progressbar=False)
    assert 0.8 < float(checked["studentized_residual"].std()) < 1.1
    qp.report(idata, tmp_path / "report.html")
    assert "Not Normal: QTL add to" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("family", ["normal", "skew_t", "warped"])
def test_a_group_effect_is_found_and_changes_no_prior_on_the_count(cross, family):
    by_litter = np.random.default_rng(2).normal(size=30)
    y = (cross.phenotypes["normal"] + by_litter.repeat(10)).clip(lower=-1 if family == "warped" else None)
    plain, model = (qp.multiple_qtl(cross, y, family=family, group=group) for group in (None, "litter"))
    np.testing.assert_array_equal(plain["n_qtl_prior"].get_value(), model["n_qtl_prior"].get_value())
    idata = qp.sample(model, 100, tune=100, chains=1, **QUIET)
    assert np.corrcoef(idata["posterior"]["group_effect"].mean(("chain", "draw")), by_litter)[0, 1] > 0.85
    assert "2" in set(qp.loci(idata)["chromosome"])


@pytest.mark.parametrize(
    ("transform", "function"),
    [("log", np.log), ("sqrt", np.sqrt), ("rank", lambda y: stats.norm.ppf((stats.rankdata(y) - 0.5) / len(y)))],
)
def test_a_transform_is_made_once_and_named(cross, transform, function):
    model = qp.multiple_qtl(cross, "multiplied", transform=transform)
    idata = qp.sample(model, 10, tune=0, chains=1, compute_convergence_checks=False, **QUIET)
    for each in (model, model_behind(None, idata), spec_of(model).remake(model, {})):
        np.testing.assert_allclose(each["trait_values"].get_value(), function(cross.phenotypes["multiplied"]))
        assert each.coords["effect_unit"] == (f"units of {transform}(multiplied)",)


def test_a_limit_is_transformed_with_the_trait(cross):
    model = qp.multiple_qtl(cross, "multiplied", transform="log", censored_above=200)
    assert model["trait_values"].get_value().max() == pytest.approx(np.log(200))


@pytest.mark.parametrize(
    ("trait", "options", "message"),
    [
        ("normal", {"transform": "log"}, "needs positive values, but 'normal' is -"),
        ("normal", {"transform": "sqrt"}, "values of 0 or more"),
        ("normal", {"transform": "ln"}, "log"),
        ("affected", {"transform": "rank", "family": "binary"}, "its own scale"),
        ("spike", {"transform": "rank", "censored_below": 0.2}, "does not go with censoring"),
        ("spike", {"transform": "log", "censored_below": 0}, "for the limits"),
        ("spike", {"family": "warped", "censored_below": 0.2}, "Only the normal family"),
    ],
)
def test_a_transform_that_cannot_be_made_says_why(cross, trait, options, message):
    with pytest.raises(qp.InputError, match=message):
        qp.multiple_qtl(cross, trait, **options)


def test_chains_start_from_different_counts(cross):
    model = qp.multiple_qtl(cross, "normal")
    start = pm.initial_point.make_initial_point_fn(model=model)
    assert {int(start(seed)["n_qtl"]) for seed in range(100)} == set(range(11))


def test_genotypes_are_shuffled_within_groups_and_the_family_is_chosen_again(cross):
    model, rng = qp.multiple_qtl(cross, "outliers", group="litter"), np.random.default_rng(1)
    null = spec_of(model).without_qtl(model, None, rng)
    before, after = (terms_of(each)[0].cross.calls for each in (model, null))
    assert (before != after).mean() > 0.3
    np.testing.assert_array_equal(*(calls.reshape(30, 10, -1).sum(axis=1) for calls in (before, after)))
    assert (model.coords["family"], null.coords["family"]) == (("skew_t",), ("warped",))


def test_with_a_polygenic_effect_the_trait_is_simulated_without_its_qtl(cross):
    y = cross.phenotypes["normal"] + 3 * cross.phenotypes["dose"] + 5 * cross.phenotypes["male"]
    model = qp.multiple_qtl(cross, y, "male", polygenic=True, priors={"polygenic_sd": pm.HalfNormal.dist(0.1)})
    idata = qp.sample(model, 20, tune=60, chains=1, compute_convergence_checks=False, **QUIET)
    trait = spec_of(model).without_qtl(model, idata, np.random.default_rng(1))["trait_values"].get_value()
    slopes = np.linalg.lstsq(np.c_[np.ones(SIZE), cross.phenotypes[["dose", "male"]]], trait)[0]
    np.testing.assert_allclose(slopes[1:], [0, 5], atol=0.7)


def test_a_model_written_by_hand_is_shuffled_in_a_copy(cross):
    with pm.Model() as model:
        pm.Normal("y", qp.QTL("qtl", cross), 1, observed=cross.phenotypes["normal"])
    null = spec_of(model).without_qtl(model, None, np.random.default_rng(1))
    found = [qp.loci(qp.sample(each, 200, chains=1, **QUIET), min_probability=0.9) for each in (null, model)]
    assert [list(table["chromosome"]) for table in found] == [[], ["2"]]


def test_predictions_of_a_warped_trait_are_the_means_of_the_genotypes(cross):
    """On the hidden scale a major gene would put one of them below zero."""
    dose = cross.phenotypes["dose"]
    y = np.exp(cross.phenotypes["normal"] / 2 + 2 * dose).clip(lower=0.5)
    idata = qp.sample(qp.multiple_qtl(cross, y, "male", family="warped"), 100, tune=100, chains=1, **QUIET)
    posterior = idata["posterior"].mean(("chain", "draw"))
    base = posterior["intercept"].item() + posterior["covariate_effect"].item() / 2
    predicted = qp.predict(idata, cross, random_seed=1).mean(("chain", "draw")).to_pandas()
    for values in (predicted, qp.genetic_values(idata, random_seed=1, progressbar=False)["mean"]):
        assert (base + values).min() > 0.5
        np.testing.assert_allclose((base + values).groupby(dose.values).median(), y.groupby(dose).mean(), rtol=0.15)


def test_censoring_is_not_advised_for_a_spike_and_is_questioned_for_a_skewed_trait(cross, recwarn):
    y = np.exp(1.5 * cross.phenotypes["normal"]).clip(lower=0.5)
    assert qp.multiple_qtl(cross, y).coords["family"] == ("warped",)
    qp.multiple_qtl(cross, y, censored_below=0.5, transform="log")
    assert not recwarn.list
    with pytest.warns(qp.QtlpplWarning, match="far from it.*leave the censoring out"):
        qp.multiple_qtl(cross, y, censored_below=0.5)
