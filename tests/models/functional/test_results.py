"""What functional mapping finds, on tidy and untidy schedules, and that the package's diagnostics work on it."""

import zipfile
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest

import qtlppl as qp
from qtlppl.inference.predictive import model_behind
from qtlppl.inference.provenance import describe, recorded
from qtlppl.inference.spec import spec_of
from tests.models.functional import designs

QUICK = {"random_seed": 1, "cores": 1, "progressbar": False}


@pytest.mark.proof
def test_two_qtl_on_different_parameters_are_told_apart():
    qtl = [(1, 25, (0.07, 0, 0)), (1, 65, (0, 0.25, 0))]
    cross = qp.simulate_cross("f2", 450, chromosomes=[100], qtl=qtl, random_seed=1, **designs.GROWTH)
    idata = qp.sample(qp.functional_qtl(cross, cross.phenotypes), 300, **QUICK)
    np.testing.assert_allclose(qp.loci(idata)["position"], [25, 65], atol=6)
    effects = qp.curve_effects(idata)
    errors = (effects["additive_upper"] - effects["additive_lower"]) / 3.92
    assert ((effects["additive"] - [0.07, 0, 0, 0, 0.25, 0]).abs() < 4.5 * errors).all()
    assert (effects["additive"] > 4.5 * errors).tolist() == [True, False, False, False, True, False]


def test_the_summaries_describe_the_paper_s_design():
    cross = designs.paper_cross(1)
    idata = qp.sample(qp.functional_qtl(cross, cross.phenotypes, n_qtl=1), 300, **QUICK)
    table, times = qp.curve_parameters(idata).droplevel("locus"), np.arange(1, 11)
    truth = np.r_[designs.PAPER.T.ravel(), designs.THETA[:, 1]]
    assert ((table["mean"] - truth).abs() < 4.5 * (table["upper"] - table["lower"]) / 3.92).all()
    alpha, beta, gamma = table["mean"].to_numpy()[:9].reshape(3, 3, 1)
    curves, effects = alpha / (1 + beta * np.exp(-gamma * times)), qp.effects_over_time(idata)
    np.testing.assert_allclose(effects["additive"], (curves[2] - curves[0]) / 2, atol=0.02)
    np.testing.assert_allclose(effects["dominance"], curves[1] - (curves[2] + curves[0]) / 2, atol=0.02)
    shares = idata["posterior"]["heritability_over_time"].mean(("chain", "draw"))
    np.testing.assert_allclose(effects["variance_explained"], shares, atol=0.025)
    assert qp.loci(idata)["additive"].item() == pytest.approx(effects["additive"].mean(), abs=0.03)
    assert qp.loci(idata)["variance_explained"].item() == pytest.approx(shares.mean().item(), abs=0.015)


@pytest.mark.proof
def test_individuals_that_differ_smoothly_are_not_taken_for_qtl(shared):
    cross = qp.read_cross(shared / "data" / "growth" / "grav2.zip")
    models = [
        qp.functional_qtl(cross, cross.phenotypes.iloc[:, ::8], curve="spline", **options)
        for options in ({}, designs.PAPER_MODEL)
    ]
    with_own, without = (
        qp.sample(model, 50, tune=50, chains=1, **QUICK)["posterior"]["n_qtl"].mean() for model in models
    )
    assert with_own < 10 < without


@pytest.mark.proof
@pytest.mark.parametrize("options", [{"curve": "spline"}, {}, {"covariance": "ar1"}, {"covariance": "unstructured"}])
def test_shuffled_poplars_have_no_qtl(shared, options):
    model = designs.poplars(shared / "data" / "growth", **options)
    shuffled = spec_of(model).without_qtl(model, None, np.random.default_rng(0))
    idata = qp.sample(shuffled, 200, tune=100, chains=1, **QUICK)
    assert qp.loci(idata, min_probability=0.9).empty
    assert idata["posterior"]["n_qtl"].mean() < 3  # the prior's mean


def test_a_shuffle_changes_the_genotypes_alone():
    cross = qp.example_growth()
    model = qp.functional_qtl(
        cross, cross.phenotypes, covariates={"x": np.arange(150.0)}, priors={"nu": pm.Gamma.dist(2, 0.1)}
    )
    shuffled = spec_of(model).without_qtl(model, None, np.random.default_rng(1))
    for name in ("trait_values", "covariate_values", "measurement_time", "shapes", "curve_anchor"):
        np.testing.assert_array_equal(shuffled[name].get_value(), model[name].get_value())
    assert qp.default_priors(shuffled)["nu"] is qp.default_priors(model)["nu"]
    calls = spec_of(shuffled).term.cross.calls
    assert sorted(map(bytes, calls)) == sorted(map(bytes, cross.calls))
    assert (calls == cross.calls).all(axis=1).mean() < 0.1


def test_the_null_check_tells_real_loci_from_none():
    cross = qp.example_growth()
    model = qp.functional_qtl(cross, cross.phenotypes)
    checked = qp.null_check(model, qp.sample(model, 60, tune=60, chains=1, **QUICK), shuffles=2, **QUICK)
    assert checked.nlargest(2, "probability")["null_rate"].tolist() == [0, 0]


def test_the_departure_takes_up_what_the_curve_misses():
    cross, bump = qp.example_growth(), 2.0 * (np.arange(10) == 4)
    model = qp.functional_qtl(cross, cross.phenotypes + bump)
    idata = qp.sample(model, 100, tune=100, chains=1, **QUICK)
    slopes = model["curve_slopes"].get_value()
    missed = bump - slopes @ np.linalg.lstsq(slopes, bump)[0]
    found = idata["posterior"]["departure_over_time"].squeeze("chain")
    assert (abs(found.mean("draw") - missed) < 4.5 * found.std("draw")).all()
    assert found.mean("draw")[4] > 4.5 * found.std("draw")[4]
    assert qp.loci(idata)["chromosome"].tolist() == ["1", "3"]


def test_a_result_from_before_heavy_tails_rebuilds_its_own_model(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[2] / "io/format_2_models.zip") as kept:
        idata = qp.load(kept.extract("functional_qtl.nc", tmp_path))
    rebuilt, then = qp.default_priors(model_behind(None, idata)), recorded(idata, "priors")
    assert set(rebuilt) == set(then)
    assert all(describe(rebuilt[key]) == then[key] for key in set(then) - {"n_qtl", "position"})


@pytest.mark.parametrize(
    "options",
    [{"covariance": "unstructured"}, {"curve": "spline", "heavy_tails": False}, {"own_curves": False}, {"log": True}],
)
def test_a_saved_result_has_the_likelihood_of_its_model(options, tmp_path):
    cross = qp.example_growth()
    model = spec_of(whole := qp.functional_qtl(cross, cross.phenotypes + 5, **options)).remake(whole, {}, ["7"])
    qp.save(qp.sample(model, 4, tune=10, chains=1, **QUICK), tmp_path / "fit.nc")
    ours, rebuilt = (
        qp.log_likelihood(given, qp.load(tmp_path / "fit.nc"), random_seed=1, progressbar=False)["log_likelihood"]["y"]
        for given in (model, None)
    )
    assert np.isfinite(ours).all()
    np.testing.assert_allclose(rebuilt, ours, rtol=1e-5)


@pytest.mark.proof
def test_the_poplars_converge(shared):
    judged = qp.convergence(qp.sample(designs.poplars(shared / "data" / "growth"), **QUICK))
    assert judged.converged, judged.verdict
    assert not judged.cautions


def test_a_long_table_gives_the_draws_of_the_wide_one(growth):
    cross, model, _ = growth
    long = cross.phenotypes.set_axis(range(1, 11), axis=1).melt(var_name="week", ignore_index=False)
    again = qp.functional_qtl(cross, long.sample(frac=1, random_state=1), "week")
    one, other = (qp.qtl_draws(qp.sample(each, 20, tune=10, **QUICK)) for each in (model, again))
    pd.testing.assert_frame_equal(one, other)


@pytest.mark.proof
def test_each_individual_may_have_times_of_its_own():
    growth = designs.GROWTH | {"times": np.arange(1, 10.01, 0.05), "phi": 0.99, "sigma": 0.3}
    cross = qp.simulate_cross("bc", 200, chromosomes=[60], qtl=[(1, 30, (0.15, 0, 0))], random_seed=1, **growth)
    long = cross.phenotypes.set_axis(growth["times"], axis=1).melt(var_name="age", ignore_index=False).reset_index()
    model = qp.functional_qtl(cross, long.sample(frac=0.03, random_state=1), "age")
    assert len(model.coords["individual"]) >= 195
    found = qp.curve_effects(qp.sample(model, 200, **QUICK)).xs("log_alpha", level="parameter")
    assert found["additive"].item() == pytest.approx(0.15, abs=0.05)


def test_the_true_covariance_wins_the_comparison(growth):
    cross, fits = growth[0], {}
    for covariance in ("ar1", "sad1", "unstructured"):
        model = qp.functional_qtl(cross, cross.phenotypes, covariance=covariance, n_qtl=2, **designs.PAPER_MODEL)
        fits[covariance] = qp.log_likelihood(model, qp.sample(model, 150, **QUICK), progressbar=False)
    assert fits["sad1"]["log_likelihood"]["y"].dims == ("chain", "draw", "individual")
    assert az.compare(fits).index[0] == "sad1"


def test_the_diagnostics_work_from_a_saved_file(growth, tmp_path):
    cross, model, idata = growth
    qp.save(idata.sel(draw=slice(None, 99)), tmp_path / "fit.nc")
    saved = qp.load(tmp_path / "fit.nc")
    checked = qp.check(None, saved, random_seed=1, progressbar=False)
    assert checked["studentized_residual"].std().item() == pytest.approx(1, abs=0.25)
    predictive = qp.sample_posterior_predictive(model, saved, random_seed=1)["posterior_predictive"]["y"]
    assert np.corrcoef(predictive.mean(("chain", "draw")), saved["observed_data"]["y"])[0, 1] > 0.97
    assert "Very likely: chromosome 1 at" in qp.report(saved, tmp_path / "page.html").read_text("utf-8")
    assert qp.refit_without(model, idata, ["7"], draws=500, **QUICK).changed == []
    study = qp.prior_sensitivity(model, idata=idata, draws=30, tune=30, chains=2, **QUICK)
    assert {"original", "smaller effects", "larger variances", "larger covariances"} < set(study.fits)
    shifts = qp.predict(saved, cross, random_seed=1).mean(("chain", "draw")).sel(parameter="log_alpha")
    assert np.corrcoef(shifts, cross.calls[:, cross.markers.index.get_loc("c1m4")])[0, 1] > 0.9
    with pytest.raises(qp.InputError, match="curve_parameters"):
        qp.genetic_values(saved)
    with pytest.raises(qp.InputError, match="would draw them from the prior"):
        # PyMC adds to the model's list of observed variables, so this gets a model of its own.
        pm.sample_posterior_predictive(idata, model=qp.functional_qtl(cross, cross.phenotypes), progressbar=False)


@pytest.mark.parametrize("options", [{"curve": "legendre"}, {"covariance": "unstructured"}])
def test_a_bare_pm_sample_uses_our_steps_on_any_number_of_cores(options):
    cross = qp.example_growth()
    model = qp.functional_qtl(cross, cross.phenotypes, **options)
    arguments = {"tune": 10, "chains": 2, "model": model, "compute_convergence_checks": False}
    one, two = (pm.sample(20, **arguments, **QUICK | {"cores": cores}) for cores in (1, 2))
    assert "birth_death_acceptance" in one["sample_stats"]
    pd.testing.assert_frame_equal(qp.qtl_draws(one), qp.qtl_draws(two))


def bad_inputs():
    cross = qp.example_growth()
    table = cross.phenotypes
    long = table.melt(var_name="week", ignore_index=False).assign(week=lambda rows: rows["week"].str[1:])
    return [
        ((table, [1, 2, 2, *range(4, 11)]), {}, "Times repeat: y2, y3 share 2"),
        ((table, range(9)), {}, "10 trait columns, but 9 times"),
        ((table.rename(columns={"y1": "first"}),), {}, "from the name of first"),
        ((pd.concat([long, long.dropna().iloc[:1]]), "week"), {}, "several values for individual . at time 1"),
        ((long.assign(sex=0), "week"), {}, "value="),
        ((long, "day"), {}, "no column 'day'"),
        ((table - 3,), {"log": True}, "log=True needs positive values"),
        ((table.iloc[:12],), {"covariance": "unstructured"}, "10 times needs at least 13 individuals"),
        ((table.assign(y1=0),), {"covariance": "unstructured"}, "same value at time 1"),
        ((long.reset_index(),), {}, "For a long table"),
        ((-table,), {}, "Try curve='spline'"),
        ((table.iloc[:, :2],), {}, "3 parameters"),
        ((table,), {"curve": "gompers"}, "Did you mean 'gompertz'"),
        ((table, np.arange(10) ** 1.1), {"priors": {"phi": pm.Normal.dist()}}, "uneven"),
        ((table,), {"covariance": "ar1", "priors": {"rho": pm.Normal.dist()}}, "between -1 and 1"),
        ((table,), {"covariance": "unstructured", "priors": {"covariance": pm.Normal.dist()}}, "inverse_wishart"),
        ((table,), {"heavy_tails": 4}, "heavy_tails must be True or False"),
        ((table,), {"own_curves": "no"}, "own_curves must be True or False"),
        ((table,), {"priors": {"nu": pm.Normal.dist(5)}}, "'nu' allows negative"),
        ((table,), {"priors": {"nu": pm.HalfFlat.dist()}}, "'nu' is improper"),
        ((table,), {"curve": lambda t, a: a * t.cumsum()}, "other times"),
    ]


@pytest.mark.parametrize(("positional", "named", "cause"), bad_inputs())
def test_bad_input_is_named(positional, named, cause):
    with pytest.raises(qp.InputError, match=cause):
        qp.functional_qtl(qp.example_growth(), *positional, **named)
